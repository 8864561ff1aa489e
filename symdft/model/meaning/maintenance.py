"""How each part is repaired, tested and inspected."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from symdft.errors import ModelError, Problem
from symdft.model.elements import Event, Gate
from symdft.model.lifetimes import Erlang, Exponential, Lifetime
from symdft.model.tree import FaultTree
from symdft.model.values import is_known


def upkeep(event: Event) -> dict[str, Any]:
    """The fields of a `Part` that concern repair and tests."""
    repair = event.repair.canonical() if isinstance(event.repair, Lifetime) else event.repair
    repair = repair.rate if isinstance(repair, Exponential) else repair
    law = repair if isinstance(repair, Lifetime) else None
    rate = Fraction(0) if law or repair is None else repair
    first = event.test if event.first_test is None else event.first_test
    return {"repair": rate, "repair_law": law, "test": event.test, "first_test": first}


def alarm_phase(event: Event) -> int | None:
    """After how many phases an inspected event calls for attention, if it ever does."""
    law, interval = event.lifetime, event.interval
    if interval is None or interval == 0:
        return None
    if not is_known(interval) or interval % 1 or interval < 0:
        raise ModelError(f"interval must be a whole number of phases, not {interval}")
    law = law if isinstance(law, Erlang) else law.canonical()
    phases = law.phases if isinstance(law, Erlang) else 1
    if is_known(phases) and interval > phases:
        raise ModelError(
            f"interval={interval} is past the {phases} phases of its life", remedy="lower it, or raise phases="
        )
    return int(interval)


def inspected(tree: FaultTree) -> set[str]:
    return {name for gate in tree.gates if gate.kind == "insp" for name in gate.inputs}


def crew_faults(gates: Mapping[str, Gate]) -> Iterator[Problem]:
    crews: dict[str, str] = {}
    for gate in gates.values():
        for name in gate.inputs if gate.kind == "crew" else ():
            if crews.setdefault(name, gate.name) != gate.name:
                cause = f'"{name}" is also repaired by the crew "{crews[name]}"'
                yield Problem(cause, gate.name, gate.line, "list it in one crew")
