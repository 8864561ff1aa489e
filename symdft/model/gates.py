"""The kinds of gate, one row each. What a kind means is its CPD, in `network/gates/cpds.py`."""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import partial


class Family(Enum):
    """Each method has fast rules for every family but GENERAL, whose gates are compiled from their CPDs."""

    GENERAL = auto()
    STATIC = auto()
    PRIORITY = auto()
    SPARE = auto()
    DEPENDENCY = auto()
    RESTRICTION = auto()
    COMMON_CAUSE = auto()
    RATE_DEPENDENCY = auto()
    MAINTENANCE = auto()
    LOGIC = auto()  # may come back up without a repair, so it has a state and no failure time


@dataclass(frozen=True)
class GateType:
    """A kind of gate. `keyword` is its word in a file, and its `Gate.kind`."""

    keyword: str
    title: str
    summary: str
    family: Family = Family.GENERAL
    _: KW_ONLY
    fewest_inputs: int = 1
    most_inputs: int | None = None
    has_output: bool = True
    has_trigger: bool = False  # its first input acts on the others
    distinct_inputs: bool = False
    value: str | None = None  # the field of `Gate` that it needs, which a file sets by keyword=VALUE
    example: str = ""  # of that value
    short: str = ""  # its name on a button or a symbol, if not the keyword in capitals

    @property
    def label(self) -> str:
        return self.short or self.keyword.upper()

    @property
    def too_few(self) -> str:
        inputs = {1: "one input", 2: "two inputs"}.get(self.fewest_inputs, f"{self.fewest_inputs} inputs")
        return f"{self.keyword} needs at least {inputs}"


def _spare(keyword: str, title: str, summary: str) -> GateType:
    return GateType(keyword, title, summary, Family.SPARE, distinct_inputs=True, short=title.split()[0])


_silent = partial(GateType, fewest_inputs=2, has_output=False, distinct_inputs=True)
_dependency = partial(_silent, family=Family.DEPENDENCY, has_trigger=True, distinct_inputs=False)
_upkeep = partial(_silent, family=Family.MAINTENANCE, fewest_inputs=1)

_ROWS = [
    GateType("and", "AND gate", "fails once all inputs have", Family.STATIC),
    GateType("or", "OR gate", "fails once any input has", Family.STATIC),
    GateType("vot", "Voting gate", "fails once K inputs have", Family.STATIC, value="k", example="2", short="K of N"),
    GateType("pand", "Priority AND", "fails if all inputs do, in order", Family.PRIORITY),
    GateType("por", "Priority OR", "fails if its first input fails first", Family.PRIORITY),
    _spare("csp", "Cold spare gate", "spares do not fail on standby"),
    _spare("wsp", "Warm spare gate", "spares fail more slowly on standby"),
    _spare("hsp", "Hot spare gate", "spares fail as fast on standby"),
    _spare("spare", "Spare gate", "each spare's dormancy says how it fails on standby"),
    _dependency("fdep", "Functional dependency", "the first input fails the others"),
    _dependency(
        "pdep", "Probabilistic dependency", "the first input may fail the others", value="probability", example="0.5"
    ),
    _silent("seq", "Sequence", "inputs can fail only in order", Family.RESTRICTION, has_output=True),
    _silent("mutex", "Mutual exclusion", "at most one input can fail", Family.RESTRICTION),
    _silent(
        "ccf",
        "Common cause",
        "a share of the hazard fails all inputs at once",
        Family.COMMON_CAUSE,
        value="probability",
        example="0.1",
    ),
    _silent(
        "rdep",
        "Rate dependency",
        "the first input speeds up the others",
        Family.RATE_DEPENDENCY,
        has_trigger=True,
        value="factor",
        example="2",
    ),
    _upkeep("crew", "Repair crew", "repairs only so many inputs at once", value="k", example="1"),
    _upkeep("insp", "Inspection", "renews all inputs if one calls for attention", value="period", example="1000"),
    GateType("not", "NOT gate", "is down while its input is up", Family.LOGIC, most_inputs=1),
    GateType("xor", "XOR gate", "is down while an odd number of inputs are", Family.LOGIC),
]
GATES = {row.keyword: row for row in _ROWS}
CUSTOM = GateType("custom", "Custom gate", "fails as its CPD says")  # in no file, since it brings its own CPD


def type_of(kind: str) -> GateType:
    return CUSTOM if kind == CUSTOM.keyword else GATES[kind]


def is_general(kind: str) -> bool:
    """Whether such a gate has its CPD and no fast rule."""
    return type_of(kind).family is Family.GENERAL


def kinds_of(family: Family) -> tuple[str, ...]:
    return tuple(row.keyword for row in GATES.values() if row.family is family)


STATIC = kinds_of(Family.STATIC)
PRIORITY = kinds_of(Family.PRIORITY)
SPARES = kinds_of(Family.SPARE)
DEPENDENCIES = kinds_of(Family.DEPENDENCY)
RESTRICTIONS = kinds_of(Family.RESTRICTION)
LOGIC = kinds_of(Family.LOGIC)
WITHOUT_OUTPUT = tuple(row.keyword for row in GATES.values() if not row.has_output)
