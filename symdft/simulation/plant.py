"""A system in the form that runs need: rows in place of names, and laws that can be drawn from."""

from collections.abc import Callable
from functools import cache
from math import inf
from typing import Any, NamedTuple

from symdft.errors import ModelError, UsageError, located
from symdft.model.lifetimes import NEVER, Erlang, Exponential, Lifetime, Scaled
from symdft.model.system import Part, System
from symdft.simulation.gate_rules import Logic
from symdft.simulation.sampling import Life, life_of
from symdft.simulation.scope import inspections, maintained


class Clock(NamedTuple):
    """How one part fails: after so many `phases`, each with the law `lifetime`. Only an inspection tells them apart.

    `after` are the rows on its left in a SEQ. Evidence may confine the hazard that the part uses up to `levels`, or
    fix its life at `known`.
    """

    lifetime: Life
    standby: Life | None
    ageing: str
    after: list[int]
    start_failure: float
    phases: int
    ages: bool  # whether a used phase differs from a new one
    levels: tuple[float, float] = (0, inf)
    known: float | None = None


class Upkeep(NamedTuple):
    """How the part in `row` is renewed: by `repair`, or at once. It calls for attention from the phase `calls` on."""

    row: int
    repair: Life | None
    test: float | None
    first_test: float
    inspected: bool
    calls: float


class Team(NamedTuple):
    """A crew of `size`. Its `members` are places in `Plant.upkeep`."""

    members: list[int]
    size: int


class Inspection(NamedTuple):
    """Rounds after so many `phases` of this mean length, or at this fixed `period` if there are no phases."""

    members: list[int]
    period: float
    phases: int


class Plant:
    def __init__(self, system: System) -> None:
        self.logic = Logic(system)
        rounds, life = inspections(system), cache(life_of)
        inspected = {name for gate in rounds for name in gate.inputs}
        place = {name: index for index, name in enumerate(maintained(system))}
        self.clocks: dict[str, Clock] = {}
        self.upkeep: list[Upkeep] = []
        for row, (name, part) in enumerate(system.parts.items()):
            interval = part.interval
            try:
                clock = self.clocks[name] = _clock(name, part, self.logic.after.get(row, []), life)
                law = part.repair_law or (Exponential(part.repair) if part.repair else None)
                repair = None if law is None else life(law)
            except ModelError as error:
                raise ModelError(located(error, name)) from None
            if name in place:
                test, calls = float(part.test) if part.test else None, min(interval, clock.phases) if interval else inf
                self.upkeep.append(Upkeep(row, repair, test, float(part.first_test or 0), name in inspected, calls))
        self.crews = [
            Team(sorted(place[name] for name in gate.inputs if name in place), gate.k or 1)
            for gate in system.gates.values()
            if gate.kind == "crew" and any(name in place for name in gate.inputs)
        ]
        self.inspections = [_inspection([place[name] for name in gate.inputs], gate.period) for gate in rounds]
        self.height = self.logic.height + len(self.logic.coins) + len(self.upkeep)


def _clock(name: str, part: Part, after: list[int], life: Callable[[Lifetime], Life]) -> Clock:
    law, standby, phases = part.lifetime, part.standby, 1
    inner = law
    while hasattr(inner, "lifetime") and inner.lifetime is not None:
        inner = inner.lifetime
    if part.interval and isinstance(inner, Erlang) and part.interval < inner.phases:
        warm = isinstance(standby, Scaled) and standby.lifetime == law
        if law != inner or not (warm or standby in (None, NEVER, law)):
            raise UsageError(
                f'the phases of "{name}", which an inspection counts, have no rule under its other attributes',
                "give it only lambda, phases and dorm",
            )
        phases, law = int(inner.phases), Exponential(inner.rate)
        standby = law if standby == inner else standby
        standby = Exponential(inner.rate * standby.factor) if isinstance(standby, Scaled) and warm else standby
    ages = not all(type(one) is Exponential for one in (law, standby or law))
    ageing = part.ageing if ages else "hazard"
    return Clock(life(law), life(standby) if standby else None, ageing, after, float(part.start_failure), phases, ages)


def _inspection(members: list[int], period: Any) -> Inspection:
    if isinstance(period, Erlang | Exponential):
        return Inspection(members, float(1 / period.rate) if period.rate else inf, int(getattr(period, "phases", 1)))
    return Inspection(members, float(period.canonical().end), 0)
