"""From a system to its Bayesian network.

A spare has one parent, the time of its activation. Every gate, claim and dependency is made of functions of two times.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

from symdft.approximations.network.variables import Kind, Network, Variable, ancestors, modules, refusal
from symdft.errors import LimitError
from symdft.model.elements import Gate
from symdft.model.gates import DEPENDENCIES, PRIORITY, RESTRICTIONS, SPARES
from symdft.model.lifetimes import NEVER, Probability
from symdft.model.system import Part, System
from symdft.model.traversal import walk


def network_of(system: System, names: Sequence[str], method: str) -> Network:
    """The network of the named elements. `method` is the name to refuse by."""
    try:
        draft = _Builder(system, method, set()).build(names)
        # Joining the inputs that share nothing first makes them one module.
        readers = Counter(parent for variable in draft.variables for parent in variable.parents)
        heads = modules(draft.variables, draft.nodes[names[0]])
        private = {name for name, index in draft.nodes.items() if index in heads and readers[index] == 1}
        return _Builder(system, method, private - {names[0]}).build(names)
    except RecursionError:
        raise LimitError(f"the tree is nested too deeply for {method}", "use --method auto") from None


class _Builder:
    def __init__(self, system: System, method: str, private: set[str]) -> None:
        self.system, self.method, self.private = system, method, private
        self.variables: list[Variable] = []
        self.nodes: dict[str, int] = {}
        self.made: dict[object, int] = {}
        self.levels: dict[str, int] = {}
        self.open: set[tuple[str, int]] = set()
        self.order = {name: place for place, name in enumerate([*system.gates, *system.parts])}
        self.activated: dict[str, list[int]] = defaultdict(list)  # what waits on each module's head
        self.holders: dict[str, list[Gate]] = defaultdict(list)
        self.triggers: dict[str, list[tuple[int, Gate]]] = defaultdict(list)
        self.restrictions: dict[str, list[Gate]] = defaultdict(list)
        rank = 0
        for gate in system.gates.values():
            for name in gate.inputs if gate.kind in SPARES else ():
                self.holders[name].append(gate)
            for name in gate.inputs[1:] if gate.kind in DEPENDENCIES else ():
                self.triggers[name].append((rank := rank + 1, gate))
            if gate.kind in RESTRICTIONS:
                for name in walk(gate.inputs[gate.kind == "seq" :], system.inputs):
                    self.restrictions[name].append(gate)

    def build(self, names: Sequence[str]) -> Network:
        wanted = [self.node(name) for name in names]
        for head, waiting in self.activated.items():
            # A spare that fails on standby is never activated. Tables ignore that, which only its head cannot tell.
            stop = [self.nodes[head]] if head in self.nodes else []
            seen = (ancestors(self.variables, wanted, stop) - {*stop}).intersection(waiting)
            if seen and not all(map(self.is_cold, walk([head], self.system.inputs))):
                reason = f'it is read from outside the spare "{head}", which may fail on standby and never activate it'
                raise refusal(self.method, self.variables[min(seen)].name, reason)
        return Network(self.variables, self.nodes)

    def is_cold(self, name: str) -> bool:
        part = self.system.parts.get(name)
        return not self.triggers[name] and (part is None or part.standby == NEVER)

    def add(self, variable: Variable) -> int:
        key = variable if variable.kind == "life" else replace(variable, name="")
        if key not in self.made:
            self.made[key] = len(self.variables)
            self.variables.append(variable)
        return self.made[key]

    def join(self, name: str, kind: str, inputs: Iterable[int], strict: bool = False) -> int:
        inputs = inputs if kind in PRIORITY else dict.fromkeys(inputs)
        return reduce(
            lambda first, second: self.add(Variable(name, Kind(kind), (first, second), strict=strict)), inputs
        )

    def node(self, name: str) -> int:
        """The time at which an element fails, for whatever cause."""
        if name not in self.nodes:
            self.enter(name)
            self.nodes[name] = self.excluded(name)
        return self.nodes[name]

    def enter(self, name: str, place: int = 0) -> None:
        if (name, place) in self.open:
            raise refusal(self.method, name, "it depends on itself, and a Bayesian network has no cycles")
        self.open.add((name, place))

    def excluded(self, name: str) -> int:
        """Under a MUTEX, only the first of its inputs fails."""
        gates = self.restrictions[name]
        for gate in gates:
            if name not in self.system.parts or name not in gate.inputs[gate.kind == "seq" :]:
                raise refusal(self.method, gate.name, f"it has a table for a {gate.kind} over basic events only")
            if self.triggers[name] or (gate.kind == "mutex" and len(gates) > 1):
                reason = f'the {gate.kind} "{gate.name}" holds it, and so does a dependency or another restriction'
                raise refusal(self.method, name, reason)
        time = self.dependent(name)
        for other in gates[0].inputs if gates and gates[0].kind == "mutex" else ():
            if other not in self.system.parts or self.triggers[other] or len(self.restrictions[other]) > 1:
                self.excluded(other)  # refuses
            if other != name:
                time = self.join(name, "por", [time, self.life(other)], self.order[other] < self.order[name])
        return time

    def dependent(self, name: str) -> int:
        time = self.life(name) if name in self.system.parts else self.gate(self.system.gates[name])
        for rank, gate in self.triggers[name]:
            if name in self.system.gates and self.system.gates[name].kind in SPARES:
                raise refusal(self.method, name, "it has no table for a spare gate that is a dependent")
            trigger = self.node(gate.inputs[0])
            if gate.probability is not None:
                coin = self.add(Variable(gate.name, Kind.LIFE, part=Part(Probability(gate.probability).canonical())))
                trigger = self.join(gate.name, "and", [trigger, coin])
            time = self.add(Variable(name, Kind.OR, (time, trigger), rank=rank))
        return time

    def life(self, name: str) -> int:
        part = self.system.parts[name]
        sequences = [gate for gate in self.restrictions[name] if gate.kind == "seq"]
        earlier = [self.node(other) for gate in sequences for other in gate.inputs[: gate.inputs.index(name)]]
        if earlier and part.standby is not None:
            raise refusal(self.method, name, "it has no table for a spare that also waits in a seq")
        if earlier:
            part = replace(part, standby=NEVER, ageing="renewal")
            return self.add(Variable(name, Kind.LIFE, (self.join(name, "and", earlier),), part))
        start = None if part.standby is None else self.in_service(name)
        if start is None:
            return self.add(Variable(name, Kind.LIFE, part=Part(part.lifetime, repair=part.repair)))
        index = self.add(Variable(name, Kind.LIFE, (start,), part))
        for head in self.waits_on(name):
            self.activated[head].append(index)
        return index

    def waits_on(self, name: str) -> set[str]:
        """The heads of the modules whose activation an element waits for, at first or second hand."""
        dormant = self.system.dormant

        def outer(head: str) -> list[str]:
            return [other for gate in self.holders[head] for other in dormant.get(gate.name, ())]

        return set(walk(dormant.get(name, ()), outer)) - {name}

    def in_service(self, name: str) -> int | None:
        """When an element is activated, or None if that is at the start."""
        times = []
        for head in sorted(self.system.dormant.get(name, ()), key=self.order.__getitem__):
            for gate in self.holders[head]:
                place = gate.inputs.index(head)
                if place and any(other.inputs[0] == head for other in self.holders[head]):
                    continue
                if gate.name in self.system.dormant:
                    self.check_waiting(gate)
                waits = [self.in_service(gate.name), self.need(gate, place) if place else None]
                times.append(self.join(name, "and", [time for time in waits if time is not None]))
        return self.join(name, "or", times) if times else None

    def check_waiting(self, gate: Gate) -> None:
        if any(len(self.holders[name]) > 1 or self.system.dormant.get(name) != {name} for name in gate.inputs):
            raise refusal(
                self.method, gate.name, "it has no table for a spare gate that is on standby and shares inputs"
            )
        if not self.system.dormant[gate.name].isdisjoint(gate.inputs):
            raise refusal(self.method, gate.name, "it lies in the module of its own input")

    def need(self, gate: Gate, place: int) -> int:
        """When a spare gate has nothing left before its input at `place`."""
        if (gate.name, place) not in self.made:
            self.enter(gate.name, place)
            name = gate.inputs[place - 1]
            rivals = [other for other in self.holders[name] if other is not gate]
            if place == 1:
                time = self.node(name)
            elif any(other.inputs[0] == name for other in rivals):
                time = self.need(gate, place - 1)
            else:
                own, gone = self.need(gate, place - 1), [self.node(name)]
                for other in rivals:
                    claim = self.need(other, other.inputs.index(name))
                    gone.append(self.join(name, "por", [claim, own], self.turn(gate) < self.turn(other)))
                time = self.join(gate.name, "and", [own, self.join(gate.name, "or", gone)])
            self.made[gate.name, place] = time
        return self.made[gate.name, place]

    def turn(self, gate: Gate) -> tuple[int, int]:
        """Spare gates that claim in one step go by the levels of spare gates within them, then by the file."""
        if gate.name not in self.levels:
            inner = [self.turn(self.system.gates[name])[0] for name in gate.inputs if name in self.system.gates]
            self.levels[gate.name] = max(inner, default=0) + (gate.kind in SPARES)
        return self.levels[gate.name], self.order[gate.name]

    def gate(self, gate: Gate) -> int:
        name, kind = gate.name, gate.kind
        if kind in SPARES:
            return self.need(gate, len(gate.inputs))
        if kind in ("and", "or"):
            return self.join(name, kind, map(self.node, sorted(gate.inputs, key=lambda n: n not in self.private)))
        if kind == "vot":
            return self.vote(gate)
        inputs = [self.node(child) for child in gate.inputs]
        if kind == "por" and len(inputs) > 1:
            inputs = [inputs[0], self.join(name, "or", inputs[1:])]
        return self.join(name, "and" if kind == "seq" else kind, inputs, gate.exclusive)

    def vote(self, gate: Gate) -> int:
        """Merge the inputs one by one into the times of the first, second, ... k-th failure."""
        assert gate.k is not None
        times: dict[int, int] = {}
        for seen, name in enumerate(gate.inputs, 1):
            new, before, times = self.node(name), times, {}
            for count in range(max(1, gate.k - len(gate.inputs) + seen), min(seen, gate.k) + 1):
                time = self.join(gate.name, "and", [before[count - 1], new]) if count > 1 else new
                times[count] = self.join(gate.name, "or", [before[count], time]) if count < seen else time
        return times[gate.k]
