"""How one node looks: a name box over the symbol of its kind. The origin is the middle of the box's upper edge."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from symdft.drawing.layout import Point
from symdft.formats.markup import Markup, join, tag
from symdft.formats.text import visible
from symdft.model.gates import CUSTOM, GATES, Family, GateType

INK, FAINT, PAPER = "#243040", "#5b6878", "#ffffff"
BOX = 30  # the height of the name box
FOOT = 74  # where a gate's symbol ends
HEIGHT = 102  # with two lines of caption
_WIDEST = 150
EVENTS = ("event", "house")
TRANSFER = "transfer"  # the kind of a node that stands for a gate on another page

_AND = "M-19 74V57A19 19 0 0 1 19 57V74Z"
_OR = "M-19 74C-19 57-14 45 0 38C14 45 19 57 19 74Q0 62-19 74Z"
_CIRCLE = "M0 38A16 16 0 0 1 0 70A16 16 0 0 1 0 38Z"
_CRATE = "M-28 38H28V74H-28Z"
_TRIANGLE = "M0 38L22 74H-22Z"
_SPARE = (_CRATE, "M-28 60H28M-6 60V74M5.3 60V74M16.6 60V74")
_DEPENDENCY = ("M-20 38H28V74H-20L-30 56Z", "")
# The outline and the lines inside it: of a kind, or else of its family, or else a crate with the keyword.
_SHAPES: dict[object, tuple[str, str]] = {
    "event": (_CIRCLE, ""),
    "house": ("M0 38L16 50V70H-16V50Z", ""),
    TRANSFER: (_TRIANGLE, ""),
    "continued": ("M0 38V74", ""),
    "not": ("M-15 74L0 46L15 74ZM0 38A4 4 0 0 1 0 46A4 4 0 0 1 0 38Z", ""),
    "xor": (_OR, "M-19 79Q0 67 19 79"),
    "and": (_AND, ""),
    "or": (_OR, ""),
    "vot": (_AND, ""),
    "pand": (_AND, "M-19 74L0 38L19 74"),
    "por": (_OR, "M-19 74L0 38L19 74"),
    "seq": (_CRATE, "M-15 65H15M10 61L15 65L10 69"),
    "mutex": (_CRATE, "M-4 61L4 69M4 61L-4 69M-17 65H-8M8 65H17"),
    Family.SPARE: _SPARE,
    Family.DEPENDENCY: _DEPENDENCY,
    Family.RATE_DEPENDENCY: _DEPENDENCY,
    Family.COMMON_CAUSE: ("M-18 38H18L28 56L18 74H-18L-28 56Z", ""),
}
_STATIC, _DYNAMIC, _CONSTRAINT, _EVENT = "#dbe7f6", "#d9f0e6", "#ebe4f7", "#f4f6f9"


def row_of(kind: str) -> GateType:
    """That of a gate. An event, or what the editor cannot read yet, is drawn by the row of a custom gate."""
    return GATES.get(kind, CUSTOM)


def constrains(kind: str) -> bool:
    """Whether it acts on its inputs from the side, and needs no gate above it."""
    return not row_of(kind).has_output or row_of(kind).family is Family.RESTRICTION


def has_trigger(kind: str) -> bool:
    return row_of(kind).has_trigger


def is_static(kind: str) -> bool:
    return row_of(kind).family in (Family.STATIC, Family.LOGIC) or kind == "continued"


def _shape(kind: str) -> tuple[str, str]:
    return _SHAPES.get(kind) or _SHAPES.get(row_of(kind).family) or (_CRATE, "")


@dataclass(frozen=True)
class Node:
    """What a drawing needs of an element. `kind` is a gate's, or "event"; `mark` is a threshold or a probability."""

    name: str
    kind: str
    inputs: tuple[str, ...] = ()
    mark: str = ""
    caption: tuple[str, ...] = ()
    position: Point | None = None
    label: str | None = None

    @cached_property
    def lines(self) -> tuple[tuple[str, ...], float]:
        """The label in up to three lines, or else the name in one or two; and the font size."""
        if self.label:
            return _fitted(" ".join(visible(self.label[:300]).split()))
        name = visible(self.name[:200]).replace("\n", " ")
        if text_width(name, 13) <= 112:
            return (name,), 13
        breaks = [found.end() for found in re.finditer(r"[ _.-](?=.)|[a-z](?=[A-Z])", name)]
        cut = min(breaks, key=lambda at: abs(at - len(name) / 2), default=0)
        lines = (name[:cut].strip(), name[cut:]) if cut else (name,)
        return tuple(shorten(line, 11, _WIDEST - 12) for line in lines), 11

    @cached_property
    def box(self) -> float:
        """The width of the name box."""
        lines, size = self.lines
        widest = max(
            [
                min(text_width(self.name, 9), _WIDEST - 12) * bool(self.label),
                *(text_width(line, size) for line in lines),
            ]
        )
        return max(60, 2 * round(widest / 2) + 14)

    @cached_property
    def width(self) -> float:
        return max([self.box, *(text_width(shorten(line, 10.5, _WIDEST), 11) for line in self.caption)])

    @property
    def height(self) -> float:
        return FOOT + 13 * len(self.caption)


def text_width(text: str, size: float) -> float:
    """An estimate for Helvetica and its like, since no font is at hand."""
    return size * sum(map(_advance, text))


def _advance(character: str) -> float:
    if character in "ijlftrI.,:;'()[] /-":
        return 0.31
    if character in "mwMW@%…" or unicodedata.east_asian_width(character) in "WF":
        return 0.95
    return 0.72 if character.isupper() else 0.57


def shorten(text: str, size: float, room: float) -> str:
    text = text[:200]
    while text_width(text, size) > room:
        text = text[:-2] + "…"
    return text


def _fitted(text: str) -> tuple[tuple[str, ...], float]:
    if len(lines := _wrapped(text, 10, 112)) < 3:
        return tuple(shorten(line, 10, _WIDEST - 12) for line in lines or [""]), 10
    lines = _wrapped(text, 8, _WIDEST - 12)
    return tuple(shorten(line, 8, _WIDEST - 12) for line in [*lines[:2], " ".join(lines[2:])] if line), 8


def _wrapped(text: str, size: float, room: float) -> list[str]:
    lines = [""]
    for word in re.findall(r"[^ _-]*[ _-]?", text):
        if lines[-1] and text_width(lines[-1] + word.rstrip(), size) > room:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines if line]


def label(text: str, x: float, y: float, size: float, fill: str = INK, **attributes: object) -> Markup:
    return tag("text", text, x=x, y=y, font_size=size, fill=fill, stroke="none", **attributes)


def tint(kind: str) -> str:
    if kind in (*EVENTS, TRANSFER):
        return _EVENT
    return _CONSTRAINT if constrains(kind) else _STATIC if is_static(kind) else _DYNAMIC


def name_lines(node: Node, middle: float) -> Markup:
    lines, size = node.lines
    first = middle + size * (0.35 - (len(lines) - 1) * 0.54)
    return join(label(line, 0, first + i * size * 1.08, size) for i, line in enumerate(lines))


def symbol(kind: str, mark: str = "", fill: str | None = None) -> Markup:
    outline, inside = _shape(kind)
    if kind in _SHAPES and outline != _CRATE:
        words = [label(mark, 0, 69 if kind == TRANSFER else 65, min(12, 56 / (len(mark) or 1)))]
    else:
        x, y = 3 if has_trigger(kind) else 0, 53 if inside or mark else 60
        words = [label(shorten(kind.upper(), 10.5, 50), x, y, 10.5, font_weight="bold")]
        words.append(label(shorten(mark, 10, 48), x, 67, 10))
    return join(
        [
            tag("path", d=outline, fill=fill or tint(kind), class_="symbol"),
            inside and tag("path", d=inside, stroke_width=1),
            words if mark else words[:-1],
        ]
    )


def figure(node: Node, fill: str | None = None, *, top: bool = False) -> Markup:
    """A label takes the name's place in the box, and the name goes in a strip under it."""
    box = {"x": -node.box / 2, "width": node.box, "height": 38 if node.label else BOX, "rx": 4}
    strip = [
        tag("path", d=f"M{-node.box / 2} 27h{node.box}", stroke_width=0.5),
        label(shorten(node.name, 9, _WIDEST - 12), 0, 35.5, 9, INK if fill else FAINT),
    ]
    return join(
        [
            tag("title", "\n".join(filter(None, [node.name, node.label, *node.caption]))),
            tag("path", d=f"M0 {BOX}V38"),
            tag("rect", **box, stroke_width=2.2 if top else None, fill=fill or PAPER, class_="box"),
            name_lines(node, 13.8 if node.label else BOX / 2),
            strip if node.label else None,
            symbol(node.kind, node.mark, fill),
            (label(shorten(line, 10.5, _WIDEST), 0, 84 + 13 * i, 10.5, FAINT) for i, line in enumerate(node.caption)),
        ]
    )


def port(kind: str, index: int) -> Point:
    """Where the line to an input starts: a primary and a trigger have their own places."""
    shape = _shape(kind)
    if shape == _SPARE:
        return (11, FOOT) if index else (-17, FOOT)
    if shape == _DEPENDENCY and index == 0:
        return -30, 56
    return 0, FOOT - 6 if shape[0] == _OR else FOOT
