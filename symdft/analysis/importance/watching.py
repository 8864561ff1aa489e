"""A vote over subsystems that share a few parts, together with one event inside them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from symdft.inference.plan import Cluster, Plan
from symdft.inference.planning.joint import JointPlanner
from symdft.inference.planning.repairable import under_repair
from symdft.inference.structure.graph import Node
from symdft.model.traversal import walk


class WatchingPlanner(JointPlanner):
    """The event is a second output of one subsystem, so each is still explored alone, and the others are lumped."""

    _watched: tuple[Node, Node] | None = None  # that subsystem and the event, while the product is made

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        if len(outputs) == 2 and not under_repair(outputs):
            if found := self._watching(outputs[0], outputs[1], below):
                return found
            if found := self._watching(outputs[1], outputs[0], below):
                return replace(found, outputs=tuple(own[::-1] for own in found.outputs))
        return super()._cluster(outputs, below)

    def _watching(self, gate: Node, event: Node, below: Callable[[Node], list[Node]]) -> Cluster | None:
        self._watched = next(((child, event) for child in gate.inputs if event in walk([child], below)), None)
        try:
            return self._watched and self._product(gate, below)
        finally:
            self._watched = None

    def _process(self, outputs: list[Node], is_whole: Callable[[Node], bool], signals: dict[Node, Plan]) -> Cluster:
        is_watched = self._watched and outputs == [self._watched[0]]
        return super()._process(list(self._watched or ()) if is_watched else outputs, is_whole, signals)
