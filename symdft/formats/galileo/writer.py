"""A fault tree as Galileo text, in Storm's spelling wherever Storm has one."""

import re
from collections.abc import Collection, Iterator

from symdft.errors import ModelError, located
from symdft.formats.expressions import NUMBER, format_value
from symdft.formats.galileo.laws import format_law, format_lifetime
from symdft.formats.galileo.statements import quote
from symdft.model.elements import Event, Gate
from symdft.model.gates import GATES
from symdft.model.lifetimes import Erlang, Fixed, Lifetime
from symdft.model.tree import FaultTree
from symdft.model.values import Value, is_known, parameter, simplest


def write_galileo(tree: FaultTree) -> str:
    lines = [format_parameter(name, default) for name, default in tree.parameters]
    lines.append(format_top(tree.top))
    problems, replicated = [], {event.name for event in tree.events if event.repl not in (None, 1)}
    for element in tree.elements:
        try:
            lines.append(format_element(element, replicated))
        except ModelError as error:
            problems += located(error, element.name, element.line)
    if problems:
        raise ModelError(problems, tree.source)
    return "\n".join(lines) + "\n"


def format_top(name: str) -> str:
    return f"toplevel {quote(name)};"


def format_parameter(name: str, default: Value | None) -> str:
    return f"param {format_value(parameter(name))}{'' if default is None else ' = ' + format_value(default)};"


def format_element(element: Event | Gate, replicated: Collection[str] = ()) -> str:
    """One statement on one line, which may stand in for the span of another."""
    if isinstance(element, Event):
        words = [*_event(element)]
    else:
        words = [format_keyword(element, replicated), *map(quote, element.inputs)]
    words += [] if element.label is None else [f"label={quote(element.label)}"]
    text = f"{quote(element.name)} {' '.join(words)};"
    if element.position is None:
        return text
    x, y = (repr(float(coordinate)).removesuffix(".0") for coordinate in element.position)
    return f"{text} /* @position {x} {y} */"


def format_keyword(gate: Gate, replicated: Collection[str] = ()) -> str:
    if gate.kind == "vot" and isinstance(gate.k, int):
        counted = gate.k <= len(gate.inputs) and not any(name in replicated for name in gate.inputs)
        return f"{gate.k}of{len(gate.inputs)}" if counted else f"vot{gate.k}"
    if isinstance(period := gate.period, Erlang | Fixed):
        phases, value = (period.phases, period.rate) if isinstance(period, Erlang) else ("", period.time)
        if not is_known(phases):
            raise ModelError("a file cannot hold a parameter for the phases of an inspection")
        text = format_value(value)
        return f"{phases}insp{'' if re.fullmatch(NUMBER, text) else '='}{text}"
    if field := GATES[gate.kind].value:
        return f"{gate.kind}={format_value(simplest(getattr(gate, field)))}"
    return gate.kind + "-excl" * gate.exclusive


def _event(event: Event) -> Iterator[str]:
    yield format_lifetime(event.lifetime)
    if event.standby is not None:
        yield f"standby={format_law(event.standby)}"
    for key in Event.ranges:
        if (value := getattr(event, key)) is not None:
            yield f"{key}={format_law(value) if isinstance(value, Lifetime) else format_value(value)}"
    if event.ageing is not None:
        yield f"ageing={event.ageing}"
