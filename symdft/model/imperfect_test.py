"""Open-PSA's periodic test with eleven arguments: one that takes time, and may do harm or miss a failure."""

# ruff: noqa: RUF009

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

from symdft.errors import ModelError, UsageError
from symdft.model.lifetimes.base import Regular, argument
from symdft.model.ranges import NON_NEGATIVE, POSITIVE, PROBABILITY, Range
from symdft.model.values import Value, is_known

NOUN = "a periodic-test with 11 arguments"


@dataclass(frozen=True)
class ImperfectTest(Regular, named=False):
    """It stands in a lifetime's place, but gives only the probability of being down at each time.

    A part works, has a hidden failure, or is under repair. A test skips a part under repair. Its start fails a working
    part with probability `harm`, and its end finds a failure with probability `coverage`. A repair leaves a hidden
    failure with probability `bad_restart`.
    """

    rate: Value = argument(NON_NEGATIVE)
    rate_in_test: Value = argument(NON_NEGATIVE)
    repair: Value = argument(NON_NEGATIVE)
    period: Value = argument(POSITIVE)
    first: Value = argument(NON_NEGATIVE)
    harm: Value = argument(PROBABILITY)
    duration: Value = argument(NON_NEGATIVE)
    available_in_test: Value = argument(Range("true or false", lambda value: value in (0, 1)))
    coverage: Value = argument(PROBABILITY)
    bad_restart: Value = argument(PROBABILITY)

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_known(spare := self.period - self.duration) and spare < 0:
            raise ModelError("a test cannot take longer than the time between tests")

    def caption(self, show: Any) -> str:
        return f"λ = {show(self.rate)}, test {show(self.period)}"

    def numeric(self, arithmetic: Any) -> NoReturn:
        self.survival(None)

    def survival(self, age: Value) -> NoReturn:
        raise UsageError(f"{NOUN} has a state at each time, and no lifetime", "ask eval for the unavailability")

    def unavailability(self, t: Value, digits: int) -> Fraction:
        """As in SCRAM, a test has begun at its instant, unless it is the first."""
        import mpmath

        mp = mpmath.mp.clone()
        mp.dps = digits + 2 * len(str(int(t / self.period))) + 60
        t, *values = (x if type(x) is Fraction else Fraction(str(x.evalf(mp.dps))) for x in (t, *self.values()))
        exact = dict(zip(self.arguments, values, strict=True))
        own = {name: mp.convert(value) for name, value in exact.items()}
        rate, repair, restart = own["rate"], own["repair"], own["bad_restart"]

        def span(time: Fraction, tested: bool) -> Any:
            """The probabilities of going from and to: working, hidden failure, repair."""
            s, coverage = mp.convert(time), own["coverage"] if tested else 0
            harm, hazard = (own["harm"], own["rate_in_test"] * s) if tested else (0, rate * s)
            stays, fails = (1 - harm) * mp.exp(-hazard), harm - (1 - harm) * mp.expm1(-hazard)
            gap = rate - repair
            back = (1 - restart) * repair * mp.exp(-repair * s) * (-mp.expm1(-gap * s) / gap if gap else s)
            return mp.matrix(
                [
                    [stays, fails * (1 - coverage), fails * coverage],
                    [0, 1 - coverage, coverage],
                    [back, -mp.expm1(-repair * s) - back, mp.exp(-repair * s)],
                ]
            )

        state, testing = mp.matrix([[1, 0, 0]]) * span(min(t, exact["first"]), False), 0
        if t > exact["first"]:
            (cycles, rest), duration = divmod(t - exact["first"], exact["period"]), exact["duration"]
            state *= (span(duration, True) * span(exact["period"] - duration, False)) ** cycles
            test = span(min(rest, duration), True)
            testing = state[0] * test[0, 0] if rest <= duration and not exact["available_in_test"] else 0
            state *= test * span(max(rest - duration, Fraction(0)), False)
        down = state[1] + state[2] + testing
        return min(Fraction(mp.nstr(down, digits + 20)), Fraction(1))
