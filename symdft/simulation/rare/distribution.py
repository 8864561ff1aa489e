"""The measures of a node that seldom fails."""

from functools import partial
from math import inf

import numpy as np

from symdft.errors import UsageError
from symdft.model.system import System
from symdft.simulation import estimates, scores
from symdft.simulation.batches import Batches
from symdft.simulation.distributions import Estimate, Simulated
from symdft.simulation.long_run import LATE, settled_span
from symdft.simulation.rare.estimate import estimate
from symdft.simulation.rare.importance import Importance
from symdft.simulation.sampling import Floats


class Rare(Simulated):
    """Measures at times, from weighted runs. The MTTF and quantiles are not rare events, and come from plain runs."""

    def __init__(self, system: System, node: str, batches: Batches, *, tuned: bool) -> None:
        super().__init__(system, node, batches)
        self._tuned = tuned

    def _estimates(self, measure: str, times: Floats) -> list[Estimate]:
        """Runs aim at one horizon, which serves for the times from half of it on unless only its own instant counts."""
        if times[-1] == inf:
            raise UsageError("the simulation of rare events needs a finite time here", "give one, or leave out --rare")
        at_horizon = measure in ("unavailability", "frequency") and bool(self._plant.upkeep)
        if measure == "unavailability" and not at_horizon:
            measure = "unreliability"
        found: list[Estimate] = []
        while len(times):
            near = times >= times[-1] * (1 if at_horizon else 0.5)
            found[:0] = self._weighted(measure, self._score(measure, times[near]), times[-1], at_horizon=at_horizon)
            times = times[~near]
        return found

    def _long_run(self, measure: str) -> Estimate:
        span, _ = settled_span(self._plant, self.node, self._batches.seed)
        return self._weighted(measure, partial(LATE[measure], np.array([span])), span, at_horizon=False)[0]

    def _weighted(self, measure: str, score: scores.Score, horizon: float, *, at_horizon: bool) -> list[Estimate]:
        importance = Importance(self._plant, self.node, horizon, at_horizon=at_horizon)
        once = measure == "unreliability"
        pairs, trusted = estimate(importance, self.node, score, self._batches, once=once, tuned=self._tuned)
        if not trusted and (horizon or pairs[-1][0]):
            self._warn(
                f'the weights of the runs in which "{self.node}" fails are too few or too uneven: do not trust '
                "the value or its error; use more samples or an exact method"
            )
        # Where no run scores, nothing is known that plain runs would not show.
        unseen = estimates.UNSEEN / self._batches.samples if measure in ("unreliability", "unavailability") else inf
        rounding = scores.RATE_ERROR + (estimates.DATE_ERROR * horizon / importance.shortest if horizon else 0)
        most = inf if measure.endswith("frequency") else 1
        return [(min(value, most), max(error, rounding * value) if value else unseen) for value, error in pairs]
