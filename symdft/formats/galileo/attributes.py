"""The attributes of a basic event in Galileo text: `lambda=1e-3 dorm=0.5`, `dist=weibull(2, 1000)`."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symdft.errors import LimitError, ModelError, Problem
from symdft.formats.expressions import parse_value, quoted
from symdft.formats.life_data.observations import read_lives
from symdft.formats.life_data.spreadsheets import MOST_LIVES
from symdft.model import lifetimes as laws
from symdft.model.elements import AGEING_LAWS, Event
from symdft.model.lifetimes import Lifetime
from symdft.model.ranges import COUNT, NON_NEGATIVE, POSITIVE, PROBABILITY, REAL
from symdft.model.validation import did_you_mean
from symdft.model.values import Value, time

LAWS: dict[str, type[Lifetime]] = {
    law.__name__.lower(): law
    for law in (
        *(laws.Exponential, laws.Erlang, laws.Weibull, laws.Gamma, laws.Lognormal, laws.Normal, laws.Uniform),
        *(laws.Fixed, laws.Discrete, laws.Empirical, laws.Cdf, laws.Hazard),
    )
}
_RANGES = Event.ranges | {
    **{"lambda": NON_NEGATIVE, "phases": COUNT, "prob": PROBABILITY, "shape": POSITIVE, "rate": POSITIVE},
    **{"mean": REAL, "stddev": POSITIVE, "cov": PROBABILITY, "repl": REAL, "interval": REAL},
}
KEYS = (*_RANGES, "dist", "standby", "cdf", "hazard", "ageing")
_REFUSED = {"prio": "repair priorities", "maintain": "maintenance rates", "aph": "phase-type files"}
# The attributes that give a lifetime together, and the law that takes them in this order.
_SPELLINGS: dict[tuple[str, ...], Callable[..., Lifetime]] = {
    ("lambda",): laws.Exponential,
    ("phases", "lambda"): laws.Erlang,
    ("shape", "rate"): laws.Weibull,
    ("mean", "stddev"): laws.Lognormal,
    **dict.fromkeys([("dist",), ("cdf",), ("hazard",)], lambda law: law),
}
_BY_KEYS = {frozenset(keys): keys for keys in _SPELLINGS}
_LIFETIME_KEYS = frozenset().union(*_BY_KEYS)

_marks = re.compile(r'"[^"]*+"|[()]|(?<![^\s,)"])(?:([^\s=()",]++)\s*+=|(?i:(phase))\s++(?=[0-9]))').finditer
_call = re.compile(r"(\w++)\s*+\((.*)\)", re.DOTALL).fullmatch
_named = re.compile(r"(\w++)\s*+=\s*+(.*)", re.DOTALL).fullmatch
_SINGLE_QUOTES = "'‘’"


@dataclass(frozen=True)
class Context:
    """What a statement may refer to: the declared parameters, and the folder of data files."""

    parameters: Collection[str]
    folder: Path | None


def read_attributes(text: str, context: Context) -> tuple[dict[str, Any], list[str]]:
    """The arguments of an Event but for its name, and warnings. The error holds every faulty attribute."""
    if len(text) > 40 * MOST_LIVES:
        raise LimitError(f"an event's attributes are longer than {40 * MOST_LIVES:,} characters", "shorten them")
    values: dict[str, Any] = {}
    notes: list[str] = []
    problems = []
    for key, raw in attribute_pairs(text):
        key = "ageing" if key == "aging" else key
        try:
            if key in values:
                raise ModelError("phased missions are not supported" if key == "phase" else "given twice; keep one")
            values[key] = None
            values[key] = _attribute(key, raw, context, notes)
        except ModelError as error:
            known = key in KEYS or key == "phase"
            lead = f"{key}: " if known and not str(error).startswith(f"{key} ") else ""
            problems += [Problem(lead + problem.message) for problem in error.problems]
            if len(problems) > len(KEYS):
                break
    if problems:
        raise ModelError(problems)
    if values.get("cov", 1) != 1:
        notes.append("cov is not modelled; every failure is taken as covered")
    fields: dict[str, Any] = {key: values[key] for key in ("dorm", "ageing", "standby", "age") if key in values}
    fields |= {key: values[key] for key in ("res", "repair") if key in values and values[key] != 0}
    return fields | {"lifetime": _lifetime(values)}, notes


def attribute_pairs(text: str) -> Iterator[tuple[str, str]]:
    """Each key with its value, which runs up to the next key outside brackets and quotes."""
    key, start, depth = None, 0, 0
    for mark in _marks(text):
        if not mark.lastindex:
            depth += (mark[0] == "(") - (mark[0] == ")")
        elif depth <= 0:
            value = text[start : mark.start()].strip()
            if key:
                yield key, value.removesuffix(",")
            elif value:
                break
            key, start = mark[mark.lastindex].lower(), mark.end()
    if not key:
        raise ModelError(f"cannot read {quoted(text)}; expected attributes such as lambda=0.001")
    yield key, text[start:].strip()


def _attribute(key: str, raw: str, context: Context, notes: list[str]) -> Any:
    if key in _RANGES:
        value = _RANGES[key].check(key, parse_value(_bare(raw), context.parameters))
        if key == "repl" and value != 1:
            raise ModelError("replication is not supported", remedy="write each copy as an event of its own")
        return value
    if key in ("dist", "standby"):
        return _law(_bare(raw), context, notes)
    if key in ("cdf", "hazard"):
        return _formula(key, raw, context)
    if key == "ageing":
        if (law := _bare(raw).lower()) not in AGEING_LAWS:
            hint = did_you_mean(law, AGEING_LAWS)
            raise ModelError(f"ageing must be hazard, renewal or equivalent, not {quoted(law)}{hint}")
        return law
    if key == "phase":
        if not raw.isdecimal():
            raise ModelError(f"expected the number of the mission phase, not {quoted(raw)}")
        return raw
    if key in _REFUSED:
        raise ModelError(f"{key}: {_REFUSED[key]} are not supported", remedy="remove the attribute")
    hint = "; write dist=weibull(shape=..., scale=...)" if key == "scale" else did_you_mean(key, KEYS)
    raise ModelError(f"unknown attribute {quoted(key)}{hint or '; the attributes are ' + ', '.join(KEYS)}")


def _bare(raw: str) -> str:
    enclosed = len(raw) > 1 and (raw[0] == raw[-1] == '"' or (raw[0] in _SINGLE_QUOTES and raw[-1] in _SINGLE_QUOTES))
    return raw[1:-1] if enclosed else raw


def _lifetime(values: dict[str, Any]) -> Lifetime:
    given = _LIFETIME_KEYS.intersection(values)
    if keys := _BY_KEYS.get(given):
        law = _SPELLINGS[keys](*map(values.get, keys))
        return laws.Probability(values["prob"], law) if "prob" in values else law
    if not given and "prob" in values:
        return laws.Probability(values["prob"])
    if not given:
        raise ModelError("has no lifetime", remedy="give lambda=, prob=, dist=, cdf= or hazard=")
    if given == {"rate"}:
        raise ModelError("rate is the scale of a Weibull law and needs shape=; a failure rate is lambda=")
    for keys in _SPELLINGS:
        if given.issubset(keys):
            raise ModelError(f"{min(given)} needs {min(set(keys) - given)}= beside it")
    raise ModelError(f"{' and '.join(sorted(given))} do not make one lifetime", remedy="keep one law")


def _formula(key: str, raw: str, context: Context) -> Lifetime:
    formula = parse_value(_bare(raw), context.parameters, names={"t": time()})
    return laws.Cdf(formula) if key == "cdf" else laws.Hazard(formula)


def _law(text: str, context: Context, notes: list[str]) -> Lifetime:
    call = _call(text)
    if not call:
        raise ModelError(f"cannot read {quoted(text)}; expected a law such as weibull(shape=1.5, scale=1000)")
    name, arguments = call[1].lower(), split_arguments(call[2])
    if name not in LAWS:
        raise ModelError(f"unknown law {quoted(name)}{did_you_mean(name, LAWS) or '; the laws are ' + ', '.join(LAWS)}")
    try:
        if name in ("cdf", "hazard"):
            return _formula(name, call[2].strip(), context)
        if name == "discrete":
            return laws.Discrete(_atom(argument, context) for argument in arguments)
        if name == "empirical":
            return _empirical(call[2], arguments, context, notes)
        fields = bind_arguments(name, arguments, list(LAWS[name].ranges))
        if missing := [field for field in LAWS[name].ranges if field not in fields]:
            raise ModelError(f"{name} needs {' and '.join(missing)}")
        return LAWS[name](**{field: parse_value(raw, context.parameters) for field, raw in fields.items()})
    except _Stray as error:
        hint = "; a decimal comma must be a point" if re.search(r"\d,\d", text) else ""
        raise ModelError(f"{error}{hint}") from None


class _Stray(ModelError):
    """An argument too many, as a decimal comma leaves."""


def split_arguments(text: str) -> list[str]:
    if text.count(",") >= MOST_LIVES:
        raise LimitError(f"a law has more than {MOST_LIVES:,} values; group them")
    arguments, start, depth = [], 0, 0
    for mark in re.finditer(r'"[^"]*+"|[(),]', text):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if mark[0] == "," and depth == 0:
            arguments.append(text[start : mark.start()].strip())
            start = mark.end()
    last = text[start:].strip()
    return [*arguments, last] if last else arguments


def bind_arguments(law: str, arguments: list[str], fields: list[str]) -> dict[str, str]:
    """Arguments by position and then by name, as in Python."""
    bound: dict[str, str] = {}
    by_name = False
    for argument in arguments:
        if named := _named(argument):
            field, argument, by_name = named[1].lower(), named[2], True
        elif by_name or len(bound) == len(fields):
            raise _Stray(f"{quoted(argument)} has no place in {law}({', '.join(fields)})")
        else:
            field = fields[len(bound)]
        if field not in fields:
            hint = did_you_mean(field, set(fields) - set(bound)) or f"; it takes {', '.join(fields)}"
            raise ModelError(f"{law} has no {quoted(field)}{hint}")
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
        fields = bind_arguments("empirical", arguments, ["file", "column", "censored", "failed", "decimal", "count"])
        options = {field: _bare(raw) for field, raw in fields.items()}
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
