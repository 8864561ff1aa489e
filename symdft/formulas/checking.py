"""Holding a formula against the numeric engine, at sample values of its parameters and sample laws."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from sympy import Expr, Symbol, exp, log, sqrt
from sympy.core.function import AppliedUndef

from symdft.algebra.evaluation import Number, evaluate
from symdft.analysis.solve.exact import exact
from symdft.analysis.solve.methods import solve
from symdft.errors import LimitError, ModelError
from symdft.formulas.forms.symbolic_tree import SymbolicTree
from symdft.formulas.forms.symbols import RARE
from symdft.formulas.maintained.rare import rarer
from symdft.model.distribution import Distribution
from symdft.model.elements import Event
from symdft.model.lifetimes import Exponential, Lifetime, Probability, Weibull
from symdft.model.meaning.features import FEATURES
from symdft.model.measures import FORMULAS
from symdft.model.system import Part, System, resolve
from symdft.model.tree import FaultTree
from symdft.model.values import parameter, symbolic, time
from symdft.network.gates.priors import Unknown
from symdft.printing.accuracy import corners
from symdft.printing.equation import T
from symdft.printing.formula import Formula

_LEVELS = (1e-12, 0.5, 1 - 1e-12)
_MOST_PIECES = 8  # that are checked
_STEP = Fraction(1, 10**4)  # relative, of a central difference


def _transform(life: Distribution, s: float) -> tuple[float, float]:
    """s ∫ e^(−st) F(t) dt and its error, by Gauss's rule between the quantiles."""
    levels = float(life.cdf(math.inf)) * np.array([1e-9, 1e-6, 1e-4, *np.linspace(0.01, 0.99, 20), 1 - 1e-4, 1 - 1e-6])
    ends = np.unique([0, *(2.0 ** np.arange(-3, 7) / s), *(float(t) for t in life.ppf(levels) if t < 64 / s)])

    def panels(order: int) -> Any:
        x, weights = np.polynomial.legendre.leggauss(order)
        t = ends[:-1, None] + np.diff(ends)[:, None] * (x + 1) / 2
        return (s * np.exp(-s * t) * life.cdf(t)) @ weights * np.diff(ends) / 2

    coarse, fine = panels(5), panels(10)
    return fine.sum(), 10 * abs(fine - coarse).sum() + 1e-6 * fine.sum()


class Checker:
    """Its sample values meet `bounds`, which are inequalities in the parameters."""

    def __init__(self, model: SymbolicTree, bounds: Sequence[Expr] = ()) -> None:
        self.node, self.symbols, self.counts = model.node, model.parameters, model.ranges.counts
        self.scales: dict[str, Fraction] = {}
        elements = [self._concrete(e) if isinstance(e, Event) else e for e in model.tree.elements]
        self.tree = FaultTree(model.tree.top, elements) if self.scales else model.tree
        self.values, self.life = self._sample(model.defaults, bounds)

    def _concrete(self, event: Event) -> Event:
        def law(old: Lifetime) -> Lifetime:
            if isinstance(old, Probability) and old.lifetime:
                return replace(old, lifetime=law(old.lifetime))
            if not isinstance(old, Unknown):
                return old
            return Weibull(2, self.scales.setdefault(old.label, 1 + Fraction(7 * len(self.scales) % 23, 19)))

        return replace(event, lifetime=law(event.lifetime), standby=event.standby and law(event.standby))

    def _sample(self, defaults: Mapping[str, Any], bounds: Sequence[Expr]) -> tuple[dict[str, Fraction], Distribution]:
        """Values in range that coincide nowhere: near the defaults, or else of any size that the model takes."""
        draw, refusal = random.Random(1), None
        for attempt in range(200):
            values = {}
            for name in self.symbols:
                usual = defaults.get(name) if isinstance(defaults.get(name), Fraction) and attempt < 100 else None
                size = Fraction(10) ** draw.randint(-1, 1 + attempt // 20) if attempt % 100 > 3 else 1
                share = Fraction(draw.randint(7000, 9900) if usual else draw.randint(1000, 9000), 10**4)
                values[name] = (usual or size) * share
                if name in self.counts:
                    values[name] = Fraction(draw.randint(2, 7))
                elif attempt % 100 > 50 and draw.random() < 0.5:
                    values[name] = Fraction(math.ceil(values[name]))
            point = {self.symbols[name]: symbolic(value) for name, value in values.items()}
            # Close to a bound, the numeric engine can hardly tell a finite mean from an infinite one.
            if len(set(point.values())) < len(point) or not all(b.lhs.xreplace(point) > 0.5 for b in bounds):
                continue
            try:
                life = self._life(values)
                if self._has_expressions:  # which are checked when they are first used
                    life.cdf(1)
                return values, life
            except ModelError as error:
                if not values:
                    raise
                refusal = error
        raise LimitError("no sample values to check the formula at were found", f"give some with --set ({refusal})")

    @property
    def _has_expressions(self) -> bool:
        return any(time() in getattr(v, "free_symbols", ()) for event in self.tree.events for v in event.values())

    def _life(self, values: Mapping[str, Fraction]) -> Distribution:
        return solve(self.tree, node=self.node, params=values)

    @cached_property
    def ever(self) -> float:
        return float(self.life.cdf(math.inf))

    @cached_property
    def times(self) -> list[Fraction]:
        """Early, in the middle and late; just off the quantiles, which may be atoms."""
        start = float(self.life.cdf(0))
        levels = [start + (self.ever - start) * share for share in (0.02, 0.4, 0.9)]
        found = [float(t) for t in self.life.ppf(levels) if 0 < t < math.inf] if self.ever > start * (1 + 1e-9) else []
        return sorted({Fraction(f"{t * 0.9871:.5g}") for t in found or [1.0]})

    def ages(self) -> tuple[float, ...]:
        """Where each lifetime starts, peaks and ends, for quadrature to part at."""
        parts = resolve(self.tree, self.values, lower=False, takes=FEATURES).parts.values()
        found: set[float] = set()
        for law in {law for part in parts for law in part.laws}:
            if not isinstance(law, Exponential):
                alone = System("part", {"part": Part(law)}, {}, {}, ())
                life = exact("auto", alone, "part", digits=6)
                with suppress(LimitError):
                    found.update(map(float, life.ppf(float(life.cdf(math.inf)) * np.array(_LEVELS))))
        return tuple(sorted({float(f"{age:.6g}") for age in found if 0 < age < math.inf}))

    def point(self) -> dict[Symbol, Fraction]:
        return {self.symbols[name]: value for name, value in self.values.items()}

    def typical(self, formula: Formula) -> dict[Symbol, Fraction]:
        """The sample values, with a time or a value of s in the middle of the life."""
        if formula.what == "laplace":
            renamed = {parameter("s_"): self.values["s"]} if "s" in self.values else {}
            return self.point() | renamed | {Symbol("s"): 1 / self.times[len(self.times) // 2]}
        times = self._times_for(formula)[:3] if formula._varies else []
        return self.point() | ({T: times[len(times) // 2]} if times else {T: self.times[0]} if formula._varies else {})

    def hold(self, formula: Formula, *, diff: str | None = None, leading: bool = False) -> None:
        """LimitError unless the formula agrees with the numbers."""
        try:
            if leading:
                (self._hold_early if formula._varies else self._hold_rare)(formula, diff)
                return
            for t in self._times_for(formula) if formula._varies else [self.typical(formula).get(Symbol("s"))]:
                expected, slack = self._expected(formula.what, t, diff)
                found = self._value(formula, t)
                slack += 1e-9 * abs(expected) if formula.closed_form else 1e-7 * abs(expected) + found.loss * 1e-13
                if not (found.value == expected or abs(found.value - expected) <= slack + 1e-280):
                    raise self._disagreement(formula, t, found.value, expected)
        except ArithmeticError as error:
            raise LimitError(
                f'the {formula.what} formula of "{self.node}" cannot be checked, so it is not shown: {error}',
                "symdft eval gives its numbers",
            ) from None

    def _disagreement(self, formula: Formula, t: Fraction | None, found: Any, expected: float) -> LimitError:
        when = "" if t is None else f" at {'t' if formula._varies else 's'} = {float(t):g}"
        return LimitError(
            f'the {formula.what} formula of "{self.node}" is not shown, since it gives {float(found):.10g} where the '
            f"numeric engine gives {expected:.10g}{when}",
            "please report the model",
        )

    def _times_for(self, formula: Formula) -> list[Fraction]:
        if formula.what == "availability":
            return self._maintenance_times()
        ends = [Fraction(0), *corners(formula, self.point())]
        inside = [Fraction(f"{float(a + (b - a) * 0.437):.12g}") for a, b in pairwise([*ends, 2 * ends[-1]]) if b > a]
        times = [*self.times, *inside[:: 1 + len(inside) // _MOST_PIECES]]
        return [t for t in times if self.life.sf(float(t)) > 1e-9] if formula.what == "hazard" else times

    def _maintenance_times(self) -> list[Fraction]:
        """Within the first repairs or lives, and past the first tests."""
        parts = resolve(self.tree, self.values, lower=False, takes=FEATURES).parts.values()
        spans = [0.63 / float(part.repair) for part in parts if part.repair != 0]
        spans += [
            float(part.first_test + k * part.test) for part in parts if part.test is not None for k in (0.37, 1.71)
        ]
        spans = spans or [0.63 / float(rate) for part in parts if (rate := getattr(part.lifetime, "rate", 0))]
        spans = spans or [0.9871 * age for age in self.ages()[1:-1]] or [1.0]
        return sorted({Fraction(f"{t:.5g}") for t in (min(spans), max(spans), 0.41 * max(spans))})

    def _expected(
        self, what: str, t: Fraction | None, diff: str | None, solved: Callable[..., Distribution] | None = None
    ) -> tuple[float, float]:
        """The number, and how far off it may be."""
        if diff is None:
            return self._number(solved(self.values) if solved else self.life, what, t)
        step = self.values[diff] * _STEP
        lives = ((solved or self._life)(self.values | {diff: self.values[diff] + k * step}) for k in (-1, 1))
        (before, error), (after, _) = (self._number(life, what, t) for life in lives)
        slope = (after - before) / float(2 * step)
        return slope, 1e-4 * abs(slope) + (error + 1e-10 * abs(after)) / float(abs(step))

    def _number(self, life: Distribution, what: str, t: Fraction | None) -> tuple[float, float]:
        if what == "laplace":
            return _transform(life, float(t or 0))
        row = FORMULAS[what]
        measure, at = (row.limit_of, math.inf) if row.limit_of else (row.name, t)
        [result] = life.results(measure, np.array(at))
        return float(result.value), 4 * float(result.error) if result.value < math.inf else 0

    def _hold_rare(self, formula: Formula, diff: str | None) -> None:
        """The ratio to the numbers must come close to 1 as the failure rates get small."""
        for power in 4, 8, 12, 16:
            factor = Fraction(1, 10**power)

            def life(values: Mapping[str, Fraction], factor: Fraction = factor) -> Distribution:
                return exact("auto", rarer(resolve(self.tree, values, takes=FEATURES), factor), self.node, digits=8)

            expected = self._expected(formula.what, None, diff, life)[0]
            found = evaluate([], formula.inlined(), self.point() | {RARE: factor}).value
            if found == expected or abs(found - expected) <= 1e-3 * abs(expected):
                return
        raise ArithmeticError("the numbers do not come close to its first terms")

    def _hold_early(self, formula: Formula, diff: str | None) -> None:
        """The ratio to the numbers must come close to 1, at some time early enough."""
        for power in 3, 6, 12, 24, 48:
            t = self.times[0] / 10**power
            expected, found = self._expected(formula.what, t, diff)[0], self._value(formula, t).value
            if abs(found - expected) <= 1e-3 * abs(expected) and (expected or power == 3):
                return
        raise ArithmeticError("the numbers come close to its first term at no time that doubles can hold")

    def _value(self, formula: Formula, t: Fraction | None) -> Number:
        parts = [(symbol, self._plain(expression)) for symbol, expression, _ in formula.definitions]
        return evaluate(
            parts,
            self._plain(formula.expression),
            self.typical(formula) if formula.what == "laplace" else self.point() | ({} if t is None else {T: t}),
        )

    def _plain(self, expression: Expr) -> Expr:
        """With the sample laws in place of f, F and Q."""

        def law(call: Expr) -> Expr:
            letter, _, label = type(call).__name__.partition("_")
            scale, [x] = symbolic(self.scales[label]), call.args
            survival = exp(-((x / scale) ** 2))
            return {"F": 1 - survival, "f": 2 * x / scale**2 * survival, "Q": scale * sqrt(-log(1 - x))}[letter]

        return expression.replace(lambda e: isinstance(e, AppliedUndef), law) if self.scales else expression
