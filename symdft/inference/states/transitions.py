"""What happens within one instant in a cluster: the rules of docs/semantics.md on a list of small integers.

Numba compiles the methods in `COMPILED` for a large cluster, so they keep to what `compiled.packed` allows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

from symdft.inference.plan import Leaf
from symdft.inference.states.gate_rules import (
    ACTIVE,
    DEAD,
    FAILED,
    MARKED,
    RULES,
    SETTLED,
    SHIFT,
    all_have,
    follow,
    in_service,
)
from symdft.inference.states.part_modes import Lives, Role
from symdft.inference.states.specs import Spec
from symdft.model.lifetimes import NEVER, Lifetime
from symdft.model.values import Value

NO_TOSS = (-1, 0, 0, 0)

Toss = tuple[int, int, int, int]  # a node, the number of a coin, and the node's code for heads and for tails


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
        self._gates = self._update_order()
        self._above = self._gates_above()
        # For an event that is itself in a SEQ, the inputs that must fail before its life starts.
        self._before = [
            [j for guard in spec.guards for j in self._left(guard, i)] if spec.guards and spec.part else []
            for i, spec in enumerate(specs)
        ]
        self._changing = [i for i in self.parts if self._before[i] or specs[i].heads]
        self._by_rank = sorted(self.parts, key=lambda i: specs[i].rank)
        self._roles = self.lives.roles
        self._coins = [self.lives.coin(spec.probability) if spec.probability != 1 else -1 for spec in specs]

    def _left(self, guard: int, part: int) -> tuple[int, ...]:
        (event, *_), inputs = self.specs[part].links or [part], self.specs[guard].inputs
        return inputs[: inputs.index(event)] if self.specs[guard].kind == "seq" and event in inputs else ()

    def _update_order(self) -> list[int]:
        """Bottom up, with spare gates in the order of their ranks."""
        after: list[int] = []
        for spec in self.specs:
            after.append(spec.rank if spec.kind == "spare" else max((after[i] for i in spec.inputs), default=-1))
        gates = [i for i, spec in enumerate(self.specs) if RULES[spec.kind]]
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

    def _next_phase(self, state: Sequence[int], part: int) -> int:
        return self._recoded(state, part, phases=self._roles[state[part] >> SHIFT].phases - 1)

    def _enter(self, part: int, code: int, active: bool, now: Value | None) -> tuple[int, int]:
        """The role of a part that is released or activated, and the coin for its failing at once, or −1."""
        return self.lives.enter(part, code >> SHIFT, active, now)

    def advance(self, before: Sequence[int], part: int) -> list[int] | None:
        """The state after a working part's next phase, or its failure; None if a restriction forbids that."""
        return state if self._advance(state := list(before), before, part) else None

    def _advance(self, state: list[int], before: Sequence[int], part: int) -> bool:
        if self._roles[state[part] >> SHIFT].phases:
            state[part] = self._next_phase(state, part)
            return True
        if not self._step(state, before, part):
            return False
        for other in self.guarded:
            if before[other] == MARKED:  # what this failure frees joins its step
                state[:] = before
                state[part] = MARKED
        return True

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
        self._update(state, list(state), self._gates)
        rows = [i for i in self.parts if self.specs[i].copies > 1]
        for choice in product(*map(self.lives.usable, rows)):
            for i, (role, _) in zip(rows, choice, strict=True):
                state[i] = MARKED if role is None else role << SHIFT
            for reached, probability in self.settle(list(state), self._beginning, self.parts):
                yield reached, math.prod((chance for _, chance in choice), start=probability)

    def step(self, before: Sequence[int], node: int) -> list[int] | None:
        """The state after a node fails, or None if a restriction forbids it."""
        return state if self._step(state := list(before), before, node) else None

    def _step(self, state: list[int], before: Sequence[int], node: int) -> bool:
        state[node] = FAILED
        self._update(state, before, self._above[node])
        return len(self._restrictions) == 0 or self._is_allowed(state, before)

    def _is_allowed(self, state: Sequence[int], before: Sequence[int]) -> bool:
        """Whether the restrictions let one step lead from `before` to `state`."""
        for i in self._restrictions:
            failed, fresh, too_early, waiting = 0, 0, 0, 0
            for child in self.specs[i].inputs:
                down = state[child] & FAILED
                failed, fresh = failed + down, fresh | down & ~before[child]
                too_early, waiting = too_early | down & ~before[child] & waiting, waiting | 1 - down
            if not state[i] and fresh and (failed > 1 if self.specs[i].kind == "mutex" else too_early > 0):
                return False
        return True

    def _gates_above(self) -> list[list[int]]:
        """For each node that can fail of itself or by a dependency, the gates that may follow it, in their order."""
        above: list[list[int]] = [[] for _ in self.specs]
        cones = [{i} if spec.part or spec.causes else set() for i, spec in enumerate(self.specs)]
        for gate in self._gates:
            cone = set().union(*[cones[child] for child in self.specs[gate].inputs])
            for node in cone:
                above[node].append(gate)
            cones[gate] |= cone
        return above

    def _update(self, state: list[int], before: Sequence[int], gates: Sequence[int]) -> None:
        specs = self.specs
        for gate in gates:
            spec = specs[gate]
            if not state[gate] & (DEAD if spec.repaired else SETTLED | MARKED):
                code = follow(specs, spec, state[gate], state, before)
                if code & (DEAD | MARKED) and not spec.repaired:
                    code = MARKED if len(spec.causes) else DEAD
                state[gate] = code

    def _activate(self, state: list[int]) -> None:
        spreading = True
        while spreading:
            spreading = False
            for gate in self._spares:
                if not state[gate] & (SETTLED | ACTIVE) and in_service(self.specs[gate], state):
                    state[gate] |= ACTIVE
                    state[self.specs[gate].claims[state[gate] >> SHIFT]] |= ACTIVE
                    spreading = True

    def settle(
        self, state: list[int], now: Value | None, parts: Sequence[int] | None = None
    ) -> Iterator[tuple[list[int], Value]]:
        """Run the rest of an instant. `now` is its time, or None if that is not a set one."""
        stack: list[tuple[list[int], Value]] = [(state, 1)]
        while stack:
            state, probability = stack.pop()
            node, coin, heads, tails = self._proceed(state, now, self._changing if parts is None else parts)
            if node < 0:
                yield state, probability
                continue
            for code, share in zip((heads, tails), self.lives.coins[coin], strict=True):
                if share != 0:
                    stack.append(([*state[:node], code, *state[node + 1 :]], probability * share))

    def _proceed(self, state: list[int], now: Value | None, parts: Sequence[int]) -> Toss:
        """Go on until the instant is over, or chance decides."""
        while True:
            self._activate(state)
            toss = self._next_toss(state, now, parts)
            if toss[0] >= 0 or not (self._fail_due(state) or self._fail_dependent(state)):
                return toss

    def _next_toss(self, state: list[int], now: Value | None, parts: Sequence[int]) -> Toss:
        """Start lives and fire dependencies until one needs a coin."""
        for i in parts:
            if state[i] & (SETTLED | MARKED):
                continue
            role, spec = self._roles[state[i] >> SHIFT], self.specs[i]
            if role.mode == "service" or not all_have(FAILED, self._before[i], state):
                continue
            active = not spec.on_standby or in_service(spec, state)
            if active or role.mode == "blocked":
                number, coin = self._enter(i, state[i], active, now)
                state[i] = number << SHIFT
                if coin >= 0:
                    return i, coin, MARKED, state[i]
        for i in self._dependencies:
            trigger = state[self.specs[i].inputs[0]] & SETTLED
            if trigger and not state[i]:
                if trigger == FAILED and self._coins[i] >= 0:
                    return i, self._coins[i], FAILED, MARKED if self.specs[i].repaired else DEAD
                state[i] = trigger
        return NO_TOSS

    def _fail_due(self, state: list[int]) -> bool:
        """Fail the parts that are due in one step, or as many of them as the restrictions allow."""
        if MARKED not in state:
            return False
        before, failing = state.copy(), state.copy()
        failed, grown, free = False, True, len(self._restrictions) == 0
        while grown:
            grown = False
            for i in self._by_rank:
                if failing[i] == MARKED:
                    failing[i] = FAILED
                    if not free:
                        state[:] = failing
                        self._update(state, before, self._gates)
                    if free or self._is_allowed(state, before):
                        failed, grown = True, not free
                    else:
                        failing[i] = MARKED
        state[:] = failing
        if failed:
            self._update(state, before, self._gates)
        return failed

    def _fail_dependent(self, state: list[int]) -> bool:
        """Fail the first dependent that may."""
        if len(self._dependencies) == 0:
            return False
        before = state.copy()
        for dependency in self._dependencies:
            if state[dependency] == FAILED:
                for i in self.specs[dependency].links:
                    if not state[i] & SETTLED and all_have(FAILED, self._before[i], state):
                        if self._step(state, before, i):
                            return True
                        state[:] = before
        return False

    def prune(self, state: Sequence[int]) -> list[int]:
        """Forget all that can no longer affect an output, so that orderings with one future become one state."""
        self._keep(kept := [DEAD] * len(state), state, list(self.outputs))
        return kept

    def _keep(self, kept: list[int], state: Sequence[int], stack: list[int]) -> None:
        """Copy the nodes on the stack, and all that they still depend on, over the DEAD in `kept`."""
        specs, unseen = self.specs, kept.copy()
        while len(stack):
            i = stack.pop()
            if not unseen[i]:
                continue
            unseen[i] = 0
            code, spec = state[i], specs[i]
            if spec.repaired and not code & DEAD:
                kept[i] = code
                stack.extend(spec.needs)
                continue
            if code & SETTLED:
                kept[i] = code & SETTLED
                continue
            kept[i] = code
            kind = spec.kind
            if kind == "part":
                if len(spec.heads) and spec.on_standby and self._roles[code >> SHIFT].mode != "service":
                    stack.extend(spec.heads)
                stack.extend(spec.loads)
            elif kind == "spare":
                held, inputs, claims = code >> SHIFT, spec.inputs, spec.claims
                stack.append(inputs[held])
                for position in range(held + 1, len(inputs)):
                    if not state[claims[position]] & (MARKED | DEAD) and not state[inputs[position]] & FAILED:
                        stack.append(inputs[position])
                        stack.append(claims[position])
                if not code & ACTIVE:
                    stack.extend(spec.heads)
                    for position in range(held, len(inputs)):
                        stack.extend(specs[inputs[position]].heads)
            elif kind == "claim":
                if not code & ACTIVE:
                    for gate in spec.links:
                        position, held = specs[gate].claims.index(i), state[gate] >> SHIFT
                        if state[specs[gate].inputs[position]] & FAILED:
                            kept[i] |= MARKED
                        may_hold = held == position or (held < position and not kept[i] & MARKED)
                        if may_hold and not state[gate] & SETTLED:
                            stack.append(gate)
            elif kind == "seq" and state[spec.inputs[len(spec.inputs) - 2]] & FAILED:
                for position in range(len(spec.inputs) - 1):
                    stack.append(spec.inputs[position])
            elif not code & MARKED:
                stack.extend(spec.inputs)
            if len(spec.causes) or len(spec.guards):
                stack.extend(spec.causes)
                stack.extend(spec.guards)


COMPILED = [
    Machine._advance,
    Machine._step,
    Machine._is_allowed,
    Machine._update,
    Machine._activate,
    Machine._proceed,
    Machine._next_toss,
    Machine._fail_due,
    Machine._fail_dependent,
    Machine._keep,
]
