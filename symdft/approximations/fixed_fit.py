"""The fixed fit of Wei and Fang (2022) and Fang et al. (2017).

Each density is replaced by a polynomial of one degree on each of some equal pieces of the mission, and the
variables are then eliminated exactly. The error of each answer is measured against the exact engine's.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import inf
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array, multiprecision
from symdft.approximations.continuous.fitted import NAME, Inference
from symdft.approximations.continuous.polynomials import Polynomials, newton_fit
from symdft.approximations.network.construction import network_of
from symdft.approximations.network.ties import ordered
from symdft.approximations.network.variables import Network, refusal, without_repair
from symdft.errors import LimitError, UsageError, checked_count
from symdft.inference.planning.modularisation import plan_of
from symdft.inference.solvers.precision import DOUBLES_SUFFICE, MOST_DIGITS, Exact
from symdft.limits import Budget
from symdft.model.distribution import Column, Distribution
from symdft.model.rounding import rational
from symdft.model.system import System

MOST_PIECES, MOST_DEGREE = 1000, 100


def fixed_fit(system: System, node: str, *, pieces: int, degree: int, digits: int = 10) -> Distribution:
    """The law of `node` from polynomials on the mission, which ends at the largest time asked for."""
    pieces = checked_count("pieces", pieces, most=MOST_PIECES)
    degree = checked_count("degree", degree, 0, most=MOST_DEGREE)
    digits = checked_count("digits", digits, most=MOST_DIGITS)
    system = rational(system, digits + 50)
    network = ordered(without_repair(network_of(system, [node], NAME), NAME), NAME)
    for variable in network.variables:
        if (part := variable.part) and part.standby:
            if part.has_atoms:
                raise refusal(NAME, variable.name, "a life that starts late must have a density to fit")
            if part.ageing == "equivalent":
                raise refusal(NAME, variable.name, "an equivalent age is no polynomial in the time of activation")
    return _Fitted(system, node, network, pieces, degree, digits)


class _Fitted(Distribution):
    def __init__(self, system: System, node: str, network: Network, pieces: int, degree: int, digits: int) -> None:
        warning = f"the fixed fit is an approximation in {pieces} pieces of degree {degree}"
        super().__init__(node, [*system.warnings, f"{warning}; its error is measured against the adaptive answer"])
        self._system, self._network, self._digits = system, network, digits
        self._pieces, self._degree = pieces, degree
        self._arithmetic = DOUBLES if digits <= DOUBLES_SUFFICE else multiprecision(digits + 10)
        self._curves: dict[Fraction, Polynomials] = {}

    def _lacks(self, measure: str) -> UsageError:
        if measure not in (*self._timed, "mttf", "variance", "quantile"):
            return super()._lacks(measure)
        return UsageError(
            "the fixed fit covers the mission up to the largest time asked for, so it has no MTTF, no quantile "
            "and nothing at infinity",
            "give finite times with -t, or leave out --pieces and --degree",
        )

    def _at(self, measure: str, times: list[Any]) -> Column:
        values = self.fitted(measure, times)
        return Column(values.tolist(), self._errors(measure, times, values), "fixed")

    @np.errstate(all="ignore")
    def fitted(self, measure: str, points: Sequence[Any]) -> Array:
        """The values alone, without the cost of measuring their errors."""
        if measure not in self._timed or inf in points:
            raise self._lacks(measure)
        ar, times = self._arithmetic, [Fraction(str(point)) for point in points]
        if (end := max(times) or Fraction(1)) not in self._curves:
            fit = partial(newton_fit, end=end, pieces=self._pieces, degree=self._degree, arithmetic=ar)
            self._curves = {end: Inference(self._network.variables, fit, end, ar).law(self._network.nodes[self.node])}
        curve, t, zero = self._curves[end], ar.array(times), ar.number(0)
        # A polynomial swings about what it fits, and may leave the range of a probability.
        down = np.minimum(np.maximum(curve(t), zero), ar.number(1))
        values = 1 - down if measure == "reliability" else down
        if measure in ("density", "hazard"):
            values = np.maximum(curve.derivative()(t), zero)
            values = values if measure == "density" else np.where(down < 1, ar.divide(values, 1 - down), ar.inf)
        if (values != values).any():
            raise LimitError(f'the fixed fit of "{self.node}" overflows', "use more pieces, or --method auto")
        return values

    def _errors(self, measure: str, points: list[Any], values: Array) -> list[Any]:
        errors = [None] * len(points)
        try:
            plan, _ = plan_of(self._system, self.node, budget := Budget())
            for digits in sorted({10, max(self._digits, 10)}):
                exact = Exact(self.node, plan, "auto", digits, budget, ()).results(measure, points)
                gaps = [0 if v == e.value else abs(v - e.value) for v, e in zip(values.tolist(), exact, strict=True)]
                errors = [gap + e.error for gap, e in zip(gaps, exact, strict=True)]
                if all(gap >= 100 * e.error for gap, e in zip(gaps, exact, strict=True)):
                    break
        except LimitError as limit:
            if errors[0] is None:
                self._warn(f"the error of the fixed fit is unknown, for want of an adaptive answer: {limit}")
        return errors
