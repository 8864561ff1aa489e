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
    """A basic event: a part with a lifetime. The options are the attributes of a model file.

    Parameters
    ----------
    name : str
    lifetime : a law such as `Weibull`, or a `scipy.stats` distribution
    dorm : value, optional
        The factor on the hazard while the part is on standby: 0 is cold, and 1 is hot.
    standby : law, optional
        The lifetime on standby, in place of `dorm`.
    ageing : {"hazard", "renewal", "equivalent"}, optional
        How old a spare is once it is activated.
    age : value, optional
        The age to which the part has survived at time 0.
    res : value, optional
        The share of failures that are undone at once.
    repair : value, optional
        The repair rate.

    Raises
    ------
    ModelError
        If a value is out of its range, or two options contradict each other.

    Examples
    --------
    >>> symdft.Event("Backup", symdft.Weibull(1.5, 1000), dorm=0.2).dorm
    Fraction(1, 5)
    """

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
    """A gate, a dependency, a restriction or a common cause.

    Parameters
    ----------
    name : str
    kind : str
        The keyword of a model file, such as "and", "vot", "pand", "wsp" or "fdep".
    inputs : sequence of str
        Names of elements. The first input of a dependency is its trigger, and that of a spare gate its primary.
    k : int, optional
        The threshold of a "vot".
    exclusive : bool
        Whether a "pand" or "por" refuses inputs that tie.
    probability : value, optional
        The p of a "pdep", or the β of a "ccf".

    Raises
    ------
    ModelError
        If the kind is unknown, or the inputs or options do not suit it.

    Examples
    --------
    >>> symdft.Gate("Sensors", "vot", ["S1", "S2", "S3"], k=2).inputs
    ('S1', 'S2', 'S3')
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
