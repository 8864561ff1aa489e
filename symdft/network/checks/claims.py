"""Statements that reduce to equations, and their verdicts. The files of proofs/ are written in these."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import InitVar, dataclass, replace
from functools import partial, reduce
from operator import mul
from typing import Any, TypeVar

from sympy import Dummy, Expr, S, Symbol

from symdft import limits
from symdft.deadline import within
from symdft.errors import SymdftError
from symdft.network.calculus.notation import u, variable
from symdft.network.calculus.regions import in_order, reduced
from symdft.network.checks.normalisation import Finding, worst
from symdft.network.checks.zero_test import NUMERIC, PROVED, REFUTED, UNDECIDED
from symdft.network.elimination.cells import Cell, cells
from symdft.network.elimination.factors import Factor, collect, factor
from symdft.network.elimination.literal import eliminate
from symdft.network.elimination.marginals import Marginal, elimination_order, factors_of, network
from symdft.network.elimination.printer import text

Body = TypeVar("Body", bound=Callable[..., Iterable[Any]])


@dataclass(frozen=True)
class Check:
    """The outcome of one check, as `verify` returns it.

    Attributes
    ----------
    name : str
        What was claimed.
    verdict : str
        "proved", "refuted", "checked numerically" or "undecided".
    expected : str
        The verdict with which it passes.
    detail : str
        What was found, with a counterexample if it is refuted.
    warnings : tuple of str
        What was assumed or left out.
    order : tuple of str
        If two nodes are not equal, a shortest order of failures after which only one of them has failed.
    routes : tuple of str
        The two routes to a model's law that it compared, if it did.
    passed : bool
        Whether the verdict is the expected one.

    Examples
    --------
    >>> check = symdft.verify(cpd="u(y - x)*delta(z - y)")[1]
    >>> check.name, check.verdict, check.passed
    ('the CPD has mass 1', 'refuted', False)
    """

    name: str
    verdict: str
    expected: str
    detail: str
    warnings: tuple[str, ...] = ()
    _working: InitVar[tuple[Any, ...]] = ()  # no field, so that a table of checks has no column for it
    order: tuple[str, ...] = ()
    routes: tuple[str, ...] = ()

    def __post_init__(self, working: tuple[Any, ...]) -> None:
        vars(self)["_working"] = working

    @property
    def passed(self) -> bool:
        return self.verdict == self.expected


def working_of(check: Check) -> list[Any]:
    """The eliminations and the pairs of formulas that its verdict rests on."""
    return [item for item in vars(check)["_working"] if not isinstance(item, Finding)]


def checked(name: str, success: str, finding: Finding, *working: Any) -> Check:
    """What users bring may be beyond algebra, so for that a numeric check passes too, under its own name."""
    detail = "; ".join(finding.faults) or success
    conditions = in_order(reduced(frozenset(finding.conditions)) or ())
    needs = [f"{text(form)} {'>' if strict else '>='} 0" for form, strict in conditions]
    needs += [f"{text(form)} != 0" for form in finding.divisors]
    if needs and not finding.faults:
        detail += f", provided that {' and '.join(needs)}"
    if finding.verdict == NUMERIC:
        detail = f"{'by quadrature' if finding.exact else 'at sample points only'}: {detail}"
    expected = NUMERIC if finding.verdict == NUMERIC else PROVED
    return Check(name, finding.verdict, expected, f"{detail[0].upper()}{detail[1:]}.", (*finding.warnings,), working)


@dataclass(frozen=True)
class Claim:
    """`body` yields the equations that make up the claim.

    Each is a pair of formulas or of factors without deltas, or else the `Finding` of an audit. A `Marginal` is
    working to be shown.
    """

    name: str
    statement: str
    body: Callable[[], Iterable[Any]]
    expected: str = PROVED

    def check(self) -> Check:
        finding, working = Finding(), list[Any]()
        try:
            within(limits.SECONDS, lambda: self._run(finding, working))
        except (SymdftError, ArithmeticError) as error:
            finding.add(UNDECIDED, str(error))
        detail = " ".join([self.statement, *(f"{fault[0].upper()}{fault[1:]}." for fault in finding.faults[:1])])
        return Check(self.name, finding.verdict, self.expected, detail, (), tuple(working))

    def _run(self, finding: Finding, working: list[Any]) -> None:
        for item in self.body():
            working.append(item)
            if isinstance(item, Finding):
                finding.verdict = worst(finding.verdict, item.verdict)
                finding.faults += item.faults
            elif not isinstance(item, Marginal):
                for left, right, cell in _sides(*item):
                    finding.compare(left, right, cell)
                    if finding.verdict == REFUTED:
                        return
        if all(isinstance(item, Marginal) for item in working):
            finding.add(UNDECIDED, "nothing was compared")


class Claims(list[Claim]):
    """The claims of one file. Decorate a generator with it; the docstring is the statement."""

    def __call__(self, name: str, cases: Iterable[str] = (), *, expected: str = PROVED) -> Callable[[Body], Body]:
        def register(body: Body) -> Body:
            statement = " ".join((body.__doc__ or "").split())
            bodies = {name.format(case): partial(body, case) for case in cases} or {name: partial(body)}
            self.extend(Claim(title, statement, run, expected) for title, run in bodies.items())
            return body

        return register


def _sides(left: Any, right: Any) -> Iterator[tuple[Expr, Expr, Cell | None]]:
    if not isinstance(left, Factor):
        yield S(left), S(right), None
        return
    if not isinstance(right, Factor):
        right = factor(S(right), None, sorted(left.scope, key=str), left.unbounded)
    # A marker keeps the two sides apart while they are cut into common cells.
    scope, unbounded, marker = left.scope | right.scope, left.unbounded | right.unbounded, Dummy()
    sides = [side * factor(S.One, None, sorted(scope, key=str), unbounded) for side in (left, right)]
    terms = collect([*sides[0].terms.items(), *((region, marker * w) for region, w in sides[1].terms.items())])
    for cell in cells(Factor(frozenset(), scope, unbounded, terms)):
        yield cell.value.xreplace({marker: S.Zero}), cell.value.diff(marker), cell


t = variable("t")


def failed_by(
    nodes: Sequence[tuple[Symbol, Expr]], given: Sequence[Symbol], output: Symbol, where: Expr | None = None
) -> Factor:
    """P(output ≤ t | the given times), for every t ≥ 0 and all those times in [0, ∞].

    This function fixes the conditional law, so two sets of CPDs with the same one mean the same. `where` has steps
    on the given times, which are then finite; outside them the result is 0.
    """
    graph = network(nodes)
    endless = given if where is None else ()
    factors = factors_of(graph, [output], given)
    everywhere = factor(S.One if where is None else where, None, given, endless)
    if where is not None:  # each factor drops its other terms at once
        factors = {v: replace(f * everywhere, unbounded=f.unbounded - {*given}) for v, f in factors.items()}
    event = factor(u(t - output), None, [output, t], factors[output].unbounded)
    order = elimination_order(graph, [*factors.values(), event], list(factors))
    return reduce(mul, [eliminate([*factors.values(), event], order)[0], everywhere])
