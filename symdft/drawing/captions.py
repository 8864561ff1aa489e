"""What a drawing says about each element."""

from collections.abc import Iterator
from fractions import Fraction

from symdft.drawing.gate_shapes import Node, row_of
from symdft.errors import ModelError
from symdft.formats.expressions import format_value
from symdft.model.elements import Event, Gate
from symdft.model.values import Value

_MARKS = {"vot": "{}/{}", "pdep": "p = {}", "ccf": "β = {}"}


def as_node(element: Event | Gate) -> Node:
    if isinstance(element, Event):
        return Node(element.name, "event", caption=caption(element), position=element.position)
    field = row_of(element.kind).value
    words = mark(element.kind, len(element.inputs), _short(getattr(element, field)) if field else "", element.exclusive)
    return Node(element.name, element.kind, tuple(element.inputs), words, position=element.position)


def mark(kind: str, count: object, value: str, exclusive: bool) -> str:
    """What is written in a gate's symbol."""
    return _MARKS.get(kind, "{}").format(value, count) + "<" * exclusive


def caption(event: Event) -> tuple[str, ...]:
    """The lifetime, and on a second line the other attributes."""
    others = ", ".join(_attributes(event))
    return tuple(filter(None, [event.lifetime.caption(_short), others]))


def _attributes(event: Event) -> Iterator[str]:
    if event.standby:
        yield f"standby {event.standby.caption(_short)}"
    yield from (f"{key} {_short(value)}" for key in Event.ranges if (value := getattr(event, key)) is not None)
    if event.ageing:
        yield f"{event.ageing} ageing"


def _short(value: Value) -> str:
    try:
        return f"{float(value):.6g}".replace("e-0", "e-") if isinstance(value, Fraction | int) else format_value(value)
    except ModelError:  # a function that only Python can give
        return str(value)
