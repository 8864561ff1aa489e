"""A layered layout: each node goes under its deepest reader, and the resulting forest is packed by contours.

The packing is that of Reingold and Tilford, "Tidier Drawings of Trees" (1981). Any graph is accepted, with
cycles and loose ends, since the editor draws models that are still being built.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]  # the middle of a node's upper edge
Contour = list[tuple[float, float]]  # the left and right ends of each row of a subtree

GAP = 14


@dataclass
class Forest:
    """`owner` gives the reader that a node hangs from. `below` also holds the nodes that only stand near by."""

    roots: list[str] = field(default_factory=list)
    owner: dict[str, str] = field(default_factory=dict)
    depth: dict[str, int] = field(default_factory=dict)
    below: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))


def span(inputs: Mapping[str, Sequence[str]], top: str | None, floating: Collection[str] = ()) -> Forest:
    """A spanning forest. `floating` nodes, such as dependencies, stand beside the gate whose inputs they touch."""
    forest, host = Forest(), dict[str, str]()
    read = {child for children in inputs.values() for child in children}
    for root in sorted(inputs, key=lambda name: (name != top, name in read and name not in floating, name in floating)):
        if root in forest.depth:
            continue
        touched = [name for name in inputs[root] if name in forest.owner]
        touched = [name for name in touched if name != inputs[root][0]] or touched
        beside = forest.owner[min(touched, key=forest.depth.__getitem__)] if touched else None
        if beside in host:
            host[root] = host[beside]
            row = forest.below[host[root]]
            row.insert(row.index(beside) + (row[0] != beside), root)
        else:
            forest.roots.append(root)
        forest.depth[root] = forest.depth[beside] if beside in host else 0
        for name in _hang(root, inputs, floating, forest):
            host[name] = forest.owner[name]
    return forest


def _hang(root: str, inputs: Mapping[str, Sequence[str]], floating: Collection[str], forest: Forest) -> list[str]:
    """Add what lies under `root` and has no place yet, and return it."""
    finished, seen, path = [], {root}, [(root, reversed(inputs[root]))]
    while path:
        child = next(path[-1][1], None)
        if child is None:
            finished.append(path.pop()[0])
        elif child not in seen and child not in forest.depth and child not in floating:
            seen.add(child)
            path.append((child, reversed(inputs[child])))
    order = finished[::-1]
    for name in order:
        seen.remove(name)  # so a link back up, which closes a cycle, is skipped
        for child in inputs[name]:
            if child in seen and forest.depth.get(child, -1) <= forest.depth[name]:
                forest.depth[child], forest.owner[child] = forest.depth[name] + 1, name
    for name in order:
        forest.below[name] = [child for child in dict.fromkeys(inputs[name]) if forest.owner.get(child) == name]
    return order[1:]


def arrange(forest: Forest, widths: Mapping[str, float], row: float) -> dict[str, Point]:
    """Positions with every gate centred over its inputs, in their order, and no two nodes touching."""
    order = list(forest.roots)
    for name in order:
        order += forest.below[name]
    contours: dict[str, Contour] = {}
    offsets: dict[str, float] = {}
    for name in reversed(order):
        children = forest.below[name]
        xs, contour = _pack([contours.pop(child) for child in children])
        own = [x for x, child in zip(xs, children, strict=True) if child in forest.owner] or [0]
        middle = (own[0] + own[-1]) / 2
        middle = next((x for x in own if abs(x - middle) < 12), middle)  # a straight line beats a small jog
        offsets.update((child, x - middle) for child, x in zip(children, xs, strict=True))
        contours[name] = [(-widths[name] / 2, widths[name] / 2), *((a - middle, b - middle) for a, b in contour)]
    xs, contour = _pack([contours[root] for root in forest.roots])
    left = min((a for a, _ in contour), default=0)
    across = {root: x - left for root, x in zip(forest.roots, xs, strict=True)}
    for name in order:
        across.update((child, across[name] + offsets[child]) for child in forest.below[name])
    return {name: (round(across[name]), forest.depth[name] * row) for name in order}


def _pack(contours: list[Contour]) -> tuple[list[float], Contour]:
    """Subtrees side by side. The mean of packing from each side spreads small ones evenly between large ones."""
    mirrored = [[(-b, -a) for a, b in contour] for contour in reversed(contours)]
    xs = [(a - b) / 2 for a, b in zip(_push(contours), reversed(_push(mirrored)), strict=True)]
    merged: Contour = []
    for x, contour in zip(xs, contours, strict=True):
        for level, (a, b) in enumerate(contour):
            merged[level : level + 1] = [(merged[level][0] if level < len(merged) else x + a, x + b)]
    return xs, merged


def _push(contours: list[Contour]) -> list[float]:
    xs: list[float] = []
    ends: list[float] = []
    for contour in contours:
        xs.append(max((end + GAP - a for end, (a, _) in zip(ends, contour, strict=False)), default=0))
        ends[: len(contour)] = [xs[-1] + b for _, b in contour]
    return xs


def place(
    forest: Forest, widths: Mapping[str, float], row: float, pinned: Mapping[str, Point], height: float
) -> dict[str, Point]:
    """The `pinned` positions, and for each other node a free spot near where `arrange` would put it."""
    ideal = arrange(forest, widths, row)
    if not pinned:
        return ideal
    places = dict(pinned)
    for name, (x, y) in ideal.items():
        if name in places:
            continue
        near = forest.owner.get(name) or next((n for n in [*forest.below[name], *ideal] if n in places), name)
        x, y = x + places[near][0] - ideal[near][0], y + places[near][1] - ideal[near][1]
        for other in sorted((n for n in places if abs(places[n][1] - y) < height), key=places.__getitem__):
            room = (widths[name] + widths[other]) / 2 + GAP
            if abs(places[other][0] - x) < room:
                x = places[other][0] + room
        places[name] = (round(x), y)
    return places
