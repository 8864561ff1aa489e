"""What has been seen of a system."""

from dataclasses import dataclass

from symdft.errors import UsageError
from symdft.model.ranges import NON_NEGATIVE
from symdft.model.values import Value


@dataclass(frozen=True)
class Observation:
    """`node` had failed by `time` ("<="), was still working then (">"), or failed exactly then ("=")."""

    node: str
    relation: str
    time: Value

    def __post_init__(self) -> None:
        if self.relation not in ("<=", ">", "="):
            raise UsageError(f'evidence uses <=, > or =, not "{self.relation}"')
        object.__setattr__(self, "time", NON_NEGATIVE.check("the time of an observation", self.time))

    def __str__(self) -> str:
        return f"{self.node}{self.relation}{float(self.time):g}"
