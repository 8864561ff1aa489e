"""The two routes of a node that repair affects: to its first failure, and to its being down."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, partial, reduce
from itertools import count

from sympy import Add, Expr, Min, Piecewise, S, ceiling, oo

from symdft.algebra.exppoly import ExpPoly
from symdft.algebra.ratios import TooLong
from symdft.errors import LimitError, UsageError
from symdft.formulas.elimination.modules import Modules, NoFormula
from symdft.formulas.forms.definitions import Definitions
from symdft.formulas.forms.shapes import factored
from symdft.formulas.forms.simplify import by_function
from symdft.formulas.forms.symbols import FLUX, RARE, Names
from symdft.formulas.maintained.chains import Chain, chain_of, in_series
from symdft.formulas.maintained.long_run import mean_over_tests, no_formula, periodic
from symdft.formulas.maintained.rare import first_term, first_terms, rarer
from symdft.formulas.routes import Route, Structured
from symdft.inference.plan import Cluster, Leaf, Logic, Plan, static_parts
from symdft.inference.planning.repairable import plan_with_repair
from symdft.inference.solvers.exponential import NotClosed
from symdft.inference.states.chains import Repairable
from symdft.model.measures import FORMULAS
from symdft.model.values import parameter, time
from symdft.network.calculus.notation import LAPLACE
from symdft.printing.equation import size

_MOST_TERMS = 20_000  # before like ones are collected
_SHORT = 8  # operations that are not worth a name
_FACTOR = parameter(" rare")  # RARE, while it is in a model


class Repaired(Route):
    def answering(self, what: str, *, leading: bool = False) -> Route:
        down = what in ("availability", "unavailability", "frequency")
        key = (what if down else "first", leading)
        if key not in self._routes:
            system = rarer(self.system, _FACTOR) if leading and not FORMULAS[what].formula_has_time else self.system
            self._routes[key] = (Downtime if down else FirstFailure)(self.model, system, self.budget)
        return self._routes[key]

    @cached_property
    def _routes(self) -> dict[tuple[str, bool], Route]:
        return {}


class _Chains(Modules):
    """With the chains of repair among the variables, from time 0."""

    def chances(self, plan: Plan) -> list[Expr]:
        if isinstance(plan, Leaf | Cluster):
            return super().chances(plan)
        chain = self.chain(plan)
        if chain.schedules:
            raise NoFormula(
                f'"{plan.name}" is tested, so its first failure has no formula in t',
                "use --what mttf if every life is exponential or Erlang",
                "symdft eval gives numbers",
            )
        return self._in_time(plan, chain)

    def chain(self, plan: Plan) -> Chain:
        if not isinstance(plan, Repairable):
            raise no_formula(plan)
        return chain_of(plan, self.symbols)

    def _in_time(self, plan: Plan, chain: Chain) -> list[Expr]:
        @cache
        def name(root: Expr) -> Expr:
            letter = self.defs.names.free(f"s{name.cache_info().currsize + 1}_{self.label(plan)}")
            return self.defs.define(letter, root, f'an eigenvalue of the chain of "{plan.name}"')

        return chain.in_time(plan.arity, name)

    def limits(self, plan: Plan) -> list[Expr]:
        if isinstance(plan, Leaf | Cluster):
            return super().limits(plan)
        chain = self.chain(plan)
        return [factored(p.xreplace({time(): S.Zero})) for p in chain.by_value(chain.long_run()[0][1], plan.arity)]


class _Maintained(Structured):
    def expanded(self, what: str) -> Expr:
        if self.defs.terms_in(expression := self.quantity(what)) > _MOST_TERMS:
            raise LimitError(f'expanded, the {what} of "{self.node}" would be too long', "leave out --expand")
        return by_function(self.defs.inlined(expression).xreplace({FLUX: S.Zero}))

    def _lacks_leading(self) -> UsageError:
        return UsageError(f'"{self.node}" is repaired, so only its mttf, unavailability and frequency have --leading')


class FirstFailure(_Maintained):
    def _planned(self) -> tuple[Plan, list[str]]:
        return plan_with_repair(self.system, self.node, self.budget, first_failure=True)

    @cached_property
    def modules(self) -> _Chains:
        return _Chains(self.defs, self.model.assumed | {_FACTOR: RARE}, self.model.ranges, self.budget)

    def quantity(self, what: str) -> Expr:
        if what not in ("mttf", "variance", "laplace") or self._factors is None:
            return super().quantity(what)
        if what == "laplace":
            return _one_fraction(1 - LAPLACE * self._integral(0, LAPLACE))
        if self.modules.in_the_end(self.plan)[0] != 0:
            return oo
        mean = self._integral(0, S.Zero)
        return mean if what == "mttf" else _one_fraction(2 * self._integral(1, S.Zero) - mean**2)

    def leading(self, what: str) -> Expr:
        if what != "mttf":
            raise self._lacks_leading()
        return oo if (mean := self.defs.inlined(self.quantity(what))) is oo else first_term(mean)

    @cached_property
    def _factors(self) -> tuple[Chain, ExpPoly] | None:
        """The reliability is that of one chain, times that of the parts without repair if it has a closed form."""
        chains, others, series = [], self.modules.closed.one, [self.plan]
        for part in series:
            if all(isinstance(inner, Leaf | Cluster | Logic) for inner in static_parts(part)):
                try:
                    others = self.modules.closed.product(self.node, others, self.modules.closed.of(part)[0])
                except (NotClosed, TooLong):
                    return None
            elif isinstance(part, Logic):
                series += part.variables
            else:
                chains.append(self.modules.chain(part))
        return (reduce(partial(in_series, self.node), chains), others) if chains else None

    def _integral(self, power: int, rate: Expr) -> Expr:
        """Of t^power e^(−rate t) times the reliability."""
        assert self._factors
        (chain, others), coefficient, terms = self._factors, self.modules.writer.coefficient, []
        for (own, k), c in others.terms.items():
            place = rate + coefficient(own)
            if order := k + power:
                value = (-1) ** order * chain.discounted(LAPLACE).diff(LAPLACE, order).xreplace({LAPLACE: place})
            else:
                value = chain.discounted(place)
            terms.append(coefficient(c) * value)
        return _one_fraction(Add(*terms))


def _one_fraction(e: Expr) -> Expr:
    return factored(e) if e.is_rational_function() else e


class _Down(_Chains):
    """The probabilities of being down, with those of the variables under the logic given."""

    words = ("U", "unavailability"), ("A", "availability")

    def __init__(self, route: Route, defs: Definitions, given: Callable[[Plan], list[Expr]] | None = None) -> None:
        super().__init__(defs, route.model.assumed | {_FACTOR: RARE}, route.model.ranges, route.budget)
        self._given = given

    def chances(self, plan: Plan) -> list[Expr]:
        if self._given:
            return self._given(plan)
        if isinstance(plan, Leaf | Cluster):
            return super().chances(plan)
        chances = self._in_time(plan, chain := self.chain(plan))
        if not chain.schedules:
            return chances
        if len(chain.schedules) > 1 or any(row != chain.initial for row in chain.jump(frozenset([0])).values()):
            raise NoFormula(
                f'a test does not leave "{plan.name}" as new at once, so its availability has no formula in t',
                "use --what unavailability",
                "symdft eval gives numbers",
            )
        [(first, period)], t = chain.schedules, time()
        since = t - first - period * (ceiling((t - first) / period) - 1)
        since = (
            Min(t, since, evaluate=False)
            if (period - first).is_nonnegative
            else Piecewise((t, t <= first), (since, True))
        )
        age = self.defs.define(
            self.defs.names.free(f"t_{self.label(plan)}"), since, f'time since "{plan.name}" was tested'
        )
        return [chance.xreplace({t: age}) for chance in chances]


class Downtime(_Maintained):
    def _planned(self) -> tuple[Plan, list[str]]:
        return plan_with_repair(self.system, self.node, self.budget, first_failure=False)

    @cached_property
    def modules(self) -> _Down:
        return _Down(self, self.defs)

    def quantity(self, what: str) -> Expr:
        if what == "availability":
            return super().quantity(what)
        flux = what == "frequency"
        variables = (part for part in static_parts(self.plan) if not isinstance(part, Logic))
        plans = {
            part: periodic(part, self.moments, flux=flux, brief=partial(self._after_test, part)) for part in variables
        }
        tested = any(own.schedules for own in plans.values())

        def function(chances: dict[Plan, list[Expr]]) -> Expr:
            defs = Definitions(Names(self.model.names.taken)) if tested else self.defs
            modules = _Down(self, defs, chances.__getitem__)
            modules.labels[self.plan] = self.label
            down = modules.at_time(self.plan)[1]
            found = defs.opened(defs.slope(down, FLUX) if flux else down)
            if tested and defs.terms_in(found) > _MOST_TERMS:
                raise LimitError(
                    f'between two tests, the {what} of "{self.node}" has too many terms for a formula',
                    "use --leading",
                    "symdft eval gives numbers",
                )
            return defs.inlined(found).xreplace({FLUX: S.Zero}) if tested else found

        return mean_over_tests(plans, function)

    def leading(self, what: str) -> Expr:
        if what == "availability":
            raise self._lacks_leading()
        return first_terms(self.plan, self.moments, flux=what == "frequency")

    def _after_test(self, plan: Plan, chance: Expr) -> Expr:
        if size(chance) < _SHORT:
            return chance
        label = self.modules.label(plan)
        name = next(name for i in count(1) if (name := f"P{i}_{label}") not in self.defs.names.taken)
        return self.defs.define(
            self.defs.names.free(name), chance, f'probability of a state of "{plan.name}" after a test'
        )
