"""A mission cut into steps, and the answers that come from them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symdft.approximations.discrete.tables import Curve
from symdft.approximations.network.lives import INSTANT, Array, Life, bounds, instants, laws_of, with_instants
from symdft.approximations.network.variables import Network
from symdft.errors import LimitError, UsageError
from symdft.model.distribution import Column, Distribution

MOST_STEPS = 200_000
_SAME = 1e-12  # times this close, relatively, are one edge


def edges_of(network: Network, end: float, steps: int, times: Sequence[float] = ()) -> Array:
    """Equal steps from 0 to `end`, cut also at `times`. Each set instant is a further step of its own."""
    extra, grid = np.unique([end, *times]), np.linspace(0, end, steps + 1)
    nearest = extra[np.minimum(np.searchsorted(extra, grid * (1 - _SAME)), len(extra) - 1)]
    atoms = [time for time in set().union(*instants(network.variables)) if time <= end * (1 + 2 * INSTANT)]
    return with_instants(np.append(grid[nearest > grid * (1 + _SAME)], extra), atoms)


def step_of(edges: Array, times: Any) -> Any:
    """The step that holds each time."""
    return np.minimum(np.searchsorted(edges, np.asarray(times) * (1 - _SAME)), len(edges) - 1)


class Stepped(Distribution):
    """Answers from `curve(end, measure)`, the edges of a mission up to `end` and the law at them.

    The mission ends at the largest time asked for, and the law is taken as linear between edges.
    """

    def __init__(
        self,
        node: str,
        warnings: Sequence[str],
        method: str,
        network: Network,
        curve: Callable[[float, bool], tuple[Array, Curve, Sequence[str]]],
    ) -> None:
        super().__init__(node, warnings)
        self._method, self._network, self._curve = method, network, curve
        self._last: dict[tuple[float, bool], tuple[Array, Curve, Sequence[str]]] = {}

    def _solved(self, end: float, first_failure: bool) -> tuple[Array, Curve, Sequence[str]]:
        if (end, first_failure) not in self._last:
            self._last = {(end, first_failure): self._curve(end, first_failure)}
        return self._last[end, first_failure]

    def _lacks(self, measure: str) -> UsageError:
        if measure not in (*self._timed, "mttf", "variance", "quantile"):
            return super()._lacks(measure)
        return UsageError(
            f"{self._method} covers a finite mission, so it has no MTTF and nothing at infinity",
            "give finite times with -t, or use --method auto",
        )

    def _at(self, measure: str, times: list[Any]) -> Column:
        if np.inf in times:
            raise self._lacks(measure)
        return Column(self._interpolated(measure, np.array(times, dtype=float)).tolist(), None, self._method)

    def _quantile(self, levels: list[Any]) -> Column:
        if 1 in levels:
            raise self._lacks("quantile")
        return Column([float(self._search(float(level))) for level in levels], None, self._method)

    def _interpolated(self, measure: str, times: Array) -> Array:
        edges, curve, notes = self._solved(float(times.max()), measure != "unavailability")
        for note in notes:
            self._warn(note)
        steps = step_of(edges, times)
        if (edges[steps] > times * (1 + _SAME)).any():
            self._warn("some times lie inside a step and are interpolated linearly, which is poor in the first few")
        if measure in ("unreliability", "unavailability"):
            return np.interp(times, edges, curve.down)
        up = np.interp(times, edges, curve.up)
        if measure == "reliability":
            return up
        low, high = bounds(edges)
        if not len(wide := np.flatnonzero(high > low)):
            raise UsageError(f"{self._method} takes a {measure} from a step", "ask for a later time too")
        steps = wide[np.minimum(np.searchsorted(wide, steps), len(wide) - 1)]
        density = curve.masses()[steps] / (high - low)[steps]
        return density if measure == "density" else np.divide(density, up, out=np.full_like(up, np.inf), where=up > 0)

    def _search(self, level: float) -> float:
        """Lengthen the mission until it holds the quantile, or shorten it until the steps suit it."""
        lives = [Life(law) for law in laws_of(self._network.variables)]
        end = min((float(time) for life in lives for time in life.quantiles(np.array([0.5]))), default=1.0)
        reach = min(1e9 * sum(life.horizon() for life in lives), 1e300)  # repair can put off a failure for long
        while (time := self._reaching(level, end)) == np.inf and end < reach:
            end *= 3
        if time in (0, np.inf):
            return time
        while time < end / 3 and 0 < (sooner := self._reaching(level, end / 3)) < np.inf and end > 1e-290:
            time, end = sooner, end / 3
        for note in self._solved(end, True)[2]:
            self._warn(note)
        # Long steps can lift a curve that levels off, such as a PAND's, to a level that it never reaches.
        if not abs(self._reaching(level, 2 * end) - time) < time / 10:
            raise LimitError(
                f"the quantile {level:g} by {self._method} changes with the length of a step, and may be infinite",
                "raise --steps, or use --method auto",
            )
        return time

    def _reaching(self, level: float, end: float) -> float:
        """When the unreliability reaches `level` in a mission up to `end`."""
        edges, curve, _ = self._solved(end, True)
        if curve.down[-1] < level:
            return np.inf
        step = int(np.argmax(curve.down >= level))
        low, high = (float(bound[step]) for bound in bounds(edges))
        return high if low == high else float(np.interp(level, curve.down[step - 1 : step + 1], [low, high]))
