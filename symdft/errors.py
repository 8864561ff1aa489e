"""Every error that symdft raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral


class SymdftError(Exception):
    """The base of symdft's errors.

    Parameters
    ----------
    cause : str
        What is wrong. Kept as the attribute `cause`.
    *remedies : str
        What the user can do about it, as alternatives. Kept as `remedies`, and in one phrase as `remedy`.

    Examples
    --------
    >>> error = symdft.SymdftError("the time is negative", "give one from 0")
    >>> error.cause, error.remedy
    ('the time is negative', 'give one from 0')
    >>> print(error)
    the time is negative; give one from 0
    """

    def __init__(self, cause: object = "", *remedies: str) -> None:
        super().__init__(cause, *remedies)
        self.cause, self.remedies = str(cause), tuple(filter(None, remedies))
        self.remedy = ", or ".join(map(str, self.remedies))

    def __str__(self) -> str:
        return _sentence(self.cause, self.remedy)


def _sentence(cause: str, remedy: str) -> str:
    return f"{cause}; {remedy}" if remedy else cause


@dataclass(frozen=True)
class Problem:
    """One fault in a model, and where it is."""

    cause: str
    element: str | None = None
    line: int | None = None
    remedy: str = ""

    @property
    def message(self) -> str:
        return _sentence(self.cause, self.remedy)


class ModelError(SymdftError):
    """A model that cannot be read or has no meaning.

    Parameters
    ----------
    problems : str or iterable of Problem
        Every fault that was found. Each has a `message`, made of its `cause` and its `remedy`, and an `element`
        and a `line` where they are known. The error's own `cause` and `remedy` are those of the first.
    source : str, optional
        The file.
    remedy : str, optional
        The remedy, where `problems` is the text of one cause.

    Examples
    --------
    >>> try:
    ...     symdft.loads("toplevel A; A lambda=-1;")
    ... except symdft.ModelError as error:
    ...     print(error.problems[0].element, error.problems[0].line)
    A 1
    """

    def __init__(self, problems: str | Iterable[Problem], source: str | None = None, *, remedy: str = "") -> None:
        self.problems = (Problem(problems, remedy=remedy),) if isinstance(problems, str) else tuple(problems)
        self.source = source
        first = self.problems[0] if self.problems else Problem("")
        super().__init__(first.cause, first.remedy)
        self.args = (self.problems, source)

    def __str__(self) -> str:
        return "\n".join(map(self._describe, self.problems))

    def _describe(self, problem: Problem) -> str:
        place = f"{self.source}:{problem.line}" if self.source and problem.line else self.source
        place = place or (problem.line and f"line {problem.line}") or None
        element = None if problem.element is None else f'"{problem.element}"'
        return ": ".join(filter(None, [place, element, problem.message]))


class UsageError(SymdftError):
    """A question that cannot be asked of this model, or not in this way. The arguments are `SymdftError`'s.

    Examples
    --------
    >>> symdft.solve(symdft.example("aes")).cdf(-1)
    Traceback (most recent call last):
    symdft.errors.UsageError: times start at 0, so -1 cannot be one
    """


class LimitError(SymdftError):
    """A sound question whose answer lies past a stated limit of size, time or memory.

    The arguments are `SymdftError`'s.

    Examples
    --------
    >>> try:
    ...     symdft.solve(symdft.example("aes"), method="dtbn", steps=10**12).cdf(1)
    ... except symdft.LimitError as error:
    ...     print(error.remedy)
    lower it
    """


class OutOfTime(LimitError):
    """A time limit was passed. This may end in a refusal or a warning, but never selects another answer in silence."""


class Stopped(OutOfTime):
    """The time ran out at an arbitrary point, so what the computation has stored may be half made."""


def located(error: ModelError, element: str | None, line: int | None = None) -> list[Problem]:
    """The problems of an error, as those of one element."""
    return [replace(problem, element=element, line=line) for problem in error.problems]


def checked_count(name: str, count: object, fewest: int = 1, most: int | None = None) -> int:
    """An option that counts something. More than `most` is a sound request past a limit."""
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < fewest:
        raise UsageError(f"{name} must be a whole number, {fewest} or more, not {count!r}")
    if most is not None and int(count) > most:
        raise LimitError(f"{name} can be at most {most:,}, not {count:,}", "lower it")
    return int(count)
