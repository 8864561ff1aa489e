"""First terms for small failure rates: one for each minimal cut set, as in the formulas of IEC 61508.

Every failure rate is multiplied by RARE, in whose powers the exact probabilities of the parts are then expanded.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sized
from dataclasses import replace
from functools import cache
from itertools import product
from math import prod
from typing import TypeVar

from sympy import Add, Expr, Mul, S, exp

from symdft.errors import LimitError, UsageError
from symdft.formulas.forms.series import lowest_power
from symdft.formulas.forms.shapes import factored, shortest_shape
from symdft.formulas.forms.symbols import FLUX, RARE
from symdft.formulas.maintained.long_run import Periodic, mean_over_tests, periodic
from symdft.formulas.moments import Moments
from symdft.inference.plan import Logic, Plan
from symdft.model.lifetimes import Discrete, Lifetime
from symdft.model.system import System
from symdft.model.values import Value

_MOST_CUTS = 3000
_NEGLIGIBLE = -50  # the logarithm of the chance that a repair lasts until the next test

Cuts = TypeVar("Cuts", bound=Sized)
Down = tuple[Plan, tuple[int, ...]]  # a plan has one of these values
Cut = frozenset[tuple[Down, int]]  # with how many equal plans do


def rarer(system: System, factor: Value) -> System:
    """With each failure rate, and each probability of failing at the start, multiplied by a factor."""

    def law(name: str, old: Lifetime) -> Lifetime:
        if "rate" in old.ranges or "scale" in old.ranges:
            [field] = {"rate", "scale"} & old.ranges.keys()
            return replace(old, **{field: getattr(old, field) * factor ** (1 if field == "rate" else -1)})
        if old.is_settled_at_start:
            return old if old.mass_at_zero in (0, 1) else Discrete({0: old.mass_at_zero * factor})
        raise UsageError(f'the lifetime of "{name}" has no failure rate to take as small', "leave out --leading")

    parts = {
        name: replace(
            part,
            lifetime=law(name, part.lifetime),
            standby=part.standby and law(name, part.standby),
            start_failure=part.start_failure * factor,
        )
        for name, part in system.parts.items()
    }
    return replace(system, parts=parts)


def first_term(e: Expr) -> Expr:
    found = lowest_power(e, RARE)
    return found.xreplace({x: S.Zero for x in found.atoms(exp) if x.is_number and x.args[0] < _NEGLIGIBLE})


def first_terms(plan: Plan, moments: Moments, *, flux: bool) -> Expr:
    """Of the long-run unavailability, or with `flux` of the frequency. The plan's rates hold RARE."""
    exact = cache(lambda part: periodic(part, moments, flux=flux, brief=first_term))

    @cache
    def rare(down: Down) -> Periodic:
        (part, values), waits = down, []
        for wait, chances in exact(part).waits:
            chance = Add(*(chances[value] for value in values))
            if (first := first_term(chance.xreplace({FLUX: S.Zero}))) != 0 and not first.has(RARE):
                raise UsageError(
                    f'"{part.name}" is not repaired, so in the long run it is down however small its failure rate',
                    "leave out --leading",
                )
            waits.append((wait, [first + FLUX * first_term(chance.diff(FLUX))]))
        return Periodic(exact(part).schedules, waits)

    def term(cut: Cut) -> Expr:
        def function(chances: dict[Down, list[Expr]]) -> Expr:
            every = Mul(*(chances[down][0] ** count for down, count in cut))
            return every.diff(FLUX).xreplace({FLUX: S.Zero}) if flux else every

        ordered = sorted(cut, key=lambda member: (member[0][0].name, member[0][1]))
        return first_term(mean_over_tests({down: rare(down) for down, _ in ordered}, function))

    by_order: dict[Expr, list[Expr]] = {}
    for cut, count in _cuts((plan, (1,))).items():
        coefficient, power = term(cut).as_independent(RARE, as_Add=False)
        scale, rest = factored(count * coefficient).as_coeff_Mul()
        by_order.setdefault(power, []).append(Mul(scale, rest))
    return Add(*(power * shortest_shape(Add(*terms)) for power, terms in by_order.items()))


def _cuts(down: Down) -> Counter[Cut]:
    """The minimal cut sets, with the modules opened. Those over equal plans are counted together."""
    logic = down[0]
    if not isinstance(logic, Logic):
        return Counter([frozenset([(down, 1)])])
    found: list[list[frozenset[tuple[int, tuple[int, ...]]]]] = [[], [frozenset()]]
    for variable, children in logic.nodes:
        without = found[children[0]]
        sets = list(without)
        for child in sorted(set(children) - {children[0]}):
            own = variable, tuple(value for value, other in enumerate(children) if other == child)
            sets += [cut | {own} for cut in found[child] if not any(other <= cut for other in without)]
        found.append(_few(logic, sets))
    inner, total = cache(_cuts), Counter[Cut]()
    for cut in found[logic.root]:
        choices = [inner((logic.variables[variable], values)).items() for variable, values in sorted(cut)]
        _few(logic, range(len(total) + prod(map(len, choices))))
        for choice in product(*choices):
            members = sum((Counter(dict(part)) for part, _ in choice), Counter[Down]())
            total[frozenset(members.items())] += prod(count for _, count in choice)
    return total


def _few(logic: Logic, cuts: Cuts) -> Cuts:
    if len(cuts) > _MOST_CUTS:
        raise LimitError(f'"{logic.name}" has more than {_MOST_CUTS:,} minimal cut sets', "ask about a smaller --node")
    return cuts
