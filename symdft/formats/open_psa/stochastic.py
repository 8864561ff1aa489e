"""Expressions as values. Parameters stay symbols, so that they can be set, swept and derived in."""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction

from symdft.errors import ModelError
from symdft.formats.expressions import NUMBER, parse_value, quoted
from symdft.formats.open_psa.definitions import Definition, Table, word
from symdft.formats.open_psa.documents import Tag
from symdft.formats.open_psa.laws import LAWS, MISSION_TIME, Curve, as_formula, built_in, has_time, scaled
from symdft.formats.open_psa.operations import ONE, OPERATIONS, div, mul
from symdft.model.deviates import DEVIATES, Deviate
from symdft.model.ranges import REAL
from symdft.model.traversal import walk
from symdft.model.values import Value, parameter, promptly

_CONSTANTS = ("float", "int", "bool")
_KNOWN = [*_CONSTANTS, "parameter", "system-mission-time", "switch", *OPERATIONS, *LAWS, *DEVIATES]
_REFUSED = {
    "extern-function": "an extern-function is never loaded or run",
    **dict.fromkeys(["test-initiating-event", "test-functional-event"], "event trees are not solved"),
}
_HISTOGRAM = "a bin of a histogram holds a value, as the specification says; SCRAM takes it as a weight"
_is_number = re.compile(NUMBER).fullmatch


def truth(tag: Tag) -> Fraction:
    if (text := tag["value"].lower()) not in ("true", "false", "1", "0"):
        raise tag.error(f"expected true or false, not {quoted(text)}")
    return Fraction(text in ("true", "1"))


def number(tag: Tag, key: str = "value", *, whole: bool = False) -> Fraction:
    if not _is_number(text := tag[key]):
        raise tag.error(f"{quoted(text)} is not a number", "write it as in 1234.5 or 1.2e-3")
    try:
        value = parse_value(text)
    except ModelError as error:
        raise tag.error(error.cause, error.remedy) from None
    if whole and value.denominator != 1:
        raise tag.error(f"{quoted(text)} is not a whole number")
    return value


class Expressions:
    """Works out expressions, and gathers the parameters and deviates that they use."""

    def __init__(self, table: Table, note: Callable[[str, str], None]) -> None:
        self.table, self.note = table, note
        self.parameters: dict[str, Value | None] = {}
        self.deviates: dict[str, Deviate] = {}
        self._values: dict[Definition, Value | Curve] = {}
        self._taken = {"t", "pi"}  # which mean something else in a formula
        # The file's own parameters choose their names first.
        ordered = sorted(table.all, key=lambda definition: not definition.name.isidentifier())
        self._names = {definition: self._identifier(definition.name) for definition in ordered}

    def new_parameter(self, name: str, default: Value | None) -> Value:
        self.parameters[name := self._identifier(name)] = default
        return parameter(name)

    def _identifier(self, name: str) -> str:
        stem = name = re.sub(r"\W|^(?=\d)", "_", name)
        count = 1
        while name in self._taken:
            name = f"{stem}_{(count := count + 1)}"
        self._taken.add(name)
        return name

    def value(self, tag: Tag, owner: Definition) -> Value | Curve:
        if tag.kind not in _CONSTANTS:
            # Parameters are worked out from the bottom up, since a chain of them may be of any length.
            for used in walk(self._unknown([tag], owner), lambda d: self._unknown(d.body, d)):
                self._values[used] = self._defined(used)
        return self._evaluate(tag, owner)

    def _unknown(self, tags: list[Tag], owner: Definition) -> Iterator[Definition]:
        for tag in tags:
            if tag.kind != "parameter":
                yield from self._unknown(tag.children, owner)
            elif (found := self._find(tag, owner)) not in self._values:
                yield found

    def _find(self, tag: Tag, owner: Definition) -> Definition:
        if not (found := self.table.find(name := word(tag), owner.scope)):
            raise tag.error(f"the parameter {quoted(name)} is not defined", self.table.hint(name))
        units = {other["unit"] for other in (tag, found.tag) if "unit" in other.attributes}
        if len(units) > 1:
            raise tag.error(f"the parameter {quoted(name)} is in {' and in '.join(sorted(units))}", "use one unit")
        return found

    def _defined(self, definition: Definition) -> Value | Curve:
        name, tag = self._names[definition], definition.only("expression")
        self._check_unit(definition.tag, definition)
        try:
            if tag.kind in DEVIATES:
                return self._deviate(tag, definition, name)
            if has_time(value := self._evaluate(tag, definition)):
                return value
            self.parameters[name] = REAL.check(name, value)
        except ModelError as error:
            raise error if error.problems[0].line else tag.error(error.cause, error.remedy) from None
        return parameter(name)

    def _check_unit(self, tag: Tag, owner: Definition) -> None:
        if (unit := tag.attributes.get("unit", "").strip()) in ("years", "years-1", "fit"):
            self.note(
                f"the unit {unit} is not converted to hours, as in SCRAM; the number is used as it is", owner.name
            )

    def _evaluate(self, tag: Tag, owner: Definition) -> Value | Curve:
        if tag.kind in _CONSTANTS:
            tag.counted(0, 0)
            return truth(tag) if tag.kind == "bool" else number(tag, whole=tag.kind == "int")
        if tag.kind == "system-mission-time":
            self._check_unit(tag, owner)
            return MISSION_TIME
        if tag.kind == "parameter":
            if (found := self._find(tag, owner)) not in self._values:
                raise tag.error(f"the parameter {quoted(found.name)} depends on itself", "give it a number")
            return self._values[found]
        try:
            return self._compound(tag, owner)
        except ModelError as error:
            raise error if error.problems[0].line else tag.error(error.cause, error.remedy) from None

    def _compound(self, tag: Tag, owner: Definition) -> Value | Curve:
        if tag.kind in DEVIATES:
            return self._deviate(tag, owner, self._identifier(owner.name))
        if tag.kind in LAWS:
            arguments = [self._evaluate(child, owner) for child in tag.counted(1)]
            return promptly(lambda: built_in(tag.kind, *arguments))
        if tag.kind == "switch":
            *cases, last = tag.counted(1)
            value = self._evaluate(last, owner)
            for case in reversed(cases):
                value = _operate("ite", [*(self._evaluate(child, owner) for child in _pair(case, "case")), value])
            return value
        if tag.kind in _REFUSED:
            raise tag.error(f"<{tag.kind}>: {_REFUSED[tag.kind]}", "write a value or a formula in its place")
        if tag.kind not in OPERATIONS:
            raise tag.misplaced("an expression", _KNOWN)
        count = OPERATIONS[tag.kind][1]
        children = tag.counted(1) if count is None else tag.counted(count, count)
        return _operate(tag.kind, [self._evaluate(child, owner) for child in children])

    def _deviate(self, tag: Tag, owner: Definition, name: str) -> Value:
        children = tag.children
        if tag.kind == "histogram":
            children = [tag.counted(2)[0], *(child for item in children[1:] for child in _pair(item, "bin"))]
            self.note(_HISTOGRAM, owner.name)
        arguments = [self._evaluate(child, owner) for child in children]
        if any(map(has_time, arguments)):
            raise tag.error(f"<{tag.kind}> cannot depend on the mission time")
        self.deviates[name] = deviate = Deviate(tag.kind, tuple(arguments))
        self.parameters[name] = REAL.check("the mean", promptly(deviate.mean))
        return parameter(name)


def _pair(tag: Tag, kind: str) -> list[Tag]:
    if tag.kind != kind:
        raise tag.misplaced(f"<{kind}>", [])
    return tag.counted(2, 2)


def _operate(kind: str, arguments: list[Value | Curve]) -> Value | Curve:
    timed = [index for index, argument in enumerate(arguments) if has_time(argument)]
    if (kind == "mul" and len(timed) == 1) or (kind == "div" and timed == [0]):
        curve = arguments.pop(timed[0])
        return promptly(lambda: scaled(curve, (mul if kind == "mul" else div)(ONE, *arguments)))
    return promptly(lambda: OPERATIONS[kind][0](*map(as_formula, arguments)))
