"""The variance of a law that is known through its values at any times."""

from fractions import Fraction
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.errors import LimitError, OutOfTime
from symdft.inference.solvers.evaluators import Values
from symdft.inference.solvers.mean_and_quantiles import Curve, mean


def variance(
    curve: Curve, outline: Outline, ar: Arithmetic, tolerance: Any, centre: Any, doubt: Any
) -> tuple[Any, Any]:
    """The variance and its error, from the mean `centre` and its error.

    It is the mean of Y = (T/centre − 1)², whose survival is a sum of T's two tails, so nothing cancels.
    """
    if not 0 < centre < ar.inf:
        return centre, 0

    def of_square(y: Array, flows: bool = False) -> Values:
        gap = ar.power(y, ar.number(1) / 2)
        p = curve(np.concatenate([centre * (1 + gap), centre * np.maximum(1 - gap, 0)])).p
        tails = p[0, :, : len(y)] + np.where(gap < 1, p[1, :, len(y) :], 0)
        return Values(np.array([tails, tails]), None)  # only the survival is read

    middle = Fraction(str(centre))
    if len(outline.corners) == 1 and of_square(ar.array([(4 * doubt / centre + 8 * ar.eps) ** 2])).p[0, 0, 0] == 0:
        return 0, 0  # all its mass is at one time
    corners = sorted({(corner / middle - 1) ** 2 for corner in (Fraction(0), *outline.corners)} - {0})
    marks = np.minimum(abs(outline.landmarks / float(centre) - 1), 1e140) ** 2
    far = min(max(outline.far / float(centre), 2), 1e140) ** 2
    try:
        value, error = mean(
            of_square, Outline(tuple(corners), np.unique([*marks[marks > 0], 1.0]), 0.5, far), ar, tolerance
        )
    except OutOfTime:
        raise
    except LimitError:
        raise LimitError(
            "the lifetime's tail is so heavy that its variance is infinite, or too large to compute"
        ) from None
    if value == ar.inf:
        return value, 0
    # Rounding the times moves each gap by a few units in the last place of the mean.
    return value * centre**2, (error + 8 * ar.eps * value**0.5) * centre**2 + doubt**2
