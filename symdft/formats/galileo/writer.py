"""A fault tree as Galileo text, in Storm's spelling wherever Storm has one."""

from collections.abc import Iterator

from symdft.errors import ModelError, located
from symdft.formats.expressions import format_value
from symdft.formats.galileo.laws import format_law, format_lifetime
from symdft.formats.galileo.statements import quote
from symdft.model.elements import Event, Gate
from symdft.model.gates import GATES
from symdft.model.tree import FaultTree
from symdft.model.values import Value, parameter


def write_galileo(tree: FaultTree) -> str:
    lines = [format_parameter(name, default) for name, default in tree.parameters]
    lines.append(format_top(tree.top))
    problems = []
    for element in tree.elements:
        try:
            lines.append(format_element(element))
        except ModelError as error:
            problems += located(error, element.name, element.line)
    if problems:
        raise ModelError(problems, tree.source)
    return "\n".join(lines) + "\n"


def format_top(name: str) -> str:
    return f"toplevel {quote(name)};"


def format_parameter(name: str, default: Value | None) -> str:
    return f"param {format_value(parameter(name))}{'' if default is None else ' = ' + format_value(default)};"


def format_element(element: Event | Gate) -> str:
    """One statement on one line, which may stand in for the span of another."""
    words = _event(element) if isinstance(element, Event) else [format_keyword(element), *map(quote, element.inputs)]
    text = f"{quote(element.name)} {' '.join(words)};"
    if element.position is None:
        return text
    x, y = (repr(float(coordinate)).removesuffix(".0") for coordinate in element.position)
    return f"{text} /* @position {x} {y} */"


def format_keyword(gate: Gate) -> str:
    if gate.kind == "vot":
        return f"{gate.k}of{len(gate.inputs)}"
    if field := GATES[gate.kind].value:
        return f"{gate.kind}={format_value(getattr(gate, field))}"
    return gate.kind + "-excl" * gate.exclusive


def _event(event: Event) -> Iterator[str]:
    yield format_lifetime(event.lifetime)
    if event.standby is not None:
        yield f"standby={format_law(event.standby)}"
    for key in Event.ranges:
        if (value := getattr(event, key)) is not None:
            yield f"{key}={format_value(value)}"
    if event.ageing is not None:
        yield f"ageing={event.ageing}"
