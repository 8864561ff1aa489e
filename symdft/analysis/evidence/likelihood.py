"""The weight of evidence, together with whatever else is asked of a joint plan."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array
from symdft.analysis.evidence import stages
from symdft.analysis.evidence.histories import Histories, Look, Outcomes, needs_stages
from symdft.analysis.evidence.observation_times import Checkpoint
from symdft.errors import LimitError, UsageError
from symdft.inference.plan import Cluster, Plan, static_parts
from symdft.inference.planning.joint import Joint, branches
from symdft.inference.solvers.routing import Numbers
from symdft.model.evidence import Observation

_POINTS_AT_ONCE = 2000


class Evidence:
    """Observations of the last roots of a joint plan."""

    def __init__(self, joint: Joint, given: Sequence[Observation]) -> None:
        self.joint, self.given, self.looks = joint, given, []
        for seen, root in zip(given, joint.roots[len(joint.roots) - len(given) :], strict=True):
            self.looks.append(Look(root, Fraction(seen.time), wanted=int(seen.relation != ">")))
            if seen.relation == "=" and seen.time > 0:
                self.looks.append(Look(root, Fraction(seen.time), before=True, wanted=0))
        self.looks = sorted(dict.fromkeys(self.looks), key=lambda look: look.time or 0)
        self.times: list[Any] = sorted({look.time for look in self.looks})
        self._histories: dict[Numbers, Histories] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_histories": {}}

    def histories(self, numbers: Numbers) -> Histories:
        if numbers not in self._histories:
            self._histories[numbers] = Histories(numbers)
        return self._histories[numbers]

    def weigh(self, numbers: Numbers, asked: Sequence[Look], t: Array) -> Outcomes:
        """The weight of the evidence together with each result of the looks `asked`, which are at the times t."""
        ar = numbers.arithmetic
        found: dict[Any, Any] = defaultdict(lambda: ar.zeros((2, len(t))))
        places = np.searchsorted(ar.array(self.times), t, "right")
        for place in np.unique(places):
            count, rows = sum(look.time in self.times[:place] for look in self.looks), np.flatnonzero(places == place)
            looks = [*self.looks[:count], *asked, *self.looks[count:]]
            for chunk in np.array_split(rows, len(rows) // _POINTS_AT_ONCE + 1):
                outcomes = self.histories(numbers).through(self.joint, looks, t[chunk])
                for (order, flows, results), weight in outcomes.items():
                    key = (order, flows, results[count : count + len(asked)])
                    found[key][:, chunk] = weight
        return found

    @np.errstate(all="ignore")
    def lowest_order(self, attempts: Iterable[Numbers]) -> int:
        """The lowest order at which the evidence has any weight, by the first precision that finds one."""
        doubt = ""
        for attempt, numbers in enumerate(attempts):
            ar = numbers.arithmetic
            try:
                weights = self.weigh(numbers, (), ar.array([self.times[-1]]))
            except LimitError:
                if not attempt:
                    raise
                break
            for (order, *_), ((estimate,), (upper,)) in sorted(weights.items(), key=lambda item: item[0]):
                if estimate > self.least(numbers) and upper < 1.001 * estimate < ar.inf:
                    self.check_ties(order)
                    return order
                if estimate > 0:
                    break
            # A Markov chain drops the histories that underflow, so there none left is not yet proof.
            if not weights and not any(cluster.is_markov for cluster in _clusters(*self.joint.variables)):
                doubt = ""
                break
            doubt = ", or too small to be told from 0"
            numbers.budget.shorten(1 / 20)
        self.check_ties(len(self.given))
        listed = ", ".join(map(str, self.given))
        raise UsageError(f"the evidence is impossible: the probability of {listed} is 0{doubt}")

    def least(self, numbers: Numbers) -> Any:
        """The weight below which this precision cannot be trusted."""
        ar = numbers.arithmetic
        return 1e-250 if ar is DOUBLES else ar.number(10) ** (500 - stages.NEGLIGIBLE)

    def check_ties(self, order: int) -> None:
        """Refuse a density that would need two things to happen in one instant of one cluster."""
        readers: Counter[Any] = Counter()
        for look in [look for look in self.looks if look.before] if order else ():
            for variable in branches(self.joint.nodes, look.root):
                readers[variable, look.time] += 1
                for cluster in _clusters(self.joint.variables[variable]):
                    tied = look.time in cluster.instants or (order > 1 and readers[variable, look.time] > 1)
                    if tied or _is_delayed(cluster):
                        why = "other failures may tie with it" if tied else "a discrete life starts at a random time"
                        raise UsageError(
                            f'evidence with = at {float(look.time or 0):g} is not supported for "{cluster.name}", '
                            f"where {why}",
                            "give a narrow window with > and <=",
                        )

    def check_density(self, numbers: Numbers, asked: Sequence[Look]) -> None:
        """Refuse the same for a density at the times asked about, if an observation may follow them."""
        for plan, checkpoints in self._checkpoints(numbers, asked):
            for cluster in _clusters(plan) if len(checkpoints) > 1 and checkpoints[-1].time is None else ():
                if needs_stages(cluster, checkpoints) and _is_delayed(cluster):
                    raise UsageError(
                        f'densities, hazards and quantiles under evidence are not supported for "{cluster.name}", '
                        "where a discrete life starts at a random time",
                        "--method simulate gives quantiles",
                    )

    def is_piecewise(self, numbers: Numbers, asked: Sequence[Look]) -> bool:
        return any(
            numbers.is_piecewise(plan)
            or any(needs_stages(c, checkpoints) and not stages.can_restart(c, numbers) for c in _clusters(plan))
            for plan, checkpoints in self._checkpoints(numbers, asked)
        )

    def _checkpoints(self, numbers: Numbers, asked: Sequence[Look]) -> list[tuple[Plan, tuple[Checkpoint, ...]]]:
        found = self.histories(numbers).checkpoints(self.joint, [*self.looks, *asked])
        return [(self.joint.variables[variable], checkpoints) for variable, checkpoints in found.items()]


def _clusters(*plans: Plan) -> list[Cluster]:
    """Those that static logic reads."""
    return [part for plan in plans for part in static_parts(plan) if isinstance(part, Cluster)]


def _is_delayed(cluster: Cluster) -> bool:
    return any(clock.law.is_discrete for clock in cluster.clocks)
