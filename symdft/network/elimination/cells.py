"""A factor without deltas as a function: one formula on each of some disjoint cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from sympy import Add, And, Expr, Piecewise, S, Symbol

from symdft.errors import LimitError
from symdft.network.calculus.integration import at
from symdft.network.calculus.regions import Step, Steps, coefficients, equalities, feasible, in_order, reduced, sort_key
from symdft.network.elimination.factors import MOST_TERMS, Factor
from symdft.network.elimination.literal import root


@dataclass(frozen=True)
class Cell:
    """Where the `infinite` variables are infinite, the others finite, and the steps hold. `ties` are 0 throughout."""

    infinite: frozenset[Symbol]
    steps: Steps
    ties: tuple[Expr, ...]
    value: Expr

    def __str__(self) -> str:
        words = [f"{v} = inf" for v in sorted(self.infinite, key=sort_key)]
        for form, strict in in_order(self.steps):
            if form not in self.ties:
                words.append(_relation(-form, "<" if strict else "<="))
            elif -form not in self.ties or (len(form.free_symbols) > 1) == form.could_extract_minus_sign():
                words.append(_relation(form if len(form.free_symbols) == 1 else -form, "="))
        return " and ".join(words)


def _relation(form: Expr, sign: str) -> str:
    left = Add(*(term for term in Add.make_args(form) if not term.could_extract_minus_sign()))
    sides = [str(left), str(left - form)]
    if sign == "=":
        return " = ".join(sorted(sides, key=lambda side: (side[0].isdigit(), side)))
    return f"{sides[1]} {sign.replace('<', '>')} {sides[0]}" if left.is_number else f" {sign} ".join(sides)


def cells(factor: Factor) -> Iterator[Cell]:
    """Cells that cover every value of the factor's variables, ties and infinities included."""
    unbounded = sorted(factor.unbounded, key=sort_key)
    for count in range(len(unbounded) + 1):
        for infinite in map(frozenset, combinations(unbounded, count)):
            terms = [(region.steps, weight) for region, weight in factor.terms.items() if region.infinite == infinite]
            for found, (steps, value) in enumerate(partition(terms)):
                if found > MOST_TERMS:
                    raise LimitError(f"the steps make more than {MOST_TERMS} regions", "use fewer of them")
                ties = equalities(steps)
                yield Cell(infinite, steps, tuple(ties), _tied(value, ties))


def partition(terms: Sequence[tuple[Steps, Expr]], inside: Steps = frozenset()) -> Iterator[tuple[Steps, Expr]]:
    """Disjoint regions that cover `inside`, each with the sum of the weights whose steps hold there."""
    live = [(steps, weight) for steps, weight in terms if feasible(steps | inside)]
    for steps, _ in live:
        for step in in_order(steps - inside):
            if feasible(inside | {step.opposite()}):
                yield from partition(live, inside | {step})
                yield from partition(live, inside | {step.opposite()})
                return
    yield reduced(inside) or frozenset(), Add(*(weight for _, weight in live))


def _tied(value: Expr, ties: list[Expr]) -> Expr:
    ties = list(ties)
    while ties:
        form = ties.pop()
        if symbols := [atom for atom in coefficients(form) if atom.is_Symbol]:
            v = max(symbols, key=sort_key)
            value, ties = at(value, v, root(form, v)), [other.xreplace({v: root(form, v)}) for other in ties]
    return value


def piecewise(terms: Sequence[tuple[Steps, Expr]], t: Symbol) -> Expr:
    """A sum of terms as one right-continuous function of t."""

    def from_right(step: Step) -> Step:
        slope = coefficients(step.form).get(t, 0)
        return Step(step.form, slope < 0 if slope else step.strict)

    def condition(step: Step) -> Expr:
        if slope := coefficients(step.form).get(t):
            return t >= root(step.form, t) if slope > 0 else t < root(step.form, t)
        return step.form > 0 if step.strict else step.form >= 0

    pieces = list(partition([(frozenset(map(from_right, steps)), weight) for steps, weight in terms]))
    ends = [[root(s.form, t) for s in steps if coefficients(s.form).get(t, 0) < 0] for steps, _ in pieces]
    if all(step.form.free_symbols == {t} for steps, _ in pieces for step in steps):
        ordered = sorted(zip(ends, pieces, strict=True), key=lambda pair: min(pair[0], default=S.Infinity))
        return Piecewise(*((value, t < min(end) if end else True) for end, (_, value) in ordered))
    branches = [(value, And(*map(condition, steps))) for steps, value in pieces]
    return Piecewise(*branches[:-1], (branches[-1][0], True))
