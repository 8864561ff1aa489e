"""Every measure of a node, from plain runs."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from symdft.errors import UsageError
from symdft.model.distribution import Column, Distribution
from symdft.model.evidence import Observation
from symdft.model.gates import PRIORITY, RESTRICTIONS
from symdft.model.system import System
from symdft.simulation import estimates, scores
from symdft.simulation.batches import MOST_STEPS, Batches
from symdft.simulation.estimates import Moments
from symdft.simulation.long_run import long_run
from symdft.simulation.plant import Plant
from symdft.simulation.rejection import agreeing, conditioned, require_support
from symdft.simulation.runs import failure_times
from symdft.simulation.sampling import TIE, Floats

Estimate = tuple[float, float]
T = TypeVar("T")

_MOST_EVENTS = 10**9  # failures and repairs in a trial run, times the number of samples
_COMPLEMENTS = {"reliability": "unreliability", "availability": "unavailability"}
_MEANS = {"mean_unavailability": "unavailability", "mean_frequency": "frequency"}  # and what they are means of


class Simulated(Distribution):
    """A history with repair need never end, so each question has runs of its own, as long as it needs."""

    _timed = (*Distribution._timed, "availability", "frequency", *_MEANS)

    def __init__(self, system: System, node: str, batches: Batches) -> None:
        super().__init__(node, system.warnings)
        self._plant, self._batches = Plant(system), batches
        self._may_never_fail = not self._plant.upkeep and _may_never_fail(system, self._plant)
        self._latest: tuple[float, Floats] | None = None

    @np.errstate(all="ignore")
    def _at(self, measure: str, times: list[Any]) -> Column:
        if measure in ("density", "hazard"):
            raise UsageError(f"a simulation has no unbiased estimate of the {measure}", "use an exact method for it")
        # The mean over no time is the value at 0, and that over all time is the long run.
        at = [inf if time > 1e308 else float(time) for time in times]
        plain = _COMPLEMENTS.get(measure, measure)
        questions = [(_MEANS.get(plain, plain) if t in (0, inf) else plain, t) for t in at]
        found = {}
        for asked in dict.fromkeys(asked for asked, _ in questions):
            points = sorted({t for other, t in questions if other == asked})
            if points[-1] == inf and asked != "unreliability" and (self._plant.upkeep or asked == "frequency"):
                found[asked, points.pop()] = self._long_run(asked) if self._plant.upkeep else (0.0, 0.0)
            if points:
                found |= zip([(asked, t) for t in points], self._estimates(asked, np.array(points)), strict=True)
        pairs = [found[question] for question in questions]
        return _column([(1 - value, error) for value, error in pairs] if measure in _COMPLEMENTS else pairs)

    def _mean(self) -> Column:
        return _column([estimates.mean(self._lives("MTTF", 1))])

    def _variance(self) -> Column:
        return _column([estimates.variance(self._lives("variance", 2))])

    def _lives(self, moment: str, order: int) -> Floats:
        """The sample for a moment, with any doubt about it."""
        times = self._sample(inf)
        if len(times) >= 1000 and 0 < times[-1] < inf and np.mean((times / times[-1]) ** order) < len(times) ** -0.5:
            self._warn(f'a few long lives of "{self.node}" dominate its {moment}, whose error is then understated')
        if self._may_never_fail and times[-1] < inf:
            self._warn(
                f'"{self.node}" failed in every run, but any chance that it never fails makes its {moment} infinite'
            )
        return times

    def _quantile(self, levels: list[Any]) -> Column:
        return _column([estimates.quantile(self._sample(inf), float(level)) for level in levels])

    def _long_run(self, measure: str) -> Estimate:
        return long_run(self._plant, self.node, measure, self._batches)

    def _estimates(self, measure: str, times: Floats) -> list[Estimate]:
        """A measure at sorted times, none of which is the long run of a maintained system."""
        if measure == "unreliability":
            sample = self._sample(times[-1])
            counts = np.searchsorted(sample, np.minimum(times * (1 + TIE), np.finfo(float).max), side="right")
            return self._proportions(counts, len(sample), times)
        work = partial(scores.totals, self._plant, self.node, self._score(measure, times), len(times), times[-1])
        found = Moments.pooled(self._map(work, len(times)))
        if measure == "unavailability":
            return self._proportions(found.sums, found.runs, times)
        if measure == "frequency":  # a run that is not seen to be about to fail could score the rates of all parts
            pairs = found.estimates(scores.total_rate(self._plant, times))
            return [(value, max(error, scores.RATE_ERROR * value)) for value, error in pairs]
        return found.estimates(1 / times) if measure == "mean_frequency" else found.estimates(1, of_time=True)

    def _score(self, measure: str, times: Floats) -> scores.Score:
        if measure == "frequency":
            scores.require_rates(self._plant, self.node, times)
            return partial(scores.rate_of_failing, self.node, times)
        return partial(scores.SCORES[measure], times)

    def _proportions(self, counts: NDArray[Any], runs: int, times: Floats) -> list[Estimate]:
        if counts.max() < 10 and times.any():
            self._warn(f'fewer than 10 of {runs:,} runs saw "{self.node}" fail; use more samples or an exact method')
        return [estimates.proportion(int(count), runs) for count in counts]

    def _map(self, work: Callable[..., T], points: int = 0) -> Iterator[T]:
        """A few trial runs refuse a hopeless question quickly. The others may then take far longer than those."""
        most = min(MOST_STEPS, _MOST_EVENTS // self._batches.samples)
        work(most, 8, np.random.SeedSequence(self._batches.seed))
        return self._batches.map(partial(work, 30 * most), max(self._plant.height, points))

    def _sample(self, horizon: float) -> Floats:
        """The times of first failure, in order. Those past the horizon may be given as ∞."""
        if self._latest is None or self._latest[0] != horizon:
            work = partial(scores.first_failures, self._plant, self.node, horizon)
            self._latest = horizon, np.sort(np.concatenate([*self._map(work)]))
        return self._latest[1]


class FailingOnce(Simulated):
    """A node that stays down once it has failed, so that one sample of failure times serves nearly every question."""

    def __init__(self, system: System, node: str, batches: Batches, given: Sequence[Observation]) -> None:
        super().__init__(system, node, batches)
        plant, self._given = self._plant, bool(given)
        plant.clocks = conditioned(system, plant.clocks, given)
        watched = {node: inf}
        for seen in given:
            watched[seen.node] = max(watched.get(seen.node, 0), float(seen.time))
        times, kept, hits = np.empty(batches.samples), 0, np.zeros(len(given), dtype=int)
        for batch in batches.map(partial(failure_times, plant, watched), plant.height):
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

    def _sample(self, horizon: float) -> Floats:
        return self._times

    def _estimates(self, measure: str, times: Floats) -> list[Estimate]:
        sample = self._times
        if measure in ("unreliability", "unavailability"):
            return super()._estimates("unreliability", times)
        if measure == "mean_unavailability":
            return [Moments.of(np.maximum(1 - sample[None] / t, 0)).estimates(1)[0] for t in times]
        if measure == "mean_frequency":
            counts = np.searchsorted(sample, times * (1 + TIE), side="right") - np.searchsorted(sample, 0, side="right")
            pairs = zip(self._proportions(counts, len(sample), times), times.tolist(), strict=True)
            return [(value / t, error / t) for (value, error), t in pairs]
        if self._given:
            raise UsageError(f"the method simulate has no {measure} given evidence", "use an exact method for it")
        return super()._estimates(measure, times)


def _may_never_fail(system: System, plant: Plant) -> bool:
    """Whether the model has any means of surviving for ever."""
    return any(gate.kind in (*PRIORITY, *RESTRICTIONS) or gate.factor == 0 for gate in system.gates.values()) or any(
        clock.lifetime.age_at(np.array([100.0]))[0] == inf for clock in plant.clocks.values()
    )


def _column(found: list[Estimate]) -> Column:
    return Column([value for value, _ in found], [error for _, error in found], "simulate")
