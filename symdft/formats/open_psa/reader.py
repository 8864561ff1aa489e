"""Open-PSA XML to a fault tree."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from symdft.errors import ModelError, Problem
from symdft.formats.expressions import quoted
from symdft.formats.galileo.statements import check_count
from symdft.formats.open_psa.common_causes import shares
from symdft.formats.open_psa.definitions import Definition, Definitions, part, word
from symdft.formats.open_psa.documents import Documents, Tag
from symdft.formats.open_psa.laws import elements_with, has_time, scaled
from symdft.formats.open_psa.stochastic import Expressions, number, truth
from symdft.model.elements import Event, Gate
from symdft.model.lifetimes import House
from symdft.model.ranges import PROBABILITY
from symdft.model.tree import FaultTree
from symdft.model.validation import listed

MISSION_TIME = Fraction(8760)
MOST_PROBLEMS = 50

_REFERENCES = ("event", "gate", "basic-event", "house-event")
_CONNECTIVES = ["and", "or", "not", "xor", "iff", "nand", "nor", "atleast", "cardinality", "imply"]

Logic = tuple[str, list[str], int | None]  # a gate's kind, inputs and threshold
File = tuple[str, str | None, Path | None]  # a text, its name and its folder


def read_open_psa(text: str, source: str | None, folder: Path | None, *more: File) -> FaultTree:
    """The fault trees of one file or several. Basic events and parameters that no gate uses are left out."""
    documents = Documents()
    return _Reader(Definitions([documents.read(*file) for file in [(text, source, folder), *more]]), source).tree()


class _Reader:
    def __init__(self, definitions: Definitions, source: str | None) -> None:
        self.definitions, self.table, self.source = definitions, definitions.events, source
        self.notes: dict[str, list[str]] = defaultdict(list)
        self.expressions = Expressions(definitions.parameters, lambda note, name: self.notes[note].append(name))
        self.elements: list[Event | Gate] = []
        self.taken = {definition.name for definition in self.table.all}
        self.helpers: Counter[str] = Counter()
        self.used: set[Definition] = set()
        self.problems: dict[tuple[str | None, int | None, str], Problem] = {}

    def tree(self) -> FaultTree:
        gates = [definition for definition in self.table.all if definition.kind == "gate"]
        if not gates:
            raise ModelError("the model has no gate", self.source, remedy="name the file of its fault tree too")
        for gate in gates:
            self.attempt(self.gate, gate)
        for event in self.table.all:
            if event.kind != "gate" and event not in self.used and not event.group:
                self.notes["no gate uses it, so it is left out"].append(event.name)
            elif event.kind != "gate" and not event.group:
                self.attempt(self.event, event)
        for group, members in self.definitions.members.items():
            if self.used.isdisjoint(members):
                self.notes["no gate uses it, so it is left out"].append(group.name)
            else:
                self.attempt(self.group, group)
        self.raise_problems()
        top, *others = [gate.name for gate in gates if gate not in self.used] or [gates[0].name]
        notes = ["event trees are left out; the fault trees are solved each alone"] * self.definitions.has_event_trees
        notes += [f"{listed(list(dict.fromkeys(names)))}: {note}" for note, names in self.notes.items()]
        given: dict[str, Any] = {"other_tops": tuple(others), "deviates": tuple(self.expressions.deviates.items())}
        given |= {"source": self.source, "notes": notes, "mission_time": MISSION_TIME}
        try:
            return FaultTree(top, self.elements, self.expressions.parameters, **given)
        except ModelError as error:  # a cycle, which may lie in any of the files
            problem = error.problems[0]
            tag = next((d.tag for d in self.table.all if d.name == problem.element), gates[0].tag)
            raise tag.error(problem.cause, problem.remedy, problem.element) from None

    def attempt(self, read: Callable[[Definition], None], definition: Definition) -> None:
        try:
            read(definition)
        except ModelError as error:
            placed = error if error.problems[0].line else definition.tag.error(error.cause, error.remedy)
            problem = replace(placed.problems[0], element=definition.name[:1000])
            self.problems.setdefault((placed.source, problem.line, problem.cause), problem)
            if len(self.problems) >= MOST_PROBLEMS:
                self.raise_problems()
        check_count(len(self.elements))

    def raise_problems(self) -> None:
        """Those of the first file that has any."""
        for source, _, _ in self.problems:
            own = [problem for key, problem in self.problems.items() if key[0] == source]
            raise ModelError(sorted(own, key=lambda problem: problem.line or 0), source)

    def details(self, definition: Definition) -> dict[str, Any]:
        """A line is kept only for the first file, which is the one that later errors name."""
        return {
            "label": definition.label,
            "line": definition.tag.line if definition.tag.source == self.source else None,
        }

    def helper(self, owner: str) -> str:
        """A name for a nested formula."""
        while True:
            self.helpers[owner] += 1
            if (name := f"{owner}.{self.helpers[owner]}") not in self.taken:
                self.taken.add(name)
                return name

    def gate(self, gate: Definition) -> None:
        place = len(self.elements)
        kind, inputs, k = self.logic(gate.only("formula"), gate)
        self.elements.insert(place, Gate(gate.name, kind, inputs, k=k, **self.details(gate)))

    def logic(self, tag: Tag, owner: Definition) -> Logic:
        def made(kind: str, inputs: list[str], k: int | None = None) -> str:
            return self.nested(owner, (kind, inputs, k))

        def at_least(k: int) -> Logic:
            if 0 < k <= len(inputs):
                return "vot", inputs, k
            return "or", [self.constant(owner, Fraction(k <= 0))], None

        if tag.kind in _REFERENCES or tag.kind == "constant":
            return "or", [self.operand(tag, owner)], None
        if tag.kind not in _CONNECTIVES:
            raise tag.misplaced("a formula", [*_CONNECTIVES, *_REFERENCES, "constant"])
        count = {"not": 1, "imply": 2}.get(tag.kind)
        inputs = [self.operand(child, owner) for child in tag.counted(count or 1, count)]
        match tag.kind:
            case "nand" | "nor":
                return "not", [made(tag.kind[1:], inputs)], None
            case "iff":  # associative, so each second input turns the parity over
                return ("xor", inputs, None) if len(inputs) % 2 else ("not", [made("xor", inputs)], None)
            case "imply":
                return "or", [made("not", inputs[:1]), inputs[1]], None
            case "atleast" | "cardinality":
                low = int(number(tag, "min", whole=True))
                high = len(inputs) if tag.kind == "atleast" else int(number(tag, "max", whole=True))
                if not 0 <= low <= min(high, len(inputs)):
                    raise tag.error(f"min must be from 0 to {min(high, len(inputs))}, not {quoted(tag['min'])}")
                if high >= len(inputs):
                    return at_least(low)
                few = ("not", [made(*at_least(high + 1))], None)
                return ("and", [made(*at_least(low)), made(*few)], None) if low else few
        return tag.kind, inputs, None

    def nested(self, owner: Definition, logic: Logic) -> str:
        self.elements.append(Gate(name := self.helper(owner.name), logic[0], logic[1], k=logic[2]))
        return name

    def constant(self, owner: Definition, state: Fraction) -> str:
        self.elements.append(Event(name := self.helper(owner.name), House(state)))
        return name

    def operand(self, tag: Tag, owner: Definition) -> str:
        if tag.kind not in _REFERENCES:
            return (
                self.constant(owner, truth(tag))
                if tag.kind == "constant"
                else self.nested(owner, self.logic(tag, owner))
            )
        name, kind = word(tag), tag.attributes.get("type", tag.kind).strip()
        if tag.children:
            tag.counted(0, 0)
        if not (found := self.table.find(name, owner.scope)):
            if kind != "basic-event" or name in self.taken:
                hint = self.table.hint(name) if any(other.kind != "gate" for other in self.table.all) else ""
                raise tag.error(
                    f"its input {quoted(name)} is not defined", hint or "define it, or name the file that does too"
                )
            self.table.add(found := Definition(kind, name, "", tag, []), name, False)  # it needs no declaration
            self.taken.add(name)
        if kind not in ("event", found.kind):
            raise tag.error(f"{quoted(name)} is a {found.kind}, not a {kind[:50]}")
        self.used.add(found)
        return found.name

    def event(self, event: Definition) -> None:
        if event.kind == "house-event":
            if event.body and event.only("constant").kind != "constant":
                raise event.body[0].misplaced("<constant>", [])
            state = self.expressions.new_parameter(event.name, truth(event.body[0]) if event.body else Fraction(0))
            self.elements.append(Event(event.name, House(state), **self.details(event)))
            return
        if event.body:
            value = self.expressions.value(event.only("expression"), event)
        else:
            value = self.expressions.new_parameter(event.name, None)
            self.notes["no probability is given, so it is a parameter without a value"].append(event.name)
        self.elements += elements_with(value, event.name, self.helper, **self.details(event))

    def group(self, group: Definition) -> None:
        """Each member becomes an OR of the causes that fail it, which are named as in SCRAM: [A], [A B]."""
        members = self.definitions.members[group]
        value = self.expressions.value(part(group, "distribution").counted(1, 1)[0], group)
        if not has_time(value):
            PROBABILITY.check("the distribution", value)
        causes: dict[str, list[str]] = {member.name: [] for member in members}
        for chosen, share in shares(group, list(causes), self.expressions).items():
            name = f"[{' '.join(chosen)}]" if len(chosen) <= 12 else f"[{group.name}]"
            self.elements += elements_with(scaled(value, share), name, self.helper, line=self.details(group)["line"])
            for member in chosen:
                causes[member].append(name)
        self.elements += [Gate(member.name, "or", causes[member.name], **self.details(member)) for member in members]
