"""A pool in numbers, by one integral over the time s of its last claim.

Until then each position is a renewal process of its own. After it, each fails with the unit that it holds. So the
integrand is a product over the positions of polynomials in z, whose power counts the claims made by s.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import Array
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.mesh import Mesh
from symdft.algebra.piecewise.table import Table
from symdft.inference.plan import Cluster, Plan, bottom_up
from symdft.inference.pools.planning import Pool
from symdft.inference.solvers.evaluators import PiecewiseSource, Source, Values, from_channels
from symdft.inference.solvers.piecewise import Piecewise
from symdft.inference.solvers.refinement import converge
from symdft.inference.solvers.routing import Numbers

_DIRECT_POINTS = 80  # more are read from a table
_HORIZONS_AT_ONCE = 12  # fits the cache


class PoolNumbers(Numbers):
    def source(self, plan: Plan) -> Any:
        if isinstance(plan, Pool) and plan not in self._sources:
            self._sources[plan] = PoolSource(plan, self)
        return super().source(plan)

    def _route(self, cluster: Cluster) -> Source:
        if any(isinstance(part, Pool) for part in bottom_up(cluster)):
            return PiecewiseSource(Piecewise(cluster, self))
        return super()._route(cluster)

    def outline(self, plan: Plan) -> Outline:
        return self.source(plan).outline if isinstance(plan, Pool) else super().outline(plan)

    def is_piecewise(self, plan: Plan) -> bool:
        return any(isinstance(part, Pool) for part in self.order(plan)) or super().is_piecewise(plan)


def _in_chunks(compute: Callable[[Array], Array], t: Array) -> Array:
    return np.concatenate([compute(t[i : i + _HORIZONS_AT_ONCE]) for i in range(0, len(t), _HORIZONS_AT_ONCE)], axis=-1)


class _Position:
    """A primary and then spares without end. `outlines[c]` is that of the time of its failure number c + 1."""

    def __init__(self, pool: Pool, primary: Plan, numbers: Numbers) -> None:
        self._pool, self._numbers, self._precision = pool, numbers, numbers.precision
        self.primary, self._spare = numbers.law(primary), numbers.law(pool.spare)
        self.outlines = [self.primary.outline]
        for _ in range(pool.size):
            self.outlines.append(self.outlines[-1].followed_by(self._spare.outline))
            if len(self.outlines[-1].corners) > limits.CORNERS:
                raise limits.too_large(pool.name, f"its law jumps or bends at more than {limits.CORNERS:,} times")
        self._tables = [self._table(count) for count in range(1, pool.size)]

    def _table(self, count: int) -> Table:
        spare, precision = self._spare, self._precision

        def compute(t: Array, level: int) -> Array:
            self._numbers.budget.check(self._pool.name)
            mesh = Mesh(
                precision.arithmetic, t, self.outlines[count - 1], [(spare.outline, t * 0)], precision.digits, level
            )
            started, age = self.density(count, mesh.points.t), mesh.points.until
            left = spare.end and (precision.arithmetic.number(spare.end) - mesh.points.start_until) + mesh.points.after
            density, running = (mesh.accumulate(0, started * own(age, left), None).end for own in (spare.pdf, spare.sf))
            return np.array([density * t, running])

        def sample(t: Array) -> tuple[Array, Array]:
            noise = 40 + 3 * (self.primary.noise + spare.noise)
            return converge(compute, t, precision, self.outlines[count], noise)[:2]

        return precision.table(sample, self.outlines[count])

    def density(self, count: int, t: Array) -> Array:
        """Of its failure number `count`, from 1."""
        return self.primary.pdf(t) if count == 1 else self._precision.read(self._tables[count - 2], t, 0) / t

    def exactly(self, count: int, t: Array) -> Array:
        return self._precision.read(self._tables[count - 1], t, 1) if count else self.primary.sf(t)


class PoolSource:
    def __init__(self, pool: Pool, numbers: Numbers) -> None:
        self._pool, self._numbers, self._ar = pool, numbers, numbers.arithmetic
        self._spare = numbers.law(pool.spare)
        self._positions = {life: _Position(pool, life, numbers) for life in dict.fromkeys(pool.primaries)}
        self._claims = Outline.union([own for at in self._positions.values() for own in at.outlines[:-1]])
        whole = Outline.union([self._claims, *(at.outlines[-1] for at in self._positions.values())])
        self.outline = replace(whole, far=min(2 * whole.far, 1e300))
        self._table = numbers.precision.table(lambda t: self._channels(t, False), self.outline)

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        ar, pool = self._ar, self._pool
        if all(self._numbers.law(life).total_hazard == ar.inf for life in pool.inputs):
            return ar.array([0] * (pool.arity - 1) + [1])[:, None], ar.zeros((pool.arity, 1))
        return self._channels(ar.array([self.outline.far]), False)

    def lasting(self) -> list[bool]:
        return (self._limits[0][:, 0] > 0).tolist()

    def at(self, t: Array, flows: bool) -> Values:
        ar, arity, precision = self._ar, self._pool.arity, self._numbers.precision
        values, errors = ar.zeros((2, (3 if flows else 1) * arity, len(t)))
        values[0, t == 0] = ar.number(1)
        if (never := t > 1e6 * self.outline.far).any():
            values[:arity, never], errors[:arity, never] = self._limits
            errors[:, never & (t < ar.inf)] += ar.tiny
        todo = np.flatnonzero((t > 0) & ~never)
        if len(todo) > _DIRECT_POINTS * (1 + len(self.outline.corners)) and not flows:
            for value in range(arity):
                values[value, todo], errors[value, todo] = self._table(t[todo], value)
            rough = errors[:, todo] > 20 * precision.tolerance * values[:, todo] + precision.floor * 10
            todo = todo[rough.any(axis=0) | (t[todo] > self.outline.far)]
        if len(todo):
            values[:, todo], errors[:, todo] = self._channels(t[todo], flows)
        return from_channels(values, errors, arity)

    def _channels(self, t: Array, flows: bool) -> tuple[Array, Array]:
        """Each value's probability and, if asked, its net gain and its net loss; and their errors."""
        pool, order = self._pool, np.argsort(t)
        noise = 40 + len(pool.primaries) + 3 * sum(self._numbers.law(life).noise for life in pool.inputs)

        def compute(t: Array, level: int) -> Array:
            return _in_chunks(lambda own: self._integrate(own, level, flows), t)

        values, errors, _ = converge(compute, t[order], self._numbers.precision, self.outline, noise, pool.arity)
        values[:, order], errors[:, order] = values.copy(), errors.copy()
        return values, errors

    def _integrate(self, t: Array, level: int, flows: bool) -> Array:
        pool, ar, spare = self._pool, self._ar, self._spare
        self._numbers.budget.check(pool.name)
        mesh = Mesh(ar, t, self._claims, [(spare.outline, t * 0)], self._numbers.precision.digits, level)
        left = spare.end and (ar.number(spare.end) - mesh.points.start_until) + mesh.points.after
        fresh = [own(mesh.points.until, left) for own in (spare.sf, spare.cdf, spare.pdf)[: 2 + flows]]
        weights = {life: self._weights(at, mesh, fresh) for life, at in self._positions.items()}
        # For each state of the logic: the product so far without the last claim, and with it.
        one = ar.zeros((1 + flows, 1, 1, 1, 1))
        one[0] += 1
        states: list[list[Any]] = [[one, None]]
        for i, (life, step, alike) in enumerate(zip(pool.primaries, pool.steps, pool.alike, strict=True)):
            following: list[list[Any]] = [[None, None] for _ in range(1 + max(map(max, step)))]
            for (before, after), (up, down) in zip(states, step, strict=True):
                for outcome, target in [(2, up)] if up == down else [(0, up), (1, down)]:
                    plain, claiming = weights[life][outcome]
                    own = following[target]
                    if i + 1 < len(pool.steps):
                        own[0] = _times(before, plain, own[0])
                    if after is not None:
                        own[1] = _times(after, plain, own[1])
                    if alike:
                        own[1] = _times(before * alike, claiming, own[1])
            states = following
        found = np.array([[mesh.accumulate(0, own[-1], None).end for own in after] for _, after in states])
        # The pool may not be empty yet.
        counts = {
            life: np.array([[at.exactly(c, t) for c in range(pool.size)]]) for life, at in self._positions.items()
        }
        found[0, 0] += reduce(_times, (counts[life] for life in pool.primaries)).sum(axis=1)[0]
        if not flows:
            return found[:, 0]
        slopes = found[:, 1]
        if pool.arity == 2:  # that of the likelier value cancels
            slopes = np.where(found[1, 0] < 0.5, slopes[1], -slopes[0]) * np.array([[-1], [1]])
        return np.concatenate([found[:, 0], np.maximum(slopes, 0), np.maximum(-slopes, 0)])

    def _weights(self, position: _Position, mesh: Mesh, fresh: Sequence[Array]) -> list[tuple[Array, Array]]:
        """For a position that is up at the horizon, down, or either: its polynomial without and with the last claim.

        `fresh` has the survival, the unreliability and perhaps the density, at the horizon, of a spare claimed at
        each point. With the density, each polynomial comes with its derivative by the horizon.
        """
        s, t, primary = mesh.points.t, mesh.horizons[:, None, None], position.primary
        claims = np.array([position.density(c, s) for c in range(1, self._pool.size + 1)])
        either = np.array([position.exactly(c, s) for c in range(self._pool.size)])
        more = np.array([primary.cdf(s), *(mesh.accumulate(0, claim, None).values for claim in claims[1:])])
        # By the claims up to s, and whatever comes after: the unit of the last claim is still up, has failed, or fails.
        firsts = (primary.sf, primary.cdf, primary.pdf)
        up, failed, *failing = (
            np.array([first(t) + s * 0, *(mesh.accumulate(0, claim * own, None).values for claim in claims[:-1])])
            for first, own in zip(firsts, fresh, strict=False)
        )
        down = np.where(failed < either, failed - more, either - up)
        plain = [[up, *(-f for f in failing)], [down, *failing], [either, *(f * 0 for f in failing)]]
        last = [[fresh[0], *(-f for f in fresh[2:])], fresh[1:], [s * 0 + 1, *(f * 0 for f in fresh[2:])]]
        return [(np.array(own), np.array([claims * f for f in then])) for own, then in zip(plain, last, strict=True)]


def _times(first: Array, second: Array, total: Array = None) -> Array:
    """`total` plus the product of polynomials, cut off at the length of the second. Axis 0 is value and derivative."""
    total = np.zeros_like(second) if total is None else total
    size = second.shape[1]
    for power in range(first.shape[1]):
        total[:, power:] += first[0, power] * second[:, : size - power]
        if len(first) > 1:
            total[1, power:] += first[1, power] * second[0, : size - power]
    return total
