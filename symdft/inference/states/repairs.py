"""What repairs, tests and inspections add to an instant: the rules of docs/reference/maintenance.md."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence

from symdft.inference.plan import Leaf
from symdft.inference.states.gate_rules import (
    ACTIVE,
    DEAD,
    FAILED,
    MARKED,
    SETTLED,
    SHIFT,
    all_have,
    first_free,
    in_service,
)
from symdft.inference.states.lumping import Block, multiplicities, sort_blocks, spare_rows, symmetries
from symdft.inference.states.part_modes import RENEWED, Role
from symdft.inference.states.schedules import Schedule
from symdft.inference.states.specs import Spec
from symdft.inference.states.transitions import Machine
from symdft.model.lifetimes import Discrete, Erlang, Exponential, Lifetime
from symdft.model.system import Part
from symdft.model.values import Value


class RepairMachine(Machine):
    """Gates and restrictions keep their rules. Lives and repairs are exponential or Erlang, so no clock runs."""

    _beginning = None

    def __init__(
        self, specs: Sequence[Spec], names: Sequence[str], outputs: Sequence[int], leaf: Callable[[str, Lifetime], Leaf]
    ) -> None:
        super().__init__(specs, names, outputs, leaf, in_phases=True)
        own = {i: part for i in self._by_rank if (part := specs[i].part)}
        self._inspections = [i for i, spec in enumerate(specs) if spec.kind == "inspection"]
        self._hidden = {i for i, part in own.items() if part.test is not None}
        self._hidden.update(part for i in self._inspections for part in specs[i].links)
        self._repairs = {i: _phases(part.repair_law or Exponential(part.repair)) for i, part in own.items()}
        self._repairable = [i for i in own if i in self._hidden or self._repairs[i][0] != 0]
        self._crews = {part: spec for spec in specs if spec.kind == "crew" for part in spec.links}
        self._followers = [i for i in own if specs[i].repaired and specs[i].causes]
        self._changing += self._followers
        self._renewal = self.lives.roles.number(RENEWED) << SHIFT
        self._returning = [i for i, part in own.items() if part.standby and specs[i].repaired]
        self._switching = [i for i in self._gates if specs[i].kind == "spare" and specs[i].repaired]
        self._spares = [i for i in self._spares if not specs[i].repaired]
        self._groups, self._rows = symmetries(specs, outputs), spare_rows(specs, outputs)
        self._alike = [[Block([specs[gate].inputs[i]]) for i in row] for gate, row in self._rows] + self._groups
        self.timetable: dict[Schedule, list[int]] = {}  # the parts and the inspections on each schedule
        for i, spec in enumerate(specs):
            if spec.part and spec.part.test is not None:
                self.timetable.setdefault(Schedule(spec.part.first_test, spec.part.test), []).append(i)
            elif isinstance(spec.period, Discrete):
                self.timetable.setdefault(Schedule(period := spec.period.atoms[0][0], period), []).append(i)

    def _is_allowed(self, state: Sequence[int], before: Sequence[int]) -> bool:
        """An event in a SEQ waits again while an input on its left is back up."""
        failing = (i for i in self.parts if state[i] & ~before[i] & FAILED)
        return all(all_have(FAILED, self._before[i], before) for i in failing) and super()._is_allowed(state, before)

    def lumped(self, state: list[int]) -> tuple[int, ...]:
        """One state for all that have the same future."""
        for gate, row in self._rows:
            spec, held = self.specs[gate], state[gate] >> SHIFT
            parts = spec.inputs[row.start : row.stop]
            codes = [state[i] for i in parts]
            codes.sort(key=lambda code: (not code & FAILED, self.lives.roles[code >> SHIFT].mode != "service", code))
            for i, code in zip(parts, codes, strict=True):
                state[i] = code
            if held in row and not state[gate] & SETTLED:
                first = row.start + sum(code & FAILED for code in codes)
                state[spec.claims[held]] &= ~MARKED
                state[spec.claims[first]] |= MARKED
                state[gate] = first << SHIFT
                self._activate(state)
        sort_blocks(state := self.prune(state), self._groups)
        return tuple(state)

    def moves(self, state: Sequence[int]) -> Iterator[tuple[list[int], Value]]:
        """Each state that the next failure, repair or inspection leads to, with its rate."""
        for after, rate, renewed in self._changes(state):
            for reached, chance in self.settle(after, None, [*self._changing, *renewed]):
                yield reached, rate if chance == 1 else rate * chance

    def _changes(self, state: Sequence[int]) -> Iterator[tuple[list[int], Value, Sequence[int]]]:
        counts = multiplicities(state, self._alike)
        for i in self.parts:
            if not (count := counts.get(i, 1)):
                continue
            if not state[i] & (SETTLED | MARKED):
                if (rate := self.role(state, i).rate) != 0 and (after := self.advance(state, i)):
                    yield after, rate * count, ()
            elif (role := self.lives.roles[state[i] >> SHIFT]).mode == "repair" and not role.place:
                after = list(state)
                if role.phases:
                    after[i] = self._recoded(state, i, phases=role.phases - 1)
                    yield after, role.rate * count, ()
                    continue
                for other in self._crews[i].links if i in self._crews else ():
                    if place := self.lives.roles[state[other] >> SHIFT].place:
                        after[other] = self._recoded(state, other, place=place - 1)
                yield self._renewed(after, [i]), role.rate * count, [i]
        for i in self._inspections:
            if not state[i] & DEAD and not isinstance(period := self.specs[i].period, Discrete):
                (rate, phases), after = _phases(period), list(state)
                after[i] = ((state[i] >> SHIFT) + 1) % phases << SHIFT
                yield (after, rate, ()) if after[i] else (self._maintained(after, [i]), rate, self.specs[i].links)

    def test(self, state: Sequence[int], due: Collection[int]) -> Iterator[tuple[list[int], Value]]:
        """The states after the tests of these parts and these inspections, with their probabilities."""
        return self.settle(self._maintained(list(state), due), None, self.parts)

    def _maintained(self, state: list[int], due: Collection[int]) -> list[int]:
        rounds = [self.specs[i].links for i in due if i in self._inspections]
        listed = {i for parts in rounds if any(self._calls(state, i) for i in parts) for i in parts}
        renewed = [i for i in listed if not state[i] & (SETTLED | MARKED)]
        for i in self._repairable:
            if (i in due or i in listed) and self.lives.roles[state[i] >> SHIFT].mode == "hidden":
                if self._repairs[i][0] == 0:
                    renewed.append(i)
                else:
                    self._queue(state, i)
        return self._renewed(state, renewed) if renewed else state

    def _calls(self, state: Sequence[int], part: int) -> bool:
        """Whether it has been through the phases after which an inspection notices it."""
        own: Part = self.specs[part].part  # type: ignore[assignment]
        role, phases = self.lives.roles[state[part] >> SHIFT], _phases(own.lifetime)[1]
        passed = phases if state[part] & FAILED else 0 if role.mode == "blocked" else phases - 1 - role.phases
        return own.interval is not None and passed >= own.interval

    def _queue(self, state: list[int], part: int) -> None:
        crew, (rate, phases) = self._crews.get(part), self._repairs[part]
        busy = sum(self.lives.roles[state[i] >> SHIFT].mode == "repair" for i in crew.links) - crew.k if crew else -1
        role = Role("repair", None, rate, phases - 1, place=max(0, busy + 1))
        state[part] = FAILED | self.lives.roles.number(role) << SHIFT

    def _renewed(self, before: list[int], parts: Sequence[int]) -> list[int]:
        """The state once these parts are new. The dependents that stay down are a least fixed point."""
        specs, released = self.specs, [i for i in self._followers if before[i] & FAILED]

        def is_firing(i: int) -> bool:
            return before[i] == FAILED and bool(not specs[i].repaired or state[specs[i].inputs[0]] & FAILED)

        while True:
            state = list(before)
            for i in released:
                state[i] = 0
            for i in parts:
                state[i] = self._renewal * bool(before[i] and specs[i].part.start_failure != 0)  # type: ignore[union-attr]
            self._update(state, list(state), self._gates)
            free = [i for i in released if not any(map(is_firing, specs[i].causes))]
            if free == released:
                break
            released = free
        for i in self._dependencies:
            if specs[i].repaired and not state[i] & DEAD and not state[specs[i].inputs[0]] & FAILED:
                state[i] = 0
        return state

    def _update(self, state: list[int], before: Sequence[int], gates: Sequence[int]) -> None:
        """Gates that are down claim first. Then the others move left, which may free a spare for those."""
        first = list(state)
        super()._update(state, before, gates)
        while any(self._move_left(state, gate) for gate in self._switching):
            # The first pass was only part of this step, so nothing remembers it.
            for gate in self._gates:
                if self.specs[gate].repaired and self.specs[gate].kind != "spare":
                    state[gate] = first[gate]
            super()._update(state, before, self._gates)

    def _move_left(self, state: list[int], gate: int) -> bool:
        spec, held = self.specs[gate], state[gate] >> SHIFT
        if not held or (position := first_free(spec, state, 0, held)) < 0:
            return False
        state[spec.claims[held]] &= ~MARKED
        state[spec.claims[position]] |= MARKED
        state[gate] = position << SHIFT
        return True

    def _activate(self, state: list[int]) -> None:
        """An input is in service while a gate in service holds it, or would if it worked."""
        super()._activate(state)
        waiting = [gate for gate in self._switching if not state[gate] & DEAD]
        for gate in waiting:
            for claim in self.specs[gate].claims:
                state[claim] &= ~ACTIVE
        while ready := [gate for gate in waiting if in_service(self.specs[gate], state)]:
            waiting = [gate for gate in waiting if gate not in ready]
            for gate in ready:
                spec = self.specs[gate]
                held = len(spec.inputs) if state[gate] & FAILED else state[gate] >> SHIFT
                for position, claim in enumerate(spec.claims[: held + 1]):
                    state[claim] |= ACTIVE * (position == held or state[spec.inputs[position]] & FAILED)

    def settle(
        self, state: list[int], now: Value | None, parts: Sequence[int] | None = None
    ) -> Iterator[tuple[list[int], Value]]:
        """At the end of an instant, what has failed waits for its repair, and spares go back on standby."""
        for reached, probability in super().settle(state, now, parts):
            for i in self._repairable:
                if reached[i] == FAILED and i in self._hidden:
                    reached[i] |= self.lives.roles.number(Role("hidden")) << SHIFT
                elif reached[i] == FAILED:
                    self._queue(reached, i)
            for i in self._returning:
                role = self.lives.roles[reached[i] >> SHIFT]
                if role.mode == "service" and not in_service(self.specs[i], reached):
                    reached[i] = self._enter(i, reached[i], False, None)[0] << SHIFT
            yield reached, probability


def _phases(law: Lifetime | None) -> tuple[Value, int]:
    """The rate and the number of a law's exponential phases."""
    return getattr(law, "rate", 0), int(law.phases) if isinstance(law, Erlang) else 1
