"""The format's built-in laws, and the elements that have a given probability of being down at each time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

from symdft.errors import ModelError
from symdft.formats.open_psa.operations import ONE, add, call, div, mul, neg, sub
from symdft.model.elements import Event, Gate
from symdft.model.imperfect_test import ImperfectTest
from symdft.model.lifetimes import Cdf, Discrete, Exponential, Lifetime, Probability, Weibull
from symdft.model.ranges import NON_NEGATIVE, POSITIVE, PROBABILITY
from symdft.model.values import Value, is_known, parameter, power, simplest, symbolic, time

ZERO = Fraction(0)
_NO_FORMULA = "this periodic-test has no formula to calculate with"


@dataclass(frozen=True)
class Curve:
    """`factor` times a function of the mission time: the time itself, or the unavailability of a part.

    Keeping it apart from other formulas keeps the part's law, and spares a plain model the loading of sympy.
    """

    formula: Callable[[Value], Value]
    lifetime: Lifetime | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    factor: Value = ONE


MISSION_TIME = Curve(lambda t: t)


def as_formula(value: Value | Curve) -> Value:
    return mul(value.factor, value.formula(time())) if isinstance(value, Curve) else value


def has_time(value: Value | Curve) -> bool:
    return isinstance(value, Curve) or (not is_known(value) and time() in value.free_symbols)


def scaled(value: Value | Curve, factor: Value) -> Value | Curve:
    return replace(value, factor=mul(value.factor, factor)) if isinstance(value, Curve) else mul(value, factor)


def _failed(hazard: Value) -> Value:
    return sub(ONE, call("exp", neg(hazard)))


# Each law gets the speed of its clock, which is 1 unless the file multiplies the mission time.
def _exponential(speed: Value, rate: Value) -> Curve:
    rate = mul(NON_NEGATIVE.check("the rate", rate), speed)
    return Curve(lambda t: _failed(mul(rate, t)), Exponential(rate))


def _glm(speed: Value, demand: Value, rate: Value, repair: Value) -> Curve:
    demand = PROBABILITY.check("the probability of failure on demand", demand)
    rate, repair = (
        mul(NON_NEGATIVE.check("the rate", rate), speed),
        mul(NON_NEGATIVE.check("the repair rate", repair), speed),
    )

    def formula(t: Value) -> Value:
        if (total := add(rate, repair)) == 0:
            return demand
        return add(demand, mul(sub(div(rate, total), demand), _failed(mul(total, t))))

    return Curve(formula, Exponential(rate), {"start_failure": demand or None, "repair": repair or None})


def _weibull(speed: Value, scale: Value, shape: Value, shift: Value) -> Curve:
    scale, shift = div(POSITIVE.check("the scale", scale), speed), div(NON_NEGATIVE.check("the shift", shift), speed)
    lifetime = Weibull(shape, scale) if shift == 0 else Weibull(shape, scale, location=shift)

    def formula(t: Value) -> Value:
        return _failed(power(div(t if shift == 0 else call("max", ZERO, sub(t, shift)), scale), shape))

    return Curve(formula, lifetime)


def _periodic_test(speed: Value, rate: Value, *others: Value) -> Curve:
    if len(others) == 9:
        return _imperfect_test(speed, rate, *others)
    *repairs, period, first = others
    period, first = POSITIVE.check("the test interval", period), NON_NEGATIVE.check("the first test", first)
    working = _exponential(speed, rate)
    if repairs == [0]:  # a failure that is found is never mended
        return working
    attributes = {"test": div(period, speed), "first_test": div(first, speed)}
    if repairs:
        attributes["repair"] = mul(NON_NEGATIVE.check("the repair rate", repairs[0]), speed)
        same = ImperfectTest(rate, rate, repairs[0], period, first, 0, 0, 1, 1, 0)
        return Curve(partial(_at_known_time, same), working.lifetime, attributes)

    def formula(t: Value) -> Value:
        if has_time(t):
            raise ModelError(_NO_FORMULA, remedy="give it the mission time, at most times a constant")
        tests = call("max", ZERO, call("ceil", div(sub(t, first), period)))  # before t
        return working.formula(sub(t, mul(call("sign", tests), add(first, mul(sub(tests, ONE), period)))))

    return Curve(formula, working.lifetime, attributes)


def _imperfect_test(speed: Value, *arguments: Value) -> Curve:
    law = ImperfectTest(*arguments)
    if (law.harm, law.duration, law.coverage, law.bad_restart) == (0, 0, 1, 0):
        return _periodic_test(speed, law.rate, law.repair, law.period, law.first)
    faster = {name: mul(getattr(law, name), speed) for name in ("rate", "rate_in_test", "repair")}
    sooner = {name: div(getattr(law, name), speed) for name in ("period", "first", "duration")}
    return Curve(partial(_at_known_time, law), replace(law, **faster, **sooner))


def _at_known_time(law: ImperfectTest, t: Value) -> Value:
    if not all(map(is_known, [t, *law.values()])):
        raise ModelError(_NO_FORMULA, remedy="give it the mission time, at most times a constant")
    return law.unavailability(t, 40)


# Each law, and the numbers of arguments that it may have. The last is the time.
LAWS: dict[str, tuple[Callable[..., Curve], tuple[int, ...]]] = {
    "exponential": (_exponential, (2,)),
    "GLM": (_glm, (4,)),
    "Weibull": (_weibull, (4,)),
    "periodic-test": (_periodic_test, (4, 5, 11)),
}


def built_in(name: str, *arguments: Value | Curve) -> Value | Curve:
    (make, counts), (*constants, when) = LAWS[name], arguments
    if len(arguments) not in counts:
        raise ModelError(f"<{name}> takes {' or '.join(map(str, counts))} arguments, not {len(arguments)}")
    if any(map(has_time, constants)):
        raise ModelError(f"only the last argument of <{name}> can depend on the mission time")
    if isinstance(when, Curve) and when.lifetime is None and when.factor != 0:
        return make(NON_NEGATIVE.check("the time", when.factor), *constants)
    return make(ONE, *constants).formula(NON_NEGATIVE.check("the time", as_formula(when)))


def elements_with(value: Value | Curve, name: str, helper: Callable[[str], str], **more: Any) -> list[Event | Gate]:
    """An element called `name` whose probability of being down is `value`, and any helpers that it needs."""
    if not has_time(value):
        return [Event(name, Probability(value), **more)]
    if not (isinstance(value, Curve) and value.lifetime) or (is_known(value.factor) and value.factor > 1):
        return [Event(name, _law_of(as_formula(value)), **more)]
    attributes = {key: given for key, given in value.attributes.items() if given is not None}
    if value.factor == 1:
        return [Event(name, value.lifetime, **attributes, **more)]
    if not attributes and not isinstance(value.lifetime, ImperfectTest):
        return [Event(name, Probability(value.factor, value.lifetime), **more)]
    share, part = Event(helper(name), Probability(value.factor)), Event(helper(name), value.lifetime, **attributes)
    return [Gate(name, "and", [share.name, part.name], **more), share, part]


def _law_of(formula: Value) -> Lifetime:
    if not has_time(formula):
        return Probability(formula)
    survival = 1 - formula
    if type(survival).__name__ == "exp" and not has_time(rate := simplest(-survival.exp / time())):
        return Exponential(rate)
    if steps := _steps(formula):
        return steps
    # A rate times the time is a common approximation, and no probability once it has passed 1.
    return Cdf(call("min", ONE, formula) if symbolic(formula).is_polynomial(time()) else formula)


def _steps(formula: Value) -> Lifetime | None:
    """The discrete law of a formula that only compares the time with numbers, and takes each new level at once."""
    t = time()
    tests = {
        test: simplest(abs(test.args[0].subs(t, 0)))
        for test in formula.find(lambda part: type(part).__name__ == "sign" and part.args[0].free_symbols == {t})
        if test.args[0].diff(t) in (1, -1)
    }
    if t in formula.xreplace(dict.fromkeys(tests, parameter("step"))).free_symbols:
        return None
    times = sorted({ZERO, *tests.values()})
    levels = [formula.subs(t, symbolic(when)) for when in times]
    if levels != [formula.subs(t, symbolic((a + b) / 2)) for a, b in pairwise([*times, times[-1] + 1])]:
        return None
    return Discrete((when, simplest(b - a)) for when, (a, b) in zip(times, pairwise([0, *levels]), strict=True))
