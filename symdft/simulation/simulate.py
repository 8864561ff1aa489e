"""The method "simulate"."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from math import inf
from typing import Any, TypeVar

import numpy as np

from symdft.errors import UsageError
from symdft.model.distribution import Column, Distribution
from symdft.model.evidence import Observation
from symdft.model.gates import PRIORITY, RESTRICTIONS
from symdft.model.system import System
from symdft.simulation import estimates
from symdft.simulation.batches import Batches
from symdft.simulation.clocks import Clock, clocks_of
from symdft.simulation.gate_rules import Logic
from symdft.simulation.rejection import agreeing, conditioned, require_support
from symdft.simulation.repair_runs import Repairs
from symdft.simulation.runs import failure_times
from symdft.simulation.sampling import TIE, Floats
from symdft.simulation.scope import repair_scope

Estimate = tuple[float, float]
T = TypeVar("T")

_MOST_STEPS = 20_000  # failures and repairs in a trial run
_MOST_EVENTS = 10**9  # the same, times the number of samples


@np.errstate(all="ignore")
def simulate(
    system: System,
    node: str,
    *,
    given: Sequence[Observation] = (),
    samples: int = 100_000,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Distribution:
    """The failure time of `node` in `samples` random histories. The same seed gives the same result."""
    batches = Batches(samples, seed, executor, progress)
    repaired = repair_scope(system, node)
    if given and (repaired or any(repair_scope(system, seen.node) for seen in given)):
        raise UsageError("the method simulate does not take evidence together with repair")
    if repaired:
        return _Repaired(system, node, repaired, batches)
    return _Simulated(system, node, given, batches)


class _Estimated(Distribution):
    """Measures read off a sorted sample of failure times."""

    @abstractmethod
    def _sample(self, horizon: float) -> Floats:
        """Failure times in order. Those past the horizon may be given as ∞."""

    def _down(self, times: list[float]) -> list[Estimate]:
        return self._estimates("unreliability", times)

    def _at(self, measure: str, times: list[Any]) -> Column:
        at = [inf if time > 1e308 else float(time) for time in times]
        return _column(self._down(at) if measure == "unavailability" else self._estimates(measure, at))

    def _mean(self) -> Column:
        return _column(self._estimates("mttf", []))

    def _quantile(self, levels: list[Any]) -> Column:
        return _column(self._estimates("quantile", [*map(float, levels)]))

    def _estimates(self, measure: str, at: list[float]) -> list[Estimate]:
        if measure == "mttf":
            times = self._sample(inf)
            if len(times) >= 1000 and times.mean() * len(times) ** 0.5 < times[-1] < inf:
                self._warn(f'a few long lives of "{self.node}" dominate its MTTF, whose error is then understated')
            return [estimates.mean(times)]
        if measure == "quantile":
            return [estimates.quantile(self._sample(inf), probability) for probability in at]
        if measure not in ("unreliability", "reliability"):
            raise UsageError(f"a simulation has no unbiased estimate of the {measure}", "use an exact method for it")
        times = self._sample(max(at))
        counts = np.searchsorted(times, [min(t * (1 + TIE), np.finfo(float).max) for t in at], side="right")
        if counts.max() < 10:
            self._warn(
                f'fewer than 10 of {len(times):,} runs saw "{self.node}" fail; use more samples or an exact method'
            )
        return [
            estimates.proportion(int(k if measure == "unreliability" else len(times) - k), len(times)) for k in counts
        ]


class _Simulated(_Estimated):
    def __init__(self, system: System, node: str, given: Sequence[Observation], batches: Batches) -> None:
        super().__init__(node, system.warnings)
        logic = Logic(system)
        clocks = conditioned(system, clocks_of(system, logic), given)
        watched = {node: inf}
        for seen in given:
            watched[seen.node] = max(watched.get(seen.node, 0), float(seen.time))
        times, kept, hits = np.empty(batches.samples), 0, np.zeros(len(given), dtype=int)
        for batch in batches.map(partial(failure_times, logic, clocks, watched), logic.height + len(logic.coins)):
            agrees = agreeing(given, dict(zip(watched, batch, strict=True)), batch.shape[1])
            hits += agrees.sum(axis=1)
            accepted = batch[0, agrees.all(axis=0)]
            times[kept : kept + len(accepted)] = accepted
            kept += len(accepted)
        require_support(given, hits, kept, batches.samples)
        if kept < batches.samples / 10:
            self._warn(f"only {kept:,} of {batches.samples:,} runs agree with the evidence")
        self._times = times[:kept]
        self._times.sort()
        self._may_never_fail = _may_never_fail(system, clocks)

    def _sample(self, horizon: float) -> Floats:
        return self._times

    def _estimates(self, measure: str, at: list[float]) -> list[Estimate]:
        if measure == "mttf" and self._may_never_fail and self._times[-1] < inf:
            self._warn(f'"{self.node}" failed in every run, but any chance that it never fails makes its MTTF infinite')
        return super()._estimates(measure, at)


class _Repaired(_Estimated):
    """A history with repair need never end, so each question has runs of its own, as long as it needs."""

    def __init__(self, system: System, node: str, scope: set[str], batches: Batches) -> None:
        super().__init__(node, system.warnings)
        self._repairs, self._batches = Repairs(system, node, scope), batches
        self._latest: tuple[float, Floats] | None = None

    def _map(self, work: Callable[..., T]) -> Iterator[T]:
        """A few trial runs refuse a hopeless question quickly. The others may then take far longer than those."""
        most = min(_MOST_STEPS, _MOST_EVENTS // self._batches.samples)
        work(most, 8, np.random.SeedSequence(self._batches.seed))
        return self._batches.map(partial(work, 30 * most), self._repairs.logic.height)

    def _sample(self, horizon: float) -> Floats:
        if self._latest is None or self._latest[0] != horizon:
            self._latest = (
                horizon,
                np.sort(np.concatenate([*self._map(partial(self._repairs.first_failures, horizon))])),
            )
        return self._latest[1]

    def _down(self, times: list[float]) -> list[Estimate]:
        found = {inf: self._long_run()} if inf in times else {}
        if finite := sorted(set(times) - {inf}):
            counts = np.sum([*self._map(partial(self._repairs.down_at, np.array(finite)))], axis=0).tolist()
            found |= {t: estimates.proportion(k, self._batches.samples) for t, k in zip(finite, counts, strict=True)}
        return [found[t] for t in times]

    def _long_run(self) -> Estimate:
        """Each time that all parts work, the history starts afresh: the share of such a cycle is that of all time."""
        if not self._repairs.renews:
            raise UsageError(
                f'the method simulate has no long run for "{self.node}", of which some parts are never repaired',
                "ask about a late time, or use an exact method",
            )
        down, disturbed, length = np.concatenate([*self._map(self._repairs.cycles)], axis=1)
        if length[0] == inf:  # nothing can fail
            return 0.0, 0.0
        share, error = estimates.ratio(down, length)
        return share, max(error, estimates.UNSEEN * float(disturbed.max() / length.sum()))


def _may_never_fail(system: System, clocks: dict[str, Clock]) -> bool:
    """Whether the model has any means of surviving for ever."""
    return any(gate.kind in (*PRIORITY, *RESTRICTIONS) for gate in system.gates.values()) or any(
        clock.lifetime.age_at(np.array([100.0]))[0] == inf for clock in clocks.values()
    )


def _column(found: list[Estimate]) -> Column:
    return Column([value for value, _ in found], [error for _, error in found], "simulate")
