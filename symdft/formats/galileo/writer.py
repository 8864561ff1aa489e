"""A fault tree as Galileo text, in Storm's spelling wherever Storm has one."""

from collections.abc import Iterator

from symdft.errors import ModelError, located
from symdft.formats.expressions import format_value
from symdft.formats.galileo.attributes import LAWS
from symdft.formats.galileo.statements import quote
from symdft.model import lifetimes as laws
from symdft.model.elements import Event, Gate
from symdft.model.gates import GATES
from symdft.model.lifetimes import Lifetime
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


def format_lifetime(law: Lifetime) -> str:
    """The attributes that give this lifetime."""
    match law:
        case laws.Exponential(rate):
            return f"lambda={format_value(rate)}"
        case laws.Erlang(phases, rate):
            return f"lambda={format_value(rate)} phases={format_value(phases)}"
        case laws.Weibull(shape, scale):
            return f"shape={format_value(shape)} rate={format_value(scale)}"
        case laws.Lognormal(mu, sigma):
            return f"mean={format_value(mu)} stddev={format_value(sigma)}"
        case laws.Probability(p, None):
            return f"prob={format_value(p)}"
        case laws.Probability(p, inner) if inner and not isinstance(inner, laws.Probability):
            return f"{format_lifetime(inner)} prob={format_value(p)}"
        case laws.Cdf(formula) | laws.Hazard(formula):
            return f'{type(law).__name__.lower()}="{format_value(formula)}"'
    return f"dist={format_law(law)}"


def format_law(law: Lifetime) -> str:
    """The law as `dist=` and `standby=` take it."""
    name = type(law).__name__.lower()
    match law:
        case laws.Discrete(atoms):
            arguments = [f"{format_value(when)}: {format_value(mass)}" for when, mass in atoms]
        case laws.Empirical(failures, censored):
            arguments = [*map(format_value, failures), *(f"{format_value(life)}+" for life in censored)]
        case laws.Cdf(formula) | laws.Hazard(formula):
            arguments = [f'"{format_value(formula)}"']
        case _ if LAWS.get(name) is type(law):
            arguments = [f"{field}={format_value(getattr(law, field))}" for field in law.ranges]
        case _:
            raise ModelError(
                f"a file cannot hold a {type(law).__name__} lifetime here", remedy="use a named law or a Cdf"
            )
    return f"{name}({', '.join(arguments)})"
