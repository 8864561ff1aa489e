"""Every error that symdft raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral


class SymdftError(Exception):
    """The base of symdft's errors. The message names the cause and, where there is one, a remedy."""


@dataclass(frozen=True)
class Problem:
    """One fault in a model, and where it is."""

    message: str
    element: str | None = None
    line: int | None = None


class ModelError(SymdftError):
    """A model that cannot be read or has no meaning. `problems` holds every fault that was found."""

    def __init__(self, problems: str | Iterable[Problem], source: str | None = None) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        self.source = source
        super().__init__(self.problems, source)

    def __str__(self) -> str:
        return "\n".join(map(self._describe, self.problems))

    def _describe(self, problem: Problem) -> str:
        place = f"{self.source}:{problem.line}" if self.source and problem.line else self.source
        place = place or (problem.line and f"line {problem.line}") or None
        element = None if problem.element is None else f'"{problem.element}"'
        return ": ".join(filter(None, [place, element, problem.message]))


class UsageError(SymdftError):
    """A question that cannot be asked of this model, or not in this way."""


class LimitError(SymdftError):
    """A sound question whose answer lies past a stated limit of size, time or memory."""


def located(error: ModelError, element: str | None, line: int | None = None) -> list[Problem]:
    """The problems of an error, as those of one element."""
    return [Problem(problem.message, element, line) for problem in error.problems]


def checked_count(name: str, count: object, fewest: int = 1, most: int | None = None) -> int:
    """An option that counts something. More than `most` is a sound request past a limit."""
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < fewest:
        raise UsageError(f"{name} must be a whole number, {fewest} or more, not {count!r}")
    if most is not None and int(count) > most:
        raise LimitError(f"{name} can be at most {most:,}, not {count:,}; lower it")
    return int(count)
