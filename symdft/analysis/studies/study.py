"""One question at many values of the parameters, here or on an executor."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdft.analysis.answers import within_limits
from symdft.analysis.solve.methods import solve
from symdft.errors import LimitError, ModelError, SymdftError, UsageError
from symdft.executors import spread
from symdft.inference.planning.parametric import Compiled
from symdft.inference.solvers.precision import Exact
from symdft.limits import Budget
from symdft.model.distribution import Distribution, Result, checked_points
from symdft.model.measures import AT_TIMES, measure_named
from symdft.model.system import resolve
from symdft.model.tree import FaultTree, bind, node_of
from symdft.model.values import Value, as_value

MOST_POINTS = 1_000_000
_MOST_TASKS = 100  # each carries the compiled model

Answer = tuple[list[Result], list[str]]


@dataclass(frozen=True)
class Study:
    """`tree` has only the varied parameters left. `asked` pairs each measure with its times or probabilities.

    If it is `lenient`, a point that is out of the model's range or past a limit just has no results.
    """

    tree: FaultTree
    node: str
    asked: tuple[tuple[str, list[Any]], ...]
    time_limit: float | None
    compiled: Compiled | None = None
    lenient: bool = False

    @classmethod
    def of(
        cls,
        tree: FaultTree,
        varied: Iterable[str],
        t: ArrayLike,
        *,
        measure: str | Iterable[str] | None,
        mttf: bool,
        quantile: ArrayLike,
        node: str | None,
        params: Mapping[str, object] | None,
        time_limit: float | None,
    ) -> Study:
        varied, times, budget = list(varied), checked_points(t), Budget(time_limit)
        if not varied:
            raise UsageError("no parameter is varied", "say what to vary with --vary, or fit a lifetime with data=")
        for name in set(varied).intersection(params or ()):
            raise UsageError(f'the parameter "{name}" is both set and varied', "keep one")
        for name in set(varied) - dict(tree.parameters).keys():
            bind(tree, {name: 1})  # says what parameters there are
        # Without their defaults the varied parameters stay symbols, and so do the defaults that use them.
        defaults = [(name, None if name in varied else default) for name, default in tree.parameters]
        free = bind(replace(tree, parameters=tuple(defaults)), params, keep_free=True)
        for name in set(varied) - dict(free.parameters).keys():
            raise UsageError(f'the parameter "{name}" is not used in the model, so varying it changes nothing')
        measure = measure or ("unreliability" if tree.mission_time is None else "unavailability")
        if tree.mission_time is not None and not (times or mttf or np.size(quantile)):
            times = [tree.mission_time]
        measures = list(dict.fromkeys([measure] if isinstance(measure, str) else measure))
        for name in measures:
            measure_named(name, AT_TIMES)
        asked: list[tuple[str, list[Any]]] = [(name, times) for name in measures if times]
        levels = checked_points(quantile, "probabilities start at 0")
        asked += [("mttf", [])] * (mttf or not (asked or levels)) + [("quantile", levels)] * bool(levels)
        study = cls(free, node_of(tree, node), tuple(asked), time_limit)
        try:
            # A model with any of `FEATURES` is refused here, and so is solved afresh at each point.
            return replace(study, compiled=Compiled.of(resolve(free, keep_free=True), study.node, budget))
        except (SymdftError, TypeError):  # sympy's, where the model compares symbols; numbers may yet do
            return study

    def _life(self, point: Mapping[str, Value]) -> Distribution:
        if self.compiled:
            system = resolve(self.tree, point)
            if plan := self.compiled.at(point, system):
                warnings = [*system.warnings, *self.compiled.warnings]
                return Exact(self.node, plan, "auto", 10, Budget(self.time_limit), warnings)
        return solve(self.tree, node=self.node, params=point, time_limit=self.time_limit)

    def answers(self, points: Sequence[Mapping[str, Value]]) -> list[Answer]:
        return [self._answer(point) for point in points]

    def _answer(self, point: Mapping[str, Value]) -> Answer:
        try:
            with within_limits(self.node):
                life = self._life({name: as_value(value) for name, value in point.items()})
                results = [result for measure, at in self.asked for result in life.results(measure, at)]
        except (ModelError, LimitError) as error:
            if self.lenient:
                return [], []
            if isinstance(error, LimitError):
                raise type(error)(f"at {described(point)}: {error.cause}", *error.remedies) from None
            problems = [replace(one, cause=f"{one.cause}, at {described(point)}") for one in error.problems]
            raise ModelError(problems, error.source) from None
        return [replace(r, value=float(r.value), error=float(r.error)) for r in results], life.warnings

    def run(
        self,
        points: Sequence[Mapping[str, Value]],
        executor: Executor | None,
        progress: Callable[[int, int], None] | None,
    ) -> list[Answer]:
        size = len(points) // _MOST_TASKS + 1 if executor else 1
        chunks = [(points[start : start + size],) for start in range(0, len(points), size)]
        found: list[Answer] = []
        for answers in spread(executor, self.answers, chunks):
            found += answers
            if progress:
                progress(len(found), len(points))
        return found


def checked_value(name: str, raw: object) -> Value:
    try:
        value = as_value(raw)
    except ModelError as error:
        raise UsageError(f'the parameter "{name}": {error.cause}', *error.remedies) from None
    if getattr(value, "free_symbols", None):
        raise UsageError(f'the parameter "{name}" takes numbers, not {raw}')
    return value


def described(point: Mapping[str, Value]) -> str:
    return ", ".join(f"{name}={float(value):g}" for name, value in point.items())


def warnings_of(answers: Iterable[Answer], most: int = 20) -> list[str]:
    distinct = list(dict.fromkeys(warning for _, warnings in answers for warning in warnings))
    return distinct if len(distinct) <= most else [*distinct[:most], f"and {len(distinct) - most} more warnings"]
