"""Lifetimes in Galileo text, read and written: `lambda=1e-3`, `dist=weibull(2, 1000)`, `cdf="..."`."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symdft.errors import LimitError, ModelError
from symdft.formats.expressions import format_value, parse_value, quoted
from symdft.formats.galileo.statements import unquote
from symdft.formats.life_data.observations import read_lives
from symdft.formats.life_data.spreadsheets import MOST_LIVES
from symdft.model import lifetimes as laws
from symdft.model.fitted import Fitted, fitted
from symdft.model.lifetimes import LAWS, Lifetime
from symdft.model.ranges import NON_NEGATIVE, POSITIVE, Range
from symdft.model.validation import closest
from symdft.model.values import Value, is_known, parameter, time


def _forms() -> dict[str, type[Lifetime]]:
    return LAWS | {"prob": laws.Probability}


# The laws that Storm spells with attributes, by those attributes in the order of the law's arguments.
_SPELLINGS: dict[tuple[Any, ...], type[Lifetime]] = {
    tuple(a.attribute for a in law.arguments.values()): law
    for law in LAWS.values()
    if any(a.attribute for a in law.arguments.values())
}
_WHOLE = ("dist", "cdf", "hazard")  # each gives a lifetime by itself
_COLUMNS = ("column", "censored", "failed", "decimal", "count", "sheet")  # say where a file has its lives
_MEANS = ("mttf", "mtbf")  # of an exponential life
_RANGES: dict[str, Range] = {
    a.attribute: a.range for law in _forms().values() for a in law.arguments.values() if a.attribute
} | {"mttf": POSITIVE, "mtbf": POSITIVE, "location": NON_NEGATIVE}
LIFETIME_KEYS = (*_RANGES, *_WHOLE)
# The one field in a form of each law that does not take numbers: name, label, first value and attribute.
_TEXT_FIELDS = {
    "discrete": ("list", "Time: probability", "500: 0.3, 1000: 0.7", None),
    "empirical": ("list", "Lives (+ working)", "400, 900, 1300+, 1500", None),
    "cdf": ("formula", "F(t)", "1-exp(-(t/1000)^2)", "cdf"),
    "hazard": ("formula", "h(t)", "2*t/1000^2", "hazard"),
}

_call = re.compile(r"(\w++)\s*+\((.*)\)", re.DOTALL).fullmatch
_named = re.compile(r"(\w++)\s*+=\s*+(.*)", re.DOTALL).fullmatch
_SINGLE_QUOTES = "'‘’"


@dataclass(frozen=True)
class Context:
    """What a statement may refer to: the declared parameters, and the folder of data files."""

    parameters: Collection[str]
    folder: Path | None


def law_forms() -> dict[str, tuple[str, list[tuple[str, str, str, str | None]]]]:
    """Each law's title and fields: name, label, first value, and the attribute that holds it if there is one."""
    return {
        name: (
            law.title,
            [(name if name == "prob" else key, a.label or key, *a[2:]) for key, a in law.arguments.items()]
            or [_TEXT_FIELDS[name]] * (name in _TEXT_FIELDS),
        )
        for name, law in _forms().items()
    } | {"mttf": ("Exponential, by its mean", [("mttf", "Mean life", "1000", "mttf")])}


def read_lifetime_attribute(key: str, raw: str, context: Context, notes: list[str]) -> Any:
    """The value of one of `LIFETIME_KEYS`, for `lifetime_of`."""
    if key in _RANGES:
        return _RANGES[key].check(key, parse_value(bare(raw), context.parameters))
    return read_law(raw, context, notes) if key == "dist" else _formula(key, raw, context)


def lifetime_of(values: dict[str, Any]) -> Lifetime:
    """The lifetime that an event's attributes give together."""
    given = set(LIFETIME_KEYS).intersection(values) - {"prob", "location"}
    if not given and ("prob" not in values or "location" in values):
        raise ModelError("has no lifetime", remedy="give lambda=, prob=, dist=, cdf= or hazard=")
    law: Any = _spelled(given, values) if given else None
    if "location" in values:
        if isinstance(law, laws.Shifted):
            raise ModelError("location is given twice", remedy="keep one")
        law = _located(law, values["location"])
    return laws.Probability(values["prob"], law) if "prob" in values else law


def _located(law: Lifetime, location: Value) -> Lifetime:
    if isinstance(law, Fitted) and location != 0:
        raise ModelError(
            "a fitted law takes no location", remedy="take it off the lives, fit them, and write the result"
        )
    return law if location == 0 else laws.Shifted(law, location)


def _spelled(given: set[str], values: dict[str, Any]) -> Lifetime:
    if len(given) == 1 and given.issubset(_WHOLE):
        return values[min(given)]
    if len(given) == 1 and given.issubset(_MEANS):
        return laws.Exponential(1 / values[min(given)])
    if given == {"rate"}:
        raise ModelError("rate is the scale of a Weibull law and needs shape=", remedy="a failure rate is lambda=")
    for keys, law in _SPELLINGS.items():
        if given == set(keys):
            return law(*map(values.get, keys))
        if given.issubset(keys):
            raise ModelError(f"{min(given)} needs {min(set(keys) - given)}= beside it")
    raise ModelError(f"{' and '.join(sorted(given))} do not make one lifetime", remedy="keep one law")


def bare(raw: str) -> str:
    enclosed = len(raw) > 1 and (raw[0] == raw[-1] == '"' or (raw[0] in _SINGLE_QUOTES and raw[-1] in _SINGLE_QUOTES))
    return raw[1:-1] if enclosed else raw


def text_of(raw: str) -> str:
    """The name of a file or a column, which may hold the escapes of `quote`."""
    return unquote(raw) if "\\u{" in raw else bare(raw)


def _formula(key: str, raw: str, context: Context) -> Lifetime:
    formula = parse_value(bare(raw), context.parameters, names={"t": time()})
    # A law remembers the symbols that it is given as its user's own, and a file's t is nobody's.
    formula = formula if is_known(formula) else formula.xreplace({time(): parameter("t")})
    return laws.Cdf(formula) if key == "cdf" else laws.Hazard(formula)


def read_law(raw: str, context: Context, notes: list[str]) -> Lifetime:
    """A law as `dist=` and `standby=` take it."""
    call = _call(text := bare(raw))
    if not call:
        raise ModelError(f"cannot read {quoted(text)}", remedy="expected a law such as weibull(shape=1.5, scale=1000)")
    name, arguments = call[1].lower(), split_arguments(call[2])
    if name not in LAWS:
        raise ModelError(f"unknown law {quoted(name)}", remedy=closest(name, LAWS) or f"the laws are {', '.join(LAWS)}")
    try:
        if name in ("cdf", "hazard"):
            return _formula(name, call[2].strip(), context)
        if name == "discrete":
            return laws.Discrete(_atom(argument, context) for argument in arguments)
        if name == "empirical":
            return _empirical(call[2], arguments, context, notes)
        return _named_law(name, arguments, context, notes)
    except _Stray as error:
        hint = "a decimal comma must be a point" if re.search(r"\d,\d", text) else ""
        raise ModelError(error.cause, remedy=hint) from None


def _named_law(name: str, arguments: list[str], context: Context, notes: list[str]) -> Lifetime:
    law = LAWS[name]
    optional = ["location", "data", *_COLUMNS, *_MEANS * (law is laws.Exponential)]
    texts = bind_arguments(name, arguments, list(law.ranges), optional)
    source = {field: texts.pop(field) for field in ("data", *_COLUMNS) if field in texts}
    fields = {field: parse_value(text, context.parameters) for field, text in texts.items()}
    location = NON_NEGATIVE.check("location", fields.pop("location", 0))
    for mean in fields.keys() & _MEANS:
        if len(fields) > 1:
            raise ModelError(f"{' and '.join(fields)} say the same", remedy="keep one")
        fields = {"rate": 1 / POSITIVE.check(mean, fields[mean])}
    if source:
        found = fitted(name, _data(source, context, notes), fields)
        notes += found.warnings
        return _located(found, location)
    if missing := [field for field in law.ranges if field not in fields]:
        raise ModelError(f"{name} needs {' and '.join(missing)}")
    return _located(law(**fields), location)


def _data(source: dict[str, str], context: Context, notes: list[str]) -> Any:
    """The lives of a fit: a file, or empirical(...) with the lives written out."""
    if "data" not in source:
        raise ModelError(f"{min(source)} describes a file of lives", remedy='name it with data="lives.csv"')
    data = source.pop("data")
    if not source and data.lower().startswith("empirical("):
        return read_law(data, context, notes)
    return _empirical("", [f"{field}={raw}" for field, raw in ({"file": data} | source).items()], context, notes)


class _Stray(ModelError):
    """An argument too many, as a decimal comma leaves."""


def split_arguments(text: str) -> list[str]:
    if text.count(",") >= MOST_LIVES:
        raise LimitError(f"a law has more than {MOST_LIVES:,} values", "group them")
    arguments, start, depth = [], 0, 0
    for mark in re.finditer(r'"[^"]*+"|[(),]', text):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if mark[0] == "," and depth == 0:
            arguments.append(text[start : mark.start()].strip())
            start = mark.end()
    last = text[start:].strip()
    return [*arguments, last] if last else arguments


def bind_arguments(law: str, arguments: list[str], fields: list[str], optional: Collection[str] = ()) -> dict[str, str]:
    """Arguments by position and then by name, as in Python. The optional ones go by name only."""
    bound: dict[str, str] = {}
    by_name = False
    for argument in arguments:
        if named := _named(argument):
            field, argument, by_name = named[1].lower(), named[2], True
        elif by_name or len(bound) == len(fields):
            raise _Stray(f"{quoted(argument)} has no place in {law}({', '.join(fields)})")
        else:
            field = fields[len(bound)]
        if field not in (*fields, *optional):
            hint = closest(field, {*fields, *optional} - set(bound)) or f"it takes {', '.join(fields)}"
            raise ModelError(f"{law} has no {quoted(field)}", remedy=hint)
        if field in bound:
            raise _Stray(f"{law} gets {field} twice")
        bound[field] = argument
    return bound


def _atom(argument: str, context: Context) -> tuple[Value, Value]:
    when, colon, mass = argument.partition(":")
    if not colon:
        raise _Stray(f"discrete takes pairs of time: probability, not {quoted(argument)}")
    return parse_value(when.strip(), context.parameters), parse_value(mass.strip(), context.parameters)


def _empirical(text: str, arguments: list[str], context: Context, notes: list[str]) -> Lifetime:
    if arguments and (arguments[0].startswith(('"', *_SINGLE_QUOTES)) or _named(arguments[0])):
        fields = bind_arguments("empirical", arguments, ["file", *_COLUMNS])
        options = {field: text_of(raw) for field, raw in fields.items()}
        if "file" not in options:
            raise ModelError('empirical needs observed lives, or file="lives.csv"')
        if context.folder is None:
            raise ModelError(
                "text without a folder cannot name a data file", remedy="write the lives out, or pass folder="
            )
        return read_lives(context.folder, notes, **options)
    if re.search(r"\d,\d", text) and re.search(r",\s+\S", text):
        raise ModelError(
            "a comma between digits may be a decimal comma", remedy="write 120.5, and a space after every comma"
        )
    if re.search(r"\d,\d", text):
        notes.append("each comma in empirical(...) parts two lives; a decimal mark must be a point")
    failures = [parse_value(life, context.parameters) for life in arguments if not life.endswith("+")]
    censored = [parse_value(life[:-1], context.parameters) for life in arguments if life.endswith("+")]
    return laws.Empirical(tuple(failures), tuple(censored))


def format_lifetime(law: Lifetime) -> str:
    """The attributes that give this lifetime, in Storm's spelling if it has one."""
    match law:
        case laws.Probability(p, None):
            return f"prob={format_value(p)}"
        case laws.Probability(p, inner) if inner and not isinstance(inner, laws.Probability):
            return f"{format_lifetime(inner)} prob={format_value(p)}"
        case laws.Shifted(inner, location) if not isinstance(inner, laws.Shifted | laws.Probability):
            return f"{format_lifetime(inner)} location={format_value(location)}"
        case laws.Cdf(formula) | laws.Hazard(formula):
            return f'{type(law).__name__.lower()}="{format_value(formula)}"'
    if type(law) not in _SPELLINGS.values():
        return f"dist={format_law(law)}"
    words = [f"{a.attribute}={format_value(getattr(law, name))}" for name, a in law.arguments.items()]
    return " ".join(sorted(words, key=lambda word: not word.startswith("lambda")))  # Storm writes it first


def format_law(law: Lifetime) -> str:
    """The law as `dist=` and `standby=` take it."""
    name = type(law).__name__.lower()
    match law:
        case Fitted():
            given = [f"{field}={format_value(value)}" for field, value in law.fixed.items()]
            name, arguments = law.law, [*given, f"data={format_law(law.lives)}"]
        case laws.Shifted(inner, location) if type(inner) in LAWS.values() and inner.arguments:
            return f"{format_law(inner)[:-1]}, location={format_value(location)})"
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
