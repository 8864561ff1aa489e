"""A plan in numbers: each module by the best route that it has, joined through the decision diagrams."""

from __future__ import annotations

from functools import cached_property, partial, reduce
from operator import mul, or_
from typing import Any

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import DOUBLES, Array
from symdft.algebra.laws.law import Law
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.errors import ModelError, UsageError, located
from symdft.inference.plan import Cluster, Leaf, Logic, Plan, bottom_up, static_parts
from symdft.inference.planning.conditioning import Conditioned, is_known
from symdft.inference.solvers.conditioned import ConditionedSource
from symdft.inference.solvers.diagram_values import through
from symdft.inference.solvers.evaluators import ClosedSource, LawSource, MarkovSource, PiecewiseSource, Source, Values
from symdft.inference.solvers.exponential import ClosedForms, NotClosed
from symdft.inference.solvers.outlines import outline_of
from symdft.inference.solvers.piecewise import Piecewise, Precision
from symdft.inference.solvers.sums import SumSource, is_smooth_sum
from symdft.inference.states.in_turn import lives_in_turn
from symdft.inference.states.phase_type import FEW_STATES, Markov, as_chain
from symdft.limits import Budget
from symdft.model.lifetimes import Exponential

_AFFORDABLE = 40  # terms, and states; past that, piecewise polynomials in doubles are faster
_MOST_TERMS = 20_000
_VALUES_AT_ONCE = 12_000_000  # nodes times points
_IN_THE_CACHE = 8192  # points of a large diagram


class Numbers:
    """`method` is auto, closed or piecewise. Call it under np.errstate(all="ignore")."""

    def __init__(self, method: str, precision: Precision, budget: Budget) -> None:
        self.method, self.precision, self.budget = method, precision, budget
        self.arithmetic = precision.arithmetic
        self._laws: dict[Plan, Law] = {}
        self._sources: dict[Plan, Source] = {}
        self._outlines: dict[Plan, Outline] = {}
        self._chains: dict[Plan, Markov | None] = {}
        self._sums: dict[Plan, SumSource | None] = {}
        self._orders: dict[Plan, list[Plan]] = {}
        self._affordable = (
            _MOST_TERMS if method == "closed" else _AFFORDABLE * (1 if self.arithmetic is DOUBLES else 50)
        )
        self._closed = ClosedForms(budget, self._affordable)

    def law(self, plan: Plan) -> Law:
        """A module's life past age 0, or a leaf's whole life."""
        if plan not in self._laws:
            try:
                law = plan.lifetime.numeric(self.arithmetic) if isinstance(plan, Leaf) else _ModuleLaw(self, plan)
            except ModelError as error:
                raise ModelError(located(error, plan.name)) from None
            self._laws[plan] = law
        return self._laws[plan]

    def outline(self, plan: Plan) -> Outline:
        if source := self.long_sum(plan):
            return source.outline
        if plan not in self._outlines:
            self._outlines[plan] = outline_of(plan, partial(self._outlined, plan), self.outline, self.arithmetic.digits)
        return self._outlines[plan]

    def _outlined(self, whole: Plan, part: Plan) -> Law:
        """The law that gives a part of a plan its outline."""
        return self.law(whole.shared if isinstance(whole, Conditioned) and is_known(part) else part)

    def source(self, plan: Plan) -> Source:
        if plan not in self._sources and isinstance(plan, Conditioned):
            self._sources[plan] = ConditionedSource(plan, self)
        elif plan not in self._sources:
            self._sources[plan] = self._route(plan) if isinstance(plan, Cluster) else LawSource(self.law(plan))
        return self._sources[plan]

    def long_sum(self, plan: Plan) -> SumSource | None:
        """The source of a plan that is many equal lives in turn."""
        if plan not in self._sums:
            (life, count), *others = lives_in_turn(plan).items()
            fits = (
                not others and count > 1 and isinstance(life, Leaf) and not life.is_discrete and self.method != "closed"
            )
            fits = fits and is_smooth_sum(self.law(life), count)
            floor = self.precision.floor
            self._sums[plan] = SumSource(plan.name, self.law(life), count, floor, self.budget) if fits else None
        return self._sums[plan]

    def _route(self, cluster: Cluster) -> Source:
        if lives := self.long_sum(cluster):
            return lives
        if self.method != "piecewise":
            chain = self._chain(cluster) if self.arithmetic is DOUBLES else None
            if chain and chain.rates.shares.min(initial=1) > 1e-200:  # or they may underflow
                return MarkovSource(cluster, chain, self.budget)
            try:
                if cluster.size > self._affordable and not cluster.is_markov:
                    raise NotClosed(f'"{cluster.name}" has too many states')
                forms = ClosedForms(self.budget, _MOST_TERMS) if cluster.is_markov else self._closed
                return ClosedSource(cluster.name, forms.of(cluster), self.precision, self.budget)
            except NotClosed as reason:
                if self.method == "closed":
                    raise UsageError(
                        f"--method closed cannot be used, since {reason}", "use auto or piecewise"
                    ) from None
        if _nesting(cluster) > limits.NESTED_CLUSTERS:
            raise limits.too_large(cluster.name, f"it nests more than {limits.NESTED_CLUSTERS} dynamic modules")
        return PiecewiseSource(Piecewise(cluster, self), self._fails_at_any_time)

    def _chain(self, cluster: Cluster) -> Markov | None:
        if not cluster.is_markov and _nesting(cluster) > FEW_STATES:
            return None  # each level adds a state, and finding that out from the bottom takes a minute
        plans = list(bottom_up(cluster, lambda plan: () if plan in self._chains else plan.inputs))
        if not all(map(_is_memoryless, plans)):
            return None
        for plan in plans:
            if plan not in self._chains:
                self.budget.check(plan.name)
                self._chains[plan] = as_chain(plan, self._chains)
        return self._chains[cluster]

    def order(self, plan: Plan) -> list[Plan]:
        if plan not in self._orders:
            self._orders[plan] = list(static_parts(plan))
        return self._orders[plan]

    def is_piecewise(self, plan: Plan) -> bool:
        return isinstance(plan, Conditioned) or any(
            isinstance(self.source(part), PiecewiseSource | SumSource)
            for part in self.order(plan)
            if isinstance(part, Cluster)
        )

    def has_large_chain(self, plan: Plan) -> bool:
        sources = (self.source(part) for part in self.order(plan) if isinstance(part, Cluster))
        sizes = [source.chain.size for source in sources if isinstance(source, MarkovSource)]
        sizes += [part.size for part in bottom_up(plan) if isinstance(part, Cluster) and part.is_markov]
        return max(sizes, default=0) > FEW_STATES

    def values(self, plan: Plan, t: Array, flows: bool = False) -> Values:
        order = self.order(plan)
        size = len(order) + max(len(part.nodes) if isinstance(part, Logic) else 0 for part in order)
        width = max(1, _VALUES_AT_ONCE // size // (3 if flows else 1) // (1 if self.arithmetic is DOUBLES else 30))
        width = min(width, _IN_THE_CACHE) if size > 100 else width
        if len(t) > width:
            chunks = [self.values(plan, t[start : start + width], flows) for start in range(0, len(t), width)]
            p, rates = zip(*chunks, strict=True)
            return Values(np.concatenate(p, -1), np.concatenate(rates, -1) if flows else None)
        known: dict[Plan, Values] = {}
        for part in order:
            self.budget.check(part.name)
            if isinstance(part, Logic):
                variables = [known[variable] for variable in part.variables]
                known[part] = through(part, variables, self.arithmetic, partial(self.budget.check, part.name))
            else:
                known[part] = self.source(part).at(t, flows)
        return known[plan]

    @property
    def doubtful(self) -> bool:
        """Whether `may_survive` may have taken an underflow for an impossibility."""
        return any(isinstance(source, PiecewiseSource) and source.doubtful for source in self._sources.values())

    def may_survive(self, plan: Plan) -> bool:
        """Whether a module has any chance at all of never failing."""
        return self._lasting(plan)[0]

    def _fails_at_any_time(self, plan: Plan) -> bool:
        """Whether a module has exponential lives and can fail, for then its density is above 0 at all times."""
        return all(map(_is_memoryless, bottom_up(plan))) and self._lasting(plan)[1]

    def _lasting(self, plan: Plan) -> list[bool]:
        lasting: dict[Plan, list[bool]] = {}
        for part in self.order(plan):
            if isinstance(part, Logic):
                ends = part.fold(lasting.__getitem__, partial(reduce, or_), mul, (1, 2))  # that it can reach, as bits
                lasting[part] = [bool(ends & 1), bool(ends & 2)]
            else:
                lasting[part] = self.source(part).lasting()
        return lasting[plan]


def _is_memoryless(plan: Plan) -> bool:
    """But for its inputs."""
    if isinstance(plan, Leaf):
        return isinstance(plan.lifetime, Exponential)
    return isinstance(plan, Logic) or (isinstance(plan, Cluster) and not plan.instants)


def _nesting(cluster: Cluster) -> int:
    """How many clusters lie one inside another."""
    depth: dict[Plan, int] = {}
    for plan in bottom_up(cluster):
        depth[plan] = max((depth[part] for part in plan.inputs), default=0) + isinstance(plan, Cluster)
    return depth[cluster]


class _ModuleLaw(Law):
    """A module as the lifetime of one part of a cluster."""

    noise = 0.0  # its table reports its own errors

    def __init__(self, numbers: Numbers, plan: Plan) -> None:
        super().__init__(numbers.arithmetic)
        self._numbers, self._plan = numbers, plan
        self._table: Any = self._directly
        if not numbers.long_sum(plan):
            self._table = numbers.precision.table(self._sample, numbers.outline(plan))
        self._start, self._alive = numbers.values(plan, self.arithmetic.zeros(1)).p[::-1, 0, 0]

    def _sample(self, t: Array) -> tuple[Array, Array]:
        p, flows = self._numbers.values(self._plan, t, flows=True)
        assert flows is not None
        channels = np.array([p[0], p[1], flows[1, 0] * t]) / self._alive
        return channels[:, 0], channels[:, 1] - channels[:, 0]

    def _directly(self, t: Array, channel: int) -> tuple[Array, Array]:
        """In place of a table, for a source that is as quick as one."""
        values, errors = (own[channel].reshape(t.shape) for own in self._sample(t.ravel()))
        return values, errors

    def sf(self, t: Array, left: Array = None) -> Array:
        return self._numbers.precision.read(self._table, t, 0)

    def cdf(self, t: Array, left: Array = None) -> Array:
        assert self._start == 0, "only a cold spare is asked for this, and it has no atoms"
        return self._numbers.precision.read(self._table, t, 1)

    def pdf(self, t: Array, left: Array = None) -> Array:
        density = self.arithmetic.divide(self._numbers.precision.read(self._table, t, 2), t)
        return np.where(t > 0, density, self._first_density) if (t == 0).any() else density

    @cached_property
    def _first_density(self) -> Any:
        flows = self._numbers.values(self._plan, self.arithmetic.zeros(1), flows=True).flows
        assert flows is not None
        return flows[1, 0, 0, 0] / self._alive

    @cached_property
    def total_hazard(self) -> Any:
        """Callers ask only whether it is finite."""
        return self.arithmetic.number(1) if self._numbers.may_survive(self._plan) else self.arithmetic.inf

    @property
    def outline(self) -> Outline:
        return self._numbers.outline(self._plan)
