"""A node above NOT or XOR gates whose inputs change."""

from typing import Any

from symdft.errors import UsageError
from symdft.inference.planning.negation import no_failure_time
from symdft.model.distribution import Column, Distribution
from symdft.model.measures import MEASURES


class StateOnly(Distribution):
    """Of what `solved` gives, only the probability of being down has a meaning. `reason` names the gate."""

    _timed = ("unavailability", "availability", "mean_unavailability")

    def __init__(self, solved: Distribution, reason: str) -> None:
        super().__init__(solved.node)
        self._solved, self._reason, self.warnings = solved, reason, solved.warnings

    def _at(self, measure: str, times: list[Any]) -> Column:
        return self._solved._column(measure, times)

    def _lacks(self, measure: str) -> UsageError:
        asker = f"the {MEASURES[measure].noun}"
        return no_failure_time(asker, self.node, self._reason, "ask for --measure unavailability")
