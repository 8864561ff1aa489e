"""Exact elimination on a network whose densities are piecewise polynomials."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import prod
from typing import Any

from symdft.algebra.arithmetic import DOUBLES, Arithmetic
from symdft.approximations.continuous.polynomials import Polynomials
from symdft.approximations.discrete.elimination import Joint, Members, clusters, decide, members_of
from symdft.approximations.discrete.filtering import MOST_WORK, fails
from symdft.approximations.network.lives import instants
from symdft.approximations.network.variables import Variable, modules, refusal, too_large
from symdft.model.lifetimes import NEVER, Discrete, Exponential, Lifetime

NAME = "the fixed fit"
MOST_TRANSITIONS = 20_000
_COST = 50_000  # of an operation on polynomials, in operations on numbers
State = frozenset[int]  # what has failed


class Inference:
    """Distribution functions of modules, from the innermost outwards."""

    def __init__(
        self, variables: Sequence[Variable], fit: Callable[..., Polynomials], end: Fraction, arithmetic: Arithmetic
    ) -> None:
        self.variables, self.fit, self.end, self.arithmetic = variables, fit, end, arithmetic
        self.instants = [sorted(time for time in times if time <= end) for times in instants(variables)]
        self.one = fit(lambda t: t * 0).step(Fraction(0), 1)
        self.cdf, self.in_service = cache(self._cdf), cache(self._in_service)
        self.laws: dict[int, Polynomials] = {}

    def law(self, target: int) -> Polynomials:
        for head in sorted(modules(self.variables, target)):
            variable = self.variables[head]
            if variable.part and not variable.parents:
                self.laws[head] = self.cdf(variable.part.lifetime)
                continue
            static, groups = clusters(members_of(self.variables, [head], self.laws), head)
            joints = [(shown, self.joint(members, shown)) for members, shown in groups]
            self.laws[head] = decide(static, joints, head, variable.name, self.one, _COST)[True,]
        return self.laws[target]

    def _cdf(self, lifetime: Lifetime) -> Polynomials:
        """The integral of the fitted density, with a step at each set instant."""
        atoms = lifetime.atoms if isinstance(lifetime, Discrete) else [(Fraction(0), lifetime.mass_at_zero)]
        smooth = self.fit(lifetime.numeric(self.arithmetic).pdf).integral()
        return sum((self.one.step(time, mass) for time, mass in atoms if mass and time <= self.end), smooth)

    def _in_service(self, variable: Variable) -> tuple[Polynomials, Polynomials]:
        """g and S, such that a spare activated at x lives past y with probability g(x) S(y): Wei and Fang, Eq. 4."""
        part, ar = variable.part, self.arithmetic
        assert part and part.standby
        if part.ageing == "renewal" and not isinstance(part.lifetime, Exponential):
            reason = "it restarts a life that is not exponential only in a spare that is one event and shares nothing"
            raise refusal(NAME, variable.name, reason)
        life, standby = part.lifetime.numeric(ar), part.standby.numeric(ar)
        factor = self.fit(lambda t: ar.exp(life.cumulative_hazard(t) - standby.cumulative_hazard(t)))
        if not (abs(factor.series) < ar.inf).all():
            raise refusal(NAME, variable.name, "in service it could not last the mission, so Eq. 4 has no fit")
        return factor, self.fit(life.sf)

    def jumps(self, index: int) -> dict[Fraction, Any]:
        return {time: self.laws[index].at(time) - self.laws[index].before(time) for time in self.instants[index]}

    def joint(self, members: Members, shown: list[int]) -> Joint:
        if len(members) == 1:
            down = self.laws[shown[0]]
        elif (spare := self.plain_spare(members, shown)) is not None:
            down = spare
        elif len(shown) == 1:
            down = self.sweep(members, shown).get((True,), self.one * 0)
        else:
            return self.sweep(members, shown)
        return {(False,): 1 - down, (True,): down}

    def plain_spare(self, members: Members, shown: list[int]) -> Polynomials | None:
        """A spare gate whose spare starts afresh, by convolution: Wei and Fang, Eq. 16; Fang et al., Eq. 4."""
        if len(members) != 3 or shown != [max(members)]:
            return None
        first, second, gate = members
        part = members[second].part
        if members[gate].kind != "and" or not part or not part.standby or {*members[gate].parents} != {first, second}:
            return None
        if part.ageing != "renewal" and not isinstance(part.lifetime, Exponential):
            return None
        lost, life, density = self.cdf(part.standby), self.cdf(part.lifetime), self.laws[first].derivative()
        work = len(life.breaks) * len(density.breaks) * (len(lost.series) + len(density.series) + len(life.series)) ** 3
        if work > MOST_WORK / (1 if self.arithmetic is DOUBLES else 100):
            raise too_large(members[gate].name, "too long a convolution", "lower --pieces, --degree or --digits")
        down = (lost * density).integral() + ((1 - lost) * density).convolved(life)
        for time, size in self.jumps(first).items():
            down += (self.one.step(time, lost.at(time)) + life.delayed(time) * (1 - lost.at(time))) * size
        return down

    def sweep(self, members: Members, shown: list[int]) -> Joint:
        """Eliminate a cluster in time order, merging the orders of failure that lead to one state.

        A state's probability is its mass times the survivals of the lives that are still running.
        """
        lives = [index for index, variable in members.items() if variable.kind == "life"]
        jumps = {index: self.jumps(index) for index in lives if index in self.laws}
        layers: list[dict[State, Any]] = [defaultdict(int) for _ in range(len(lives) + 1)]
        layers[0][frozenset()] = self.one
        joint: Joint = defaultdict(int)
        count = 0
        for state, mass in (item for layer in layers for item in layer.items()):
            survivals = {index: self.survival(index, state) for index in lives if index not in state}
            if len(shown) > 1:
                joint[tuple(index in state for index in shown)] += prod(survivals.values(), start=mass)
            for ending, time in self.endings(survivals, jumps, state):
                if (count := count + 1) > MOST_TRANSITIONS:
                    raise too_large(members[max(members)].name, f"more than {MOST_TRANSITIONS:,} transitions")
                after = _after(members, state, ending)
                waking = [i for i in survivals.keys() - after if (after - state).intersection(members[i].parents)]
                if last := len(shown) == 1 and shown[0] in after:
                    factors = [survivals[index] for index in survivals.keys() - after]
                else:
                    factors = [self.in_service(members[index])[0] for index in waking]
                if time is None:
                    gain = prod(factors, start=mass * self.density(ending[0], state)).integral()
                else:
                    size = prod(jumps[index][time] for index in ending) * prod(factor.at(time) for factor in factors)
                    gain = self.one.step(time, size * (mass.before(time) if state else 1))
                if last:
                    joint[True,] += gain
                else:
                    layers[len(after.intersection(lives))][after] += gain
        return dict(joint)

    def endings(
        self, running: dict[int, Any], jumps: dict[int, dict[Fraction, Any]], state: State
    ) -> Iterator[tuple[tuple[int, ...], Fraction | None]]:
        """The lives that can end next: one at any time, or several at a set instant."""
        due: dict[Fraction, list[int]] = defaultdict(list)
        for index in running:
            if index in self.laws or self.mode(index, state) != NEVER:
                yield (index,), None
            for time in jumps.get(index, ()):
                due[time] += [index] if time or not state else []
        for time, indices in due.items():
            yield from ((ending, time) for n in range(len(indices)) for ending in combinations(indices, n + 1))

    def is_active(self, index: int, state: State) -> bool:
        return not state.isdisjoint(self.variables[index].parents)

    def mode(self, index: int, state: State) -> Any:
        part = self.variables[index].part
        assert part
        return part.lifetime if self.is_active(index, state) else part.standby

    def density(self, index: int, state: State) -> Polynomials:
        return (self.laws[index] if index in self.laws else self.cdf(self.mode(index, state))).derivative()

    def survival(self, index: int, state: State) -> Polynomials:
        if index not in self.laws and self.is_active(index, state):
            return self.in_service(self.variables[index])[1]
        return 1 - (self.laws[index] if index in self.laws else self.cdf(self.mode(index, state)))


def _after(members: Members, state: State, ending: Sequence[int]) -> State:
    before = now = sum(1 << place for place, index in enumerate(members) if index in state)
    bits = {index: 1 << place for place, index in enumerate(members)}
    for index, variable in members.items():
        if index in ending or (variable.kind != "life" and fails(variable, index, bits, before, now)):
            now |= bits[index]
    return frozenset(index for index, bit in bits.items() if now & bit)
