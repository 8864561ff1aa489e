"""What Storm refuses in a file that symdft writes, or reads and then computes differently."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from symdft.formats.galileo.attributes import attribute_pairs
from symdft.formats.galileo.writer import format_element
from symdft.formats.storm.json_reader import GATE_TYPES
from symdft.model.elements import Event, Gate
from symdft.model.fitted import is_fitted
from symdft.model.lifetimes import Lognormal, Weibull
from symdft.model.tree import FaultTree
from symdft.model.validation import listed
from symdft.model.values import Value

_ATTRIBUTES = ("lambda", "phases", "shape", "rate", "mean", "stddev", "prob", "dorm", "res", "interval")
Finding = tuple[str, str]  # a name, and what Storm does with it


def in_galileo(tree: FaultTree) -> list[str]:
    return _grouped([*_in_either(tree), *_in_text(tree)])


def in_json(tree: FaultTree) -> list[str]:
    repaired = [(event.name, "computes this part as never repaired") for event in tree.events if event.repair]
    fits = [(e.name, "gets the fitted numbers, without the data") for e in tree.events if is_fitted(e)]
    return _grouped([*_in_either(tree), *repaired, *fits])


def _grouped(findings: Iterable[Finding]) -> list[str]:
    names = defaultdict(list)
    for name, what in findings:
        names[what].append(name)
    return [f"{listed(names[what])}: Storm {what}" for what in names]


def _in_either(tree: FaultTree) -> Iterator[Finding]:
    for element in tree.elements:
        if isinstance(element, Gate) and element.exclusive:
            yield element.name, "computes an exclusive gate as inclusive"
        warm = isinstance(element, Event) and element.dorm not in (None, 1) and element.lifetime
        if isinstance(warm, Weibull | Lognormal):
            yield element.name, "computes a Weibull or lognormal part without its dorm"
        if not all(map(_is_rational, element.values())):
            yield element.name, "cannot read a value with a function, a root or pi in it; for Storm, write a decimal"


def _is_rational(value: Value) -> bool:
    if isinstance(value, Fraction):
        return True
    plain = value.is_Rational or value.is_Symbol or value.is_Add or value.is_Mul
    return (plain or (value.is_Pow and value.exp.is_Integer)) and all(map(_is_rational, value.args))


def _in_text(tree: FaultTree) -> Iterator[Finding]:
    for name, default in tree.parameters:
        if default is not None:
            yield name, "cannot read the default of a parameter; for Storm, write the values in with --set"
    for element in tree.elements:
        name = element.name
        # Storm takes the name of an event as a regular expression.
        if re.search(r'[\s"\\]|//|/\*', name) or (isinstance(element, Event) and re.search(r"[][(){}*+?|^$]", name)):
            yield name, "cannot read this name in Galileo text; for Storm, rename it or write JSON"
        if element.label is not None:
            yield name, "cannot read label= in Galileo text; for Storm, write JSON"
        if isinstance(element, Gate):
            yield from [(name, f"has no {element.kind}")] * (element.kind not in GATE_TYPES)
            continue
        text = format_element(replace(element, label=None))
        keys = [key for key, _ in attribute_pairs(text[text.index('" ') + 2 : text.rindex(";")])]
        yield from ((name, f"cannot read {key}=") for key in keys if key not in _ATTRIBUTES)
        if "prob" in keys and keys[0] != "prob":
            yield name, "cannot read prob= beside a lifetime"
