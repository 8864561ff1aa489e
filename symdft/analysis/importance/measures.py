"""The importance measures, from the joint law of a node and each event. The axes are event and time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array
from symdft.analysis.importance.bounded import Bounded
from symdft.analysis.importance.covariance import Table


class Terms(NamedTuple):
    """What the measures are ratios of. Over a cycle of tests each is averaged, before the ratios are taken."""

    top: Bounded
    if_failed: Bounded  # the top's probability if the event has failed
    if_working: Bounded
    birnbaum: Bounded
    added_risk: Bounded  # the top's probability, less `if_working`
    both: Bounded
    information: Bounded
    through_cuts: Bounded  # the probability that a minimal cut with the event in it has failed

    @classmethod
    def of(cls, table: Table, through_cuts: Bounded, ar: Arithmetic) -> Terms:
        value, error = table.covariance.value, table.covariance.error
        noise = abs(value) <= error
        covariance = Bounded(np.where(noise, 0 * value, value), np.where(noise, abs(value) + error, error))
        top, (works, fails) = Bounded.of(table.cells[1].sum(0)), map(Bounded.of, table.cells.sum(0))
        without, both = map(Bounded.of, table.cells[1])
        information, added = _mutual_information(table.cells, covariance, ar), covariance / works
        return cls(top, both / fails, without / works, added / fails, added, both, information, through_cuts)

    def measures(self) -> dict[str, Bounded]:
        """Not a number where a measure is undefined."""
        rrw = self.top / self.if_working
        needed = (self.if_working.value == 0) & (self.top.value > self.top.error)
        return {
            "birnbaum": self.birnbaum,
            "criticality": self.added_risk / self.top,
            "diagnostic": self.both / self.top,
            "raw": self.if_failed / self.top,
            "rrw": Bounded(np.where(needed, math.inf, rrw.value), np.where(needed, 0, rrw.error)),
            "fussell_vesely": self.through_cuts / self.top,
            "mutual_information": self.information,
        }


def _mutual_information(cells: Array, covariance: Bounded, ar: Arithmetic) -> Bounded:
    """In bits: Σ q · (r ln r − r + 1), where q is a cell's probability under independence and r·q its true one."""
    value = error = 0 * covariance.value
    for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)):
        first, second, cell = Bounded.of(cells[a].sum(0)), Bounded.of(cells[:, b].sum(0)), Bounded.of(cells[a, b])
        q, excess = first.value * second.value, covariance / first / second
        counted, near = excess.value == excess.value, abs(excess.value) < 0.1
        first_value, second_value = (np.where(counted, own.value, ar.number(1)) for own in (first, second))
        step, series = np.where(near, excess.value, 0) * (1 if a == b else -1), 0 * q
        for k in range(17, 1, -1):
            series = series * -step + ar.number(1) / (k * (k - 1))
        log = np.where(cell.value > 0, ar.log(cell.value / first_value) - ar.log(second_value), 0)
        term = np.where(near, q * series * step * step, cell.value * (log - 1) + q)
        own = np.where(
            near,
            q * (1.1 * abs(step) + excess.error) * excess.error,
            (1 + abs(log)) * (cell.error + 4 * DOUBLES.eps * cell.value),
        )
        margins = first.error / first_value + second.error / second_value + 4 * DOUBLES.eps
        own = own + (term + np.where(near, 0, abs(cell.value - q))) * margins
        value, error = value + np.where(counted, term, 0), error + np.where(counted, own, 0)
    return Bounded(value / math.log(2), error / math.log(2))
