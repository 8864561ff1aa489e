"""Basic events and gates."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pkgutil import resolve_name
from typing import ClassVar, Self, TypeVar

from symdft.errors import ModelError
from symdft.model.gates import GATES, Family, is_general, type_of
from symdft.model.lifetimes import Lifetime, as_lifetime
from symdft.model.ranges import NON_NEGATIVE, PROBABILITY, Range
from symdft.model.symbols import RemembersSymbols
from symdft.model.values import Value

System = TypeVar("System")  # that of model/system.py, which imports this file

AGEING_LAWS = ("hazard", "renewal", "equivalent")
_VALUES = {"k": "a threshold k", "probability": "a probability"}


@dataclass(frozen=True)
class Element(RemembersSymbols):
    """A named part of a tree. Its line in a file and its place in a drawing do not count for equality."""

    name: str
    _: KW_ONLY
    line: int | None = field(default=None, compare=False, repr=False)
    position: tuple[float, float] | None = field(default=None, compare=False, repr=False)
    ranges: ClassVar[dict[str, Range]] = {}

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ModelError(f"a name must be text and not empty: {self.name!r}")
        for name, allowed in self.ranges.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, allowed.check(name, getattr(self, name)))

    def values(self) -> Iterator[Value]:
        return (value for name in self.ranges if (value := getattr(self, name)) is not None)

    def map(self, change: Callable[[Value], Value]) -> Self:
        """The same element with `change` applied to each of its values."""
        return replace(self, **{n: change(value) for n in self.ranges if (value := getattr(self, n)) is not None})


@dataclass(frozen=True)
class Event(Element):
    """A basic event: a part with a lifetime. The attributes are those of a model file."""

    lifetime: Lifetime
    _: KW_ONLY
    dorm: Value | None = None
    ageing: str | None = None
    standby: Lifetime | None = None
    age: Value | None = None
    res: Value | None = None
    repair: Value | None = None
    ranges: ClassVar = {"dorm": NON_NEGATIVE, "age": NON_NEGATIVE, "res": PROBABILITY, "repair": NON_NEGATIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "lifetime", as_lifetime(self.lifetime))
        if self.ageing not in (None, *AGEING_LAWS):
            raise ModelError(f"ageing must be hazard, renewal or equivalent, not {self.ageing!r}")
        if self.standby is not None:
            object.__setattr__(self, "standby", as_lifetime(self.standby))
            if self.dorm is not None:
                raise ModelError("dorm and standby both say how the part fails on standby", remedy="keep one")

    def values(self) -> Iterator[Value]:
        yield from super().values()
        yield from self.lifetime.values()
        yield from self.standby.values() if self.standby else ()

    def map(self, change: Callable[[Value], Value]) -> Self:
        laws = {"lifetime": self.lifetime.map(change), "standby": self.standby and self.standby.map(change)}
        return replace(super().map(change), **laws)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Gate(Element):
    """A gate, dependency, restriction or common cause over the named inputs.

    `k` is the threshold of a "vot"; `exclusive` makes a "pand" or "por" strict about ties;
    `probability` is the p of a "pdep" or the β of a "ccf". A dependency's first input is its trigger.
    """

    kind: str
    inputs: Sequence[str]
    _: KW_ONLY
    k: int | None = None
    exclusive: bool = False
    probability: Value | None = None
    ranges: ClassVar = {"probability": PROBABILITY}
    kinds: ClassVar[Collection[str]] = GATES.keys()

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.inputs, str) or not all(isinstance(name, str) for name in self.inputs):
            raise ModelError(f"inputs must be a list of names, not {self.inputs!r}")
        object.__setattr__(self, "inputs", tuple(self.inputs))
        kind, count = self.kind, len(self.inputs)
        if kind not in self.kinds:
            raise ModelError(f"unknown gate {kind!r}; the gates are {', '.join(self.kinds)}")
        row = type_of(kind)
        if count < row.fewest_inputs:
            inputs = {1: "one input", 2: "two inputs"}.get(row.fewest_inputs, f"{row.fewest_inputs} inputs")
            raise ModelError(f"{kind} needs at least {inputs}")
        for name, noun in _VALUES.items():
            if (row.value == name) != (getattr(self, name) is not None):
                takers = " and ".join(other.keyword for other in GATES.values() if other.value == name)
                raise ModelError(f"{takers} gates, and no others, take {noun}")
        if self.k is not None and not (isinstance(self.k, int) and 1 <= self.k <= count):
            raise ModelError(f"the threshold must be from 1 to the number of inputs, {count}, not {self.k}")
        if self.exclusive and row.family is not Family.PRIORITY:
            raise ModelError("only pand and por can be exclusive")
        if row.distinct_inputs and len(set(self.inputs)) < count:
            raise ModelError(f"{kind} lists an input twice", remedy="remove the repeat")

    def lowered(self, system: System) -> System:
        """The system with this gate compiled from its CPD, if the methods have no rule for it."""
        # Found by name, since the compiler lies in a higher layer and loads sympy.
        return resolve_name("symdft.network.gates.compiler:lowered")(system, self) if is_general(self.kind) else system
