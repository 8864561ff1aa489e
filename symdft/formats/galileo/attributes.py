"""The attributes of a basic event in Galileo text: `lambda=1e-3 dorm=0.5`, `dist=weibull(2, 1000)`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from symdft.errors import LimitError, ModelError, Problem
from symdft.formats.expressions import parse_value, quoted
from symdft.formats.galileo.laws import LIFETIME_KEYS, Context, bare, lifetime_of, read_law, read_lifetime_attribute
from symdft.formats.galileo.statements import unquote
from symdft.formats.life_data.spreadsheets import MOST_LIVES
from symdft.model.elements import AGEING_LAWS, Event
from symdft.model.lifetimes import LAWS
from symdft.model.ranges import POSITIVE, PROBABILITY
from symdft.model.validation import closest

_RANGES = Event.ranges | {"cov": PROBABILITY, "mttr": POSITIVE}
KEYS = (*LIFETIME_KEYS, *_RANGES, "standby", "ageing", "label")
_NEUTRAL = {"res": 0, "repair": 0, "repl": 1}  # as good as not given
_REFUSED = {"prio": "repair priorities", "maintain": "maintenance rates", "aph": "phase-type files"}

_call = re.compile(r"(\w++)\s*+\(").match
_marks = re.compile(r'"[^"]*+"|[()]|(?<![^\s,)"])(?:([^\s=()",]++)\s*+=|(?i:(phase))\s++(?=[0-9]))').finditer


def read_attributes(text: str, context: Context) -> tuple[dict[str, Any], list[str]]:
    """The arguments of an Event but for its name, and warnings. The error holds every faulty attribute."""
    if len(text) > 40 * MOST_LIVES:
        raise LimitError(f"an event's attributes are longer than {40 * MOST_LIVES:,} characters", "shorten them")
    values: dict[str, Any] = {}
    notes: list[str] = []
    problems: list[Problem] = []
    for key, raw in attribute_pairs(text):
        key = "ageing" if key == "aging" else key
        try:
            if key in values:
                raise ModelError(
                    "phased missions are not supported" if key == "phase" else "given twice", remedy="keep one"
                )
            values[key] = None
            values[key] = _attribute(key, raw, context, notes)
        except ModelError as error:
            named = (key in KEYS or key == "phase") and error.cause.split()[:1] != [key]
            problems += [replace(problem, cause=f"{key}: " * named + problem.cause) for problem in error.problems]
            if len(problems) > len(KEYS):
                break
    if problems:
        raise ModelError(problems)
    if values.get("cov", 1) != 1:
        notes.append("cov is not modelled; every failure is taken as covered")
    if "mttr" in values:
        if "repair" in values:
            raise ModelError("repair and mttr both give the time to repair", remedy="keep one")
        values["repair"] = 1 / values["mttr"]
    fields = {key: values[key] for key in (*Event.ranges, "ageing", "standby", "label") if key in values}
    fields = {key: value for key, value in fields.items() if value != _NEUTRAL.get(key)}
    return fields | {"lifetime": lifetime_of(values)}, notes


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
        raise ModelError(f"cannot read {quoted(text)}", remedy="expected attributes such as lambda=0.001")
    yield key, text[start:].strip()


def _attribute(key: str, raw: str, context: Context, notes: list[str]) -> Any:
    if key == "repair" and (call := _call(bare(raw))) and call[1].lower() in LAWS:
        return read_law(raw, context, notes)
    if key in _RANGES:
        return _RANGES[key].check(key, parse_value(bare(raw), context.parameters))
    if key == "label":
        return unquote(raw)
    if key in LIFETIME_KEYS:
        return read_lifetime_attribute(key, raw, context, notes)
    if key == "standby":
        return read_law(raw, context, notes)
    if key == "ageing":
        if (law := bare(raw).lower()) not in AGEING_LAWS:
            hint = closest(law, AGEING_LAWS)
            raise ModelError(f"ageing must be hazard, renewal or equivalent, not {quoted(law)}", remedy=hint)
        return law
    if key == "phase":
        if not raw.isdecimal():
            raise ModelError(f"expected the number of the mission phase, not {quoted(raw)}")
        return raw
    if key in _REFUSED:
        raise ModelError(f"{key}: {_REFUSED[key]} are not supported", remedy="remove the attribute")
    hint = "write dist=weibull(shape=..., scale=...)" if key == "scale" else closest(key, KEYS)
    raise ModelError(f"unknown attribute {quoted(key)}", remedy=hint or f"the attributes are {', '.join(KEYS)}")
