"""The methods side by side, each measured against the exact answer."""

import importlib
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import numpy as np

from symdft.analysis.solve.methods import METHODS, solve
from symdft.approximations import dbn, dtbn, dynamic
from symdft.errors import LimitError, UsageError
from symdft.limits import COMPARE_SECONDS
from symdft.model.tree import FaultTree

# Each method's options, at their values in a comparison unless the user sets them.
SETTINGS: dict[str, dict[str, int]] = {
    "closed": {},
    "piecewise": {},
    "fixed": {"pieces": 3, "degree": 5},
    "dtbn": {"steps": dtbn.STEPS},
    "dbn": {"steps": dbn.STEPS},
    "dynamic": {"iterations": dynamic.ITERATIONS},
    "simulate": {"samples": 100_000, "seed": 0},
}


@dataclass(frozen=True)
class Trial:
    """One method's `values` and their distances from the exact ones, or its `refusal`. `seconds` is CPU time."""

    method: str
    settings: dict[str, int]
    values: Any = None
    errors: Any = None
    seconds: float | None = None
    refusal: str | None = None


@dataclass(frozen=True)
class Comparison:
    """`method` gave the `exact` values. Errors below their largest error estimate, `uncertainty`, mean nothing."""

    node: str
    method: str
    exact: Any
    uncertainty: float
    warnings: list[str]
    trials: list[Trial]


def compare(
    tree: FaultTree,
    times: Sequence[Any],
    *,
    measure: str = "unreliability",
    methods: Iterable[str] = SETTINGS,
    options: Mapping[str, int] | None = None,
    time_limit: float = COMPARE_SECONDS,
    progress: Callable[[int, int], None] | None = None,
    **question: Any,
) -> Comparison:
    """Try each method on a `question`: the `node`, `params` and `given` of `solve`.

    A method that reports its progress, or has a time limit of its own, is stopped after `time_limit` seconds.
    """
    methods, options = list(dict.fromkeys(methods)), options or {}
    for method in methods:
        if method not in SETTINGS:
            raise UsageError(f'unknown method "{method}"', f"choose from {', '.join(SETTINGS)}")
    for name in options.keys() - {name for method in methods for name in SETTINGS[method]}:
        raise UsageError(f"none of the methods compared takes {name}", "leave it out")
    if not time_limit > 0:
        raise UsageError(f"the time limit must be above 0 seconds, not {time_limit}")
    life = solve(tree, **question)
    reference = life.results(measure, times)
    exact = np.array([float(result.value) for result in reference])
    _load(methods)
    trials = []
    for done, method in enumerate(methods):
        if progress:
            progress(done, len(methods))
        settings = {name: options.get(name, default) for name, default in SETTINGS[method].items()}
        try:
            values, seconds = _timed(tree, times, measure, method, settings | question, time_limit)
        except (UsageError, LimitError) as refusal:
            trials.append(Trial(method, settings, refusal=str(refusal)))
        else:
            errors = abs(np.subtract(values, exact, out=np.zeros_like(exact), where=values != exact))
            trials.append(Trial(method, settings, values, errors, seconds))
    uncertainty = max(float(result.error) for result in reference)
    return Comparison(life.node, reference[0].method, exact, uncertainty, life.warnings, trials)


def _load(methods: Sequence[str]) -> None:
    """Import now what would otherwise count against the first method that needs it."""
    for module in ("scipy.special", "mpmath", "symdft.approximations.fixed_fit"):
        importlib.import_module(module)
    for method in METHODS.keys() & methods:
        resolve_name(METHODS[method])


def _timed(
    tree: FaultTree, times: Sequence[Any], measure: str, method: str, options: dict[str, Any], limit: float
) -> tuple[Any, float]:
    deadline, start = time.monotonic() + limit, time.process_time()

    def watch(done: int, total: int) -> None:
        if done < total and time.monotonic() > deadline:
            raise LimitError(f"{method} was stopped after {limit:g} s", "raise --time-limit")

    options = options | ({"time_limit": limit} if method in ("closed", "piecewise") else {})
    life: Any = solve(tree, method="auto" if method == "fixed" else method, progress=watch, **options)
    # The fixed fit's results would solve the model a second time, to measure their errors.
    values = life.fitted(measure, times) if method == "fixed" else [row.value for row in life.results(measure, times)]
    return np.array(values, dtype=float), time.process_time() - start
