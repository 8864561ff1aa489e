"""What cuts and importance both need to know of a model."""

from typing import Any

from symdft.analysis.defaults import around, is_timeless
from symdft.model.lifetimes import NEVER, House
from symdft.model.meaning.features import FEATURES
from symdft.model.system import System
from symdft.model.tree import FaultTree

TAKES = FEATURES.keys() - {"copies"}


def default_time(tree: FaultTree, system: System, node: str) -> Any:
    """The file's mission time, or 0 if nothing depends on time; or else None."""
    if tree.mission_time is not None:
        return int(tree.mission_time) if tree.mission_time % 1 == 0 else float(tree.mission_time)
    return 0 if is_timeless(around(system, node)) else None


def houses(tree: FaultTree, system: System) -> dict[str, bool]:
    """Whether each house event is on. They are part of the logic, and are not ranked."""
    names = (event.name for event in tree.events if isinstance(event.lifetime, House))
    return {name: system.parts[name].lifetime != NEVER for name in names if name in system.parts}
