"""Histories with repair, one failure or repair at a time (Gillespie's method).

Subtrees that repair cannot affect fail once, on a date that an ordinary history gives.
"""

from collections.abc import Iterator
from itertools import count
from math import inf

import numpy as np
from numpy.random import SeedSequence

from symdft.errors import LimitError
from symdft.model.gates import SPARES
from symdft.model.system import System
from symdft.simulation.clocks import clocks_of
from symdft.simulation.gate_rules import Flags, Logic, Rows
from symdft.simulation.runs import failure_times
from symdft.simulation.sampling import TIE, Floats

Spell = tuple[Rows, Floats, Floats, Flags]  # runs, and for each a start, an end, and whether the node is down between


class Repairs:
    """Each question is put to a batch of `runs`, and refused if one of them takes more than `most` steps."""

    def __init__(self, system: System, node: str, scope: set[str]) -> None:
        self.logic = Logic(system)
        self.clocks = clocks_of(system, self.logic)
        parts = {name: part for name, part in system.parts.items() if name in scope}
        self.gates = [wired.gate for wired in self.logic.gates if wired.gate.name in scope]
        self.dated = dict.fromkeys((name for gate in self.gates for name in gate.inputs if name not in scope), inf)
        self.row = {name: row for row, name in enumerate([*parts, *self.dated, *(gate.name for gate in self.gates)])}
        self.node, self.name = self.row[node], node
        self.dormant = {name: heads for name, heads in system.dormant.items() if name in scope}
        self.on_standby = [name for name, part in parts.items() if part.standby]
        rates = [
            [next(part.lifetime.values()), next((part.standby or part.lifetime).values()), part.repair]
            for part in parts.values()
        ]
        self.in_service, self.standby, self.repair = np.array(rates, dtype=float).T[:, :, None]
        self.renews = not self.dated and bool(self.repair.all())

    @np.errstate(all="ignore")
    def first_failures(self, horizon: float, most: int, runs: int, seed: SeedSequence) -> Floats:
        times = np.full(runs, inf)
        for alive, start, _, down in self._spells(most, runs, seed, horizon, until="failure"):
            times[alive[down]] = start[down]
        return times

    @np.errstate(all="ignore")
    def down_at(self, times: Floats, most: int, runs: int, seed: SeedSequence) -> Rows:
        """How many runs are down at each of the sorted times."""
        changes, times = np.zeros(len(times) + 1, dtype=np.intp), times * (1 + TIE)
        for _, start, end, down in self._spells(most, runs, seed, times[-1]):
            np.add.at(changes, np.searchsorted(times, start[down]), 1)
            np.add.at(changes, np.searchsorted(times, end[down]), -1)
        return changes.cumsum()[:-1]

    @np.errstate(all="ignore")
    def cycles(self, most: int, runs: int, seed: SeedSequence) -> Floats:
        """From all parts working until they all are again: the time down, the time with any part down, and in all."""
        totals = np.zeros((3, runs))
        for alive, start, end, down in self._spells(most, runs, seed, inf, until="renewal"):
            totals[:, alive] += np.where([down, start > 0, start >= 0], end - start, 0)
        return totals

    def _spells(self, most: int, runs: int, seed: SeedSequence, horizon: float, until: str = "") -> Iterator[Spell]:
        """The stretches between changes, up to the horizon, or until the node's "failure" or all parts' "renewal"."""
        random, alive, now = np.random.default_rng(seed), np.arange(runs), np.zeros(runs)
        dates = np.empty((0, runs))
        if self.dated:
            dates = failure_times(self.logic, self.clocks, self.dated, runs, random)
        failed = np.zeros((len(self.repair), runs), dtype=bool)
        for steps in count():
            if steps > most:
                raise LimitError(
                    f'a run of "{self.name}" takes more than {most:,} failures and repairs',
                    "ask about an earlier time, or use fewer samples or an exact method",
                )
            state = self._state(failed, dates <= now * (1 + TIE))
            rates = np.where(failed, self.repair, self._failure_rates(state)).cumsum(axis=0)
            jump = now + random.standard_exponential(len(now)) / rates[-1]
            end = np.minimum(jump, np.where(dates > now * (1 + TIE), dates, inf).min(axis=0, initial=inf))
            yield alive, now, end, state[self.node]
            part = (rates[:-1] <= random.random(len(now)) * rates[-1]).sum(axis=0)
            failed[part, np.arange(len(now))] ^= end == jump
            going = (end <= horizon * (1 + TIE)) & (end < inf)
            if until:
                going &= ~state[self.node] if until == "failure" else failed.any(axis=0)
            if not going.any():
                return
            alive, now, dates, failed = (array.compress(going, axis=-1) for array in (alive, end, dates, failed))

    def _state(self, failed: Flags, dated: Flags) -> Flags:
        state = np.concatenate([failed, dated, np.empty((len(self.gates), failed.shape[1]), dtype=bool)])
        for gate in self.gates:
            down = state[[self.row[name] for name in gate.inputs]].sum(axis=0, dtype=np.int32)
            state[self.row[gate.name]] = down >= (1 if gate.kind == "or" else gate.k or len(gate.inputs))
        return state

    def _failure_rates(self, state: Flags) -> Floats:
        """An input of a spare gate is in service while the gate is and all inputs on its left are down."""
        called: dict[str, Flags] = {}

        def serving(name: str) -> Flags:
            found = np.full(state.shape[1], name not in self.dormant)
            for head in self.dormant.get(name, ()):
                found = found | called.get(head, False)
            return found

        spreading = bool(self.on_standby)
        while spreading:
            spreading = False
            for gate in (gate for gate in reversed(self.gates) if gate.kind in SPARES):
                needed = serving(gate.name)
                for name in gate.inputs:
                    spreading |= bool((needed != called.get(name, False)).any())
                    called[name], needed = needed, needed & state[self.row[name]]
        rates = self.in_service.repeat(state.shape[1], axis=1)
        for name in self.on_standby:
            rates[self.row[name], ~serving(name)] = self.standby[self.row[name], 0]
        return rates
