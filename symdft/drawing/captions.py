"""What a drawing says about each element."""

from collections.abc import Iterator, Set
from fractions import Fraction

from symdft.drawing.gate_shapes import Node
from symdft.errors import ModelError
from symdft.formats.expressions import format_value
from symdft.model.elements import Event, Gate
from symdft.model.fitted import is_fitted
from symdft.model.lifetimes import House, Lifetime
from symdft.model.values import Value

_MARKS = {"vot": "{}/{}", "pdep": "p = {}", "ccf": "β = {}", "rdep": "× {}"}


def as_node(element: Event | Gate, replicated: Set[str] = frozenset()) -> Node:
    if isinstance(element, Event):
        kind = "house" if isinstance(element.lifetime, House) else "event"
        return Node(element.name, kind, (), "", caption(element), element.position, element.label)
    values = [_short(value) for value in element.values()]
    count = len(element.inputs) if replicated.isdisjoint(element.inputs) else None
    words = mark(element.kind, count, rounds(*values) if len(values) > 1 else "".join(values), element.exclusive)
    return Node(element.name, element.kind, tuple(element.inputs), words, (), element.position, element.label)


def mark(kind: str, count: int | None, value: str, exclusive: bool) -> str:
    """What is written in a gate's symbol. The `count` of inputs is None if one stands for several copies."""
    if kind == "vot" and count is None:
        return f"≥{value}"
    return _MARKS.get(kind, "{}").format(value, count) + "<" * exclusive


def rounds(phases: str | None, value: str) -> str:
    """The period of an inspection: a time, or phases at a rate."""
    return f"{phases} at {value}" if phases else value


def caption(event: Event) -> tuple[str, ...]:
    """The lifetime, and on a second line the other attributes."""
    others = ", ".join(_attributes(event))
    return tuple(filter(None, [event.lifetime.caption(_short), others]))


def _attributes(event: Event) -> Iterator[str]:
    if is_fitted(event):
        yield "fitted"
    if event.standby:
        yield f"standby {event.standby.caption(_short)}"
    for key in Event.ranges:
        if (value := getattr(event, key)) is not None:
            yield f"{key.replace('_', ' ')} {value.caption(_short) if isinstance(value, Lifetime) else _short(value)}"
    if event.ageing:
        yield f"{event.ageing} ageing"


def _short(value: Value) -> str:
    try:
        return f"{float(value):.6g}".replace("e-0", "e-") if isinstance(value, Fraction | int) else format_value(value)
    except ModelError:  # a function that only Python can give
        return str(value)
