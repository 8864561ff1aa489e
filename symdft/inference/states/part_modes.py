"""The stages of a part's life inside a cluster, and what can end each."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeGuard

from symdft.inference.numbering import Numbering
from symdft.inference.plan import Clock, Leaf, Logic, Plan
from symdft.inference.states.specs import Spec
from symdft.limits import too_large
from symdft.model.lifetimes import (
    NEVER,
    Discrete,
    Erlang,
    Exponential,
    Lifetime,
    aged,
    scaled,
)
from symdft.model.system import Part
from symdft.model.traversal import walk
from symdft.model.values import Value, is_known, power, simplest

_MOST_PHASES = 30  # a restarted Erlang life with more is cheaper as a convolution


class Role(NamedTuple):
    """What can happen to a part next. `mode` is blocked, standby or service; or, if it is down, hidden or repair.

    It fails at `rate` once `phases` more have passed at that rate, or by `clock`, or at one of its `atoms`:
    (instant, probability given survival until then). `born` is when its life began, if at a set instant.
    A repair ends in the same way, but runs only at `place` 0 of its crew's queue.
    """

    mode: str
    born: Fraction | None = Fraction(0)
    rate: Value = 0
    phases: int = 0
    clock: Clock | None = None
    atoms: tuple[tuple[Fraction, Value], ...] = ()
    suspended: bool = False
    place: int = 0


RENEWED = Role("blocked", None)


class Lives:
    """Roles by number, so that a state is a list of integers."""

    def __init__(
        self, specs: Sequence[Spec], names: Sequence[str], leaf: Callable[[str, Lifetime], Leaf], in_phases: bool
    ) -> None:
        self.specs, self.names, self._leaf = specs, names, leaf
        self.roles = Numbering[Role]()
        self.roles.number(Role("blocked"))
        self.coins = Numbering[tuple[Value, Value]]()  # the probabilities of heads and of tails
        self._entered: dict[tuple[int, int, bool, Value], tuple[int, int]] = {}
        self._loaded: dict[tuple[int, int, tuple[Value, ...]], Role] = {}
        self.in_phases = in_phases  # whether every Erlang life is, so that it needs no clock

    def coin(self, chance: Value) -> int:
        return self.coins.number((chance, 1 - chance))

    def enter(self, part: int, number: int, active: bool, now: Value | None) -> tuple[int, int]:
        """The role of a part that is released or activated, and the coin for its failing at once, or −1."""
        if (key := (part, number, active, now)) not in self._entered:
            role, chance = self._enter(part, old := self.roles[number], active, now)
            spec = self.specs[part]
            assert spec.part
            # A spare may fail to start at each activation, and any other part only once. A row has tossed beforehand.
            if active and spec.part.start_failure != 0 and (spec.heads or old != RENEWED) and spec.copies == 1:
                chance = simplest(chance + (1 - chance) * spec.part.start_failure)
            self._entered[key] = self.roles.number(role), self.coin(chance) if chance != 0 else -1
        return self._entered[key]

    def _enter(self, index: int, old: Role, active: bool, now: Value | None) -> tuple[Role, Value]:
        spec, name, mode = self.specs[index], self.names[index], "service" if active else "standby"
        part = spec.part
        assert part
        law = part.lifetime if active or not part.standby else part.standby
        if isinstance(law, Exponential):
            timeless = active or isinstance(part.lifetime, Exponential) or part.ageing == "renewal"
            return Role(mode, Fraction(0) if timeless else now, law.rate, old.phases), 0
        if spec.module:
            plan, chance = spec.module
            if (rate := _constant_hazard(plan)) is not None:
                return Role(mode, rate=rate), chance
            return Role(mode, clock=Clock("steady", plan) if now == 0 else Clock("restarted", plan, index)), chance
        fresh = old.mode == "blocked" or part.ageing == "renewal"
        if not fresh and part.standby == part.lifetime:
            return old._replace(mode=mode), 0
        if self.in_phases and isinstance(law, Erlang):
            return Role(mode, None, law.rate, int(law.phases) - 1), 0
        born, chance = (now, law.mass_at_zero) if fresh else (old.born, 0)
        if chance == 1:
            return Role(mode), 1
        if isinstance(law, Discrete) and born is not None:
            return Role(mode, born, atoms=_atoms(law, born)), chance
        if not fresh and born != 0:
            raise too_large(name, f"it is a warm spare under ageing={part.ageing} whose life a seq starts")
        leaf = self._leaf(name, aged(law, Fraction(0)))
        if leaf.lifetime == NEVER:
            return Role(mode, born), chance
        if now == 0:
            return Role(mode, clock=Clock("steady", leaf)), chance
        if not fresh and part.ageing == "hazard":
            return Role(mode, clock=Clock("hazard", leaf)), 0
        if fresh and runs_in_phases(law) and not spec.loads and not self._is_suspendable(index):
            return Role(mode, None, law.rate, int(law.phases) - 1), 0
        standby = None if fresh or not part.standby else self._leaf(name, part.standby)
        return Role(mode, None, clock=Clock("restarted", leaf, index if active else ~index, standby)), chance

    def usable(self, part: int) -> list[tuple[int | None, Value]]:
        """For a row of spares: its role for each number of them that will start, or None for none; and its chance."""
        spec = self.specs[part]
        assert spec.part
        count, p = spec.copies, spec.part.start_failure
        chances = (
            {count: 1}
            if p == 0
            else {k: math.comb(count, k) * (1 - p) ** k * p ** (count - k) for k in range(count + 1)}
        )
        return [
            (self.roles.number(Role("blocked", phases=k - 1)) if k else None, q) for k, q in chances.items() if q != 0
        ]

    def loaded(self, part: int, number: int, factors: tuple[Value, ...]) -> Role:
        """A role with its hazard multiplied by these factors, and with that of the spares that wait behind it."""
        if (key := (part, number, factors)) not in self._loaded:
            role, spec = self.roles[number], self.specs[part]
            assert spec.part
            if spec.copies > 1 and isinstance(spec.part.standby, Exponential):
                role = role._replace(rate=role.rate + role.phases * spec.part.standby.rate)
            factor = simplest(math.prod(factors))
            self._loaded[key] = role if factor == 1 else self._scaled(self.names[part], spec.part, role, factor)
        return self._loaded[key]

    def _scaled(self, name: str, part: Part, role: Role, factor: Value) -> Role:
        if role.mode == "blocked" or factor == 0:
            return Role(role.mode)
        if part.ageing == "equivalent" and part.standby and not isinstance(part.lifetime, Exponential):
            raise too_large(name, "an rdep changes the hazard of a spare under ageing=equivalent")
        if clock := role.clock:
            assert isinstance(clock.law, Leaf)
            law = self._leaf(name, scaled(clock.law.lifetime, factor))
            clock = clock._replace(kind="hazard" if clock.kind == "steady" else clock.kind, law=law)
        atoms = tuple((when, p if p == 1 else simplest(1 - power(1 - p, factor))) for when, p in role.atoms)
        return role._replace(rate=role.rate * factor, clock=clock, atoms=atoms)

    def _is_suspendable(self, part: int) -> bool:
        """Whether a restriction can forbid its failure after its life has started."""
        guards = [self.specs[guard] for guard in self.specs[part].guards]
        others = (i for guard in guards for i in guard.inputs[guard.kind == "seq" :] if i != part)
        return any(guard.kind == "mutex" for guard in guards) or part in walk(others, lambda i: self.specs[i].inputs)

    def suspend(self, name: str, role: Role, forbidden: bool) -> int:
        """The role of a part with a running clock, once a restriction forbids its failure or allows it again."""
        clock = role.clock
        assert clock and isinstance(clock.law, Leaf)
        end = clock.law.lifetime.end
        if clock.law.lifetime.may_end_unseen:
            raise too_large(name, "a restriction suspends its life, whose cdf= may reach 1")
        if clock.kind == "restarted" and (end is not None or not forbidden):
            raise too_large(name, "a restriction suspends its life, which started at a random time")
        if forbidden:  # a life that runs out meanwhile falls due, and waits
            return self.roles.number(role._replace(suspended=True, atoms=() if end is None else ((end, Fraction(1)),)))
        return self.roles.number(role._replace(suspended=False, atoms=(), clock=Clock("hazard", clock.law)))


def runs_in_phases(law: Lifetime) -> TypeGuard[Erlang]:
    """Whether a life that starts late is a few exponential stages, and so needs no clock."""
    return isinstance(law, Erlang) and is_known(law.phases) and bool(law.phases <= _MOST_PHASES)


def _constant_hazard(plan: Plan) -> Value | None:
    """That of an OR of exponential parts and of failures at the start, which then needs no clock."""
    if not isinstance(plan, Logic) or not all(isinstance(part, Leaf) for part in plan.inputs):
        return None
    laws = [part.lifetime for part in plan.variables if isinstance(part, Leaf)]
    is_or = len(plan.nodes) == len(laws) and all(children[1] == 1 for _, children in plan.nodes)
    if not is_or or not all(isinstance(law, Exponential) or law.is_settled_at_start for law in laws):
        return None
    return simplest(sum((law.rate for law in laws if isinstance(law, Exponential)), Fraction(0)))


def _atoms(law: Discrete, born: Fraction) -> tuple[tuple[Fraction, Value], ...]:
    atoms, survival = [], Fraction(1)
    for age, mass in law.atoms:
        if age != 0:
            atoms.append((born + age, simplest(mass / survival)))
        survival -= mass
    return tuple(atoms)
