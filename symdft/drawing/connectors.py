"""Lines that go around nodes: along lanes between the rows, and through the gaps in a row."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise

from symdft.drawing.layout import Point

_LANES = (4, 8, 12, 0, 16)  # below the foot of a row


class Router:
    """Lines of one `net` may run together; those of different nets are kept apart while there is room."""

    def __init__(self, places: Mapping[str, Point], widths: Mapping[str, float], height: float, pitch: float) -> None:
        self.height, self.pitch = height, pitch
        self.rows: dict[float, list[float]] = defaultdict(list)  # where each run of nodes starts and ends, in turn
        for name, (x, y) in sorted(places.items(), key=lambda item: (item[1][1], item[1][0] - widths[item[0]] / 2)):
            row, half = self.rows[y], widths[name] / 2 + 6
            if row and x - half < row[-1]:
                row[-1] = max(row[-1], x + half)
            else:
                row += [x - half, x + half]
        self.taken: dict[tuple[str, float], dict[Hashable, tuple[float, float]]] = defaultdict(dict)

    def route(self, net: Hashable, start: Point, level: float, end: Point) -> list[Point]:
        """The corners of a line from `start`, by the lanes under the row at `level`, down onto `end`."""
        points, (x, _) = [start], start
        downward = end[1] > level + self.height
        for row in self.rows if downward else reversed(self.rows):
            ahead = level + self.height < row < end[1] - self.height if downward else end[1] <= row <= level
            if ahead:
                gap = self._gap(net, row, end[0] if abs(row - end[1]) <= self.pitch else x, x)
                y = self._lane(net, level, x, gap)
                points += [(x, y), (gap, y)]
                x, level = gap, row if downward else row - self.pitch
        y = min(self._lane(net, level if downward else end[1] - self.pitch, x, end[0]), end[1] - 8)
        return [*points, (x, y), (end[0], y), end]

    def _gap(self, net: Hashable, level: float, wanted: float, origin: float) -> float:
        row = self.rows[level]
        at = bisect(row, wanted)
        if at % 2:
            wanted = min(row[at - 1 : at + 1], key=lambda edge: abs(edge - wanted) + abs(edge - origin) / 2)
        return self._claim(net, "x", (round(wanted) + shift for shift in (0, 4, -4)), level, level + self.height)

    def _lane(self, net: Hashable, level: float, x0: float, x1: float) -> float:
        return self._claim(net, "y", (level + self.height + lane for lane in _LANES), min(x0, x1), max(x0, x1))

    def _claim(self, net: Hashable, axis: str, tracks: Iterable[float], low: float, high: float) -> float:
        def rivals(track: float) -> int:
            spans = self.taken[axis, track]
            return sum(a - 8 < high and low < b + 8 for other, (a, b) in spans.items() if other != net)

        track = min(tracks, key=rivals)
        a, b = self.taken[axis, track].get(net, (low, high))
        self.taken[axis, track][net] = (min(a, low), max(b, high))
        return track


def rounded(points: Iterable[Point], radius: float = 7) -> str:
    """Path data through the points, with its corners rounded."""
    corners = [b for a, b in pairwise([None, *points]) if a != b and b]
    path = "M{:g} {:g}".format(*corners[0])
    for before, (x, y), after in zip(corners, corners[1:], corners[2:], strict=False):
        a, b = (_towards((x, y), other, radius) for other in (before, after))
        path += f"L{a[0]:g} {a[1]:g}Q{x:g} {y:g} {b[0]:g} {b[1]:g}"
    return path + "L{:g} {:g}".format(*corners[-1])


def _towards(start: Point, end: Point, reach: float) -> Point:
    share = min(0.5, reach / math.dist(start, end))
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share
