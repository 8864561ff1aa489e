"""A drawing before it is written: where each node stands, and the lines between them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from symdft.drawing.connectors import Router, rounded
from symdft.drawing.gate_shapes import FOOT, HEIGHT, INK, Node, constrains, has_trigger, is_static, label, port, row_of
from symdft.drawing.layout import Point, place, span
from symdft.formats.markup import Markup, join, tag
from symdft.model.gates import SPARES, Family

ROW = 140
SHARED, CONSTRAINT = "#3b6fb0", "#7a55b8"
_BUS = 18  # how far above an input its gate's bus runs


@dataclass(frozen=True)
class Link:
    """The line from a gate to its input number `index`. `marks` are its arrow and its number."""

    gate: str
    index: int
    input: str
    path: str
    colour: str
    dashes: str | None
    marks: Markup


@dataclass(frozen=True)
class Scene:
    nodes: dict[str, Node]
    places: dict[str, Point]
    links: list[Link]


def compose(nodes: Iterable[Node], top: str | None) -> Scene:
    """Lay out the nodes that have no position, and route every line. Inputs that are not among them are left out."""
    named = {node.name: node for node in nodes}
    inputs = {name: [child for child in node.inputs if child in named] for name, node in named.items()}
    read = {top, *(child for children in inputs.values() for child in children)}
    floating = {
        n for n, node in named.items() if not row_of(node.kind).has_output or (constrains(node.kind) and n not in read)
    }
    forest = span(inputs, top, floating)
    widths = {name: node.width for name, node in named.items()}
    places = place(forest, widths, ROW, {n: node.position for n, node in named.items() if node.position}, HEIGHT)
    router = Router(places, widths, HEIGHT, ROW)
    links = []
    for gate in named.values():
        for index, name in enumerate(gate.inputs):
            if name in named:
                owned = forest.owner.get(name) == gate.name and gate.inputs.index(name) == index
                dashes = "1.5 4" if name in floating else "5 3" if gate.name in floating else None
                links.append(_link(gate, index, places, router, owned, dashes))
    return Scene(named, places, links)


def is_ordered(kind: str) -> bool:
    """Whether the order of the inputs matters, as it may for any gate that a user defines."""
    return row_of(kind).has_output and not is_static(kind)


def _link(gate: Node, index: int, places: Mapping[str, Point], router: Router, owned: bool, dashes: str | None) -> Link:
    """A square line to an input that hangs from this gate; a rounded, coloured one to an input that is shared."""
    name = gate.inputs[index]
    (gx, gy), (x, y), (dx, dy) = places[gate.name], places[name], port(gate.kind, index)
    trigger = has_trigger(gate.kind) and index == 0
    points = [(gx + dx, gy + dy), (gx - gate.box / 2 - 10, gy + dy)][: 1 + trigger]
    x0, side = points[-1][0], -1
    if owned and y >= gy + FOOT + 12:
        bus = max(gy + FOOT + 6, min(y, gy + ROW) - _BUS)
        if index == 0 and (trigger or gate.kind in SPARES) and x > x0:
            bus += 5  # or it would run along the line to the other inputs
        path = "M" + "L".join(f"{a:g} {b:g}" for a, b in [*points, (x0, bus), (x, bus), (x, y)])
    else:
        side = 1 if x0 > x else -1
        x += 0 if owned else side * (20 if dashes else 12)  # beside the owner's line, not on it
        level = gy - ROW if trigger and y < gy + HEIGHT else gy
        path = rounded(points[:-1] + router.route((gate.name, dx), points[-1], level, (x, y)))
    colour = CONSTRAINT if dashes else INK if owned else SHARED
    marks = []
    if has_trigger(gate.kind) or row_of(gate.kind).family is Family.COMMON_CAUSE:
        arrow = f"M{gx + dx:g} {gy + dy:g}l-7-3.5v7z" if trigger else f"M{x:g} {y:g}l-3.5-7h7z"
        marks.append(tag("path", d=arrow, fill=colour, stroke="none"))
    if is_ordered(gate.kind) and (gate.kind not in SPARES or len(gate.inputs) > 2):
        marks.append(label(str(index + 1), x + 3 * side, y - 4, 10, colour, text_anchor="start" if side > 0 else "end"))
    return Link(gate.name, index, name, path, colour, None if trigger else dashes, join(marks))
