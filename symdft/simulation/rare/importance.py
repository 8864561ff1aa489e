"""The importance function: roughly how much a run will yet contribute, from the tree read as if it were static.

It only steers the effort. However wrong it is, the weights keep the estimate unbiased, as long as it is never 0.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from math import inf

import numpy as np
from scipy.special import gammainc

from symdft.model.gates import SPARES
from symdft.model.traversal import walk
from symdft.simulation.gate_rules import Flags, Wired
from symdft.simulation.long_run import outage
from symdft.simulation.plant import Plant
from symdft.simulation.runs import Runs
from symdft.simulation.sampling import TIE, Floats

Chances = dict[int, Floats]  # of being down, by row


def _either(one: Floats, other: Floats) -> Floats:
    return one + (1 - one) * other


def _at_least(k: int, chances: Sequence[Floats]) -> Floats:
    reached = np.zeros((k + 1, len(chances[0])))
    reached[0] = 1
    for chance in chances:
        reached[1:] += chance * (reached[:-1] - reached[1:])
    return reached[k]


_RULES: dict[str, Callable[[Wired, list[Floats]], Floats]] = {
    "or": lambda _, chances: reduce(_either, chances),
    "vot": lambda wired, chances: _at_least(wired.gate.k or 1, chances),
    "por": lambda _, chances: chances[0],
    **dict.fromkeys(("and", "seq", "pand", *SPARES), lambda _, chances: reduce(np.multiply, chances)),
}


class Importance:
    """For one node and horizon. With `at_horizon`, only being down just then counts."""

    def __init__(self, plant: Plant, node: str, horizon: float, *, at_horizon: bool) -> None:
        self.plant, self.logic, self.horizon, self.at_horizon = plant, plant.logic, horizon, at_horizon
        logic, self.node = plant.logic, plant.logic.row[node]
        self.outage = {one.row: min(outage(plant, one, 1), horizon) or horizon for one in plant.upkeep}
        self.shortest, self.longest = (pick(self.outage.values(), default=horizon) for pick in (min, max))
        self.gates = {wired.row: wired for wired in logic.gates}
        # Lives that start afresh one after the other share the time that is left.
        afresh = {row for row, clock in enumerate(plant.clocks.values()) if clock.standby and clock.ageing == "renewal"}
        chains = [wired.inputs for wired in logic.spares if not afresh.isdisjoint(wired.inputs)] + logic.sequences
        self.chains = {row: chain for chain in chains for row in chain.tolist()}
        self.triggers: dict[int, list[tuple[int, int]]] = {row: [] for row in logic.row.values()}
        for coin, trigger, row in zip(logic.coins, logic.triggers.tolist(), logic.dependents.tolist(), strict=True):
            self.triggers[row].append((trigger, coin))
        self.order = list(walk([self.node], self._below))
        readers: dict[int, list[int]] = {row: [] for row in logic.row.values()}
        for row in self.order:
            for child in self._below(row):
                readers[child].append(row)
        place = {row: index for index, row in enumerate(self.order)}
        self.above = {
            row: sorted(walk([row], readers.__getitem__), key=place.__getitem__)
            for row in self.order
            if row not in self.gates
        }

    def _below(self, row: int) -> list[int]:
        inputs = self.gates[row].inputs.tolist() if row in self.gates else []
        return inputs + [trigger for trigger, _ in self.triggers[row]]

    def of(self, runs: Runs, undrawn: Sequence[int] = (), *, next_failures: bool = False) -> Floats:
        """A row for the runs as they are and, with `next_failures`, one for each part's failing next.

        The lives of the `undrawn` parts are taken as still open, whatever was drawn for them.
        """
        remaining = np.maximum(self.horizon - runs.clocks.now, 0)
        waits = runs.repairs.longest_wait(runs.clocks.now) if runs.repairs else 0
        parts = {row: self._chances(runs, row, remaining, waits, row in undrawn) for row in self.above}
        own = {row: np.where(runs.clocks.broken[row], 1, chances[0]) for row, chances in parts.items()}
        known = self._propagate(runs, own, own, self.order, runs.state)
        now = known[self.node]
        later, lasts = np.zeros(len(runs)), np.ones(len(runs))
        if self.outage:  # what may happen after the parts that are down have been renewed
            afresh = own | {
                row: self._chances(runs, row, remaining, 0, row in undrawn)[0] for row in parts.keys() & self.outage
            }
            later = self._propagate(runs, afresh, afresh, self.order, None)[self.node]
            later = later * (1 if self.at_horizon else remaining / self.shortest)
            lasts = np.exp(-remaining / self.longest) if self.at_horizon else lasts
        found = np.tile(lasts * now + later, (1 + next_failures * len(runs.clocks.left), 1))
        for row in self.above if next_failures else ():
            worse = own | {row: parts[row][1]}
            then = self._propagate(runs, worse, known | {row: worse[row]}, self.above[row], runs.state)[self.node]
            found[1 + row] = lasts * then + later * (1 if row in self.outage else np.where(now > 0, then / now, 1))
        return found

    def _chances(
        self, runs: Runs, row: int, remaining: Floats, waits: Floats | float, undrawn: bool
    ) -> tuple[Floats, Floats]:
        """That a working part fails while it matters, if it serves from now on; and the same after its next phase."""
        clocks, clock = runs.clocks, runs.clocks.clocks[row]
        reach = np.minimum(remaining, np.maximum(waits, self.outage.get(row, inf)))
        if row in self.chains and clock.ages:
            reach = reach / np.maximum((~runs.state[self.chains[row]]).sum(axis=0), 1)
        serving = clocks.started[row] & ~clocks.broken[row] & (not undrawn)
        if clock.standby:
            serving &= self.logic.in_service(runs.state, row)
        if clock.ages:
            aged = serving | (clocks.started[row] & ~clocks.broken[row] & (clock.ageing == "hazard") & (not undrawn))
            age = np.where(aged, clocks.now - clocks.born[row], 0)
            hazard = clock.lifetime.hazard_by(age + reach) - np.where(aged, clock.lifetime.hazard_by(age), 0)
            if row in self.outage:  # it may be older by the time that it matters
                hazard = np.fmax(hazard, np.minimum(clock.lifetime.hazard_by(remaining), 1) * reach / self.horizon)
        else:
            hazard = clock.lifetime.hazard_by(reach)
        hazard = np.nan_to_num(hazard * self.logic.load(runs.state, row), nan=1e3, posinf=1e3).clip(0)
        if clock.phases > 1:
            phases = np.where(clocks.broken[row], clock.phases, clock.phases - clocks.phase[row])
            return gammainc(phases, hazard), np.where(phases > 1, gammainc(phases - 1, hazard), 1)
        chance = _either(-np.expm1(-hazard), clock.start_failure * (~clocks.tried[row] | undrawn))
        if not undrawn:
            due = clocks.set_instant[row] & ~clocks.suspended[row] & (clocks.left[row] <= remaining * (1 + TIE))
            settled = serving & clock.lifetime.discrete & (row not in self.outage)
            chance = np.where(due | clocks.waiting[row], 1, np.where(settled, 0, chance))
        return chance, np.ones(len(runs))

    def _propagate(self, runs: Runs, own: Chances, known: Chances, rows: list[int], state: Flags | None) -> Chances:
        """Work out these rows anew. What the state holds counts, if it is given. A cycle is cut where it closes."""
        known, unknown = dict(known), np.zeros(len(runs))
        for row in rows:
            chance = own.get(row, unknown)
            if wired := self.gates.get(row):
                inputs = [known.get(child, unknown) for child in wired.inputs.tolist()]
                remembers = state is not None or not wired.reversible
                if remembers and wired.gate.kind in SPARES:
                    for place, (child, held) in enumerate(zip(wired.inputs, wired.memory, strict=True)):
                        if rivals := [other for other in self.logic.holders[child] if other != held]:
                            inputs[place] = np.maximum(
                                inputs[place], runs.state[rivals].any(axis=0) & ~runs.state[held]
                            )
                chance = _RULES[wired.gate.kind](wired, inputs)
                if remembers and wired.gate.kind in ("pand", "por"):
                    chance = chance * ~runs.state[wired.memory].any(axis=0)
                if remembers:
                    chance = np.maximum(chance, runs.state[row])
            for trigger, coin in self.triggers[row]:
                chance = _either(chance, known.get(trigger, unknown) * runs.heads[coin])
            known[row] = chance
        return known
