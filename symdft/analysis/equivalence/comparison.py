"""The shortest history after which one of two nodes has failed and the other has not.

Modules that are equal in both models become one event each. The rest falls into clusters that share no event, and
each is one variable of a decision diagram for the static logic above. A cluster that has the same rules in both
models need not be explored to the end, unless the difference lies in the logic that reads it.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from symdft.analysis.equivalence.histories import DOUBT, Exploration, History, Outputs
from symdft.analysis.equivalence.process import IN_SERVICE, Process, is_event
from symdft.analysis.equivalence.signatures import Signatures
from symdft.errors import UsageError
from symdft.inference.diagram.construction import decided, decided_at_once
from symdft.inference.diagram.rewriting import Circuit, simplified
from symdft.inference.plan import Condition, Vote
from symdft.inference.structure.graph import Node, components, find_modules
from symdft.limits import Budget
from symdft.model.gates import LOGIC
from symdft.model.traversal import walk
from symdft.model.values import parameters_in

_WORK = (10_000, 100_000, 1_000_000, 10_000_000)  # for one cluster, in rounds: its transitions times its nodes
_FREE = [History(), History(1, certain=False)]


class Difference(NamedTuple):
    """After this history the node has failed in the model `failed`, 0 or 1, and not in the other."""

    history: History
    failed: int


class _Gate(NamedTuple):
    kind: str
    k: int
    inputs: tuple[int, ...]


class Comparison:
    """With `ties`, independent events may also fail together."""

    def __init__(self, budget: Budget, *, ties: bool = False) -> None:
        self.budget, self.ties = budget, ties
        self.modules: set[Node] = set()
        self.failures: dict[str, History] = {}  # the shortest of each of those modules
        self.explored = False  # whether the models have a cluster with different rules

    def below(self, node: Node) -> list[Node]:
        return [] if node in self.modules else node.needs()

    def is_static(self, node: Node) -> bool:
        return node.kind in ("vote", *LOGIC) and not node.causes and node not in self.modules

    def sources(self, node: Node) -> set[Any]:
        """The events and the coins that decide for this very node, by which two models are matched."""
        if node in self.modules:
            return {node.name}
        part = node.part
        if part and is_event(part):
            return {node.name, *((coin,) for coin in parameters_in(part.start_failure))}
        values = part.lifetime.values() if part else [node.probability]
        return {(coin,) for value in values for coin in parameters_in(value)}

    def is_regrouped(self, left: Node, right: Node) -> bool:
        """Whether they differ in static logic at most, and so are equal under any rules for the rest."""
        logic = _Logic(self, left, right)
        return not logic.differs and not logic.search([], 0)

    def difference(self, left: Node, right: Node) -> Difference | None:
        """None if there is none. One whose history is not `certain` could neither be shown nor ruled out."""
        for pair in self._candidates(left, right):
            self._merge(*pair)
        logic = _Logic(self, left, right)
        self.explored |= logic.differs
        return logic.difference()

    def _candidates(self, left: Node, right: Node) -> list[tuple[Node, Node]]:
        """Modules over the same events that lie under a dynamic gate, from the bottom up."""
        dynamic = (node for node in walk([left, right], Node.needs) if not self.is_static(node))
        inside = set(walk((child for node in dynamic for child in node.inputs), Node.needs))
        for node in (node for node in inside if node.kind in LOGIC):
            raise UsageError(f'"{node.name}" can come back up, so a dynamic gate that reads it cannot be compared')
        if all(node.part or node.guards for node in inside):
            return []
        sides: list[dict[frozenset[Any], Node]] = [{}, {}]
        for root, found in zip((left, right), sides, strict=True):
            sources: dict[Node, frozenset[Any]] = {}
            for module in find_modules(root):
                nodes = walk([module], lambda node, known=sources: () if node in known else node.needs())  # type: ignore[misc]
                sources[module] = frozenset().union(*(sources.get(node) or self.sources(node) for node in nodes))
                if module is not root and not module.part:
                    found[sources[module]] = module
        pairs = [(module, sides[1][key]) for key, module in sides[0].items() if key in sides[1]]
        return [pair for pair in pairs if not inside.isdisjoint(pair)]

    def _merge(self, left: Node, right: Node) -> None:
        """Let two modules be one event if they are equal, and their failure can be told from an event's by nothing."""
        if self.ties and any(node.causes or node.guards for node in walk([left, right], self.below)):
            return  # it may fail in a later step of its instant
        logic = _Logic(self, left, right)
        if logic.difference():
            return
        failure = _Logic(self, left, Node("vote", "never", k=1)).difference()
        if failure and failure.history.certain and failure.history.orders[0]:
            self.explored |= logic.differs
            left.name = right.name = f"{left.name} (module {len(self.failures) + 1})"
            self.failures[left.name] = failure.history
            self.modules |= {left, right}


class _Logic:
    """The static logic of two nodes, over the clusters that lie under either."""

    def __init__(self, comparison: Comparison, left: Node, right: Node) -> None:
        self.comparison, self.roots = comparison, (left, right)
        below, is_static = comparison.below, comparison.is_static
        self.models = [list(walk([root], below)) for root in self.roots]
        self.signatures = Signatures(self.models, is_static, comparison.modules)
        self.side = {node: side for side, nodes in enumerate(self.models) for node in nodes}
        sources = {node: comparison.sources(node) for node in self.side if not is_static(node)}
        twins = defaultdict(list)
        for node, keys in sources.items():
            for key in keys:
                twins[key].append(node)
        self.clusters = components([*sources], lambda n: below(n) + [t for k in sources.get(n, ()) for t in twins[k]])
        self.dynamic = [i for i, nodes in enumerate(self.clusters) if not all(map(self._is_event, nodes))]
        self.unlike = [i for i in self.dynamic if not self._has_same_rules(self.clusters[i])]
        self.differs = bool(self.unlike)
        self._explorations: dict[int, Exploration] = {}

    def _is_event(self, node: Node) -> bool:
        plain = node.part is not None and vars(node.part) | {"repair": 0} == vars(IN_SERVICE) and not node.needs()
        return plain or node in self.comparison.modules

    def _has_same_rules(self, cluster: list[Node]) -> bool:
        left, right = ([node for node in cluster if self.side[node] == side] for side in (0, 1))
        return self.signatures.rules(left, self.comparison.ties) == self.signatures.rules(right, self.comparison.ties)

    def difference(self) -> Difference | None:
        left, right = (self.signatures.of[root] for root in self.roots)
        if left == right and not self.unlike:
            return None
        found = None
        for work in _WORK:
            found = self.search(self.dynamic, work, shortest=work < _WORK[-1])
            if not found or found.history.certain:
                break
            if self.unlike != self.dynamic and not self.search(self.unlike, work):
                return None
            if all(exploration.is_complete for exploration in self._explorations.values()):
                break
        return found

    def search(self, explored: Sequence[int], work: int, shortest: bool = True) -> Difference | None:
        """The nodes of the other clusters are free to fail as they like, but alike in both models."""
        home = {node: i for i in explored for node in self.clusters[i]}
        gates, roots, variables, outputs = self._gates(home)
        values: list[list[History]] = []
        outcomes: dict[int, list[Outputs]] = {}
        for variable, source in enumerate(variables):
            if isinstance(source, Node):
                values.append(self._alone(source))
                continue
            found = self._exploration(source, outputs[source]).outcomes(work)
            if not shortest and not self._explorations[source].is_complete:
                found |= self._explorations[source].found
            outcomes[variable] = list(found)
            values.append([h if shortest or h.certain else h._replace(length=DOUBT) for h in found.values()])
        circuit, places = _without_negation(gates, outcomes)
        both = Circuit(circuit, [places[root] for root in roots]).pruned()
        name, budget = self.roots[0].name, self.comparison.budget
        used, nodes, (left, right) = decided_at_once(name, both, budget) or decided(name, simplified(both), budget)
        if left != right:
            return _shortest(nodes, (left, right), [values[i] for i in used])
        # With negation, agreeing at the extremes of what is unknown says nothing of what lies between.
        doubts = (history for variable in outcomes for history in values[variable] if not history.certain)
        negates = any(node.kind in LOGIC for node in self.side)
        return next((Difference(doubt, 0) for doubt in doubts if negates), None)

    def _alone(self, node: Node) -> list[History]:
        if not self._is_event(node):
            return _FREE
        order, failures = ((node.name,),), self.comparison.failures
        return [History(), History(failures[node.name].length if node.name in failures else 1, (order, order))]

    def _exploration(self, cluster: int, outputs: tuple[list[Node], list[Node]]) -> Exploration:
        if cluster not in self._explorations:
            comparison = self.comparison
            comparison.budget.check(self.roots[0].name)
            left, right = (Process(nodes, comparison.below, comparison.modules) for nodes in outputs)
            lengths = {name: history.length for name, history in comparison.failures.items()}
            self._explorations[cluster] = Exploration((left, right), lengths, comparison.ties)
        return self._explorations[cluster]

    def _gates(self, home: dict[Node, int]) -> tuple[list[Any], list[int], list[Node | int], dict[int, Any]]:
        """The logic, with (variable, model, output) for what it reads; its roots; its variables; their outputs."""
        is_static, inputs = self.comparison.is_static, {}
        for node in walk(self.roots, lambda node: node.inputs if is_static(node) and node not in home else ()):
            if is_static(node) and node not in home:
                inputs[node] = list(_grouped(node, home))
                if (
                    len(homes := {home.get(child) for child in node.inputs}) == 1
                    and None not in homes
                    and node.kind == "vote"
                ):
                    home[node] = home[node.inputs[0]]
                    del inputs[node]
        gates: list[Any] = []
        variables: dict[Any, tuple[int, Node | int]] = {}
        outputs: dict[int, tuple[list[Node], list[Node]]] = defaultdict(lambda: ([], []))
        number: dict[Node, int] = {}
        for side, root in enumerate(self.roots):
            # A gate's own variables go above those of the gates under it, so a long chain costs linear time.
            for node in walk([root], lambda node: sorted(inputs.get(node, ()), key=inputs.__contains__)):
                number[node] = len(gates)
                if node in inputs:
                    k = len(inputs[node]) if node.k == len(node.inputs) else node.k
                    gates.append(_Gate(node.kind, k, tuple([number[child] for child in inputs[node]])))
                elif node in home:
                    variable, _ = variables.setdefault(("cluster", home[node]), (len(variables), home[node]))
                    gates.append((variable, side, len(outputs[home[node]][side])))
                    outputs[home[node]][side].append(node)
                else:
                    gates.append((variables.setdefault(self.signatures.of[node], (len(variables), node))[0], side, 0))
        return gates, [number[root] for root in self.roots], [source for _, source in variables.values()], outputs


def _grouped(gate: Node, home: dict[Node, int]) -> Iterator[Node]:
    """A gate's inputs. Those of an AND or an OR that lie in one cluster join it as one: that leaves fewer states."""
    groups = defaultdict(list)
    for child in gate.inputs:
        groups[home.get(child) if gate.k in (1, len(gate.inputs)) else None].append(child)
    for cluster, group in groups.items():
        if cluster is None or len(group) == 1:
            yield from group
        else:
            home[joined := Node("vote", gate.name, group, k=1 if gate.k == 1 else len(group))] = cluster
            yield joined


def _without_negation(gates: list[Any], outcomes: dict[int, list[Outputs]]) -> tuple[list[Condition | Vote], list[int]]:
    """The logic as votes over conditions, and each gate's place. If any gate negates, each comes with its negation."""
    circuit: list[Condition | Vote] = []
    places: list[list[int]] = []  # of each gate, and then of its negation
    signs = (0, 1) if any(isinstance(gate, _Gate) and gate.kind != "vote" for gate in gates) else (0,)

    def add(gate: Condition | Vote) -> int:
        circuit.append(gate)
        return len(circuit) - 1

    for gate in gates:
        if not isinstance(gate, _Gate):
            variable, side, output = gate
            failed = [outcome[side][output] for outcome in outcomes[variable]] if variable in outcomes else [0, 1]
            places.append([add(Condition(variable, tuple([value ^ sign for value in failed]))) for sign in signs])
        elif gate.kind == "vote":
            counts = gate.k, len(gate.inputs) - gate.k + 1
            places.append([add(Vote(counts[s], tuple([places[i][s] for i in gate.inputs]))) for s in signs])
        else:
            odd, *others = (places[i] for i in gate.inputs)
            for other in others:
                odd = [add(Vote(1, tuple([add(Vote(2, (odd[j], other[j ^ s ^ 1]))) for j in signs]))) for s in signs]
            places.append(odd[::-1] if gate.kind == "not" else odd)
    return circuit, [place[0] for place in places]


def _shortest(nodes: Any, roots: tuple[int, ...], values: list[list[History]]) -> Difference:
    """The shortest path from two roots to different ends. `values` has the histories of each level."""
    idle = [min(histories, key=lambda history: history.length) for histories in values]

    @cache
    def entry(node: int) -> tuple[int, Sequence[int]]:
        return nodes[node - 2] if node > 1 else (len(values), ())

    serial, seen = count(), set()
    queue: list[tuple[float, int, tuple[int, ...], Any]] = [(0, 0, roots, None)]
    while True:
        length, _, pair, path = heapq.heappop(queue)
        if pair in ((0, 1), (1, 0)):
            break
        if pair in seen:
            continue
        seen.add(pair)
        (first, under_first), (second, under_second) = map(entry, pair)
        top = min(first, second)
        for value, history in enumerate(values[top]):
            below = under_first[value] if first == top else pair[0], under_second[value] if second == top else pair[1]
            if below[0] != below[1] and below not in seen:
                step = length + history.length - idle[top].length
                heapq.heappush(queue, (step, -next(serial), below, (top, history, path)))
    while path:
        top, idle[path[0]], path = path
    whole = History()
    for history in idle:
        whole = whole.then(history)
    return Difference(whole, pair.index(1))
