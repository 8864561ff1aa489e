"""The values of the closed forms of a plan without parameters."""

from __future__ import annotations

import math
from typing import Any

from sympy import Expr, Integral

from symdft.algebra.evaluation import evaluate
from symdft.errors import UsageError
from symdft.formulas.elimination.modules import Modules, T
from symdft.formulas.forms.definitions import Definitions
from symdft.formulas.forms.ranges import Ranges
from symdft.formulas.forms.symbols import Names
from symdft.formulas.moments import Moments
from symdft.inference.plan import Plan
from symdft.limits import Budget
from symdft.model.validation import listed

_VALUES = {"reliability": 0, "availability": 0, "unreliability": 1, "unavailability": 1}  # whose probability each is


class FormulaNumbers:
    """UsageError if an integral remains in the distribution function."""

    def __init__(self, plan: Plan, budget: Budget) -> None:
        self.plan, self.defs = plan, Definitions(Names())
        self.modules = Modules(self.defs, {}, Ranges((), {}), budget)
        try:
            self.chances = self.modules.at_time(plan)
            if not self._is_closed(self.chances[1]):
                raise UsageError(
                    f"an integral remains for {listed([*dict.fromkeys(self.modules.open_gates.values())])}"
                )
        except UsageError as error:
            raise UsageError(f"--method closed cannot be used, since {error.cause}", "use auto or piecewise") from None

    def values(self, measure: str, points: list[Any], digits: int) -> list[Any] | None:
        """At fractions or at infinity. None unless there is a closed form with a value at each point."""
        formulas = {ever: self._formula(measure, ever) for ever in {at == math.inf for at in points}}
        if not all(formula is not None and self._is_closed(formula) for formula in formulas.values()):
            return None
        parts = {ever: [part[:2] for part in self.defs.needed(formula)[0]] for ever, formula in formulas.items()}
        try:
            return [
                evaluate(parts[ever], formulas[ever], {} if ever or at is None else {T: at}, digits).value
                for at, ever in ((at, at == math.inf) for at in points)
            ]
        except ArithmeticError:  # as for the density of a Weibull law at 0
            return None

    def _formula(self, measure: str, ever: bool) -> Expr | None:
        if measure in _VALUES:
            return (self.modules.in_the_end(self.plan) if ever else self.chances)[_VALUES[measure]]
        if measure == "mttf":
            return Moments(self.modules).mean(self.plan)
        if measure == "variance":
            return Moments(self.modules).variance(self.plan)
        if measure == "density" and not ever:
            return self.defs.slope(self.chances[1], T)
        if measure == "hazard" and not ever:
            return self.defs.slope(self.chances[1], T) / self.chances[0]
        return None

    def _is_closed(self, e: Expr) -> bool:
        return not any(part.has(Integral) for part in [e, *(d.expression for d in self.defs.needed(e)[0])])
