"""From a tree to its formulas."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from sympy import Expr, Integral, Ne, oo

from symdft.deadline import within
from symdft.errors import LimitError, OutOfTime, Stopped, SymdftError, UsageError
from symdft.formulas.checking import Checker
from symdft.formulas.forms.symbolic_tree import SymbolicTree
from symdft.formulas.routes import Literal, Route, literally, route_for
from symdft.limits import Budget
from symdft.model.measures import FORMULAS, measure_named
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree
from symdft.model.validation import did_you_mean, listed
from symdft.model.values import parameter
from symdft.network.calculus.integration import WARNINGS
from symdft.network.elimination.marginals import Marginal
from symdft.printing.formula import IN_TIME, Definition, Formula, T, size

Answer = TypeVar("Answer")

_FACTORED = 300  # operations; a derivative this short may be shorter as one fraction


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
        self._formulas: dict[tuple, Formula] = {}
        self._lock = threading.RLock()
        self._started: Route | None = None
        self.warnings = list(self._route.warnings)

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: vars(self)[name] for name in ("node", "warnings", "_model", "_budget")}
        return kept | {"_formulas": dict(self._formulas)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock(), _started=None)

    @property
    def _route(self) -> Route:
        self._started = self._started or route_for(self._model, self._budget)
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
            "cdf", "pdf", "reliability", "hazard", "mttf", "variance", "ever" or "unavailability".
        expand : bool
            Multiply it out.
        leading : bool
            Keep only its first term for small t.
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
        if leading and what not in IN_TIME:
            raise UsageError(f"the {what} does not depend on t, so it has no leading term")
        if diff is not None and diff not in (free := self._model.parameters):
            hint = did_you_mean(diff, free) or f"; it has {', '.join(free) or 'none, so use --symbolic'}"
            raise UsageError(f'the formula has no free parameter "{diff}"{hint}')
        key = (what, expand, leading, diff)
        with self._lock:
            if key not in self._formulas:
                formula = self._in_time(lambda: self._derive(*key), "deriving")
                formula = self._in_time(lambda: self._checked(formula, leading, diff), "checking")
                self._formulas[key] = formula._in_symbols(self._model.own)
            return self._formulas[key]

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
            vars(self).pop("_check", None)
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

    def _derive(self, what: str, expand: bool, leading: bool, diff: str | None) -> Formula:
        route, model, measure = self._route, self._model, FORMULAS[what]
        name, meaning = f"{measure.symbol}_{route.label}", f'{measure.formula_noun} of "{self.node}"'
        expression = (route.early if leading else route.expanded if expand else route.quantity)(what)
        meaning = f"first term for small t of the {meaning}" if leading else meaning
        if diff is not None:
            if expression is oo:
                raise UsageError(f"the {meaning} is infinite, so it has no derivative")
            expression = route.defs.opened(route.defs.slope(expression, model.inner(diff)))
            if what not in IN_TIME and size(expression) < _FACTORED and expression.is_rational_function():
                expression = min(expression, expression.factor(), key=size)
            name, meaning = f"d{name}/d{model.parameters[diff].name}", f"derivative by {diff} of the {meaning}"
        definitions, expression = route.defs.finished(expression)
        parts = [expression, *(definition.expression for definition in definitions)]
        expression, *shown = model.shown(parts)
        # An infinite mean holds only where there is a chance of never failing.
        needed = [self._never() ** -1] if expression is oo and model.parameters else parts
        divisors = model.shown(_divisors(needed, {model.inner(name) for name in model.parameters}))
        formula = Formula(
            self.node,
            what,
            name,
            meaning[0].upper() + meaning[1:],
            expression,
            tuple(Definition(d.symbol, part, d.meaning) for d, part in zip(definitions, shown, strict=True)),
            tuple(Ne(divisor, 0, evaluate=False) for divisor in sorted(divisors, key=lambda d: (len(d.args), str(d)))),
            warnings=tuple(dict.fromkeys(self.warnings)),
            _scales=model.scales(),
        )
        return replace(formula, notes=tuple(self._notes(formula, parts)))

    def _never(self) -> Expr:
        never = 1 - self._route.defs.inlined(self._route.quantity("ever"))
        return never.factor().as_numer_denom()[0] if size(never) < _FACTORED and not never.has(Integral) else never

    def _notes(self, formula: Formula, parts: list[Expr]) -> Iterator[str]:
        model, known = self._model, self._route.open_gates
        if formula.expression is oo:
            yield f'"{self.node}" may never fail; --what ever gives the probability that it does.'
        if not formula.closed_form:
            gates = [known[integral] for integral in known if any(part.has(integral) for part in parts)]
            gates = list(dict.fromkeys(gates or (known.values() if formula.what in IN_TIME else ())))
            yield f"An integral remains for {listed(gates or [self.node], 20)}: no short closed form was found."
        if formula.what in ("pdf", "hazard") and self._route.jumps:
            yield "This covers the continuous part of the law, and not its jumps."
        if self._route.shares({definition.symbol for definition in formula.definitions}):
            yield "Equal modules share one formula, under the name of the first."
        if model.abstract:
            inverse = any(type(part).__name__.startswith("Q_") for part in formula._parts)
            quantile = ", Q_X the inverse of that," * inverse
            yield f"For each part X, F_X is its distribution function in service{quantile} and f_X its density."
        positive = {symbol for name, symbol in model.parameters.items() if parameter(name) in model.assumed}
        if shown := [symbol.name for symbol in formula.parameters if symbol in positive]:
            every = len(shown) == len(formula.parameters) > 1
            which = "Every parameter" if every else "Each of " * (len(shown) > 1) + ", ".join(shown)
            yield f"{which} is taken as positive."
        if formula.conditions:
            yield "Where a condition fails, --set gives the formula for that case."
        if "t" in model.parameters:
            yield f"The parameter t is written {model.parameters['t'].name}."

    @cached_property
    def _check(self) -> Checker:
        return Checker(self._model.tree, self.node, self._model.parameters, self._model.defaults)

    def _checked(self, formula: Formula, leading: bool, diff: str | None) -> Formula:
        try:
            check = self._check
        except SymdftError as error:
            if isinstance(error, OutOfTime) or not isinstance(self._route, Literal):
                raise
            unchecked = f"the formula is not checked, since the numeric engine cannot take this model: {error}"
            return replace(formula, warnings=(*formula.warnings, unchecked))
        if any(isinstance(part, Integral) and part.variables == [T] for part in formula._parts):
            self.formula("reliability", diff=diff)  # the integrand is all that was derived
        else:
            check.hold(formula, diff=diff, leading=leading)
        typical = {T: check.times[len(check.times) // 2]} if formula.what in IN_TIME else {}
        ages = () if formula.closed_form or formula.parameters or self._model.abstract else check.ages()
        return replace(formula, _sample=tuple((check.point() | typical).items()), _ages=ages)


def _divisors(parts: list[Expr], parameters: set[Expr]) -> list[Expr]:
    """The expressions in parameters that a formula divides by, and that can be 0."""
    bases = (e.base for e in walk(parts if parameters else [], lambda e: e.args) if e.is_Pow and e.exp.is_negative)
    doubtful = (base for base in bases if set() < base.free_symbols <= parameters and not base.is_nonzero)
    return list({-base if base.could_extract_minus_sign() else base for base in doubtful})
