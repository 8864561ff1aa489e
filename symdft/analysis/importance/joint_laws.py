"""The joint law of a node and each basic event at a time, without evidence.

One plan serves all the events that are modules under static logic. Any other event is an extra output of its own
module, which is all that must be solved again.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from functools import cache, partial
from itertools import zip_longest

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array
from symdft.analysis.importance.bounded import Bounded
from symdft.analysis.importance.covariance import Dependence, Influence, Table, composed
from symdft.analysis.importance.watching import WatchingPlanner
from symdft.inference.plan import Leaf, Logic, Plan, static_parts
from symdft.inference.planning.joint import copies_of
from symdft.inference.planning.modularisation import is_static
from symdft.inference.planning.static_logic import Literal
from symdft.inference.solvers.routing import Numbers
from symdft.inference.structure.graph import Node, components, find_modules
from symdft.inference.structure.rewriting import merge_series
from symdft.limits import Budget
from symdft.model.lifetimes import NEVER
from symdft.model.traversal import walk

Batch = tuple[Node, ...]


class MarkingPlanner(WatchingPlanner):
    """Equal modules share a plan, but a marked one gets a copy of it, so that its place in the logic can be told.

    `houses` says which house events are on.
    """

    def __init__(self, budget: Budget, houses: Mapping[str, bool]) -> None:
        super().__init__(budget)
        self.marks: dict[Node, Plan] = {}
        self.originals: dict[Plan, Plan] = {}
        self._marked: dict[Node, Node] = {}
        self._houses = houses

    def marked(self, top: Node, modules: Sequence[Node]) -> Plan:
        copies = copies_of([top])
        self._marked = {copies[module]: module for module in modules}
        merge_series([copies[top], *self._marked])
        return self.plan(copies[top])

    def _solve(self, root: Node) -> None:
        super()._solve(root)
        if root in self._marked:
            if (plan := self._plans[root]) not in self.originals:
                self._plans[root] = copy(plan)
                self.originals[self._plans[root]] = plan
                if plan in self._at_start:
                    self._at_start[self._plans[root]] = self._at_start[plan]
            self.marks[self._marked[root]] = self._plans[root]

    def _literal(self, key: Hashable, plan: Plan) -> Literal:
        is_on = isinstance(key, Node) and key.part and self._houses.get(key.name)
        return Literal(key, plan, (1, 1)) if is_on else super()._literal(key, plan)


class JointLaws:
    def __init__(self, top: Node, events: Sequence[Node], planner: MarkingPlanner) -> None:
        self._top, self._planner, self._joint = top, planner, cache(planner.joint)
        modules, self._batches = _modules_and_batches(top, events)
        self.plan = planner.marked(top, modules)
        self.parts = list(static_parts(self.plan))
        self.leaves = {node.name: planner.marks[node] for node in modules if node.part and not node.needs()}
        self._read = {node.name for node in walk([top], Node.needs) if node.part}
        unread = (event for event in events if event not in planner.marks and event not in self._batches)
        self._own = planner.marks | {event: planner.plan(copy(event)) for event in unread}
        self._variables = [planner.originals.get(part, part) for part in self.parts if not isinstance(part, Logic)]

    def is_inside_cluster(self, event: Node) -> bool:
        """Whether the top depends on its own failure, and not through static logic alone."""
        return event.name in self._read and event.name not in self.leaves

    def own_plans(self, event: Node | None) -> Sequence[Plan]:
        """What must be solved for an event, or for all of them."""
        if event is None:
            return list(dict.fromkeys(self._variables))
        if event in self._batches:
            return [self._joint(self._batches[event])]
        return [self._planner.originals.get(self._own[event], self._own[event])]

    def chances(self, numbers: Numbers, t: Array) -> tuple[Callable[[Plan], Array], dict[Plan, Dependence]]:
        """The probabilities of the values of any plan, and the passes over the diagrams of the top's."""
        ar, passes = numbers.arithmetic, dict[Plan, Dependence]()

        @cache
        def solved(plan: Plan) -> Array:
            p = numbers.values(plan, t).p.copy()
            p[:, 1] += ar.tiny if ar is DOUBLES and not (isinstance(plan, Leaf) and plan.lifetime == NEVER) else 0
            return p

        def chance(plan: Plan) -> Array:
            return passes[plan].chance if plan in passes else solved(self._planner.originals.get(plan, plan))

        for part in self.parts:
            if isinstance(part, Logic):
                tick = partial(numbers.budget.check, part.name)
                passes[part] = Dependence(part, [*map(chance, part.variables)], ar, tick)
        return chance, passes

    def tables(self, events: Sequence[Node], numbers: Numbers, t: Array, done: Callable[[], None]) -> Table:
        """With an axis for the events before the last two. `done` is called after each."""
        ar, (chance, passes) = numbers.arithmetic, self.chances(numbers, t)
        zero = ar.zeros(len(t))
        identity = np.eye(2, dtype=int)[:, :, None, None] + ar.zeros((2, len(t)))
        influences = {self.plan: Influence(identity, Bounded(zero + 1, zero))}
        for part in reversed(self.parts):
            if isinstance(part, Logic) and part in influences:
                for variable, own in zip(part.variables, passes[part].influences(), strict=True):
                    if own:
                        influences[variable] = influences[part].through(own, ar)
        none = Influence(np.stack([chance(self.plan)] * 2, 1), Bounded(zero, zero))

        @cache
        def within(batch: Batch) -> dict[Node, Table]:
            joint = self._joint(batch)
            chances = [*map(chance, joint.variables)]
            tables = Dependence(joint, chances or [identity[0]], ar, partial(numbers.budget.check, joint.name)).tables(
                joint.roots[1:]
            )
            return {event: tables[root] for event, root in zip(batch[1:], joint.roots[1:], strict=True)}

        outer, inner = list[Influence](), list[Table]()
        for event in events:
            if batch := self._batches.get(event):
                inner.append(within(batch)[event])
            else:
                p = chance(self._own[event])
                inner.append(Table(identity * p, Bounded.of(p[0]) * Bounded.of(p[1])))
            outer.append(influences.get(self._own[batch[0] if batch else event], none))
            done()
        given, cells = (np.stack([own[0] for own in column], 2) for column in (outer, inner))
        slopes, covariances = (Bounded.stacked([own[1] for own in column]) for column in (outer, inner))
        return Table(composed(given, cells, ar), slopes * covariances)


def _modules_and_batches(top: Node, events: Sequence[Node]) -> tuple[list[Node], dict[Node, Batch]]:
    """The modules that static logic alone reads and that matter here; and for each other event, a batch.

    A batch is the lowest such module above the event, then some events of it. At most one is from each cluster, so
    that no cluster gains more than one output.
    """
    modules, wanted, batches = set(find_modules(top)) - {top}, set(events), dict[Node, Batch]()
    waiting = [top]
    for module in waiting:
        if not module.needs():
            continue
        modules.discard(module)
        local = list(walk([module], lambda node: () if node in modules else node.needs()))
        groups = components([n for n in local if n not in modules and n.needs() and not is_static(n)], Node.needs)
        seen = {member for group in groups for member in group}
        clusters = [[member for member in group if member in wanted and member is not module] for group in groups]
        loose = [node for node in local[:-1] if node in wanted and node not in seen and node not in modules]
        for row in (*zip_longest(*clusters), loose):
            batch = (module, *filter(None, row))
            batches |= dict.fromkeys(batch[1:], batch)
        waiting += [node for node in local if node in modules and node not in seen]
    read = set(walk([top], Node.needs))
    batches |= {event: (top, event) for event in events if event not in read and event.needs()}
    heads = {top, *(batch[0] for batch in batches.values())}
    return [module for module in waiting if module.part or module in wanted or module in heads], batches
