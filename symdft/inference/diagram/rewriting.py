"""The same logic in gates that give a smaller diagram, and the modules that this uncovers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

from symdft.inference.plan import Condition, Vote
from symdft.model.traversal import walk

FALSE, TRUE = 0, 1
_ROUNDS = 8


class Circuit(NamedTuple):
    """Gates with their inputs first, and the places of those that are asked for."""

    gates: Sequence[Condition | Vote]
    roots: Sequence[int]

    @property
    def edges(self) -> int:
        return sum(len(gate.inputs) for gate in self.gates if isinstance(gate, Vote))

    def inputs(self, place: int) -> tuple[int, ...]:
        gate = self.gates[place]
        return gate.inputs if isinstance(gate, Vote) else ()

    def readers(self) -> list[list[int]]:
        """Of each gate. −1 stands for whoever asks for a root."""
        readers: list[list[int]] = [[] for _ in self.gates]
        for place, gate in enumerate(self.gates):
            for child in gate.inputs if isinstance(gate, Vote) else ():
                readers[child].append(place)
        for root in self.roots:
            readers[root].append(-1)
        return readers

    def supports(self) -> list[int]:
        """For each gate, the variables that it reads, as bits."""
        reads: list[int] = []
        for gate in self.gates:
            reads.append(1 << gate.variable if isinstance(gate, Condition) else 0)
            for child in () if isinstance(gate, Condition) else gate.inputs:
                reads[-1] |= reads[child]
        return reads

    def pruned(self) -> Circuit:
        """The gates that the roots read, depth first."""
        new = {old: place for place, old in enumerate(walk(self.roots, self.inputs))}
        gates = [self.gates[old] for old in new]
        gates = [Vote(g.k, tuple([new[child] for child in g.inputs])) if isinstance(g, Vote) else g for g in gates]
        return Circuit(gates, [new[root] for root in self.roots])


def _needs_all(gate: Condition | Vote) -> bool | None:
    """True for an AND, False for an OR, and None for any other."""
    if isinstance(gate, Vote) and len(gate.inputs) > 1 and gate.k in (1, len(gate.inputs)):
        return gate.k > 1
    return None


def _key(gate: Condition | Vote) -> Hashable:
    return gate if isinstance(gate, Condition) else (gate.k, *sorted(gate.inputs))


class _Builder:
    """Distinct gates without constants, by number."""

    def __init__(self) -> None:
        self.gates: list[Condition | Vote] = [Vote(1, ()), Vote(0, ())]
        self.kinds: list[bool | None] = [None, None]
        self._numbers: dict[Hashable, int] = {}

    def add(self, gate: Condition | Vote) -> int:
        number = self._numbers.setdefault(_key(gate), len(self.gates))
        if number == len(self.gates):
            self.gates.append(gate)
            self.kinds.append(_needs_all(gate))
        return number

    def vote(self, k: int, inputs: list[int]) -> int:
        k, inputs = k - inputs.count(TRUE), [i for i in inputs if i > TRUE]
        if not 0 < k <= len(inputs):
            return int(k <= 0)
        return self.joined(k > 1, inputs) if k in (1, len(inputs)) else self.add(Vote(k, tuple(sorted(inputs))))

    def joined(self, every: bool, inputs: Iterable[int]) -> int:
        """An AND if `every` input is needed, or else an OR."""
        distinct = sorted(set(inputs) - {int(every)})
        if len(distinct) < 2 or distinct[0] <= TRUE:
            return distinct[0] if distinct else int(every)
        return self.add(Vote(len(distinct) if every else 1, tuple(distinct)))

    def inputs(self, number: int) -> tuple[int, ...]:
        return self.gates[number][1]


# For an AND or an OR: its new inputs, from the builder, whether it is an AND, and each old input's place and number.
Rule = Callable[[_Builder, bool, dict[int, int]], Iterable[int]]


def _rebuilt(circuit: Circuit, rule: Rule) -> Circuit:
    builder, new = _Builder(), list[int]()
    for gate in circuit.gates:
        if isinstance(gate, Condition):
            new.append(gate.failed[0] if len(set(gate.failed)) == 1 else builder.add(gate))
        elif (every := _needs_all(gate)) is None:
            new.append(builder.vote(gate.k, [new[child] for child in gate.inputs]))
        else:
            new.append(builder.joined(every, rule(builder, every, {child: new[child] for child in gate.inputs})))
    return Circuit(builder.gates, [new[root] for root in circuit.roots]).pruned()


def _merged(circuit: Circuit) -> Circuit:
    """(a or b) or c is one gate, if nothing else reads the inner one; and a or (a and b) is a."""
    readers = circuit.readers()

    def rule(builder: _Builder, every: bool, inputs: dict[int, int]) -> list[int]:
        flat, kinds = set[int](), builder.kinds
        for old, new in inputs.items():
            flat.update(builder.inputs(new) if kinds[new] is every and len(readers[old]) == 1 else [new])
        return [i for i in flat if kinds[i] is not (not every) or flat.isdisjoint(builder.inputs(i))]

    return _rebuilt(circuit, rule)


def _factored(circuit: Circuit) -> Circuit:
    """(a and b) or (a and c) is a and (b or c), if nothing else reads the two."""
    readers = circuit.readers()

    def rule(builder: _Builder, every: bool, inputs: dict[int, int]) -> set[int]:
        left, holders = set(inputs.values()), defaultdict(list)
        for term in sorted({new for old, new in inputs.items() if len(readers[old]) == 1}):
            for factor in builder.inputs(term) if builder.kinds[term] is (not every) else ():
                holders[factor].append(term)
        products = set()
        for terms in sorted(holders.values(), key=len, reverse=True):
            if len(terms := [term for term in terms if term in left]) > 1:
                factors = [set(builder.inputs(term)) for term in terms]
                common = set.intersection(*factors)
                rest = builder.joined(every, [builder.joined(not every, own - common) for own in factors])
                left.difference_update(terms)
                products.add(builder.joined(not every, [*common, rest]))
        return left | products

    return _rebuilt(circuit, rule)


def _in_context(circuit: Circuit) -> Circuit:
    """In a or g, the gate g matters only while a is false. What holds so on every path to a gate is put into it."""
    gates, readers = list(circuit.gates), circuit.readers()
    places = {_key(gate): place for place, gate in enumerate(gates)}
    opposites: list[int] = []
    for gate in gates:
        if isinstance(gate, Condition):
            gate = Condition(gate.variable, tuple(1 - value for value in gate.failed))
        else:
            gate = Vote(len(gate.inputs) + 1 - gate.k, tuple(opposites[child] for child in gate.inputs))
        opposites.append(places.get(_key(gate), -1))
    # Bit 2 i + v says that the i-th of the gates that occur twice has value v.
    repeated = (place for place, own in enumerate(readers) if len(own) > 1 or opposites[place] >= 0)
    bits = {place: 1 << 2 * i for i, place in enumerate(repeated)}
    known = dict.fromkeys(circuit.roots, 0)
    for place in reversed(range(len(gates))):
        facts, gate = known.pop(place, None), gates[place]
        if facts is None or isinstance(gate, Condition):
            continue
        left = [child for child in gate.inputs if not facts & 3 * bits.get(child, 0)]
        k = gate.k - sum(bool(facts & 2 * bits.get(child, 0)) for child in gate.inputs)
        gates[place] = gate = Vote(k, tuple(left))
        for child in left if (every := _needs_all(gate)) is not None else ():
            facts |= bits.get(child, 0) << bool(every) | bits.get(opposites[child], 0) << (not every)
        for child in left:
            known[child] = known.get(child, facts) & facts
    return Circuit(gates, circuit.roots)


def _grouped(circuit: Circuit) -> Circuit:
    """Modules that the same ORs read, and nothing else, become one OR; and likewise for ANDs."""
    readers, kinds = circuit.readers(), [*map(_needs_all, circuit.gates), None]
    keys = {place: tuple(readers[place]) for place in modules(circuit) if len({kinds[r] for r in readers[place]}) == 1}

    def rule(builder: _Builder, every: bool, inputs: dict[int, int]) -> list[int]:
        groups = defaultdict(list)
        for old, new in inputs.items():
            groups[keys.get(old, old)].append(new)
        return [own[0] if len(own) == 1 else builder.joined(every, own) for own in groups.values()]

    return _rebuilt(circuit, rule)


def simplified(circuit: Circuit) -> Circuit:
    circuit = _merged(circuit)
    for _ in range(_ROUNDS):
        before, circuit = circuit, _merged(_in_context(circuit).pruned())
        # Factoring hides from the order heuristics what belongs together, so it must save a good deal.
        if (shorter := _merged(_factored(circuit))).edges < 0.9 * circuit.edges:
            circuit = shorter
        if circuit.edges > 0.95 * before.edges:
            break
    return _grouped(circuit)


def factored(circuit: Circuit) -> Circuit:
    """With all common inputs taken out, which repays itself only where the diagram is very large."""
    for _ in range(_ROUNDS):
        before, circuit = circuit, _merged(_in_context(_merged(_factored(circuit))).pruned())
        if circuit == before:
            break
    return circuit


def modules(circuit: Circuit) -> list[int]:
    """The gates of a pruned circuit whose variables nothing else reads, from the bottom up.

    Depth first, such a gate ends a run of gates that read, and are read by, nothing outside it (Dutuit and Rauzy).
    """
    last_reader = [len(circuit.gates) if own[-1] < 0 else own[-1] for own in circuit.readers()]
    uses = defaultdict(list)
    for place, gate in enumerate(circuit.gates):
        if isinstance(gate, Condition):
            uses[gate.variable].append(place)
    start, lowest, highest = dict[int, int](), list[int](), list[int]()

    def entered(place: int) -> tuple[int, ...]:
        start[place] = len(lowest)
        return circuit.inputs(place)

    for place in walk(circuit.roots, entered):
        gate = circuit.gates[place]
        if isinstance(gate, Condition):
            lowest.append(uses[gate.variable][0])
            highest.append(uses[gate.variable][-1])
        else:
            lowest.append(min([lowest[child] for child in gate.inputs], default=-1))
            highest.append(max([max(highest[child], last_reader[child]) for child in gate.inputs], default=place))
    return [place for place in range(len(lowest)) if start[place] <= lowest[place] and highest[place] <= place]
