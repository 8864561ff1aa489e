"""Two routes to a formula: structured elimination, and literal elimination for a user's gate."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

from sympy import Add, Expr, S, powsimp

from symdft.algebra.ratios import TooLong
from symdft.errors import LimitError, UsageError
from symdft.formulas.elimination.integrals import pieces
from symdft.formulas.elimination.modules import LETTERS, MOST_TERMS, Modules
from symdft.formulas.forms.definitions import Definitions, piecewise_of
from symdft.formulas.forms.symbolic_tree import SymbolicTree
from symdft.formulas.forms.symbols import Names
from symdft.formulas.moments import Moments
from symdft.inference.plan import Logic, Plan, bottom_up
from symdft.inference.planning.modularisation import plan_of
from symdft.inference.solvers.exponential import NotClosed
from symdft.limits import Budget
from symdft.model.measures import FORMULAS
from symdft.model.system import System, resolve
from symdft.model.values import time
from symdft.network.elimination.marginals import Marginal
from symdft.network.gates.priors import Unknown
from symdft.printing.equation import IN_TIME


def literally(model: SymbolicTree, seconds: float) -> Marginal:
    """Literal elimination, which keeps an account of its steps."""
    from symdft.network.gates.build import TAKES, derive_literally

    return derive_literally(
        resolve(model.tree, keep_free=True, lower=False, takes=TAKES, by="literal elimination"),
        model.node,
        seconds=seconds,
    )


class Route:
    """Its expressions are in the names of `defs`. `open_gates` names the element that left each integral."""

    def __init__(self, model: SymbolicTree, system: System, budget: Budget) -> None:
        self.model, self.system, self.budget = model, system, budget
        self.node, self.warnings = model.node, list(system.warnings)
        self.defs, self.open_gates = Definitions(Names(model.names.taken)), dict[Expr, str]()

    @cached_property
    def label(self) -> str:
        return self.defs.names.label(self.node, LETTERS)

    @property
    def working_on(self) -> str:
        return self.node

    @property
    def jumps(self) -> bool:
        return False

    def shares(self, symbols: set[Expr]) -> bool:
        """Whether one of these names stands for several modules."""
        return False

    def answering(self, what: str, *, leading: bool = False) -> Route:
        """The route that has this formula."""
        return self

    def quantity(self, what: str) -> Expr:
        raise NotImplementedError

    def leading(self, what: str) -> Expr:
        raise UsageError(f'"{self.node}" has no leading term, since it rests on a custom gate')

    def expanded(self, what: str) -> Expr:
        expression = self.quantity(what)
        if what not in IN_TIME:
            return self.defs.inlined(expression)
        if (count := self.defs.terms_in(expression)) > MOST_TERMS:
            shown = f"{count:,}" if count < 10**15 else f"about 10^{round(count.bit_length() * 0.30103)}"
            raise LimitError(
                f'expanded, the {what} of "{self.node}" would have {shown} terms before like ones are collected, '
                f"and the limit is {MOST_TERMS:,}",
                "leave out --expand for the factored formula",
            )
        return piecewise_of((start, _flat(part)) for start, part in pieces(self.defs.inlined(expression)))


def _flat(expression: Expr) -> Expr:
    terms = Add.make_args(expression.expand(power_exp=False, power_base=False, log=False))
    return Add(*(powsimp(term, combine="exp") for term in terms))


class Structured(Route):
    def __init__(self, model: SymbolicTree, system: System, budget: Budget) -> None:
        super().__init__(model, system, budget)
        try:
            self.plan, warnings = self._planned()
            self._instants = any(getattr(plan, "instants", ()) for plan in bottom_up(self.plan))
        except TypeError:  # sympy cannot say which of two symbolic times comes first
            raise UsageError("the order of this model's set times depends on parameters", "give them values") from None
        self.warnings += warnings
        self.moments = Moments(self.modules)
        self.open_gates = self.modules.open_gates
        self.modules.labels[self.plan] = self.label

    def _planned(self) -> tuple[Plan, list[str]]:
        return plan_of(self.system, self.node, self.budget, for_formulas=True)

    @cached_property
    def modules(self) -> Modules:
        return Modules(self.defs, self.model.assumed, self.model.ranges, self.budget)

    @property
    def working_on(self) -> str:
        return self.modules.working_on or self.node

    @property
    def jumps(self) -> bool:
        return self._instants or any(plan.is_discrete for plan in bottom_up(self.plan))

    def shares(self, symbols: set[Expr]) -> bool:
        uses = Counter(part for plan in bottom_up(self.plan) if isinstance(plan, Logic) for part in plan.variables)
        labels = {self.modules.labels.get(plan) for plan, count in uses.items() if count > 1}
        return any(symbol.name.partition("_")[2] in labels for symbol in symbols)

    def quantity(self, what: str) -> Expr:
        match what:
            case "mttf":
                return self.moments.mean(self.plan)
            case "variance":
                return self.moments.variance(self.plan)
            case "laplace":
                return self.moments.transform(self.plan)
            case "ever" | "unavailability":
                return self.defs.opened(self.modules.in_the_end(self.plan)[1])
            case "frequency":  # without repair, failures come to an end
                return S.Zero
            case "cdf":
                return self.defs.opened(self.modules.at_time(self.plan)[1])
            case "reliability" | "availability":
                return self.defs.opened(self.modules.at_time(self.plan)[0])
            case "pdf":
                return self.defs.opened(self.defs.slope(self.modules.at_time(self.plan)[1], time()))
            case "hazard":
                if (working := self.modules.at_time(self.plan)[0]) == 0:
                    raise UsageError(f'"{self.node}" has failed from the start, so it has no hazard rate')
                return self.defs.hazard(self.defs.opened(working))
        raise UsageError(f"derive has no rule for the {FORMULAS[what].noun}")

    def leading(self, what: str) -> Expr:
        from symdft.formulas.rare_event import leading

        if what not in IN_TIME:
            raise UsageError(f"without repair the {what} has no leading term", "use --leading with --what cdf")
        if any(isinstance(part.lifetime, Unknown) for part in self.system.parts.values()):
            raise UsageError("abstract lifetimes have no first term", "use --symbolic with --leading")
        first = leading(self.modules, self.plan)
        if what in ("pdf", "hazard") and time() not in first.free_symbols:
            raise UsageError(f'"{self.node}" can have failed from the start', "ask for the leading term of its cdf")
        return {
            "cdf": first,
            "reliability": 1 - first,
            "availability": 1 - first,
            "pdf": first.diff(time()),
            "hazard": first.diff(time()),
        }[what]

    def expanded(self, what: str) -> Expr:
        if what == "hazard":
            return self.expanded("pdf") / self.expanded("reliability")
        if what in IN_TIME:
            try:
                working, failed = self.modules.closed.of(self.plan)
                function = failed.derivative() if what == "pdf" else failed if what == "cdf" else working
                return self.modules.writer.expanded(function)
            except (NotClosed, TooLong):
                pass
        return super().expanded(what)


class Literal(Route):
    @cached_property
    def _law(self) -> Marginal:
        return literally(self.model, self.budget.seconds)

    @property
    def jumps(self) -> bool:
        return bool(self._law.atoms)

    def quantity(self, what: str) -> Expr:
        same = {"availability": "reliability", "unavailability": "ever"}
        return self._law.formula(same.get(what, what)).xreplace(self.model.assumed)
