"""A static fault tree as Open-PSA XML, in the forms that SCRAM takes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element, indent, tostring

from symdft.errors import ModelError, located
from symdft.formats.open_psa.definitions import NAME_ATTRIBUTE
from symdft.formats.open_psa.terms import Terms, node, refusal
from symdft.formats.text import visible
from symdft.model.elements import Event, Gate
from symdft.model.fitted import is_fitted
from symdft.model.gates import type_of
from symdft.model.lifetimes import House
from symdft.model.meaning.features import FEATURES
from symdft.model.system import System, resolve
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree, bind
from symdft.model.validation import listed, problems_of
from symdft.model.values import is_known

_CONNECTIVES = ("and", "or", "vot", "not", "xor")


def write_open_psa(tree: FaultTree) -> str:
    """What lies under the tops. The error names everything there that the format cannot hold."""
    return _Writer(tree).text()


def caveats(tree: FaultTree) -> list[str]:
    writer = _Writer(tree)
    writer.text()
    renamed = [name for name in writer.kept if name in tree and writer.names[name] != name]
    found = {
        "it lies under no top, so it is left out": [name for name in tree.nodes if name not in writer.reached],
        f'other tools will see another name, such as "{renamed and writer.names[renamed[0]]}"': renamed,
        "the fitted numbers are written, without the data": [e.name for e in tree.events if is_fitted(e)],
        "tools differ on what a histogram means, so only its mean is written": writer.terms.histograms,
    }
    return [f"{listed(names)}: {what}" for what, names in found.items() if names]


class _Names(dict[str, str]):
    """Distinct identifiers of the format. A name that is one already stays as it is."""

    def __init__(self, names: Iterable[str]) -> None:
        self.taken: set[str] = set()
        for name in sorted(names, key=lambda name: _identifier(name) != name):
            self[name] = self.fresh(name)

    def fresh(self, name: str) -> str:
        word, count = _identifier(name), 1
        while word in self.taken:
            word = f"{_identifier(name)}-{(count := count + 1)}"
        self.taken.add(word)
        return word


def _identifier(name: str) -> str:
    # These letters are names in every edition of XML.
    word = re.sub(r"[^A-Za-z0-9_À-ÖØ-öø-ÿα-ωΑ-ΡΣ-ΩА-я一-龥]+", "-", name).strip("-")
    return word if word and not word[0].isdigit() else f"_{word}"


class _Writer:
    def __init__(self, tree: FaultTree) -> None:
        self.tree = tree
        self.system: System = resolve(replace(tree, parameters=()), keep_free=True, lower=False, takes=FEATURES)
        # A dependent of an FDEP, or a member of a common cause, is an OR of its own failure and its triggers.
        self.triggers: dict[str, list[str]] = defaultdict(list)
        for gate in self.system.gates.values():
            for name in gate.inputs[1:] if gate.kind == "fdep" else ():
                self.triggers[name].append(gate.inputs[0])
        self.reached = set(walk(tree.tops, lambda name: [*self.system.inputs(name), *self.triggers.get(name, ())]))
        self.kept = [name for name in (*self.system.gates, *self.system.parts) if name in self.reached]
        self.names, parameters = _Names(self.kept), _Names(name for name, _ in tree.parameters)
        self.terms = Terms(tree, parameters)
        events = tree.events if any(isinstance(e.lifetime, House) for e in tree.events) else ()
        self.houses = {e.name for e in events if isinstance(e.lifetime, House) and e.name not in self.triggers}
        self.bound = bind(tree, keep_free=True) if self.houses else tree
        self.gates: list[Element] = []
        self.data: list[Element] = []

    def text(self) -> str:
        tree, problems = self.tree, []
        for gate in self.system.gates.values():
            acts = gate.kind not in (*_CONNECTIVES, "fdep") and not self.reached.isdisjoint([gate.name, *gate.inputs])
            problems += (
                located(refusal(f"the {type_of(gate.kind).title.lower()} ({gate.kind})"), gate.name, gate.line)
                if acts
                else []
            )
        for name in self.kept:
            try:
                self.define(name)
            except ModelError as error:
                problems += located(error, name, tree[name].line if name in tree else None)
        if self.triggers and not problems:
            links = [
                Gate(name, "or", [*self.system.inputs(name), *self.triggers.get(name, ())])
                for name in self.kept
                if name in self.triggers or name in self.system.gates
            ]
            for cycle in problems_of(tree.top, links, self.system.parts)[:1]:
                problems += located(refusal("a cycle of dependencies"), cycle.element)
        if problems:
            raise ModelError(problems, tree.source)
        for top in tree.tops:
            if self.reference(top).tag != "gate":
                self.helper("top", self.reference(top))
        definitions = node("define-fault-tree", *self.gates, name=self.names[tree.top])
        root = node("opsa-mef", definitions, node("model-data", *self.data, *self.terms.definitions()))
        indent(root)
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'

    def reference(self, name: str) -> Element:
        is_gate = name in self.system.gates or name in self.triggers
        return node(
            "gate" if is_gate else "house-event" if name in self.houses else "basic-event", name=self.names[name]
        )

    def helper(self, name: str, formula: Element) -> Element:
        self.gates.append(node("define-gate", formula, name=(word := self.names.fresh(name))))
        return node("gate", name=word)

    def define(self, name: str) -> None:
        if name in self.houses:
            event = self.bound[name]
            assert isinstance(event, Event)
            if not is_known(state := next(event.lifetime.values())):
                raise ModelError("its state has no value", remedy="give one with --set")
            kind, body = "house-event", [node("constant", value="true" if state else "false")]
        elif name in self.system.parts:
            kind, body = "basic-event", self.terms.probability(name, self.system.parts[name])
        elif (gate := self.system.gates[name]).kind in _CONNECTIVES:
            kind, body = "gate", [self.formula(gate)]
        else:
            return
        if name in self.triggers:
            own = self.names.fresh(f"{name}-own")
            (self.gates if kind == "gate" else self.data).append(node(f"define-{kind}", *body, name=own))
            kind, body = (
                "gate",
                [node("or", node(kind, name=own), *map(self.reference, dict.fromkeys(self.triggers[name])))],
            )
        notes = []
        if name in self.tree and (label := self.tree[name].label):
            notes.append(node("label"))
            notes[0].text = " ".join(visible(label).split())
        if self.names[name] != name and name.isprintable():
            notes.append(node("attributes", node("attribute", name=NAME_ATTRIBUTE, value=name)))
        (self.gates if kind == "gate" else self.data).append(
            node(f"define-{kind}", *notes, *body, name=self.names[name])
        )

    def formula(self, gate: Gate) -> Element:
        """SCRAM wants two or more distinct arguments, exactly two for XOR, and a threshold that is no AND or OR."""
        kind, inputs = gate.kind, list(gate.inputs)
        if kind == "vot":
            if not isinstance(gate.k, int):
                raise ModelError("its threshold is a parameter", remedy="write the values in with --set")
            kind = "or" if gate.k == 1 else "and" if gate.k == len(inputs) else "atleast"
        arguments = self.distinct(list(dict.fromkeys(inputs)) if kind in ("and", "or") else inputs)
        while kind == "xor" and len(arguments) > 2:
            arguments.append(self.helper(gate.name, node("xor", arguments.pop(0), arguments.pop(0))))
        if len(arguments) == 1 and kind != "not":
            return arguments[0]
        return node(kind, *arguments, **({"min": str(gate.k)} if kind == "atleast" else {}))

    def distinct(self, inputs: Sequence[str]) -> list[Element]:
        first = {name: index for index, name in reversed(list(enumerate(inputs)))}
        references = ((name, self.reference(name), first[name] == index) for index, name in enumerate(inputs))
        return [reference if is_first else self.helper(name, reference) for name, reference, is_first in references]
