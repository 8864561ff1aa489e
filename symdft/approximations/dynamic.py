"""Dynamic discretisation (Marquez, Neil and Fenton).

Each failure time is a mixture of uniform laws over intervals of its own. An iteration solves the network,
then halves, for every variable, the interval with the largest relative entropy error.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import xlogy

from symdft.approximations.continuous.mixtures import check_size, marginals
from symdft.approximations.discrete.tables import Curve
from symdft.approximations.network.construction import network_of
from symdft.approximations.network.lives import INSTANT, Array, Life, bounds, instants, laws_of, with_instants, within
from symdft.approximations.network.ties import SET_TIME, causes, ordered
from symdft.approximations.network.variables import Variable, refusal, without_repair
from symdft.errors import checked_count
from symdft.model.distribution import Column, Distribution
from symdft.model.gates import PRIORITY
from symdft.model.system import System

ITERATIONS = 40
MOST_ITERATIONS = 1000
_BATCH = 8  # times answered by one more solution of the network
_SLIVER = 1e-6
_TAILS = np.array([1e-6, 1e-4, 1e-3, 1e-2])
_LEVELS = np.concatenate([_TAILS, np.arange(1, 10) / 10, 1 - _TAILS[::-1], [1 - 1e-9]])  # of the first cuts


def dynamic(
    system: System, node: str, *, iterations: int = ITERATIONS, progress: Callable[[int, int], None] | None = None
) -> Distribution:
    """The law of `node` after this many iterations."""
    iterations = checked_count("iterations", iterations, 0, most=MOST_ITERATIONS)
    network = ordered(without_repair(network_of(system, [node], "dynamic"), "dynamic"), "dynamic")
    variables = network.variables
    lives: dict[object, Life] = {law: Life(law) for law in laws_of(variables)}
    _check_ties(variables)
    cuts = _first_cuts(variables, lives)
    check_size(variables, [len(own) + iterations + 1 for own in cuts])
    for done in range(iterations):
        cuts = [_split(*state) for state in zip(cuts, marginals(variables, lives, cuts), strict=True)]
        if progress:
            progress(done + 1, iterations)
    warning = (
        f"dynamic is an approximation after {iterations} iterations, with no error estimate; "
        "symdft compare measures its error"
    )
    return _Mixture(node, [*system.warnings, warning], variables, network.nodes[node], lives, cuts)


def _check_ties(variables: Sequence[Variable]) -> None:
    if not any(variable.kind in PRIORITY for variable in variables):
        return
    found = causes(variables)
    for variable in variables:
        sides = [found[parent].keys() for parent in variable.parents]
        if variable.kind in PRIORITY and (sides[0] & sides[1]) - {SET_TIME}:
            reason = "it compares two times that one failure can make equal, and uniform intervals never tie"
            raise refusal("dynamic", variable.name, reason, "dtbn or auto")


def _first_cuts(variables: Sequence[Variable], lives: dict[object, Life]) -> list[Array]:
    """Quantiles and set instants. A gate's quantiles come from a trial on its parents' cuts."""
    trials: list[Array] = []
    for variable in variables:
        own = [lives[law] for law in laws_of([variable])]
        known = [np.append(life.quantiles(_LEVELS), life.horizon()) for life in own]
        known += [trials[parent] for parent in variable.parents]
        if own and variable.parents:
            known.append(np.add.outer(known[0], known[-1]).ravel())
        trial = np.unique(np.concatenate([[0], *known]))
        trial = trial[np.diff(trial, prepend=-1) > 1e-9 * trial]  # or rounding would decide which are one
        trials.append(np.unique(trial[np.linspace(0, len(trial) - 1, 2 * len(_LEVELS)).round().astype(int)]))
    atoms = instants(variables)
    cuts = [_joined(*pair) for pair in zip(trials, atoms, strict=True)]
    check_size(variables, [len(own) + 1 for own in cuts])
    for index, masses in enumerate(marginals(variables, lives, cuts)):
        if variables[index].parents:
            cdf = np.cumsum(masses[:-1])
            cuts[index] = _joined(
                np.append(np.interp(_LEVELS * cdf[-1], cdf, cuts[index]), cuts[index][-1]), atoms[index]
            )
    return cuts


def _joined(cuts: Array, atoms: set[Any]) -> Array:
    cuts = with_instants(cuts, atoms)
    return cuts if len(cuts) > 1 else np.array([0.0, 1.0])


def _split(cuts: Array, masses: Array) -> Array:
    """Halve the interval with the largest bound on the relative entropy of its uniform law (Kozlov and Koller)."""
    low, high = bounds(cuts)
    wide = high - low > 1e3 * INSTANT * high
    middles, masses = ((low + high) / 2)[wide], masses[:-1][wide]
    mean = masses / (high - low)[wide]
    if not mean.any():
        return cuts
    # The true density is unknown, so its range in an interval is read from the neighbours.
    spread = np.maximum(*(abs(np.interp(ends[wide], middles, mean) - mean) for ends in (low, high)))
    spread = np.minimum(spread, 1e30 * mean) / np.where(mean > 0, mean, 1)
    least, most = np.maximum(1 - spread, 0), 1 + spread
    bound = (most - 1) * xlogy(least, least) + (1 - least) * xlogy(most, most)
    errors = masses * np.divide(bound, most - least, out=np.zeros_like(bound), where=most > least)
    errors = errors if errors.max() > 0 else masses
    # The first of those that tie, so that the processor's rounding does not choose.
    return np.union1d(cuts, [middles[np.argmax(errors >= errors.max() * (1 - 1e-6))]])


class _Mixture(Distribution):
    def __init__(
        self,
        node: str,
        warnings: Sequence[str],
        variables: Sequence[Variable],
        target: int,
        lives: dict[object, Life],
        cuts: list[Array],
    ) -> None:
        super().__init__(node, warnings)
        self._variables, self._target, self._lives, self._cuts = variables, target, lives, cuts
        self._histogram = self._cut_at([])

    def _cut_at(self, times: Array) -> tuple[Array, Array]:
        """The node's cuts and masses, once every variable is also cut at `times`."""
        last = max(times, default=0)
        cuts = [np.union1d(own, [*times, 2 * last * (last >= own[-1])]) for own in self._cuts]
        return cuts[self._target], marginals(self._variables, self._lives, cuts)[self._target]

    def _at(self, measure: str, times: list[Any]) -> Column:
        return Column(self._many(measure, np.array(times, dtype=float)).tolist(), None, "dynamic")

    def _mean(self) -> Column:
        return Column([float(self._area())], None, "dynamic")

    def _quantile(self, levels: list[Any]) -> Column:
        return Column([float(self._reaching(float(level))) for level in levels], None, "dynamic")

    def _many(self, measure: str, times: Array) -> Array:
        values, count = np.empty(len(times)), -(-len(times) // _BATCH)
        for batch in (slice(start, None, count) for start in range(count)):
            values[batch] = self._few(measure, times[batch])
        return values

    def _few(self, measure: str, times: Array) -> Array:
        """A density is the height of the histogram in a sliver just after its time."""
        rate = measure in ("density", "hazard")
        finite = times[times < np.inf]
        later = finite + _SLIVER * np.where(finite > 0, finite, self._histogram[0][1])
        cuts, masses = self._cut_at(np.append(finite, later) if rate else finite)
        curve, places = Curve.of(masses), np.minimum(np.searchsorted(cuts, times), len(cuts) - 1)
        if not rate:
            return np.minimum((curve.up if measure == "reliability" else curve.down)[places], 1)
        density, up = np.append(masses[1:-1] / np.diff(cuts), 0)[places], curve.up[places]
        return density if measure == "density" else np.divide(density, up, out=np.full_like(up, np.inf), where=up > 0)

    def _area(self) -> float:
        """The area under the reliability, by two Gauss points in each of the node's intervals."""
        cuts, masses = self._histogram
        if masses[-1] > 0:
            return np.inf
        times, weights = within(cuts[:-1], cuts[1:], nodes=2)
        return self._many("reliability", times.ravel()) @ (weights * np.diff(cuts)[:, None]).ravel()

    def _reaching(self, level: float) -> float:
        """Cut at the estimate and estimate again, since the law is best known at a cut."""
        cuts, masses = self._histogram
        times: list[float] = []
        for _ in range(4):
            curve = Curve.of(masses)
            reached = curve.down >= level if level < 0.5 else curve.up <= 1 - level
            if not reached.any():
                return np.inf
            place = int(np.argmax(reached))
            low, high = (bound[place] for bound in bounds(cuts))
            if low == high:
                return high
            times.append(high - (high - low) * np.clip((curve.down[place] - level) / masses[place], 0, 1))
            cuts, masses = self._cut_at(times)
        return times[-1]
