"""Results over a grid of parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdft.analysis.answers import Answers
from symdft.analysis.studies.study import MOST_POINTS, Study, checked_value, warnings_of
from symdft.errors import LimitError, UsageError
from symdft.model.distribution import Result
from symdft.model.symbols import by_name
from symdft.model.tree import FaultTree


@dataclass(frozen=True)
class SweepResult(Result):
    """A result, and the values of the varied parameters that gave it."""

    params: dict[str, Any]


def sweep(
    tree: FaultTree,
    vary: Mapping[str, ArrayLike],
    t: ArrayLike = (),
    *,
    measure: str | Iterable[str] | None = None,
    mttf: bool = False,
    quantile: ArrayLike = (),
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Answers[SweepResult]:
    """Exact results for every combination of some values of the parameters.

    Parameters
    ----------
    tree : FaultTree
    vary : mapping of str to array
        The values of each varied parameter. The last changes fastest.
    t : number or array
        The times.
    measure : str or iterable of str
        What to give at those times: the unreliability by default, and for an Open-PSA model the unavailability.
    mttf : bool
        Whether to give the MTTF. It is given anyway if there are no times, no quantiles and no mission time.
    quantile : number or array
        Probabilities whose quantiles to give.
    node, params, time_limit
        As for `solve`. The time limit holds for each point.
    executor : concurrent.futures.Executor, optional
        Where to run. The results are the same on any.
    progress : callable, optional
        Called with the number of points done and their total.

    Returns
    -------
    list of Result
        Each also has `params`, the values that gave it. The list has `warnings`.

    Raises
    ------
    UsageError
        If a parameter is unknown, unused, or both set and varied.
    ModelError, LimitError
        As for `solve`, naming the point.

    Examples
    --------
    >>> tree = symdft.loads("param rate; toplevel A; A lambda=rate;")
    >>> [(row.params, round(row.value, 9)) for row in symdft.sweep(tree, {"rate": [2, 4]})]
    [({'rate': 2}, 0.5), ({'rate': 4}, 0.25)]
    """
    vary = by_name(vary)
    axes = {name: np.asarray(values, dtype=object).ravel().tolist() for name, values in vary.items()}
    for name, values in axes.items():
        if not values:
            raise UsageError(f'the parameter "{name}" has no values to take')
    if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise LimitError(f"the grid has {count:,} points, and the limit is {MOST_POINTS:,}", "use fewer values")
    exact = [[checked_value(name, value) for value in values] for name, values in axes.items()]
    question = {"measure": measure, "mttf": mttf, "quantile": quantile, "node": node, "params": params}
    study = Study.of(tree, axes, t, time_limit=time_limit, **question)  # type: ignore[arg-type]
    answers = study.run([dict(zip(axes, point, strict=True)) for point in product(*exact)], executor, progress)
    rows = (
        SweepResult(**vars(result), params=dict(zip(axes, point, strict=True)))
        for point, (results, _) in zip(product(*axes.values()), answers, strict=True)
        for result in results
    )
    return Answers(rows, warnings_of(answers))
