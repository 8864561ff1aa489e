"""Integrals of a curve with saw-teeth, at a cost that hardly grows with the number of tests."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.inference.solvers.integrals import Integrals, Read, Span, summed
from symdft.inference.solvers.piecewise import Precision
from symdft.inference.states.schedules import Schedule, check_count, common_period


class CycleIntegrals(Integrals):
    """`lags` are the times after each schedule's tests at which the curve may be steep, and whether it bends there.

    From the time `settled` on, if there is one, the curve repeats with the tests.
    """

    def __init__(
        self,
        read: Read,
        outline: Outline,
        precision: Precision,
        lags: Mapping[Schedule, Mapping[Fraction, bool]],
        settled: Fraction | None = None,
    ) -> None:
        super().__init__(read, outline, precision)
        self._schedules, self._settled = list(lags), settled
        self._lags = lags
        self.start, self.period = max(first for first, _ in lags), common_period(self._schedules)
        self._nodes = precision.digits + 2

    def breaks(self, start: Fraction, stop: Fraction) -> Array:
        check_count(self._schedules, start, stop)
        ar, tests, later, lags = self.ar, [self.ar.array([0, stop - start])], list[Array](), []
        for (first, period), own in self._lags.items():
            for lag, is_corner in {Fraction(0): True, **own}.items():
                offset = first + lag - start if first + lag > start else (first + lag - start) % period
                steps = ar.array(np.arange(max(0, math.ceil((stop - start - offset) / period))))
                (later if lag else tests).append(steps * ar.number(period) + ar.number(offset))
                lags += [ar.number(0 if is_corner else lag)] * (len(steps) if lag else 0)
        known = np.unique(np.concatenate(tests))
        if later:
            # Other tests may cut the time finely enough already.
            times = np.concatenate(later)
            lengths = np.diff(known)[np.clip(np.searchsorted(known, times) - 1, 0, len(known) - 2)]
            known = np.concatenate([known, times[lengths > 2 * ar.array(lags)]])
        return np.concatenate([super().breaks(start, stop), known])

    def up_to(self, times: Sequence[Fraction]) -> Array:
        if self._settled is None or max(times) <= self._settled + self.period:
            return super().up_to(times)
        start = max(self._settled, self.start) or self.period
        cycles = [max(0, math.ceil((time - start) / self.period) - 1) for time in times]
        early = [time - count * self.period for time, count in zip(times, cycles, strict=True)]
        totals = super().up_to([*early, start, start + self.period])
        cycle = totals[..., -1:] - totals[..., -2:-1]
        cycle[..., 1, :] += totals[..., 0, -1:] * (4 * self.ar.eps) + cycle[..., 0, :] * self.precision.tolerance
        return totals[..., :-2] + cycle * self.ar.array(cycles)

    def over(self, spans: Sequence[Span]) -> Array:
        """The integral over one cycle is a smooth function of the cycle's number, so a few of many cycles will do."""
        ar, period, fewest = self.ar, self.period, self._nodes**2 // 4
        runs = []  # each the index of a span, and the start and the end of a part of it
        for i, (start, stop) in enumerate(spans):
            marks = [*self.marks, self.start + period] if stop - start > fewest * period else []
            runs += [(i, *ends) for ends in pairwise([start, *sorted({m for m in marks if start < m < stop}), stop])]
        totals = None
        while runs:
            plain, sampled = [], []
            for i, start, stop in runs:
                count = (stop - start) // period * (start >= self.start)
                sampled += [(i, start, count)] * (count >= fewest)
                rest = start + count * period * (count >= fewest)
                plain += [(i, rest, stop)] * (rest < stop)
            picks = [self._picks(count) for *_, count in sampled]
            cycles = [start + k * period for (_, start, _), own in zip(sampled, picks, strict=True) for k in own]
            found = super().over([(start, stop) for _, start, stop in plain] + [(c, c + period) for c in cycles])
            if totals is None:
                totals = ar.zeros((*found.shape[:-1], len(spans)))
            totals += summed(found[..., : len(plain)], np.array([i for i, *_ in plain], int), len(spans), ar)
            if not sampled:
                break
            found = found[..., len(plain) :].reshape(*found.shape[:-1], len(sampled), self._nodes)
            sums, tails = self._sums(found, picks, [count for *_, count in sampled])
            owners = np.array([i for i, *_ in sampled])
            whole = totals[..., 0, :] + summed(sums[..., 0, :], owners, len(spans), ar)
            done = self.holds(tails, whole[..., owners] * self.precision.tolerance, sums)
            sums[..., 1, :] += tails
            totals += summed(sums[..., done], owners[done], len(spans), ar)
            runs = [
                (i, start + a * period, start + b * period)
                for (i, start, count), good in zip(sampled, done, strict=True)
                for a, b in pairwise(() if good else (0, count // 2, count))
            ]
        return totals

    def _picks(self, count: int) -> list[int]:
        """The numbers of the cycles that lie nearest to Chebyshev points."""
        shares = (1 - np.cos(np.linspace(0, math.pi, self._nodes))) / 2
        return [round((count - 1) * Fraction(share)) for share in shares.tolist()]

    def _sums(self, found: Array, picks: list[list[int]], counts: list[int]) -> tuple[Array, Array]:
        """The sum of each run of cycles and its error, by Gram's polynomials: all but the first add up to 0."""
        ar, size = self.ar, self._nodes
        x = ar.array(
            [[Fraction(2 * k + 1 - count, count) for k in own] for own, count in zip(picks, counts, strict=True)]
        )
        lengths, basis, last = ar.array(counts), [x * 0, x * 0 + 1], ar.number(0)
        for j in range(1, size):
            norm = (((1 - (j / lengths) ** 2) * j**2 / (4 * j**2 - 1)) ** 0.5)[:, None]
            basis, last = [*basis, (x * basis[-1] - last * basis[-2]) / norm], norm
        transposed, unit = np.stack(basis[1:], axis=1), ar.array(np.eye(size))
        mean, *ends = (ar.solve(transposed, np.tile(unit[j], (len(counts), 1))) for j in (0, -2, -1))
        values, errors = found[..., 0, :, :], found[..., 1, :, :] - found[..., 0, :, :]
        sums = np.maximum((values * mean).sum(axis=-1), ar.number(0))
        tails = sum(abs((values * weights).sum(axis=-1)) for weights in ends)
        return np.stack([sums, sums + (errors * abs(mean)).sum(axis=-1)], axis=-2) * lengths, tails * lengths
