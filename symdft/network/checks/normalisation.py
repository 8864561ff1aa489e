"""Whether a CPD is one: not negative, and of mass 1, for every value of the inputs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy
from sympy import Add, Expr, Integral, Mul, S, Symbol, oo

from symdft.errors import UsageError
from symdft.network.calculus.abstract import Abstract
from symdft.network.calculus.integration import at, divisors, integral
from symdft.network.calculus.regions import Step, coefficients, feasible, sort_key
from symdft.network.calculus.regions import equal as tie
from symdft.network.checks.conditions import Case, cases, convergence_forms, sign_forms
from symdft.network.checks.zero_test import NUMERIC, PROVED, REFUTED, UNDECIDED, equal, nonnegative
from symdft.network.elimination.cells import Cell, cells
from symdft.network.elimination.factors import Factor, Region, collect, factor
from symdft.network.elimination.literal import root, sum_out
from symdft.network.elimination.printer import text

_SYMPY_SECONDS = 5  # for an integral that our own rules leave open; running out gives a warning


@dataclass
class Finding:
    """A verdict, with the `faults` that led to it. `warnings` are excused faults on ties and infinities."""

    verdict: str = PROVED
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    conditions: list[Step] = field(default_factory=list)  # on the parameters, without which the verdict may not hold
    divisors: list[Expr] = field(default_factory=list)  # in the parameters, which must not be 0
    exact: bool = True  # whether a numeric check covered all values, since it had no symbol to sample

    def add(self, verdict: str, fault: str = "") -> None:
        self.verdict = worst(self.verdict, verdict)
        self.faults += [fault] * (verdict in (REFUTED, UNDECIDED))

    def compare(self, left: Expr, right: Expr, cell: Cell | None = None) -> None:
        """Add the verdict on left = right."""
        decision = equal(left, right, cell)
        where = f"where {cell}, " if cell and str(cell) else ""
        if decision.verdict == REFUTED:
            sides = " and ".join(f"{value:.10g}" for value in decision.values)
            self.add(REFUTED, f"{where}the two sides are {sides}" + f" at {decision.example}" * bool(decision.example))
        elif decision.verdict == UNDECIDED:
            self.add(UNDECIDED, f"{where}{text(left - right)[:300]} did not reduce to 0")
        else:
            self.add(decision.verdict)


def worst(*verdicts: str) -> str:
    return max(verdicts, key=[PROVED, NUMERIC, UNDECIDED, REFUTED].index)


def cpd_factor(cpd: Expr, head: Symbol, given: Sequence[Symbol], *, finite: bool = False) -> Factor:
    """The CPD over all inputs, or over finite ones if that is asked or it has no value for an infinite one."""
    try:
        return factor(cpd, head, given, () if finite else given)
    except UsageError:
        return factor(cpd, head, given)


def unit_mass(cpd: Factor, *, excuse_boundaries: bool = False, meaning: Mapping[Expr, Expr] | None = None) -> Finding:
    """`meaning` says what some of the given times stand for."""

    def check(cpd: Factor, case: Case) -> Finding:
        finding, (head,) = Finding(), cpd.heads
        finding.divisors = [*map(case.restored, divisors(Add(*cpd.terms.values(), evaluate=False), *cpd.scope))]
        for cell in cells(sum_out(cpd, head, _from_its_start)):
            mass = case.rewritten(cell.value.xreplace(meaning)) if meaning else cell.value
            mass = oo if _diverges(mass) else mass
            verdict = REFUTED if mass is oo else equal(mass, S.One, cell).verdict
            if verdict in (PROVED, NUMERIC):
                finding.add(verdict)
                finding.exact &= verdict == PROVED or not mass.free_symbols
                continue
            fault = f"the mass is {'infinite' if mass is oo else text(mass)} {_where(cell)}"
            if excuse_boundaries and (cell.ties or cell.infinite):
                finding.warnings.append(fault)
            else:
                finding.add(verdict, fault + ", which could not be compared with 1" * (verdict == UNDECIDED))
        finding.faults.sort(key=lambda fault: " = " in fault)
        return finding

    # The rules of integration take for granted that an integral converges, so an open sign is never left open.
    if not (forms := convergence_forms(cpd)):
        return check(cpd, Case())
    if found := _in_some_case(check, cpd, cases(forms)):
        return found
    found = check(cpd, Case())
    return replace(found, verdict=worst(found.verdict, NUMERIC), exact=False)


def _from_its_start(integrand: Expr, z: Symbol, low: Expr, high: Expr) -> Expr:
    """The integral over the time since `low`, in which a delay's density no longer names the inputs."""
    if low.is_number or integrand.has(Abstract):
        return integral(integrand, z, low, high, seconds=_SYMPY_SECONDS)
    moved = integrand.xreplace({z: z + low}).replace(
        lambda e: e.is_Add, lambda e: min(e, e.expand(), key=sympy.count_ops)
    )
    return integral(sympy.powsimp(moved), z, S.Zero, high - low, seconds=_SYMPY_SECONDS)


def _in_some_case(check: Callable[[Factor, Case], Finding], cpd: Factor, tried: Iterable[Case]) -> Finding | None:
    """The first proof under conditions. Parameters in the steps stay as they are, which only widens the claim."""
    for case in tried:
        with suppress(UsageError):
            found = check(replace(cpd, terms={r: case.rewritten(w) for r, w in cpd.terms.items()}), case)
            found.conditions[:0] = [Step(form, True) for form in case.forms]
            if found.verdict == PROVED and feasible(frozenset(found.conditions)):
                return found
    return None


def _where(cell: Cell) -> str:
    return f"where {cell}" if str(cell) else "for all finite inputs"


def _diverges(mass: Expr) -> bool:
    if isinstance(found := mass.as_independent(Integral, as_Add=False)[1], Integral) and found.limits[-1][2] is oo:
        v = found.limits[-1][0]
        with suppress(NotImplementedError, ValueError, TypeError, sympy.PoleError):  # then it is left to quadrature
            return bool(sympy.limit(v * found.function, v, oo).is_extended_positive)
    return False


def no_negative_part(cpd: Factor, *, meaning: Mapping[Expr, Expr] | None = None) -> Finding:
    """`meaning` says what some of the given times stand for."""

    def check(cpd: Factor, case: Case) -> Finding:
        finding, (head,) = Finding(), cpd.heads
        for what, part in _parts(cpd, head):
            for cell in cells(part):
                if cell.value == 0 or any(head in coefficients(form) for form in cell.ties):
                    continue
                value = case.rewritten(cell.value.xreplace(meaning)) if meaning else cell.value
                constant, varying = sympy.factor_terms(value).as_independent(*cpd.scope, as_Add=False)
                if constant.free_symbols and constant.is_nonnegative is None:
                    condition, value = Step(case.restored(constant).expand()), varying
                    finding.conditions += [condition] * (condition not in finding.conditions)
                decision = nonnegative(value, cell)
                example = f", negative at {decision.example}" if decision.example else ""
                finding.add(decision.verdict, f"{what} is {text(cell.value)} {_where(cell)}{example}")
                finding.exact &= decision.verdict != NUMERIC
        if not feasible(frozenset(finding.conditions)):
            finding.add(REFUTED, f"one of {' and '.join(text(form) for form, _ in finding.conditions)} is negative")
        return finding

    found = check(cpd, Case())
    if found.verdict == PROVED and all(form.is_polynomial() for form, _ in found.conditions):
        return found
    return _in_some_case(check, cpd, (case for forms in sign_forms(cpd) for case in cases(forms))) or found


def _parts(cpd: Factor, head: Symbol) -> Iterator[tuple[str, Factor]]:
    """The density, the mass at infinity and the mass of each atom, as functions. Atoms that coincide add up."""
    unbounded = cpd.unbounded - {head}

    def function(terms: list[tuple[Region, Expr]]) -> Factor:
        return Factor(frozenset(), cpd.scope, unbounded, collect(terms))

    yield "the density", function([(r, w) for r, w in cpd.terms.items() if not r.deltas and head not in r.infinite])
    endless = [(r._replace(infinite=r.infinite - {head}), w) for r, w in cpd.terms.items() if head in r.infinite]
    yield f"the mass at {head} = inf", function(endless)
    atoms = [(root(form, head), region, weight) for region, weight in cpd.terms.items() for form in region.deltas]
    for place in sorted({when for when, _, _ in atoms}, key=sort_key):
        terms = []
        for when, region, weight in atoms:
            if region.infinite.isdisjoint(place.free_symbols):
                steps = {Step(form.xreplace({head: when}), strict) for form, strict in region.steps | {Step(head)}}
                slope = abs(next(iter(region.deltas)).coeff(head))
                mass = Mul(at(weight, head, when), 1 / slope)
                terms.append((Region(region.infinite, frozenset(), tie(when - place) | steps), mass))
        yield f"the mass at {head} = {text(place)}", function(terms)
