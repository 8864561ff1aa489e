"""What can be asked of a failure time, and of a part's share in it."""

from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Literal

from symdft.errors import UsageError


@dataclass(frozen=True)
class Measure:
    """`name` is its name in `eval` and in results, and `formula` that in `derive`, if it has one there."""

    name: str
    noun: str
    symbol: str
    argument: Literal["time", "probability"] | None
    _: KW_ONLY
    formula: str | None = None
    numeric: bool = True  # whether a Distribution gives it
    limit_of: str | None = None  # the measure whose value at t = ∞ its formula is

    @property
    def title(self) -> str:
        return self.noun[0].upper() + self.noun[1:]

    @property
    def formula_noun(self) -> str:
        return f"long-run {self.noun}" if self.limit_of == self.name else self.noun

    @property
    def formula_has_time(self) -> bool:
        return self.argument == "time" and not self.limit_of


_ROWS = [
    Measure("unreliability", "unreliability", "F", "time", formula="cdf"),
    Measure("reliability", "reliability", "R", "time", formula="reliability"),
    Measure("density", "failure density", "f", "time", formula="pdf"),
    Measure("hazard", "hazard rate", "h", "time", formula="hazard"),
    Measure("unavailability", "unavailability", "U", "time", formula="unavailability", limit_of="unavailability"),
    Measure("availability", "availability", "A", "time", formula="availability"),
    Measure("mean_unavailability", "mean unavailability", "PFDavg", "time"),
    Measure("frequency", "failure frequency", "w", "time", formula="frequency", limit_of="frequency"),
    Measure("mean_frequency", "mean failure frequency", "PFH", "time"),
    Measure("mttf", "mean time to failure", "MTTF", None, formula="mttf"),
    Measure("quantile", "quantile", "Q", "probability"),
    Measure("variance", "variance of the time to failure", "Var", None, formula="variance"),
    Measure("laplace", "Laplace transform of the time to failure", "L", None, formula="laplace", numeric=False),
    Measure("ever", "probability of ever failing", "P", None, formula="ever", numeric=False, limit_of="unreliability"),
]
MEASURES = {row.name: row for row in _ROWS if row.numeric}
AT_TIMES = {name: row for name, row in MEASURES.items() if row.argument == "time"}
FORMULAS = {row.formula: row for row in _ROWS if row.formula}


def measure_named(name: str, among: dict[str, Measure] = MEASURES) -> Measure:
    if not isinstance(name, str) or name not in among:
        kind = "formula" if among is FORMULAS else "measure"
        raise UsageError(f'unknown {kind} "{name}"', f"choose from {', '.join(among)}")
    return among[name]


class Importance(StrEnum):
    """Each has a `heading` for a column, and a `noun` for a sentence."""

    heading: str
    noun: str

    birnbaum = "birnbaum", "Birnbaum", "Birnbaum importance"
    criticality = "criticality", "Criticality", "Criticality importance"
    diagnostic = "diagnostic", "Diagnostic", "Diagnostic importance"
    raw = "raw", "RAW", "Risk achievement worth"
    rrw = "rrw", "RRW", "Risk reduction worth"
    fussell_vesely = "fussell_vesely", "Fussell-Vesely", "Fussell-Vesely importance"
    mutual_information = "mutual_information", "Mutual information", "Mutual information (bits)"

    def __new__(cls, value: str, heading: str = "", noun: str = "") -> "Importance":
        member = str.__new__(cls, value)
        member._value_, member.heading, member.noun = value, heading, noun
        return member
