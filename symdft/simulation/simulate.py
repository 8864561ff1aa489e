"""The method "simulate"."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np

from symdft.errors import UsageError
from symdft.model.distribution import Distribution
from symdft.model.evidence import Observation
from symdft.model.meaning.features import refuse_unless
from symdft.model.system import System
from symdft.simulation.batches import Batches
from symdft.simulation.distributions import FailingOnce, Simulated
from symdft.simulation.rare.distribution import Rare
from symdft.simulation.scope import focused, negations, reversible

_SAMPLES = 100_000
_FEATURES = ("start_failure", "repair_law", "test", "rdep", "crew", "insp", "not", "xor")  # that have rules here


@np.errstate(all="ignore")
def simulate(
    system: System,
    node: str,
    *,
    given: Sequence[Observation] = (),
    samples: int | None = None,
    seed: int = 0,
    rare: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Distribution:
    """The failures of `node` in `samples` random histories. The same seed gives the same result.

    With `rare`, failures are forced and runs are weighted, and without `samples` as many are made as ±5% needs.
    """
    refuse_unless(system.features, _FEATURES, "the method simulate")
    batches = Batches(_SAMPLES if samples is None else samples, seed, executor, progress)
    nodes = [node, *(seen.node for seen in given)]
    system = focused(system, nodes)
    if rare:
        if given or negations(system):
            raise UsageError("the simulation of rare events takes neither evidence nor NOT and XOR", "leave out --rare")
        return Rare(system, node, batches, tuned=samples is None)
    if reversible(system).isdisjoint(nodes):
        return FailingOnce(system, node, batches, given)
    if given:
        raise UsageError("the method simulate does not take evidence together with repair or negation")
    return Simulated(system, node, batches)
