"""`--method closed`: exponential polynomials where they suffice, and otherwise whatever `derive` closes."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from symdft.algebra.arithmetic import DOUBLES, multiprecision
from symdft.errors import LimitError, Stopped, UsageError
from symdft.inference.solvers.precision import Exact
from symdft.model.distribution import Column, as_typed

if TYPE_CHECKING:
    from symdft.formulas.numbers import FormulaNumbers

_CHECKED = 3  # points of each answer that are compared with the numeric engine


class Closed(Exact):
    """A quantile, or a mean that stays an integral, is left to the numeric engine, and its result says so."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name not in ("_formulas", "_numeric")}

    @cached_property
    def _formulas(self) -> FormulaNumbers:
        from symdft.formulas.numbers import FormulaNumbers  # sympy is slow to import

        return FormulaNumbers(self._plan, self._budget)

    @cached_property
    def _numeric(self) -> Exact:
        return Exact(self.node, self._plan, "auto", self._digits, self._budget, ())

    def _answer(self, measure: str, points: list[Any]) -> Column:
        if "_formulas" not in vars(self):
            try:
                return super()._answer(measure, points)
            except UsageError:  # it is no exponential polynomial; any other fault comes up again below
                pass
        self._budget.restart()
        exact = [at if at is None or at == math.inf else Fraction(str(as_typed(at))) for at in points]
        try:
            found = self._budget.enforce(self.node, lambda: self._formulas.values(measure, exact, self._digits + 5))
        except (Stopped, KeyboardInterrupt):
            vars(self).pop("_formulas", None)  # what it has stored may be half made
            raise
        if found is None:
            column = self._numeric._answer(measure, points)
            for warning in self._numeric.warnings:
                self._warn(warning)
            return column
        self._check(measure, points, found)
        out = DOUBLES if self._digits <= 15 else multiprecision(self._digits + 5)
        values = out.array([float(value) if out is DOUBLES else out.number(value) for value in found]).tolist()
        share = out.eps + out.number(10) ** -(self._digits + 5)
        return Column(values, [abs(value) * share if value < math.inf else 0 * share for value in values], "closed")

    def _check(self, measure: str, points: list[Any], found: list[Any]) -> None:
        step = -(-len(points) // _CHECKED)
        rough = Exact(self.node, self._plan, "auto", 8, self._budget, ())._answer(measure, points[::step])
        for value, expected, error in zip(found[::step], rough.values, rough.errors or (), strict=True):
            if value != expected and abs(value - expected) > 1e-7 * abs(expected) + 4 * error + 1e-260:
                raise LimitError(
                    f'the closed form of "{self.node}" gives {float(value):.10g} where the numeric engine gives '
                    f"{expected:.10g}",
                    "please report the model",
                )
