"""From a system to its temporal Bayesian network.

One time per node cannot say in which step of an instant the node fails, nor which gate keeps a part of a shared
subtree on standby. Where either could matter, the system is refused by name.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import NoReturn

import networkx as nx
from sympy import DiracDelta, Expr, S, Symbol

from symdft import limits
from symdft.deadline import within
from symdft.errors import LimitError, OutOfTime, Stopped, UsageError
from symdft.model.elements import Gate
from symdft.model.gates import DEPENDENCIES, RESTRICTIONS, SPARES, STATIC, type_of
from symdft.model.system import System
from symdft.model.traversal import walk
from symdft.model.values import symbolic
from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import INF, delta, variable
from symdft.network.elimination.marginals import Marginal, marginal
from symdft.network.gates import cpds, parts
from symdft.network.gates.cpds import CPDS

MOST_VARIABLES = 60
TAKES = ("start_failure", "rdep")  # of the features that `resolve` asks about
_WIDEST = 3  # a wider AND or OR becomes a chain, whose factors stay small
_SMALLER = "ask about a smaller node"


def identifier(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or "node"


def derive_literally(
    system: System,
    node: str,
    *,
    abstract: bool = False,
    names: Callable[[str], str] = identifier,
    seconds: float = limits.SECONDS,
    integrate: Callable[..., Expr] = integral,
) -> Marginal:
    """The law of a node by literal elimination. LimitError or UsageError names what stands in the way.

    With `abstract` each lifetime is a pair of functions f_A and F_A. `names` spells a node's name in symbols.
    """

    def derive() -> Marginal:
        graph, v = system_network(system, node, abstract=abstract, names=names)
        found = marginal(graph, v, integrate=partial(integrate, converges=True))
        found.cdf, found.pdf, found.never  # noqa: B018 (these too must be found in time)
        return found

    try:
        return within(seconds, derive)
    except Stopped:
        raise OutOfTime(f'literal elimination of "{node}" takes over {seconds:g} s', _SMALLER) from None


def system_network(
    system: System,
    node: str,
    *,
    abstract: bool = False,
    names: Callable[[str], str] = identifier,
    most: int = MOST_VARIABLES,
) -> tuple[nx.DiGraph, Symbol]:
    """The network of all that bears on a node, and that node's variable. Each variable has a `label`."""
    builder = _Builder(system, node, abstract, names, most)
    v = builder.time(node)
    builder.check_ties()
    return builder.graph, v


def _refuse(name: str, reason: str) -> NoReturn:
    raise UsageError(f'literal elimination cannot take "{name}": {reason}')


class _Builder:
    def __init__(self, system: System, node: str, abstract: bool, names: Callable[[str], str], most: int) -> None:
        self.system, self.node, self.abstract, self.names, self.most = system, node, abstract, names, most
        self.graph = nx.DiGraph()
        self.done: dict[tuple, Symbol | None] = {}
        self.open: set[tuple] = set()
        self.taken: set[str] = set()
        self.laws: dict[str, parts.Laws] = {}
        self.atomic: set[Symbol] = set()  # can fail at a set instant
        self.late: set[Symbol] = set()  # can fail in a later step of its instant
        self.comparisons: list[tuple[str, Sequence[Symbol]]] = []  # who compares which times
        self.readers: dict[str, list[Gate]] = {}
        for gate in system.gates.values():
            for name in dict.fromkeys(gate.inputs):
                self.readers.setdefault(name, []).append(gate)

    def time(self, name: str) -> Symbol:
        return self._once(self._time, name)

    def _once(self, make: Callable[..., Symbol | None], name: str, *more: int) -> Symbol:
        key = (make.__name__, name, *more)
        if key not in self.done:
            if key in self.open:
                _refuse(name, "its failure time depends on itself, and a Bayesian network has no cycles")
            self._count(len(self.open), MOST_VARIABLES)
            self.open.add(key)
            self.done[key] = make(name, *more)
            self.open.remove(key)
        return self.done[key]

    def _count(self, variables: int, most: int) -> None:
        if variables > most:
            cause = f'literal elimination takes {most} failure times at most, and "{self.node}" depends on more'
            raise LimitError(cause, _SMALLER)

    def _unique(self, word: str) -> str:
        while word in self.taken:
            word += "_"
        self.taken.add(word)
        return word

    def _add(self, stem: str, name: str, label: str, cpd: Callable[..., Expr], *arguments: object) -> Symbol:
        v = variable(self._unique(f"{stem}_{self.names(name)}"))
        expression = cpd(v, *arguments)
        named = expression.free_symbols
        parents = [parent for parent in self.graph if parent in named]
        self.graph.add_node(v, cpd=expression, label=label.format(name))
        self.graph.add_edges_from((parent, v) for parent in parents)
        self._count(len(self.graph), self.most)
        return v

    def _join(self, stem: str, name: str, label: str, cpd: Callable[..., Expr], inputs: Sequence[Symbol]) -> Symbol:
        inputs = list(dict.fromkeys(inputs))
        while len(inputs) > _WIDEST:
            inputs[:2] = [self._add("y", name, "the first inputs of {}, combined", cpd, inputs[:2])]
        return inputs[0] if len(inputs) == 1 else self._add(stem, name, label, cpd, inputs)

    def _time(self, name: str) -> Symbol:
        causes = self._causes(name)
        self._check_restrictions(name)
        stem, label = ("o", "{} fails of itself") if causes else ("x", "{} fails")
        v = (self._part if name in self.system.parts else self._gate)(name, stem, label)
        for cause in causes:
            v = self._add("x", name, "{} fails", cpds.fdep, self._once(self._trigger, cause.name), v)
            self.late.add(v)
        return v

    def _trigger(self, name: str) -> Symbol:
        gate = self.system.gates[name]
        trigger = self.time(gate.inputs[0])
        cpd, z = partial(CPDS[gate.kind], gate), variable("z")
        if cpd(z, [trigger]) == delta(z - trigger):
            return trigger
        return self._add("c", name, "{} passes its trigger on", cpd, [trigger])

    def _restrictions(self, name: str) -> list[Gate]:
        gates = (gate for gate in self.readers.get(name, ()) if gate.kind in RESTRICTIONS)
        return [gate for gate in gates if gate.kind == "mutex" or gate.inputs[0] != name]

    def _check_restrictions(self, name: str) -> None:
        above = [name]
        for lower in above:
            gates = self.readers.get(lower, ())
            above += [g.name for g in gates if not type_of(g.kind).has_trigger and g.name not in above]
            if lower in self.system.gates and self._restrictions(lower):
                _refuse(self._restrictions(lower)[0].name, f'it restricts the gate "{lower}", and not only events')
        count = len(self._restrictions(name))
        if count > 1 or (count and (self._causes(name) or self.system.parts[name].standby)):
            _refuse(name, "it is restricted, and is also a spare, a dependent or in a second restriction")

    def _laws(self, name: str) -> parts.Laws:
        part = self.system.parts[name]
        if part.is_maintained or any(gate.kind == "insp" for gate in self.readers.get(name, ())):
            raise UsageError("it is repaired, so it has more than one failure time")
        if part.copies != 1:
            raise UsageError("its number of copies has no value")
        if self.abstract:
            return parts.abstract_laws(part, lambda suffix: self._unique(self.names(name) + suffix))
        return parts.laws_of(part)

    def _part(self, name: str, stem: str, label: str) -> Symbol:
        restriction = next(iter(self._restrictions(name)), None)
        if restriction and restriction.kind == "mutex":
            order = [part for part in self.system.parts if part in restriction.inputs]
            for rival in restriction.inputs:
                self._check_restrictions(rival)
            times, i = [self._once(self._unrestricted, rival) for rival in order], order.index(name)
            return self._add(stem, name, label, partial(CPDS[restriction.kind], restriction), times, i)
        start = self.time(restriction.inputs[restriction.inputs.index(name) - 1]) if restriction else None
        if self.system.parts[name].standby:
            start = self._activation(name)
        return self._life(name, stem, label, start)

    def _causes(self, name: str) -> list[Gate]:
        return [g for g in self.readers.get(name, ()) if g.kind in DEPENDENCIES and name in g.inputs[1:]]

    def _unrestricted(self, name: str) -> Symbol:
        return self._life(name, "o", "{} would fail if left alone", None)

    def _life(self, name: str, stem: str, label: str, start: Symbol | None) -> Symbol:
        """When a part that enters service at `start`, or at time 0, fails of itself."""
        chance = symbolic(self.system.parts[name].start_failure)
        if chance == 0:
            return self._lifetime(name, stem, label, start)
        own = self._lifetime(name, "o", "{} would fail if it started", start)
        v = self._add(stem, name, label, cpds.start_failure, own, start or S.Zero, chance)
        (self.atomic if start is None else self.late).add(v)
        return v

    def _lifetime(self, name: str, stem: str, label: str, start: Symbol | None) -> Symbol:
        loads = self._loads(name)
        if not (partner := self._partner(name)):
            return self._timed(name, stem, label, start, loads)
        own, other = (self._once(self._unloaded, each) for each in (name, partner))
        loaded = self.laws[name][0].scaled(symbolic(loads[0].factor))
        return self._add(stem, name, label, cpds.shared_load, own, other, loaded)

    def _loads(self, name: str) -> list[Gate]:
        return [gate for gate in self.readers.get(name, ()) if gate.kind == "rdep" and name in gate.inputs[1:]]

    def _partner(self, name: str) -> str | None:
        """The other of two plain parts that load each other, and that nothing else acts on."""

        def trigger(name: str) -> str | None:
            part, loads = self.system.parts.get(name), self._loads(name)
            plain = part and not (part.standby or part.start_failure or self._causes(name) or self._restrictions(name))
            return loads[0].inputs[0] if plain and len(loads) == 1 else None

        other = trigger(name)
        return other if other and other != name and trigger(other) == name else None

    def _unloaded(self, name: str) -> Symbol:
        return self._timed(name, "o", "{} would fail if left alone", None, [])

    def _timed(self, name: str, stem: str, label: str, start: Symbol | None, rdeps: list[Gate]) -> Symbol:
        loads = [(self._once(self._trigger, gate.name), symbolic(gate.factor)) for gate in rdeps]
        try:
            law, standby, _ = laws = self.laws[name] = self._laws(name)
            if start is not None and parts.starts_afresh(laws):
                loads = [(self._join("a", name, "{} is under load", cpds.and_, [t, start]), g) for t, g in loads]
            v = self._add(stem, name, label, parts.life, laws, start, loads)
        except UsageError as error:
            _refuse(name, error.cause)
        if law.atoms or (standby and standby.atoms):
            self.atomic.add(v)
        if start is not None and any(when == 0 for when, _ in law.atoms):
            self.late.add(v)
        return v

    def _activation(self, name: str) -> Symbol | None:
        """When an element enters service, or None if it starts there."""
        heads = self.system.dormant.get(name, ())
        if len(heads) > 1:
            _refuse(name, "it lies in more than one spare subtree")
        return self._once(self._claimed, min(heads)) if heads else None

    def _users(self, head: str) -> list[Gate]:
        return [gate for gate in self.readers.get(head, ()) if gate.kind in SPARES]

    def _claimed(self, head: str) -> Symbol | None:
        """When a spare input is first wanted in service. Whether it has failed by then matters only inside it."""
        cone = set(walk([head], self.system.inputs))
        for name in cone - {head}:
            outside = (g for g in self.readers.get(name, ()) if g.name not in cone)
            if name == self.node or any(not type_of(g.kind).has_trigger or g.inputs[0] == name for g in outside):
                _refuse(name, f'it is read from outside the spare subtree "{head}"')
        times = []
        for gate in self._users(head):
            if self._causes(gate.name) and (self.node == head or len(self.readers[head]) > 1):
                _refuse(gate.name, f'a dependency can fail it, and it then leaves "{head}" on standby')
            position, own = gate.inputs.index(head), self._activation(gate.name)
            if own is not None and any(name not in self.system.dormant for name in gate.inputs):
                _refuse(gate.name, "it is on standby while one of its inputs is in service")
            waits = [self._once(self._demand, gate.name, position)] if position else []
            times.append(self._join("a", head, "{} is activated", cpds.and_, waits + [own] * (own is not None)))
        return self._join("a", head, "{} is activated", cpds.or_, times)

    def _demand(self, name: str, position: int) -> Symbol:
        """When a spare gate has used up its inputs before this position."""
        gate = self.system.gates[name]
        last = position == len(gate.inputs)
        stem, label = ("x", "{} fails") if last else ("d", f"{{}} needs its input {position + 1}")
        earlier = [self._once(self._demand, name, position - 1)] if position > 1 else []
        times = [*earlier, self._unavailable(gate, gate.inputs[position - 1])]
        return self._join(stem, name, label, partial(CPDS[gate.kind], gate), times)

    def _unavailable(self, gate: Gate, head: str) -> Symbol:
        """When an input has failed, or has gone to another gate."""
        users = self._users(head)
        if len(users) == 1:
            return self.time(head)
        for user in users:
            nested = any(map(self._has_spares, user.inputs))
            if user.inputs[0] == head or user.name in self.system.dormant or nested or self._causes(user.name):
                _refuse(head, f'it is shared with "{user.name}", which starts with it, is nested or is a dependent')
        taken = [self._once(self._claim, user.name, user.inputs.index(head)) for user in users if user is not gate]
        return self._join("y", head, "{} has failed or is taken", cpds.or_, [self.time(head), *taken])

    def _has_spares(self, name: str) -> bool:
        return any(
            n in self.system.gates and self.system.gates[n].kind in SPARES for n in walk([name], self.system.inputs)
        )

    def _claim(self, name: str, position: int) -> Symbol:
        """When a gate is the first to want a shared spare. Gates that want it together go in the order of the file."""
        gate = self.system.gates[name]
        users = self._users(gate.inputs[position])
        times = [self._once(self._demand, user.name, user.inputs.index(gate.inputs[position])) for user in users]
        self.comparisons.append((gate.inputs[position], times))
        i = users.index(gate)
        return self._add("c", name, "{} claims a shared spare", cpds.mutex, times[i], times[:i], times[i + 1 :])

    def _gate(self, name: str, stem: str, label: str) -> Symbol:
        gate = self.system.gates[name]
        if gate.kind in SPARES:
            return self._once(self._demand, name, len(gate.inputs))
        try:
            cpd = partial(CPDS[gate.kind], gate)
        except UsageError as error:
            _refuse(name, error.cause)
        inputs = [self.time(child) for child in gate.inputs]
        if not isinstance(gate.k, int | None):
            _refuse(name, "its threshold has no value")
        if gate.kind in ("and", "or"):
            return self._join(stem, name, label, cpd, inputs)
        if gate.k and len(inputs) > 8:
            raise LimitError(f'literal elimination takes votes of 8 inputs at most, and "{name}" has more', _SMALLER)
        v = self._add(stem, name, label, cpd, inputs)
        if gate.kind not in (*STATIC, *RESTRICTIONS):
            self.comparisons.append((name, inputs))
        if not all(atom.has(INF, *inputs) for atom in self.graph.nodes[v]["cpd"].atoms(DiracDelta)):
            self.atomic.add(v)
        return v

    def check_ties(self) -> None:
        for name, times in self.comparisons:
            for a, b in combinations([nx.ancestors(self.graph, v) | {v} for v in times], 2):
                if (a & b or (a & self.atomic and b & self.atomic)) and (a | b) & self.late:
                    _refuse(name, "two of the times that it compares can tie, and their order then depends on the step")
