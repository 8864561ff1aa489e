"""The structured engine with formulas for numbers, so that its own code can be run on abstract lifetimes.

The plan, the explored states and the recursion over them (`Elimination`) are the engine's. Only the algebra is
supplied here, as `piecewise` and `closed` supply theirs.
"""

from collections.abc import Callable, Sequence
from typing import Any

from sympy import Add, Dummy, Expr, Mul, S, Symbol, exp

from symdft.inference.plan import Clock, Cluster, Edge, Leaf, Logic, Plan
from symdft.inference.solvers.recursion import Elimination
from symdft.model.values import Value, symbolic
from symdft.network.calculus.integration import at, integral
from symdft.network.gates.priors import AGE, Law, law_of, smooth

from .symbols import t


def number(value: Value) -> Expr:
    """A model's value, with its parameters above 0."""
    value = S(symbolic(value))
    return value.xreplace({s: Symbol(s.name, positive=True) for s in value.free_symbols if s.is_nonnegative is None})


def probabilities(plan: Plan, time: Expr, solve: Callable[[Cluster, Expr], list[Expr]]) -> list[Expr]:
    """The probability of each value of a plan at a time."""
    if isinstance(plan, Cluster):
        return solve(plan, time)
    if isinstance(plan, Leaf):
        survival = number(law_of(plan.lifetime).survival(time)).doit(deep=True)
        return [survival, 1 - survival]
    assert isinstance(plan, Logic)
    failed = [S.Zero, S.One]
    for variable, children in plan.nodes:
        values = probabilities(plan.variables[variable], time, solve)
        failed.append(Add(*(p * failed[child] for p, child in zip(values, children, strict=True))))
    return [1 - failed[plan.root], failed[plan.root]]


def in_continuous_time(cluster: Cluster, time: Expr) -> list[Expr]:
    values = [S.Zero] * cluster.arity
    for i, state in enumerate(cluster.states):
        process = _Formulas(cluster, dict.fromkeys(state.restarted, (False, t)))
        values[state.value] += at(process.surviving(state.steady, process.mass(i)), process.now, t)
    return [at(value, t, time) for value in values]


def instant_by_instant(cluster: Cluster, time: Expr) -> list[Expr]:
    """For a cluster in which parts fail only at set instants."""
    masses = [S.Zero] * len(cluster.states)
    for state, probability in cluster.initial:
        masses[state] = number(probability)
    for instant in (instant for instant in cluster.instants if instant <= time):
        after = [m * number(dict(state.stays).get(instant, 1)) for m, state in zip(masses, cluster.states, strict=True)]
        for edge in cluster.edges:
            after[edge.target] += masses[edge.source] * number(edge.weight) * int(edge.instant == instant)
        masses = after
    pairs = list(zip(masses, cluster.states, strict=True))
    return [Add(*(m for m, state in pairs if state.value == value)) for value in range(cluster.arity)]


def _law(plan: Plan) -> Law:
    if isinstance(plan, Leaf):
        law = law_of(plan.lifetime)
        return smooth(number(law.survival(AGE)), inverse=law.inverse and number(law.inverse))
    survival = probabilities(plan, AGE, in_continuous_time)[0]
    return smooth(survival / at(survival, AGE, S.Zero))  # a clock counts only the life past age 0


class _Formulas(Elimination[Expr, Expr]):
    """Functions of `now`. `ends` says of each restarted clock whether it fails, or else survives, and when."""

    def __init__(self, cluster: Cluster, ends: dict[Clock, tuple[bool, Expr]]) -> None:
        super().__init__(cluster)
        self.ends, self.now = ends, Dummy("u", nonnegative=True)

    def number(self, value: Any) -> Expr:
        return number(value)

    def survival(self, clock: Clock) -> Expr:
        return _law(clock.law).survival(self.now)

    def density(self, clock: Clock) -> Expr:
        return _law(clock.law).density(self.now)

    def hazard(self, clock: Clock) -> Expr:
        return self.density(clock) / self.survival(clock)

    def function(self, mass: Expr) -> Expr:
        return mass

    def _restart(self, clock: Clock) -> Expr:
        law, (fails, end) = _law(clock.law), self.ends[clock]
        age = law.age_at(_law(clock.standby).survival(self.now)) if clock.standby else S.Zero
        return (law.density if fails else law.survival)(age + end - self.now) / law.survival(age)

    def accumulate(self, state: int, edges: Sequence[Edge]) -> Expr:
        hazards, rate = self.cluster.states[state].hazards, number(self.cluster.exit_rate(state))
        decay = self.surviving(hazards, exp(-rate * self.now))
        inflow = Add(*(Mul(self.flux(edge), *map(self._restart, self.started(edge))) for edge in edges))
        earlier = Dummy(f"u{state}", nonnegative=True)
        entered = integral(at(inflow / decay, self.now, earlier), earlier, S.Zero, self.now)
        return decay * (number(self.initial.get(state, 0)) + entered)

    def leaving(self, edge: Edge) -> Expr:
        ends = {clock: (clock == edge.clock, self.now) for clock in self.ended(edge)}
        inner = _Formulas(self.cluster, self.ends | ends)
        return at(inner.mass(edge.source), inner.now, self.now)
