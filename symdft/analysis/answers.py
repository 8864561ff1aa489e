"""What the analyses return, and the checks that they share."""

import math
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from symdft.errors import UsageError

Row = TypeVar("Row")


class Answers(list[Row]):
    """A list of rows. `warnings` says what was assumed, and what was left out."""

    def __init__(self, rows: Iterable[Row] = (), warnings: Iterable[str] = ()) -> None:
        super().__init__(rows)
        self.warnings = list(dict.fromkeys(warnings))


def checked_times(t: ArrayLike, what: str = "times") -> list[Any]:
    times = np.asarray(t, dtype=object).ravel().tolist()
    for time in times:
        if isinstance(time, str | complex) or not hasattr(time, "__float__") or not 0 <= time <= math.inf:
            raise UsageError(f"{what} start at 0, so {time!r} cannot be one")
    return times
