"""What a system may hold that not every method takes. A method names those that it does, and the rest are refused."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from symdft.errors import UsageError
from symdft.model.elements import Gate
from symdft.model.imperfect_test import ImperfectTest

# Each feature, as a message names it.
FEATURES = {
    "start_failure": "a failure to start",
    "repair_law": "a repair time that is not exponential",
    "test": "a proof test",
    "imperfect_test": "a periodic-test with 11 arguments",
    "copies": "a number of copies that has no value",
    "rdep": "a rate dependency",
    "crew": "a repair crew",
    "insp": "an inspection",
    "not": "a NOT gate",
    "xor": "an XOR gate",
}
_OF_PARTS: dict[str, Callable[[Any], bool]] = {
    "start_failure": lambda part: part.start_failure != 0,
    "repair_law": lambda part: part.repair_law is not None,
    "test": lambda part: part.test is not None,
    "imperfect_test": lambda part: isinstance(part.lifetime, ImperfectTest),
    "copies": lambda part: part.copies != 1,
}


def features_of(parts: Mapping[str, Any], gates: Mapping[str, Gate]) -> dict[str, str]:
    """Each feature that is present, with the first element that has it."""
    found: dict[str, str] = {}
    for name, gate in gates.items():
        if gate.kind in FEATURES or not isinstance(gate.k, int | None):
            found.setdefault(gate.kind if gate.kind in FEATURES else "copies", name)
    for feature, has in _OF_PARTS.items():
        if (first := next((name for name, part in parts.items() if has(part)), None)) is not None:
            found.setdefault(feature, first)
    return found


def refuse_unless(features: Mapping[str, str], taken: Collection[str], by: str) -> None:
    for feature, name in features.items():
        if feature not in taken:
            remedy = "give it one with --set" if feature == "copies" else "use symdft eval, exactly or by simulation"
            raise UsageError(f'{by} cannot take "{name}", since it has no rule for {FEATURES[feature]}', remedy)
