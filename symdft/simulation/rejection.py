"""Evidence in a simulation: runs that contradict it are rejected.

A part whose life depends on nothing else is drawn to fit its evidence, however unlikely that is.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from symdft.errors import LimitError, UsageError
from symdft.model.evidence import Observation
from symdft.model.gates import RESTRICTIONS, SPARES, type_of
from symdft.model.system import System
from symdft.model.traversal import walk
from symdft.simulation.gate_rules import Flags, Rows
from symdft.simulation.plant import Clock
from symdft.simulation.sampling import TIE, Floats


def conditioned(system: System, clocks: dict[str, Clock], given: Sequence[Observation]) -> dict[str, Clock]:
    """The clocks, with those of independent parts confined to what was observed."""
    clocks = dict(clocks)
    tied = _tied(system) if given else set()
    for seen in given:
        if seen.node not in clocks or seen.node in tied:
            continue
        clock, time = clocks[seen.node], float(seen.time)
        life, (low, high) = clock.lifetime, clock.levels
        near = TIE if life.discrete else 1e-6
        before, by, after = life.hazard_by(time * np.array([1 - near, 1 + TIE * life.discrete, 1 + near]))
        if seen.relation == "=":
            # At time 0 a continuous law is possible if it starts to fail at once.
            rises = after > before if time else by > 0 or (not life.discrete and life.age_at(np.array([0.0]))[0] == 0)
            possible, clocks[seen.node] = rises, clock._replace(known=time)
        else:
            low, high = (low, min(high, by)) if seen.relation == "<=" else (max(low, by), high)
            possible, clocks[seen.node] = low < high, clock._replace(levels=(low, high))
        if not possible:
            raise UsageError(f"the evidence is impossible: {seen} cannot hold")
    return clocks


def _tied(system: System) -> set[str]:
    """The elements that do not simply follow one law from time 0."""
    gates = system.gates.values()

    def below(name: str) -> list[str]:
        inputs = system.inputs(name)
        if name not in system.gates or system.gates[name].kind not in SPARES:
            return [*inputs]
        # A rival that claims a spare changes what this gate can do.
        return [*inputs, *(gate.name for gate in gates if gate.kind in SPARES and {*inputs} & {*gate.inputs})]

    dependents = {name for gate in gates if type_of(gate.kind).has_trigger for name in gate.inputs[1:]}
    dependents |= {name for name, part in system.parts.items() if part.standby or part.start_failure}
    return dependents.union(walk((name for gate in gates if gate.kind in RESTRICTIONS for name in gate.inputs), below))


def agreeing(given: Sequence[Observation], times: Mapping[str, Floats], runs: int) -> Flags:
    """A row for each observation: the runs that bear it out."""
    agrees = np.empty((len(given), runs), dtype=bool)
    for row, seen in zip(agrees, given, strict=True):
        time, failed_at = float(seen.time), times[seen.node]
        by = failed_at <= time * (1 + TIE)
        row[:] = by if seen.relation == "<=" else ~by if seen.relation == ">" else by & (failed_at >= time * (1 - TIE))
    return agrees


def require_support(given: Sequence[Observation], hits: Rows, kept: int, samples: int) -> None:
    """Refuse evidence that no run bears out. `hits` counts the runs that agree with each observation alone."""
    for seen, count in zip(given, hits, strict=True):
        if seen.relation == "=" and not count:
            raise UsageError(
                f"no run has {seen}: the method simulate takes an exact time only for an independent basic "
                "event or a set instant",
                "give a window with > and <=, or use an exact method",
            )
    if not kept:
        raise LimitError(
            f"none of {samples:,} runs agrees with the evidence, which is impossible or too rare to simulate",
            "use more samples or an exact method",
        )
