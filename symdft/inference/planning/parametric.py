"""A plan with parameters left in it, made once and then given numbers many times."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

from symdft.errors import SymdftError
from symdft.inference.plan import Clock, Cluster, Leaf, Logic, Plan, bottom_up
from symdft.inference.planning.modularisation import plan_of
from symdft.inference.planning.repairable import is_repaired
from symdft.inference.states.compiled.search import LargeCluster
from symdft.limits import Budget
from symdft.model.lifetimes import NEVER, Aged, Cdf, Discrete, Erlang, Hazard, Lifetime, Probability, Scaled
from symdft.model.rounding import rational_law, rounded
from symdft.model.system import Part, System
from symdft.model.values import Value, is_known, parameters_in, simplest, substitute

_DIGITS = 60  # of an irrational value


class _Special(Exception):
    """These values give the model another shape, as a rate of 0 or a dormancy of 1 does."""


@dataclass(frozen=True)
class Compiled:
    """`plans` go from the bottom up, which also keeps pickling shallow."""

    plans: tuple[Plan, ...]
    parts: dict[str, Part]
    warnings: list[str]

    @classmethod
    def of(cls, system: System, node: str, budget: Budget) -> Compiled | None:
        """None if the parameters bear on the plan's shape whatever their values, or there is repair."""
        laws = [law for part in system.parts.values() for law in part.laws]
        if is_repaired(system, node) or any(map(_shapes_the_plan, laws)):
            return None
        plan, warnings = plan_of(system, node, budget)
        return cls(tuple(bottom_up(plan)), system.parts, warnings)

    def at(self, values: Mapping[str, Value], system: System) -> Plan | None:
        """The plan with numbers, or None if it does not fit `system`, which is the model at those values."""

        @cache
        def exact(value: Value) -> Value:
            return simplest(substitute(value, values))

        @cache
        def nonzero(value: Value) -> Fraction:
            if exact(value) == 0:
                raise _Special
            return rounded(exact(value), _DIGITS)

        def number(value: Value) -> Value:
            return value if isinstance(value, int | Fraction) else nonzero(value)

        try:
            for name, part in self.parts.items():
                laws = (part.lifetime.map_constants(exact), part.standby and part.standby.map_constants(exact))
                if Part(*laws, part.ageing, system.parts[name].repair) != system.parts[name]:
                    return None
            made: dict[Plan, Plan] = {}
            for plan in self.plans:
                made[plan] = _leaf(plan, exact) if isinstance(plan, Leaf) else _plan(plan, made, number)
        except (_Special, SymdftError):
            return None
        return made[self.plans[-1]]


def _shapes_the_plan(law: Lifetime) -> bool:
    """Whether it has a parameter in an instant, a count of phases or a formula of time, or an irrational instant."""
    match law:
        case Aged(inner, amount):
            return _shapes_the_plan(inner) or (isinstance(inner, Discrete) and not is_known(amount))
        case Scaled(inner, _) | Probability(_, inner) if inner:
            return _shapes_the_plan(inner)
        case Discrete(atoms):
            return any(type(when) is not Fraction for when, _ in atoms)
        case Erlang(phases, _):
            return not is_known(phases)
    return isinstance(law, Cdf | Hazard) and any(map(parameters_in, law.values()))


def _leaf(leaf: Leaf, exact: Callable[[Value], Value]) -> Leaf:
    law = rational_law(leaf.lifetime.map_constants(exact), _DIGITS)
    if law != leaf.lifetime and (law == NEVER or law.canonical() != law):
        raise _Special
    return Leaf(leaf.name, law)


def _plan(plan: Plan, made: Mapping[Plan, Plan], number: Callable[[Value], Value]) -> Plan:
    if isinstance(plan, Logic):
        return replace(plan, variables=tuple(made[variable] for variable in plan.variables))
    assert isinstance(plan, Cluster)
    if isinstance(plan, LargeCluster):  # it has no parameters
        return plan

    def clock(old: Clock) -> Clock:
        return old._replace(law=made[old.law], standby=old.standby and made[old.standby])

    @cache
    def clocks(old: tuple[Clock, ...]) -> tuple[Clock, ...]:
        return tuple(map(clock, old))

    @cache
    def state(old: Any) -> Any:
        stays = tuple((instant, number(stay)) for instant, stay in old.stays)
        return type(old)(old.value, clocks(old.steady), clocks(old.hazards), clocks(old.restarted), stays)

    edges = tuple(
        edge._replace(weight=number(edge.weight), clock=edge.clock and clock(edge.clock), dropped=clocks(edge.dropped))
        for edge in plan.edges
    )
    initial = tuple((start, number(probability)) for start, probability in plan.initial)
    return replace(plan, initial=initial, states=tuple(map(state, plan.states)), edges=edges)
