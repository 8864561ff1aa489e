"""Basic events and gates."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, ClassVar, Self, TypeVar

from symdft.errors import ModelError
from symdft.model.gates import GATES, Family, is_general, type_of
from symdft.model.lifetimes import Erlang, Fixed, Lifetime, as_lifetime
from symdft.model.ranges import COUNT, NON_NEGATIVE, POSITIVE, PROBABILITY, REAL, Range
from symdft.model.symbols import RemembersSymbols
from symdft.model.values import Value, is_known, simplest

System = TypeVar("System")  # that of model/system.py, which imports this file

AGEING_LAWS = ("hazard", "renewal", "equivalent")
_WHOLE = Range("a whole number from 1", lambda value: value % 1 == 0 and value >= 1)
_VALUES = {"k": "a threshold k", "probability": "a probability", "factor": "a factor", "period": "a period"}


@dataclass(frozen=True)
class Element(RemembersSymbols):
    """A named part of a tree. Its line in a file and its place in a drawing do not count for equality."""

    name: str
    _: KW_ONLY
    label: str | None = field(default=None, repr=False)
    line: int | None = field(default=None, compare=False, repr=False)
    position: tuple[float, float] | None = field(default=None, compare=False, repr=False)
    ranges: ClassVar[dict[str, Range]] = {}  # of the fields that may hold a value
    _laws: ClassVar[tuple[str, ...]] = ()  # the fields that may hold a law

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ModelError(f"a name must be text and not empty: {self.name!r}")
        if not isinstance(self.label, str | None):
            raise ModelError(f"a label must be text, not {self.label!r}")
        for name in self._given():
            raw = getattr(self, name)
            is_law = name in self._laws and (name not in self.ranges or _is_law(raw))
            object.__setattr__(self, name, as_lifetime(raw) if is_law else self.ranges[name].check(name, raw))

    def _given(self) -> list[str]:
        return [
            name
            for name, value in vars(self).items()
            if value is not None and (name in self.ranges or name in self._laws)
        ]

    def values(self) -> Iterator[Value]:
        """Every number and expression in the element."""
        for name in self._given():
            value = getattr(self, name)
            yield from value.values() if isinstance(value, Lifetime) else [simplest(value)]

    def map(self, change: Callable[[Value], Value]) -> Self:
        """The same element with `change` applied to each of its values."""
        new: dict[str, Any] = {name: getattr(self, name) for name in self._given()}
        for name, old in new.items():
            new[name] = old.map(change) if isinstance(old, Lifetime) else change(simplest(old))
        return replace(self, **new)


def _is_law(raw: object) -> bool:
    return isinstance(raw, Lifetime) or hasattr(raw, "cdf")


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
    repair : value or law, optional
        The repair rate, or the law of the time that a repair takes.
    start_failure : value, optional
        The probability of failing at the moment of entering service.
    test, first_test : value, optional
        The time between proof tests, and that of the first. A failure stays hidden until the next.
    interval : value, optional
        The number of phases after which the part calls for an inspection's attention.
    repl : value, optional
        The number of independent copies that the event stands for.
    label : str, optional
        A description for drawings and tables.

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
    repair: Value | Lifetime | None = None
    start_failure: Value | None = None
    test: Value | None = None
    first_test: Value | None = None
    interval: Value | None = None
    repl: Value | None = None
    ranges: ClassVar = {
        **{"dorm": NON_NEGATIVE, "age": NON_NEGATIVE, "res": PROBABILITY, "repair": NON_NEGATIVE},
        **{"start_failure": PROBABILITY, "test": POSITIVE, "first_test": NON_NEGATIVE, "interval": REAL, "repl": COUNT},
    }
    _laws: ClassVar = ("lifetime", "standby", "repair")

    def __post_init__(self) -> None:
        object.__setattr__(self, "lifetime", as_lifetime(self.lifetime))
        super().__post_init__()
        if self.ageing not in (None, *AGEING_LAWS):
            raise ModelError(f"ageing must be hazard, renewal or equivalent, not {self.ageing!r}")
        if self.standby is not None and self.dorm is not None:
            raise ModelError("dorm and standby both say how the part fails on standby", remedy="keep one")
        if self.first_test is not None and self.test is None:
            raise ModelError("first_test needs test=, the time between tests")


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
    k : int or parameter, optional
        The threshold of a "vot", or the number of repairers in a "crew".
    exclusive : bool
        Whether a "pand" or "por" refuses inputs that tie.
    probability : value, optional
        The p of a "pdep", or the β of a "ccf".
    factor : value, optional
        What an "rdep" multiplies hazards by.
    period : value or Erlang, optional
        The time between the rounds of an "insp".
    label : str, optional
        A description for drawings and tables.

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
    k: Value | None = None
    exclusive: bool = False
    probability: Value | None = None
    factor: Value | None = None
    period: Value | Lifetime | None = None
    ranges: ClassVar = {"k": _WHOLE, "probability": PROBABILITY, "factor": NON_NEGATIVE, "period": POSITIVE}
    _laws: ClassVar = ("period",)
    kinds: ClassVar[Collection[str]] = GATES.keys()

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.inputs, str) or not all(isinstance(name, str) for name in self.inputs):
            raise ModelError(f"inputs must be a list of names, not {self.inputs!r}")
        object.__setattr__(self, "inputs", tuple(self.inputs))
        kind, count = self.kind, len(self.inputs)
        if kind not in self.kinds:
            raise ModelError(f"unknown gate {kind!r}", remedy=f"the gates are {', '.join(self.kinds)}")
        row = type_of(kind)
        if not count:  # the tree checks for too few, since one input may stand for several copies
            raise ModelError(row.too_few)
        if row.most_inputs and count > row.most_inputs:
            raise ModelError(f"{kind} has {count} inputs and takes {row.most_inputs}")
        for name, noun in _VALUES.items():
            if (row.value == name) != (getattr(self, name) is not None):
                takers = " and ".join(other.keyword for other in GATES.values() if other.value == name)
                raise ModelError(f"{takers} gates, and no others, take {noun}")
        if self.k is not None and is_known(self.k):
            object.__setattr__(self, "k", int(self.k))
        if self.period is not None:
            object.__setattr__(self, "period", _period(self.period))
        if self.exclusive and row.family is not Family.PRIORITY:
            raise ModelError("only pand and por can be exclusive")
        if row.distinct_inputs and len(set(self.inputs)) < count:
            raise ModelError(f"{kind} lists an input twice", remedy="remove the repeat")

    def lowered(self, system: System) -> System:
        """The system with this gate compiled from its CPD, if the methods have no rule for it."""
        # Found by name, since the compiler lies in a higher layer and loads sympy.
        return resolve_name("symdft.network.gates.compiler:lowered")(system, self) if is_general(self.kind) else system


def _period(period: Value | Lifetime) -> Lifetime:
    period = period if isinstance(period, Lifetime) else Fixed(period)
    if not isinstance(period, Erlang | Fixed):
        raise ModelError("the period of an inspection is a time, or an Erlang law")
    for value in period.values():
        POSITIVE.check("the period of an inspection", value)
    return period
