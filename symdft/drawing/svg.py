"""A fault tree, or a network, as SVG. It has a white ground, so that it reads on light and dark pages alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from symdft.drawing.connectors import Router, rounded
from symdft.drawing.gate_shapes import (
    EVENTS,
    FAINT,
    FOOT,
    INK,
    PAPER,
    TRANSFER,
    Node,
    figure,
    label,
    name_lines,
    shorten,
    text_width,
    tint,
)
from symdft.drawing.layout import Point, arrange, span
from symdft.drawing.pages import MOST_UNPAGED, Page, paginate
from symdft.drawing.scene import compose
from symdft.drawing.shading import LEGEND_WIDTH, Scale, brief
from symdft.formats.markup import Markup, tag

MARGIN = 20
Box = tuple[float, float, float, float]  # left, top, right, bottom


class Svg(Markup):
    width: int
    height: int


def tree_pages(
    nodes: Sequence[Node], top: str, values: Mapping[str, float], legend: str, paged: bool | None = None
) -> list[Svg]:
    if _crowded(nodes):  # positions from a tool with smaller symbols
        nodes = [replace(node, position=None) for node in nodes]
    if paged or (paged is None and len(nodes) > MOST_UNPAGED and not any(node.position for node in nodes)):
        return _paged(paginate(nodes, top), top, values, legend)
    scale = Scale(values.values())
    content, boxes = _tree(nodes, top, values, scale)
    return [_page(f"Fault tree of {top}", content, boxes, scale.legend(legend) if values else None, legend)]


def _paged(pages: Sequence[Page], top: str, values: Mapping[str, float], legend: str) -> list[Svg]:
    """One drawing a page, under a heading. A transfer symbol links to its page, and the heading links back."""
    scale, drawn = Scale(values.values()), []
    for page in pages:
        content, boxes = _tree(page.nodes, page.roots[0], values, scale, bold=top)
        left, readers = min(box[0] for box in boxes), sorted(page.readers)
        back = [[", " * bool(i), tag("a", number, href=f"#page-{number}")] for i, number in enumerate(readers[:15])]
        words: list[object] = [
            f"Page {page.number} of {len(pages)}",
            ", from " * bool(back),
            back,
            ", …" * (len(readers) > 15),
        ]
        content.append(tag("text", words, x=left, y=-24, font_size=12, fill=FAINT, stroke="none", text_anchor="start"))
        boxes.append((left, -34, left + 120 + 32 * len(back), 0))
        key = scale.legend(legend) if values else None
        drawn.append(_page(f"Fault tree of {page.roots[0]}", content, boxes, key, legend, id=f"page-{page.number}"))
    return drawn


def stacked(pages: Sequence[Svg], top: str) -> Markup:
    """The pages in one drawing, each under the last."""
    tops = list(accumulate((page.height + MARGIN for page in pages), initial=0))
    width, height = max(page.width for page in pages), tops.pop()
    return tag(
        "svg",
        tag("title", f"Fault tree of {top}"),
        tag("rect", width=width, height=height, fill="#e4e8ee"),
        (tag("g", page, transform=f"translate(0 {y})") for page, y in zip(pages, tops, strict=True)),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
    )


def printable(pages: Sequence[Svg], top: str) -> str:
    """HTML that prints one page a sheet."""
    sheet = "display: block; max-width: 100%; height: auto; max-height: 97vh; margin: auto; break-after: page"
    style = f"@page {{ size: landscape }} svg {{ {sheet} }}"
    head = tag("head", tag("meta", charset="utf-8"), tag("title", f"Fault tree of {top}"), tag("style", Markup(style)))
    return "<!doctype html>\n" + tag("html", head, tag("body", pages), lang="en")


def _tree(
    nodes: Sequence[Node], top: str, values: Mapping[str, float], scale: Scale, bold: str | None = None
) -> tuple[list[object], list[Box]]:
    scene = compose(nodes, top)
    boxes, figures = [], []
    for name, (x, y) in scene.places.items():
        node, value = scene.nodes[name], values.get(name)
        boxes.append((x - node.width / 2, y, x + node.width / 2, y + node.height))
        parts = [figure(node, None if value is None else scale.colour(value), top=name == (bold or top)), _value(value)]
        if node.kind == TRANSFER:
            parts = [tag("a", parts, href=f"#page-{node.mark}")]
        figures.append(tag("g", parts, class_="node", transform=f"translate({x:g} {y:g})"))
    styles: dict[tuple[str, str | None], list[str]] = {}  # one path a style, or lines that overlap would look bolder
    for link in scene.links:
        styles.setdefault((link.colour, link.dashes), []).append(link.path)
    links = [
        tag("path", d="".join(d), stroke=colour, stroke_dasharray=dashes) for (colour, dashes), d in styles.items()
    ]
    links += [link.marks for link in scene.links]
    return [links, figures], boxes


def _crowded(nodes: Sequence[Node]) -> bool:
    placed = sorted((node.position, node.box) for node in nodes if node.position)
    return any(
        x1 - x0 < (w0 + w1) / 2 - 10 and abs(y1 - y0) < FOOT - 10
        for i, ((x0, y0), w0) in enumerate(placed)
        for (x1, y1), w1 in placed[i + 1 : i + 20]
    )


def network_svg(nodes: Sequence[Node], top: str, values: Mapping[str, float], legend: str) -> Svg:
    """Each node is a variable, with an arrow from each of its `inputs`; its caption says how it depends on them."""
    named, height, scale = {node.name: node for node in nodes}, 44, Scale(values.values())
    widths = {name: max(node.box + 16, node.width + 24) for name, node in named.items()}
    # A spare stands beside its primary, as in the tree: an event only holds up the causes that no gate does.
    read = {name for node in nodes if node.kind not in EVENTS for name in node.inputs}
    under = {n.name: [name for name in n.inputs if n.kind not in EVENTS or name not in read] for n in nodes}
    places = arrange(span(under, top), {name: width + 14 for name, width in widths.items()}, 110)
    router = Router(places, widths, height + 26, 110)
    arrows = [
        _arrow(places[name], places[node.name], widths[name], widths[node.name], height, router)
        for node in nodes
        for name in node.inputs
    ]
    figures = []
    for name, (x, y) in places.items():
        node, value, width = named[name], values.get(name), widths[name]
        fill = tint(node.kind) if value is None else scale.colour(value)
        stroke = 2.2 if name == top else None
        parts = [
            tag("title", "\n".join([name, *node.caption])),
            tag("rect", x=-width / 2, width=width, height=height, rx=height / 2, fill=fill, stroke_width=stroke),
            name_lines(node, 16),
            label(shorten(node.caption[0], 10, width - 20), 0, 37, 10, FAINT if value is None else INK),
            _value(value),
        ]
        figures.append(tag("g", parts, class_="node", transform=f"translate({x:g} {y:g})"))
    boxes = [(x - widths[name] / 2, y, x + widths[name] / 2, y + height + 16) for name, (x, y) in places.items()]
    key = scale.legend(legend) if values else None
    return _page(f"Bayesian network of {top}", [arrows, figures], boxes, key, legend)


def _arrow(cause: Point, effect: Point, first: float, second: float, height: float, router: Router) -> Markup:
    """An arrow between two nodes of the widths `first` and `second`."""
    across, side = cause[0] - effect[0], 1 if cause[0] > effect[0] else -1
    x, y = effect[0] + round((second / 2 - 14) * math.tanh(across / 200)), effect[1] + height
    if cause[1] == effect[1] and abs(across) < (first + second) / 2 + 70:  # neighbours
        x, y = effect[0] + side * second / 2, effect[1] + height / 2
        before = (cause[0] - side * first / 2, y)
        line = rounded([before, (x, y)])
    elif cause[1] == effect[1]:
        before = (effect[0] + across / 2, y + min(60, abs(across) / 4))
        line = f"M{cause[0] - side * 14:g} {y:g}Q{before[0]:g} {before[1]:g} {x:g} {y:g}"
    elif 0 < cause[1] - y < 2 * height:
        before, line = cause, rounded([cause, (x, y)])
    else:
        x = effect[0] + side * 12
        before, line = (x, y + 1), rounded(router.route(cause, (x, y), effect[1], cause), 16)
    dx, dy = ((a - b) / math.dist(before, (x, y)) for a, b in zip(before, (x, y), strict=True))
    head = f"M{x:g} {y:g}l{9 * dx + 3.5 * dy:.1f} {9 * dy - 3.5 * dx:.1f}l{-7 * dy:.1f} {7 * dx:.1f}z"
    return tag("g", tag("path", d=line, stroke=FAINT), tag("path", d=head, fill=FAINT, stroke="none"), class_="link")


def _value(value: float | None) -> Markup | None:
    return None if value is None else label(brief(value), 5, -5, 10.5, text_anchor="start", font_weight="bold")


def _page(
    title: str, content: Iterable[object], boxes: Sequence[Box], key: Markup | None, legend: str, id: str | None = None
) -> Svg:
    left, top = (min(box[i] for box in boxes) - MARGIN for i in (0, 1))
    right, bottom = (max(box[i] for box in boxes) + MARGIN for i in (2, 3))
    if key:
        right = max(right + 14, left + 2 * MARGIN + max(LEGEND_WIDTH, text_width(legend, 11.5) + 60))
        key = tag("g", key, transform=f"translate({left + MARGIN:g} {bottom - 6:g})")
        top, bottom = top - 8, bottom + 50
    width, height = math.ceil(right - left), math.ceil(bottom - top)
    drawing = Svg(
        tag(
            "svg",
            tag("title", title),
            tag("rect", x=left, y=top, width=width, height=height, rx=8, fill=PAPER),
            tag("g", content, key, fill="none", stroke=INK, stroke_width=1.3, stroke_linejoin="round"),
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"{left:.2f} {top:.2f} {width} {height}",
            width=width,
            height=height,
            role="img",
            font_family="Helvetica, Arial, sans-serif",
            text_anchor="middle",
            id=id,
        )
    )
    drawing.width, drawing.height = width, height
    return drawing
