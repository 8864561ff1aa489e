"""What can be asked of a failure time, and of a part's share in it."""

from enum import StrEnum


class Measure(StrEnum):
    """Those that have a value at each time."""

    unreliability = "unreliability"
    reliability = "reliability"
    density = "density"
    hazard = "hazard"
    unavailability = "unavailability"


class Importance(StrEnum):
    """Each has a `heading` for a column, and a `noun` for a sentence."""

    heading: str
    noun: str

    birnbaum = "birnbaum", "Birnbaum", "Birnbaum importance"
    criticality = "criticality", "Criticality", "Criticality importance"
    diagnostic = "diagnostic", "Diagnostic", "Diagnostic importance"
    raw = "raw", "RAW", "Risk achievement worth"
    rrw = "rrw", "RRW", "Risk reduction worth"
    mutual_information = "mutual_information", "Mutual information", "Mutual information (bits)"

    def __new__(cls, value: str, heading: str = "", noun: str = "") -> "Importance":
        member = str.__new__(cls, value)
        member._value_, member.heading, member.noun = value, heading, noun
        return member
