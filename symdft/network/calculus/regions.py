"""Regions of failure times cut out by linear steps, decided exactly by Fourier–Motzkin elimination."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from sympy import Expr, Rational, S, default_sort_key

from symdft.errors import LimitError

MOST_ROWS = 5000


class Step(NamedTuple):
    """form > 0 if strict, else form ≥ 0."""

    form: Expr
    strict: bool = False

    def opposite(self) -> "Step":
        return Step(-self.form, not self.strict)


Steps = frozenset[Step]
_Row = tuple[dict[Expr, Fraction], Fraction, bool]  # coefficients, constant, strict


@lru_cache(maxsize=1 << 16)
def coefficients(form: Expr) -> dict[Expr, Fraction]:
    """The form as a rational combination of symbols, other expressions, and 1."""
    parts = form.as_coefficients_dict()
    return {atom: Fraction(c.p, c.q) for atom, c in parts.items() if c}


@lru_cache(maxsize=1 << 16)
def sort_key(form: Expr) -> tuple:
    return default_sort_key(form)


def in_order(steps: Iterable[Step]) -> list[Step]:
    """Sets have no order, and output must not change from run to run."""
    return sorted(steps, key=lambda step: (sort_key(step.form), step.strict))


def size(form: Expr) -> Expr:
    """The largest coefficient of a symbol. Dividing by it gives each step and delta one spelling."""
    return Rational(max((abs(c) for atom, c in coefficients(form).items() if atom is not S.One), default=1))


def equal(form: Expr) -> Steps:
    return frozenset({Step(form), Step(-form)})


@lru_cache(maxsize=1 << 16)
def feasible(steps: Steps) -> bool:
    return _project(steps) is not None


@lru_cache(maxsize=1 << 16)
def reduced(steps: Steps, deltas: frozenset[Expr] = frozenset()) -> Steps | None:
    """The steps without those that the others imply where the deltas lie, or None if nothing is left there."""
    support = frozenset().union(*map(equal, deltas))
    kept = frozenset(Step(step.form / size(step.form), step.strict) for step in steps)
    if not feasible(kept | support):
        return None
    for step in reversed(in_order(kept)):
        if not feasible(kept - {step} | support | {step.opposite()}):
            kept -= {step}
    return kept


def equalities(steps: Steps) -> list[Expr]:
    """The forms that are 0 throughout the region. It has volume if there are none."""
    return [form for form, strict in in_order(steps) if not strict and not feasible(steps | {Step(form, True)})]


def witness(steps: Steps, share: Fraction, reach: Fraction) -> dict[Expr, Expr]:
    """A point of a feasible region: each coordinate this share of the way across its range, or across `reach`."""
    point: dict[Expr, Fraction] = {}
    for atom, rows in reversed(_project(steps) or []):
        low, high = list[Fraction](), list[Fraction]()
        for row, constant, _ in rows:
            rest = constant + sum(c * point.setdefault(other, share) for other, c in row.items() if other != atom)
            (low if row[atom] > 0 else high).append(-rest / row[atom])
        start = max(low) if low else min([*high, reach]) - reach
        point[atom] = start + share * (min(high, default=start + reach) - start)
    return {atom: Rational(value) for atom, value in point.items() if atom.is_Symbol}


def _rows(steps: Steps) -> list[_Row]:
    rows: list[_Row] = []
    for form, strict in steps:
        row = dict(coefficients(form))
        rows.append((row, row.pop(S.One, Fraction(0)), strict))
    for atom in {atom for row, _, _ in rows for atom in row}:
        if atom.is_number:  # an irrational, between close bounds
            value = Fraction(str(atom.evalf(40)))
            slack = abs(value) / 10**35
            rows += [({atom: Fraction(1)}, slack - value, True), ({atom: Fraction(-1)}, value + slack, True)]
        elif atom.is_nonnegative:
            rows.append(({atom: Fraction(1)}, Fraction(0), bool(atom.is_positive)))
    return rows


def _project(steps: Steps) -> list[tuple[Expr, list[_Row]]] | None:
    """Each coordinate with the rows that bounded it when it was eliminated; None if the rows contradict."""
    rows, history = _rows(steps), []
    for atom in sorted({atom for row, _, _ in rows for atom in row}, key=sort_key, reverse=True):
        bounds = [row for row in rows if atom in row[0]]
        history.append((atom, bounds))
        rows = [row for row in rows if atom not in row[0]]
        rows += [_cancel(low, high, atom) for low in bounds if low[0][atom] > 0 for high in bounds if high[0][atom] < 0]
        tightest: dict[frozenset, _Row] = {}
        for row in rows:
            best = tightest.setdefault(key := frozenset(row[0].items()), row)
            if best is not row and (row[1], not row[2]) < (best[1], not best[2]):
                tightest[key] = row
        rows = list(tightest.values())
        if _contradict(rows):
            return None
        if len(rows) > MOST_ROWS:
            raise LimitError("the steps cut the failure times into too many regions", "use fewer of them")
    return None if _contradict(rows) else history


def _contradict(rows: list[_Row]) -> bool:
    return any(not row and (constant < 0 or (strict and constant == 0)) for row, constant, strict in rows)


def _cancel(low: _Row, high: _Row, atom: Expr) -> _Row:
    ratio = -low[0][atom] / high[0][atom]
    row = dict(low[0])
    for other, c in high[0].items():
        row[other] = row.get(other, 0) + ratio * c
    return {other: c for other, c in row.items() if c}, low[1] + ratio * high[1], low[2] or high[2]
