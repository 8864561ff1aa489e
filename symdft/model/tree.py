"""The fault tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from symdft.errors import ModelError, UsageError, located
from symdft.model.elements import Event, Gate
from symdft.model.gates import WITHOUT_OUTPUT
from symdft.model.symbols import RemembersSymbols, by_name, user_symbols
from symdft.model.validation import closest, listed, problems_of
from symdft.model.values import Value, as_value, parameters_in, substitute


@dataclass(frozen=True, init=False)
class FaultTree(RemembersSymbols):
    """An immutable, validated dynamic fault tree. `tree[name]` is an element, and iterating gives the names.

    Parameters
    ----------
    top : str
        The name of the top event.
    elements : iterable of Event and Gate
        Their order settles what happens first within one instant.
    parameters : mapping, optional
        The default of each parameter, or None. A parameter that an element uses need not be listed.
    source : str, optional
        The file, for messages.
    notes : sequence of str
        Its reader's warnings.
    other_tops, mission_time, deviates
        What an Open-PSA file adds: further gates that nothing reads, the time to answer at if none is asked for, and
        the distributions of uncertain parameters.

    Raises
    ------
    ModelError
        With every structural fault: a name defined twice or not at all, a cycle, a top without an output.

    Examples
    --------
    >>> parts = [symdft.Event(name, symdft.Exponential(0.001)) for name in "AB"]
    >>> symdft.FaultTree("Both", [symdft.Gate("Both", "and", ["A", "B"]), *parts]).nodes
    ('Both', 'A', 'B')
    """

    top: str
    elements: tuple[Event | Gate, ...]
    parameters: tuple[tuple[str, Value | None], ...]
    source: str | None = field(compare=False, repr=False)
    notes: tuple[str, ...] = field(compare=False, repr=False)
    other_tops: tuple[str, ...] = field(default=(), compare=False, repr=False)
    mission_time: Value | None = field(default=None, compare=False, repr=False)
    deviates: tuple[tuple[str, Any], ...] = field(default=(), compare=False, repr=False)

    def __init__(
        self,
        top: str,
        elements: Iterable[Event | Gate],
        parameters: Mapping[str, Value | None] | Iterable[tuple[str, Value | None]] = (),
        *,
        source: str | None = None,
        notes: Sequence[str] = (),
        other_tops: Sequence[str] = (),
        mission_time: Value | None = None,
        deviates: Iterable[tuple[str, Any]] = (),
    ) -> None:
        elements = tuple(elements)
        self.__dict__["_symbols"] = user_symbols([self, elements])  # `elements` may have been an iterator
        if problems := problems_of(top, elements):
            raise ModelError(problems, source)
        defaults = {name: None if value is None else as_value(value) for name, value in by_name(parameters).items()}
        for value in [*defaults.values(), *(value for element in elements for value in element.values())]:
            for name in sorted(parameters_in(value)):
                defaults.setdefault(name, None)
        fields = {"top": top, "elements": elements, "parameters": tuple(defaults.items())}
        self.__dict__.update(fields, source=source, notes=tuple(notes), other_tops=tuple(other_tops))
        self.__dict__.update(mission_time=mission_time, deviates=tuple(deviates))

    @cached_property
    def _by_name(self) -> dict[str, Event | Gate]:
        return {element.name: element for element in self.elements}

    def __getitem__(self, name: str) -> Event | Gate:
        if name not in self._by_name:
            raise UsageError(f'the model has no element "{name}"', closest(name, self._by_name))
        return self._by_name[name]

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def _repr_svg_(self) -> str | None:
        """Its drawing, for a notebook. That is found by name, since it lies in a higher layer."""
        return resolve_name("symdft.analysis.draw:preview")(self)

    @property
    def tops(self) -> tuple[str, ...]:
        """The top, and any others that the file has."""
        return (self.top, *self.other_tops)

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(element for element in self.elements if isinstance(element, Event))

    @property
    def gates(self) -> tuple[Gate, ...]:
        return tuple(element for element in self.elements if isinstance(element, Gate))

    @property
    def nodes(self) -> tuple[str, ...]:
        """The names of the elements that can be asked about: the gates with an output, and the single events."""
        return tuple(
            e.name
            for e in self.elements
            if (e.repl in (None, 1) if isinstance(e, Event) else e.kind not in WITHOUT_OUTPUT)
        )


def node_of(tree: FaultTree, node: str | None) -> str:
    """The node that a question is about: `node`, checked, or the top."""
    if not isinstance(tree, FaultTree):
        raise UsageError(f"expected a FaultTree, not {type(tree).__name__}", "symdft.load reads one from a file")
    if not isinstance(node, str | None):
        raise UsageError(f"node is the name of one element, not {node!r}")
    if node is None and tree.other_tops:
        raise UsageError(f"the model has {len(tree.tops)} tops, {listed([*tree.tops], 30)}", "choose one with --node")
    element = tree[tree.top if node is None else node]
    if isinstance(element, Event) and element.repl not in (None, 1):
        raise UsageError(f'"{node}" stands for several copies', "ask about a gate over them")
    if isinstance(element, Gate) and element.kind in WITHOUT_OUTPUT:
        raise UsageError(f'"{node}" is a {element.kind}, which has no failure time', "ask about one of its inputs")
    return element.name


def bind(tree: FaultTree, params: Mapping[str, object] | None = None, *, keep_free: bool = False) -> FaultTree:
    """The tree with `params`, then the defaults, in place of its parameters.

    A parameter that is used and has no value is an error, unless `keep_free` leaves it a symbol.
    """
    declared, params = dict(tree.parameters), by_name(params)
    for name in params:
        if name not in declared:
            hint = closest(name, declared) or f"it has {', '.join(declared) or 'none'}"
            raise UsageError(f'the model has no parameter "{name}"', hint)
    if not declared:
        return tree
    values = {name: default for name, default in declared.items() if default is not None}
    values = _settled(values | {name: as_value(value) for name, value in params.items()}, tree.source)
    elements, problems = [], []
    for element in tree.elements:
        try:
            if any(map(parameters_in, element.values())):
                element = element.map(lambda value: substitute(value, values))
            if not keep_free and (free := set().union(*map(parameters_in, element.values()))):
                name = min(free)
                raise ModelError(
                    f"the parameter {name} has no value", remedy=f"give one with --set {name}=VALUE or params="
                )
            elements.append(element)
        except ModelError as error:
            problems += located(error, element.name, element.line)
    if problems:
        raise ModelError(problems, tree.source)
    return replace(tree, elements=tuple(elements), parameters=(), deviates=())


def _settled(values: dict[str, Value], source: str | None) -> dict[str, Value]:
    """Defaults may use other parameters: substitute until none does."""
    for _ in range(len(values).bit_length() + 2):
        if not any(parameters_in(value) & values.keys() for value in values.values()):
            return values
        values = {name: substitute(value, values) for name, value in values.items()}
    looping = ", ".join(name for name, value in values.items() if parameters_in(value) & values.keys())
    raise ModelError(f"the defaults of {looping} depend on themselves", source, remedy="give one of them a number")
