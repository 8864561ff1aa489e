"""From a tree to its formulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from sympy import Add, Dummy, Expr, Integral, Ne, oo, powsimp

from symdft.algebra.ratios import TooLong
from symdft.analysis.formulas import moments
from symdft.analysis.formulas.checking import Check
from symdft.analysis.formulas.integrals import pieces, terms_in
from symdft.analysis.formulas.modules import MOST_TERMS, Modules
from symdft.analysis.formulas.sheet import Sheet, piecewise_of
from symdft.analysis.formulas.symbols import Names, assumptions, variables, with_symbols
from symdft.errors import LimitError, UsageError
from symdft.formats.formulas.formula import IN_TIME, Definition, Formula, T
from symdft.inference.budget import Budget
from symdft.inference.closed import NotClosed
from symdft.inference.modules import plan_of
from symdft.inference.plan import bottom_up
from symdft.model.lifetimes import Discrete, Weibull
from symdft.model.system import listed, resolve
from symdft.model.tree import FaultTree, bind, node_of
from symdft.model.validation import did_you_mean
from symdft.model.values import is_known, parameter, symbolic, time
from symdft.network.abstract import plain
from symdft.network.deadline import within

Answer = TypeVar("Answer")

# Each formula's letter and name.
QUANTITIES = {
    "cdf": ("F", "unreliability"),
    "pdf": ("f", "failure density"),
    "reliability": ("R", "reliability"),
    "hazard": ("h", "hazard rate"),
    "mttf": ("MTTF", "mean time to failure"),
    "variance": ("Var", "variance of the time to failure"),
    "ever": ("P", "probability of ever failing"),
}


def derive(
    tree: FaultTree,
    *,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    symbolic: bool = False,
    abstract: bool = False,
    time_limit: float | None = None,
) -> Derivation:
    """The formulas for the failure time of `node`, or of the top. Parameters without a value stay symbols.

    `symbolic` makes every rate a symbol, such as lambda_A, and ignores the defaults of parameters. `abstract` makes
    every lifetime a pair of functions, such as f_A and F_A. Each formula may take `time_limit` seconds, 60 by default.
    """
    return Derivation(Subject(tree, node, params, symbolic=symbolic, abstract=abstract), Budget(time_limit))


class Subject:
    """The tree that formulas are derived for: its values set, and its symbols in place."""

    def __init__(
        self, tree: FaultTree, node: str | None, params: Mapping[str, object] | None, *, symbolic: bool, abstract: bool
    ) -> None:
        if symbolic and abstract:
            raise UsageError("symbolic makes the rates symbols and abstract the whole lifetimes; choose one")
        self.node, self.abstract = node_of(tree, node), abstract
        self.names = Names(name for name, _ in tree.parameters)
        self.defaults = dict(tree.parameters)
        if symbolic or abstract:
            tree = with_symbols(tree, self.names, self.defaults, abstract=abstract)
        self.tree = bind(tree, params, keep_free=True)
        self.system = resolve(self.tree, keep_free=True)
        self.names.taken.update(name for name, _ in self.tree.parameters)
        free = (name for name, _ in self.tree.parameters)
        self.parameters = {name: parameter(self.names.free("t_") if name == "t" else name) for name in free}


class Derivation:
    """The formulas of one failure time. Each is derived when first asked for, and checked against the numbers.

    `cdf`, `pdf`, `reliability` and `hazard` are sympy expressions in `Symbol("t")`; `mttf`, `variance` and `ever`
    are constants. Parameters are the symbols of `symdft.parameter`. `formula` keeps the modules apart, by name.
    """

    def __init__(self, subject: Subject, budget: Budget) -> None:
        self.node, self._subject, self._budget = subject.node, subject, budget
        if repaired := [name for name, part in subject.system.parts.items() if part.repair != 0]:
            raise UsageError(
                f"{listed(repaired)} can be repaired, and with repair only the long-run unavailability has a formula; "
                "use derive --what unavailability, or symdft eval"
            )
        try:
            self._plan, warnings = plan_of(subject.system, self.node, budget)
        except TypeError:  # sympy cannot say which of two symbolic times comes first
            raise UsageError("the order of this model's set times depends on parameters; give them values") from None
        self.warnings = [*subject.system.warnings, *warnings]
        self._symbols = assumptions(subject.tree)
        self._modules = Modules(Sheet(subject.names), self._symbols, budget)
        self._label = self._modules.label(self._plan) if self._plan.name == self.node else self._own_label()
        self._formulas: dict[tuple, Formula] = {}

    def _own_label(self) -> str:
        return self._subject.names.label(self.node, [letter for letter, _ in QUANTITIES.values()])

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
        """One of "cdf", "pdf", "reliability", "hazard", "mttf", "variance" and "ever", with its modules named.

        `expand` multiplies it out, `leading` keeps its first term for small t, and `diff` names a parameter to
        differentiate by.
        """
        if what not in QUANTITIES:
            raise UsageError(f'unknown formula "{what}"; choose from {", ".join(QUANTITIES)}')
        if leading and what not in IN_TIME:
            raise UsageError(f"the {what} does not depend on t, so it has no leading term")
        if diff is not None and diff not in (free := self._subject.parameters):
            hint = did_you_mean(diff, free) or f"; it has {', '.join(free) or 'none, so use --symbolic'}"
            raise UsageError(f'the formula has no free parameter "{diff}"{hint}')
        key = (what, expand, leading, diff)
        if key not in self._formulas:
            formula = self._in_time(lambda: self._derive(*key), "deriving")
            self._formulas[key] = self._in_time(lambda: self._checked(formula, leading, diff), "checking")
        return self._formulas[key]

    def __repr__(self) -> str:
        return f'<Derivation of "{self.node}">'

    def _repr_latex_(self) -> str:
        return self.formula()._repr_latex_()

    def _in_time(self, compute: Callable[[], Answer], doing: str) -> Answer:
        self._budget.restart()
        try:
            return within(self._budget.seconds, compute)
        except TimeoutError:
            name = self._modules.working_on if doing == "deriving" else self.node
            raise LimitError(
                f'{doing} the formula of "{name}" takes more than {self._budget.seconds:g} s; raise --time-limit, '
                "give some parameters values with --set, or ask about a smaller --node"
            ) from None
        except RecursionError:
            raise LimitError(f'the formula of "{self.node}" nests too deeply; symdft eval gives its numbers') from None

    def _derive(self, what: str, expand: bool, leading: bool, diff: str | None) -> Formula:
        sheet, (letter, noun) = self._modules.sheet, QUANTITIES[what]
        name, meaning = f"{letter}_{self._label}", f'{noun} of "{self.node}"'
        expression = self._early(what) if leading else self._expanded(what) if expand else self._quantity(what)
        if diff is not None:
            if expression is oo:
                raise UsageError(f"the {meaning} is infinite, so it has no derivative")
            expression = sheet.opened(sheet.slope(expression, self._symbols.get(parameter(diff), parameter(diff))))
            name, meaning = f"d{name}/d{self._subject.parameters[diff].name}", f"derivative by {diff} of the {meaning}"
        definitions, expression = sheet.finished(expression)
        parts = [expression, *(definition.expression for definition in definitions)]
        written = self._writer(parts)
        formula = Formula(
            self.node,
            what,
            name,
            f"First term for small t of the {meaning}" if leading else meaning[0].upper() + meaning[1:],
            written(expression),
            tuple(Definition(symbol, written(part), said) for symbol, part, said in definitions),
            warnings=tuple(self.warnings),
            _scales=self._scales(),
        )
        conditions = tuple(Ne(written(divisor), 0, evaluate=False) for divisor in _divisors(parts))
        formula = replace(formula, conditions=conditions)
        return replace(formula, notes=tuple(self._notes(formula, parts)))

    def _quantity(self, what: str) -> Expr:
        modules, sheet = self._modules, self._modules.sheet
        if what in ("mttf", "variance"):
            return (moments.mean if what == "mttf" else moments.variance)(modules, self._plan)
        if what == "ever":
            return sheet.opened(modules.in_the_end(self._plan)[1])
        working, failed = modules.at_time(self._plan)
        if what in ("cdf", "reliability"):
            return sheet.opened(failed if what == "cdf" else working)
        density = sheet.slope(failed, time())
        if what == "hazard" and working == 0:
            raise UsageError(f'"{self.node}" has failed from the start, so it has no hazard rate')
        return sheet.opened(density) if what == "pdf" else density / working

    def _early(self, what: str) -> Expr:
        from symdft.analysis.formulas.leading import leading

        first = leading(self._modules, self._plan)
        if what in ("pdf", "hazard") and time() not in first.free_symbols:
            raise UsageError(f'"{self.node}" can have failed from the start, so ask for the leading term of its cdf')
        return {"cdf": first, "reliability": 1 - first}.get(what) or first.diff(time())

    def _expanded(self, what: str) -> Expr:
        modules, sheet = self._modules, self._modules.sheet
        if what not in IN_TIME:
            return sheet.inlined(self._quantity(what))
        if what == "hazard":
            return self._expanded("pdf") / self._expanded("reliability")
        try:
            working, failed = modules.closed.of(self._plan)
            return modules.writer.expanded({"cdf": failed, "reliability": working}.get(what) or failed.derivative())
        except (NotClosed, TooLong):
            expression, counts = self._quantity(what), dict[Expr, int]()
        for symbol, part, _ in sheet.needed(expression)[0]:
            counts[symbol] = terms_in(part, counts)
        if (count := terms_in(expression, counts)) > MOST_TERMS:
            shown = f"{count:,}" if count < 10**15 else f"about 10^{round(count.bit_length() * 0.30103)}"
            raise LimitError(
                f'expanded, the {what} of "{self.node}" would have {shown} terms before like ones are collected, '
                f"and the limit is {MOST_TERMS:,}; leave out --expand for the factored formula"
            )
        starts, parts = zip(*pieces(sheet.inlined(expression)), strict=True)
        flat = (Add(*map(powsimp, Add.make_args(part.expand(power_exp=False, power_base=False)))) for part in parts)
        return piecewise_of(zip(starts, flat, strict=True))

    def _writer(self, parts: list[Expr]) -> Callable[[Expr], Expr]:
        """From the symbols that integration needs to those that users see."""
        names = {self._symbols.get(parameter(name), parameter(name)): s for name, s in self._subject.parameters.items()}
        names[time()] = T
        bound = variables(self._subject.names.taken)

        def named(e: Expr, depth: int) -> Expr:
            if not e.has(Integral):
                return e
            if not isinstance(e, Integral) or not isinstance(e.limits[-1][0], Dummy):
                return e.func(*(named(part, depth) for part in e.args))
            *inner, (v, low, high) = e.limits
            integrand = named(Integral(e.function, *inner) if inner else e.function, depth + 1)
            return Integral(integrand.xreplace({v: bound[depth]}), (bound[depth], low, high))

        def written(expression: Expr) -> Expr:
            expression = named(expression, 0).xreplace(names)
            return plain(expression) if self._subject.abstract else expression

        return written

    def _scales(self) -> tuple[tuple[Expr, Expr], ...]:
        laws = (law for event in self._subject.tree.events for law in (event.lifetime, event.standby))
        weibulls = (law for law in (getattr(law, "lifetime", law) for law in laws) if isinstance(law, Weibull))
        pairs = dict.fromkeys((symbolic(law.shape), symbolic(law.scale)) for law in weibulls)
        return tuple(pair for pair in pairs if pair[0].is_Rational and pair[1].is_Rational)

    def _notes(self, formula: Formula, parts: list[Expr]) -> list[str]:
        notes = []
        if formula.expression is oo:
            notes.append(f'"{self.node}" may never fail; --what ever gives the probability that it does.')
        if not formula.closed_form:
            known = self._modules.open_gates
            gates = [known[integral] for integral in known if any(part.has(integral) for part in parts)]
            gates = list(dict.fromkeys(gates or (known.values() if formula.what in IN_TIME else ())))
            notes.append(f"An integral remains for {listed(gates or [self.node], 20)}: no closed form was found.")
        plans = list(bottom_up(self._plan))
        jumps = (isinstance(getattr(p, "lifetime", None), Discrete) or getattr(p, "instants", ()) for p in plans)
        if formula.what in ("pdf", "hazard") and any(jumps):
            notes.append("This covers the continuous part of the law, and not its jumps.")
        if self._subject.abstract:
            notes.append("F_X is the distribution function of X in service, f_X its density, and Q_X its inverse.")
        if positive := [s.name for n, s in self._subject.parameters.items() if parameter(n) in self._symbols]:
            if shown := [symbol.name for symbol in formula.parameters if symbol.name in positive]:
                notes.append(f"{'The parameters are' if len(shown) > 1 else f'{shown[0]} is'} taken as positive.")
        if formula.conditions:
            notes.append("Where a condition fails, --set gives the formula for that case.")
        if "t" in self._subject.parameters:
            notes.append(f"The parameter t is written {self._subject.parameters['t'].name}.")
        return notes

    @cached_property
    def _check(self) -> Check:
        return Check(self._subject.tree, self.node, self._subject.parameters, self._subject.defaults)

    def _checked(self, formula: Formula, leading: bool, diff: str | None) -> Formula:
        over_all_time = any(isinstance(part, Integral) and part.variables == [T] for part in formula._parts)
        if over_all_time:  # the integrand is all that was derived
            self.formula("reliability", diff=diff)
        else:
            self._check.hold(formula, diff=diff, leading=leading)
        typical = {T: self._check.times[len(self._check.times) // 2]} if formula.what in IN_TIME else {}
        return replace(formula, _sample=tuple((self._check.point() | typical).items()))


def _divisors(parts: list[Expr]) -> list[Expr]:
    """The expressions in parameters that a formula divides by, and that can be 0."""
    seen, stack, found = set(), list(parts), {}
    while stack:
        if (e := stack.pop()) not in seen:
            seen.add(e)
            stack += e.args
            if e.is_Pow and e.exp.is_negative and e.base.is_Add and not e.base.is_nonzero and not is_known(e.base):
                if all(s.is_real and s != time() and s.name != "u" for s in e.base.free_symbols):
                    found[-e.base if e.base.could_extract_minus_sign() else e.base] = None
    return sorted(found, key=lambda divisor: (len(divisor.args), str(divisor)))
