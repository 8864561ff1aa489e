"""From a tree to its formulas."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

from sympy import Eq, Expr, Integral, S

from symdft.deadline import within
from symdft.errors import LimitError, OutOfTime, Stopped, SymdftError, UsageError
from symdft.formulas.assembly import Request, assemble
from symdft.formulas.checking import Checker
from symdft.formulas.conditions import where_it_fails
from symdft.formulas.copies import grouped
from symdft.formulas.forms.symbolic_tree import SymbolicTree
from symdft.formulas.forms.symbols import RARE
from symdft.formulas.maintained.routes import Repaired
from symdft.formulas.routes import Literal, Route, Structured, literally
from symdft.inference.planning.negation import no_failure_time, without_failure_time
from symdft.inference.planning.repairable import is_repaired
from symdft.limits import Budget
from symdft.model.gates import is_general
from symdft.model.meaning.features import FEATURES
from symdft.model.measures import FORMULAS, measure_named
from symdft.model.system import resolve
from symdft.model.tree import FaultTree
from symdft.model.validation import closest
from symdft.model.values import parameter
from symdft.network.calculus.integration import WARNINGS
from symdft.network.elimination.marginals import Marginal
from symdft.printing.equation import Case, Equation, T, size
from symdft.printing.formula import Formula

Answer = TypeVar("Answer")

_MOST_CASES = 8
_CASES_UP_TO = 900  # operations of a formula, times its conditions


def derive(
    tree: FaultTree,
    *,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    symbolic: bool = False,
    abstract: bool = False,
    time_limit: float | None = None,
) -> Derivation:
    """The formulas for a failure time. Parameters without a value stay symbols.

    Parameters
    ----------
    tree : FaultTree
    node : str, optional
        The element to ask about, if not the top.
    params : mapping, optional
        Values for parameters. They may be sympy expressions in other parameters.
    symbolic : bool
        Make every rate a symbol, such as lambda_A, and ignore the defaults of parameters.
    abstract : bool
        Make every lifetime a pair of functions, such as f_A and F_A.
    time_limit : float, optional
        Seconds for each formula, and again for its check; 60 by default.

    Returns
    -------
    Derivation
        It derives each formula when that is first asked for.

    Raises
    ------
    ModelError
        If a value is out of range.
    UsageError
        If the node or a parameter is unknown, or the model has no formula.

    Examples
    --------
    >>> pair = symdft.loads("param a; param b; toplevel S; S or A B; A lambda=a; B lambda=b;")
    >>> symdft.derive(pair).mttf
    1/(a + b)
    """
    return Derivation(SymbolicTree(tree, node, params, symbolic=symbolic, abstract=abstract), Budget(time_limit))


def _route_for(model: SymbolicTree, budget: Budget) -> Route:
    resolved = partial(resolve, keep_free=True, takes=FEATURES, by="derive")
    try:
        system = grouped(model.tree, resolved)
    except UsageError:
        if not any(is_general(gate.kind) for gate in model.tree.gates):
            raise
        from symdft.network.gates.build import TAKES

        return Literal(model, resolved(model.tree, lower=False, takes=TAKES), budget)
    return (Repaired if is_repaired(system, model.node) else Structured)(model, system, budget)


class Derivation:
    """The formulas of one failure time, as `derive` returns them. Threads may share it, and it can be pickled.

    Each formula is derived when first asked for, and checked against the numeric engine. It is in the symbols that
    the tree was built from. Those of a tree that was read from text are `symdft.parameter`'s and `Symbol("t")`.

    Attributes
    ----------
    cdf, pdf, reliability, hazard : sympy.Expr
        Functions of the time t.
    mttf, variance, ever : sympy.Expr
        The mean and the variance of the failure time, and the probability of ever failing.
    warnings : list of str
        What was assumed of the model.

    Raises
    ------
    UsageError, LimitError
        On reading an attribute, as `formula` does.

    Examples
    --------
    >>> symdft.derive(symdft.example("marquez_6_pand"), symbolic=True).ever
    lambda_A/(lambda_A + lambda_B)
    """

    def __init__(self, subject: SymbolicTree, budget: Budget) -> None:
        self.node, self._model, self._budget = subject.node, subject, budget
        self._formulas: dict[Request, Formula] = {}
        self._lock = threading.RLock()
        self._started: Route | None = None
        self._checkers: dict[tuple[Expr, ...], Checker] = {}  # by the inequalities that their sample values meet
        self.warnings = list(self._route.warnings)

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: vars(self)[name] for name in ("node", "warnings", "_model", "_budget")}
        return kept | {"_formulas": dict(self._formulas)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock(), _started=None, _checkers={})

    @property
    def _route(self) -> Route:
        self._started = self._started or _route_for(self._model, self._budget)
        return self._started

    cdf = cached_property(lambda self: self.formula("cdf").inlined())
    pdf = cached_property(lambda self: self.formula("pdf").inlined())
    reliability = cached_property(lambda self: self.formula("reliability").inlined())
    hazard = cached_property(lambda self: self.formula("hazard").inlined())
    mttf = cached_property(lambda self: self.formula("mttf").inlined())
    variance = cached_property(lambda self: self.formula("variance").inlined())
    ever = cached_property(lambda self: self.formula("ever").inlined())

    def formula(
        self, what: str = "cdf", *, expand: bool = False, leading: bool = False, diff: str | None = None
    ) -> Formula:
        """One formula, with a name for each module.

        Parameters
        ----------
        what : str
            "cdf", "pdf", "reliability", "hazard" or "availability", which are functions of t; "mttf", "variance" or
            "ever"; "laplace", a function of s; or "unavailability" or "frequency" in the long run.
        expand : bool
            Multiply it out.
        leading : bool
            Keep only its first term for small t; or with repair, its first terms for small failure rates.
        diff : str, optional
            A parameter to differentiate by.

        Returns
        -------
        Formula

        Raises
        ------
        UsageError
            If the model has no such formula.
        LimitError
            If it takes too long, is too large, or disagrees with the numeric engine.

        Examples
        --------
        >>> symdft.derive(symdft.example("hcps")).formula("cdf", leading=True).expression
        t**12/3
        """
        measure_named(what, FORMULAS)
        if diff is not None and diff not in (free := self._model.parameters):
            hint = closest(diff, free) or f"it has {', '.join(free) or 'none, so use --symbolic'}"
            raise UsageError(f'the formula has no free parameter "{diff}"', hint)
        request = Request(what, expand, leading, diff)
        with self._lock:
            if request not in self._formulas:
                self._formulas[request] = self._with_cases(self._checked(request), request)._in_symbols(self._model.own)
            return self._formulas[request]

    def __repr__(self) -> str:
        return f'<Derivation of "{self.node}">'

    def _repr_latex_(self) -> str:
        return self.formula()._repr_latex_()

    def _steps(self) -> Marginal:
        return literally(self._model, self._budget.seconds)

    def _in_time(self, compute: Callable[[], Answer], doing: str) -> Answer:
        self._budget.restart()
        route, token = self._route, WARNINGS.set(self.warnings)
        try:
            return within(self._budget.seconds, compute)
        except (Stopped, KeyboardInterrupt) as error:
            self._started = None  # what it has stored may be half made
            self._checkers.clear()
            if isinstance(error, KeyboardInterrupt):
                raise
            name = route.working_on if doing == "deriving" else self.node
            raise OutOfTime(
                f'{doing} the formula of "{name}" takes more than {self._budget.seconds:g} s',
                "raise --time-limit",
                "give some parameters values with --set",
                "ask about a smaller --node",
            ) from None
        except RecursionError:
            raise LimitError(f'the formula of "{self.node}" nests too deeply', "symdft eval gives numbers") from None
        finally:
            WARNINGS.reset(token)

    def _derived(self, request: Request) -> Formula:
        reason = without_failure_time(self._route.system, [self.node]).get(self.node)
        if reason and (request.leading or request.what not in ("availability", "unavailability")):
            asked = "--leading" if request.leading else f"the {FORMULAS[request.what].noun}"
            raise no_failure_time(asked, self.node, reason, "ask for its availability")
        route = self._route.answering(request.what, leading=request.leading)
        self.warnings += [warning for warning in route.warnings if warning not in self.warnings]
        return replace(assemble(route, request), warnings=tuple(dict.fromkeys(self.warnings)))

    def _checked(self, request: Request) -> Formula:
        formula = self._in_time(lambda: self._derived(request), "deriving")
        formula = self._in_time(lambda: self._held(formula, request), "checking")
        return formula._replaced({RARE: S.One}) if request.leading else formula

    def _held(self, formula: Formula, request: Request) -> Formula:
        bounds = tuple(condition for condition in formula.conditions if condition.rel_op == ">")
        try:
            check = self._checkers[bounds] = self._checkers.get(bounds) or Checker(self._model, bounds)
        except SymdftError as error:
            if isinstance(error, OutOfTime) or not isinstance(self._route, Literal):
                raise
            unchecked = f"the formula is not checked, since the numeric engine cannot take this model: {error}"
            return replace(formula, warnings=(*formula.warnings, unchecked))
        if any(isinstance(part, Integral) and part.variables == [T] for part in formula._parts):
            self._checked(Request("reliability", False, False, request.diff))  # the integrand is all that was derived
        else:
            check.hold(formula, diff=request.diff, leading=request.leading)
        ages = () if formula.closed_form or formula.parameters or self._model.abstract else check.ages()
        return replace(formula, _sample=tuple(check.typical(formula).items()), _ages=ages)

    def _with_cases(self, formula: Formula, request: Request) -> Formula:
        """With the formula for each case in which a divisor is 0, if they are few."""
        conditions = _divisors(formula)
        length = size(formula.expression) + sum(size(part) for _, part, _ in formula.definitions)
        few = len(conditions) <= _MOST_CASES and length * len(conditions) <= _CASES_UP_TO and request.diff is None
        queue, complete = [(dict[str, Expr](), condition) for condition in conditions if few], few or not conditions
        cases: dict[frozenset[tuple[str, Expr]], Case] = {}
        for earlier, condition in queue:
            for own in where_it_fails(condition, self._model):
                plain = {parameter(name): value for name, value in own.items()}
                values = {name: value.xreplace(plain) for name, value in earlier.items()} | own
                if (key := frozenset(values.items())) in cases:
                    break
                if len(cases) < _MOST_CASES and (case := self._case(values, request)):
                    cases[key] = case
                    queue += [(values, inner) for inner in _divisors(case.formula)]
                    break
            else:
                complete = False
        note = ["Where a condition fails, setting the parameters gives the formula for that case."] * (not complete)
        return replace(formula, cases=tuple(cases.values()), notes=(*formula.notes, *note))

    def _case(self, values: dict[str, Expr], request: Request) -> Case | None:
        try:
            special = Derivation(self._model.at(values), self._budget)._checked(request)
        except OutOfTime:
            raise
        except SymdftError:  # the values are out of range, or have no formula
            return None
        shown = {parameter(name): symbol for name, symbol in self._model.parameters.items()}
        when = (Eq(shown[parameter(name)], values[name].xreplace(shown), evaluate=False) for name in sorted(values))
        return Case(tuple(when), special)


def _divisors(formula: Equation) -> list[Expr]:
    return [condition for condition in formula.conditions if condition.rel_op == "!="]
