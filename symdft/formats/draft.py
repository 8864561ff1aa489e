"""A model while it is being read, with every fault met so far."""

from collections.abc import Iterable
from dataclasses import replace

from symdft.errors import ModelError, Problem, located
from symdft.model.elements import Event, Gate
from symdft.model.gates import WITHOUT_OUTPUT
from symdft.model.tree import FaultTree
from symdft.model.validation import MOST_PROBLEMS, listed, problems_of
from symdft.model.values import Value


class Draft:
    def __init__(self, source: str | None) -> None:
        self.source = source
        self.top: str | None = None
        self.top_line: int | None = None
        self.elements: list[Event | Gate] = []
        self.parameters: dict[str, Value | None] = {}
        self.problems: list[Problem] = []
        self.unreadable: set[str] = set()
        self.notes: dict[str, list[str]] = {}

    def set_top(self, name: str, line: int | None = None) -> None:
        if not name:
            self.top = self.top or ""
            raise ModelError('toplevel takes one name, in quotes if it has spaces: toplevel "Pump A";')
        if self.top and self.top != name:
            raise ModelError(
                f'the top is already "{self.top}"', remedy="keep one toplevel, and ask about others with --node"
            )
        self.top, self.top_line = name, line

    def note(self, warning: str, element: str) -> None:
        self.notes.setdefault(warning, []).append(element)

    def fail(self, error: ModelError, element: str | None = None, line: int | None = None) -> None:
        self.problems += located(error, element or None, line)
        if element:
            self.unreadable.add(element)
        if len(self.problems) > MOST_PROBLEMS:
            raise self._error(self.problems)

    def finish(self) -> FaultTree:
        if self.top and not self.problems:
            notes = [f"{listed(names)}: {note}" for note, names in self.notes.items()]
            try:
                return FaultTree(self.top, self.elements, self.parameters, source=self.source, notes=notes)
            except ModelError as error:
                raise self._error(self._placed(error.problems)) from None
        if not self.elements and not self.problems and self.top is None:
            raise ModelError("the model is empty", self.source, remedy='the smallest is "toplevel A; A lambda=1;"')
        missing = [Problem("no toplevel is given", remedy=self._likely_top())] if self.top is None else []
        structural = problems_of(self.top or "", self.elements, {"", *self.unreadable})
        raise self._error(self.problems + missing + self._placed(structural))

    def _likely_top(self) -> str:
        gates = [e for e in self.elements if isinstance(e, Gate) and e.kind not in WITHOUT_OUTPUT]
        read = {name for gate in gates for name in gate.inputs}
        roots = [gate.name for gate in gates if gate.name not in read]
        return f'did you mean toplevel "{roots[0]}"?' if roots else "name the top event with toplevel"

    def _error(self, problems: list[Problem]) -> ModelError:
        printable = (replace(p, cause=p.cause[:2000], element=p.element and p.element[:1000]) for p in problems)
        problems = sorted(printable, key=lambda problem: problem.line or 0)
        if len(problems) > MOST_PROBLEMS:
            problems[MOST_PROBLEMS:] = [
                Problem(f"there are more than {MOST_PROBLEMS} errors", remedy="mend these first")
            ]
        return ModelError(problems, self.source)

    def _placed(self, structural: Iterable[Problem]) -> list[Problem]:
        """A fault of structure that concerns no element concerns the top."""
        return [problem if problem.element else replace(problem, line=self.top_line) for problem in structural]
