"""What an answer may cost. Past it symdft refuses; it never approximates in silence.

A clock may refuse or warn, but never chooses between answers: where running out selects another route, work is counted.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from symdft.deadline import within
from symdft.errors import LimitError, OutOfTime, Stopped, UsageError

SECONDS = 60.0  # for each answer, unless the caller sets another limit
FORMULA_SECONDS = 3  # of CPU, to work out one value of a model exactly
LIMIT_SECONDS = 20  # for sympy to find one limit
COMPARE_SECONDS = 30.0  # for each method of a comparison
MARKOV_STATES, MARKOV_TRANSITIONS = 5_000_000, 100_000_000  # of one cluster of exponential lives, in doubles
STATES = 250_000  # of any other cluster; all these limits keep memory under 2 GB
REPAIR_STATES = 50_000
DENSE_REPAIR_STATES = 1_100  # more take time in proportion to repair rate × mission time
TESTS = 100_000  # that are followed one by one, before their pattern repeats
CLUSTER_NODES = 3_000
DIAGRAM_NODES = 50_000_000  # in arrays; this keeps memory under 2 GB
CORNERS = 5_000  # times at which a cluster's law jumps or bends
NESTED_CLUSTERS = 40  # that are solved as piecewise polynomials, one inside the other

SIMULATE = "use --method simulate for an estimate with a confidence interval (and --rare for a small probability)"
BOUNDS = "use --method bounds for a guaranteed interval around a probability"
LOWER_DIGITS = "lower --digits"


_GRACE = 0.5  # seconds in which a `check` may still name the part of the model

Answer = TypeVar("Answer")


class Budget:
    """The time left, and the part of the model that is spending it."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not seconds > 0:
            raise UsageError(f"the time limit must be above 0 seconds, not {seconds}")
        self.seconds = SECONDS if seconds is None else seconds
        self.restart()

    def restart(self) -> None:
        self._deadline = time.monotonic() + self.seconds

    def shorten(self, share: float) -> None:
        """Leave no more than this share of the whole."""
        self._deadline = min(self._deadline, time.monotonic() + share * self.seconds)

    def check(self, name: str) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime(*self._complaint(name))

    def enforce(self, name: str, compute: Callable[[], Answer]) -> Answer:
        """`compute()`, stopped even where no `check` is reached, as inside a user's law or at many digits."""
        try:
            return within(max(self._deadline - time.monotonic(), 0) + _GRACE, compute)
        except Stopped:
            raise Stopped(*self._complaint(name)) from None

    def _complaint(self, name: str) -> tuple[str, ...]:
        cause = f'"{name}" takes more than {self.seconds:g} s to solve exactly'
        return cause, "raise --time-limit", LOWER_DIGITS, BOUNDS, SIMULATE


def too_large(name: str, what: str, *remedies: str) -> LimitError:
    return LimitError(f'"{name}" is past the limit for an exact answer: {what}', *remedies, SIMULATE)


@contextmanager
def until_too_large() -> Iterator[None]:
    """Leave the block at a limit of size, where there is another way. The time limit still ends everything."""
    try:
        yield
    except OutOfTime:
        raise
    except LimitError:
        pass
