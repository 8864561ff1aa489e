"""What happens within one instant in a cluster: the rules of docs/semantics.md on a list of small integers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

from symdft.inference.plan import Leaf
from symdft.inference.states.gate_rules import ACTIVE, DEAD, FAILED, MARKED, RULES, SETTLED, SHIFT, in_service
from symdft.inference.states.part_modes import Lives, Role
from symdft.inference.states.specs import Spec
from symdft.model.lifetimes import NEVER, Lifetime
from symdft.model.values import Value


class Machine:
    _beginning: Value | None = 0  # the time of the first instant, if clocks are to know it

    def __init__(
        self,
        specs: Sequence[Spec],
        names: Sequence[str],
        outputs: Sequence[int],
        leaf: Callable[[str, Lifetime], Leaf],
        *,
        in_phases: bool = False,
    ) -> None:
        self.specs, self.names, self.outputs = specs, names, outputs
        self.lives = Lives(specs, names, leaf, in_phases)
        kinds: dict[str, list[int]] = {}
        for i, spec in enumerate(specs):
            kinds.setdefault(spec.kind, []).append(i)
        self.parts = kinds.get("part", [])
        self.guarded = [part for part in self.parts if specs[part].guards]
        self._spares = kinds.get("spare", [])
        self._dependencies = sorted(kinds.get("dependency", []), key=lambda i: specs[i].rank)
        self._restrictions = kinds.get("seq", []) + kinds.get("mutex", [])
        self._rules = [RULES[spec.kind] for spec in specs]
        self._gates = self._update_order()
        self._above: dict[int, list[int]] = {}
        # For an event that is itself in a SEQ, the inputs that must fail before its life starts.
        self._before = {i: [j for guard in specs[i].guards for j in self._left(guard, i)] for i in self.parts}
        self._changing = [i for i in self.parts if self._before[i] or specs[i].heads]
        self._by_rank = sorted(self.parts, key=lambda i: specs[i].rank)

    def _left(self, guard: int, part: int) -> tuple[int, ...]:
        (event, *_), inputs = self.specs[part].links or [part], self.specs[guard].inputs
        return inputs[: inputs.index(event)] if self.specs[guard].kind == "seq" and event in inputs else ()

    def _update_order(self) -> list[int]:
        """Bottom up, with spare gates in the order of their ranks."""
        after: list[int] = []
        for spec in self.specs:
            after.append(spec.rank if spec.kind == "spare" else max((after[i] for i in spec.inputs), default=-1))
        gates = [i for i, rule in enumerate(self._rules) if rule]
        if not any(len(spec.links) > 1 for spec in self.specs if spec.kind == "claim"):
            return gates
        return sorted(gates, key=lambda i: (after[i], self.specs[i].kind != "spare", i))

    def role(self, state: Sequence[int], part: int) -> Role:
        """How the part can fail in this state, with the loads that are on it."""
        spec, number = self.specs[part], state[part] >> SHIFT
        if not spec.loads and spec.copies == 1:
            return self.lives.roles[number]
        loads = (self.specs[load] for load in spec.loads)
        return self.lives.loaded(part, number, tuple([load.factor for load in loads if state[load.inputs[0]] & FAILED]))

    def _recoded(self, state: Sequence[int], part: int, **changes: Any) -> int:
        """A part's code after these changes to its role."""
        role = self.lives.roles[state[part] >> SHIFT]._replace(**changes)
        return state[part] & FAILED | self.lives.roles.number(role) << SHIFT

    def advance(self, state: Sequence[int], part: int) -> list[int] | None:
        """The state after a working part's next phase, or its failure; None if a restriction forbids that."""
        if phases := self.lives.roles[state[part] >> SHIFT].phases:
            return [*state[:part], self._recoded(state, part, phases=phases - 1), *state[part + 1 :]]
        after = self.step(state, [part])
        if after and any(state[other] == MARKED for other in self.guarded):  # what this failure frees joins its step
            return [*state[:part], MARKED, *state[part + 1 :]]
        return after

    def start(self) -> Iterator[tuple[list[int], Value]]:
        """The states at the end of instant 0, with their probabilities."""
        state = [0] * len(self.specs)
        for i in self.parts:
            spec = self.specs[i]
            if spec.part and spec.part.lifetime == NEVER and spec.part.standby is None and not spec.causes:
                state[i] = DEAD * (spec.part.start_failure == 0)
        for spec in self.specs:
            if spec.claims:
                state[spec.claims[0]] |= MARKED
        self._update(state, self._gates, set())
        rows = [i for i in self.parts if self.specs[i].copies > 1]
        for choice in product(*map(self.lives.usable, rows)):
            for i, (role, _) in zip(rows, choice, strict=True):
                state[i] = MARKED if role is None else role << SHIFT
            for reached, probability in self.settle(list(state), self._beginning, self.parts):
                yield reached, math.prod((chance for _, chance in choice), start=probability)

    def step(self, before: Sequence[int], failing: Sequence[int]) -> list[int] | None:
        """The state after these nodes fail together, or None if a restriction forbids it."""
        state = list(before)
        for node in failing:
            state[node] = FAILED
        fresh = set(failing)
        self._update(state, self._gates if len(failing) > 1 else self._gates_above(failing[0]), fresh)
        for i in self._restrictions:
            if not state[i] and not fresh.isdisjoint(inputs := self.specs[i].inputs):
                failed = [state[child] & FAILED for child in inputs]
                too_early = inputs[[*failed, 0].index(0) :]
                if sum(failed) > 1 if self.specs[i].kind == "mutex" else not fresh.isdisjoint(too_early):
                    return None
        return state

    def _gates_above(self, node: int) -> list[int]:
        if node not in self._above:
            reached = {node}
            for gate in self._gates:
                if not reached.isdisjoint(self.specs[gate].inputs):
                    reached.add(gate)
            self._above[node] = [gate for gate in self._gates if gate in reached]
        return self._above[node]

    def _update(self, state: list[int], gates: Sequence[int], fresh: set[int]) -> None:
        """`fresh` collects what fails in this step."""
        for gate in gates:
            spec = self.specs[gate]
            if state[gate] & (DEAD if spec.repaired else SETTLED | MARKED):
                continue
            code = self._rules[gate](self.specs, spec, state[gate], state, fresh)  # type: ignore[misc]
            if code & FAILED and not state[gate] & FAILED:
                fresh.add(gate)
            elif code & (DEAD | MARKED) and not spec.repaired:
                code = MARKED if spec.causes else DEAD
            state[gate] = code

    def _activate(self, state: list[int]) -> None:
        waiting = [gate for gate in self._spares if not state[gate] & (SETTLED | ACTIVE)]
        while ready := [gate for gate in waiting if not state[gate] & ACTIVE and in_service(self.specs[gate], state)]:
            for gate in ready:
                state[gate] |= ACTIVE
                state[self.specs[gate].claims[state[gate] >> SHIFT]] |= ACTIVE

    def settle(
        self, state: list[int], now: Value | None, parts: Sequence[int] | None = None
    ) -> Iterator[tuple[list[int], Value]]:
        """Run the rest of an instant. `now` is its time, or None if that is not a set one."""
        stack: list[tuple[list[int], Value]] = [(state, 1)]
        while stack:
            state, probability = stack.pop()
            self._activate(state)
            if toss := self._next_toss(state, now, self._changing if parts is None else parts):
                node, chance, heads, tails = toss
                for code, share in ((heads, chance), (tails, 1 - chance)):
                    if share != 0:
                        stack.append(([*state[:node], code, *state[node + 1 :]], probability * share))
            elif after := self._fail_due(state) or self._fail_dependent(state):
                stack.append((after, probability))
            else:
                yield state, probability

    def _next_toss(
        self, state: list[int], now: Value | None, parts: Sequence[int]
    ) -> tuple[int, Value, int, int] | None:
        """Start lives and fire dependencies until chance decides: (node, probability, its code if so, and if not)."""
        for i in parts:
            if state[i] & (SETTLED | MARKED):
                continue
            role, spec = self.lives.roles[state[i] >> SHIFT], self.specs[i]
            if role.mode == "service" or not all(state[j] & FAILED for j in self._before[i]):
                continue
            active = not (spec.part and spec.part.standby) or in_service(spec, state)
            if active or role.mode == "blocked":
                number, chance = self.lives.enter(i, role, active, now)
                state[i] = number << SHIFT
                if chance != 0:
                    return i, chance, MARKED, state[i]
        for i in self._dependencies:
            trigger = state[self.specs[i].inputs[0]] & SETTLED
            if trigger and not state[i]:
                if trigger == FAILED and self.specs[i].probability != 1:
                    return i, self.specs[i].probability, FAILED, MARKED if self.specs[i].repaired else DEAD
                state[i] = trigger
        return None

    def _fail_due(self, state: list[int]) -> list[int] | None:
        due = [i for i in self._by_rank if state[i] == MARKED]
        if not due or not self._restrictions:
            return self.step(state, due) if due else None
        failing: list[int] = []
        after, grown = None, True
        while grown:
            grown = False
            for i in due:
                if i not in failing and (result := self.step(state, [*failing, i])):
                    after, grown = result, True
                    failing.append(i)
        return after

    def _fail_dependent(self, state: list[int]) -> list[int] | None:
        for dependency in self._dependencies:
            for i in self.specs[dependency].links if state[dependency] == FAILED else ():
                released = all(state[j] & FAILED for j in self._before.get(i, ()))
                if released and not state[i] & SETTLED and (after := self.step(state, [i])):
                    return after
        return None

    def prune(self, state: Sequence[int]) -> list[int]:
        """Forget all that can no longer affect an output, so that orderings with one future become one state."""
        specs, kept = self.specs, [DEAD] * len(state)
        stack, seen = list(self.outputs), set()
        while stack:
            i = stack.pop()
            if i in seen:
                continue
            seen.add(i)
            code, spec = state[i], specs[i]
            if spec.repaired and not code & DEAD:
                kept[i] = code
                stack += spec.needs
                continue
            if code & SETTLED:
                kept[i] = code & SETTLED
                continue
            kept[i] = code
            kind = spec.kind
            if kind == "part":
                if spec.heads and spec.part and spec.part.standby and self.lives.roles[code >> SHIFT].mode != "service":
                    stack += spec.heads
                stack += spec.loads
            elif kind == "spare":
                held = code >> SHIFT
                stack.append(spec.inputs[held])
                for child, claim in zip(spec.inputs[held + 1 :], spec.claims[held + 1 :], strict=True):
                    if not state[claim] & (MARKED | DEAD) and not state[child] & FAILED:
                        stack += child, claim
                if not code & ACTIVE:
                    stack += spec.heads
                    stack += (head for child in spec.inputs[held:] for head in specs[child].heads)
            elif kind == "claim":
                for gate in spec.links if not code & ACTIVE else ():
                    position = specs[gate].claims.index(i)
                    if state[specs[gate].inputs[position]] & FAILED:
                        kept[i] |= MARKED
                    held = state[gate] >> SHIFT
                    if not state[gate] & SETTLED and (held == position or (held < position and not kept[i] & MARKED)):
                        stack.append(gate)
            elif kind == "seq" and state[spec.inputs[-2]] & FAILED:
                stack += spec.inputs[:-1]
            elif not code & MARKED:
                stack += spec.inputs
            if spec.causes or spec.guards:
                stack += spec.causes + spec.guards
        return kept
