"""The engine's transition rule in the terms that a comparison needs: events by name, and chances as coins.

The parts are exponential stand-ins, whose rate is the multiple of the true hazard at which they fail. Each
probability is a symbol, so that the probability of an outcome tells how each coin fell.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from symdft.inference.plan import Leaf
from symdft.inference.states.gate_rules import FAILED, MARKED, SETTLED
from symdft.inference.states.specs import describe
from symdft.inference.states.transitions import Machine
from symdft.inference.structure.graph import Node
from symdft.model.lifetimes import Exponential
from symdft.model.system import Part
from symdft.model.values import Value

State = tuple[int, ...]
Coins = frozenset[tuple[str, bool]]  # those tossed so far, and whether each came up

IN_SERVICE = Part(Exponential(1))
UNBORN, AGEING = "unborn", "hazard"


class Mode(NamedTuple):
    """How an event can fail now. With the same modes at all times, it fails at the same time in two models.

    `age` is UNBORN before its life starts, AGEING while its age is the time since then, and otherwise the
    ageing law that will set its age at activation.
    """

    factor: Value
    age: str


def is_event(part: Part | None) -> bool:
    """Whether a part stands for an event, and not for a coin or a constant that the engine has added."""
    return part is not None and isinstance(part.lifetime, Exponential) and part.lifetime.rate != 0


class Process:
    """Some nodes of one model with all that they depend on. Each of the `modules` counts as one event."""

    def __init__(self, outputs: Sequence[Node], below: Callable[[Node], list[Node]], modules: Collection[Node]) -> None:
        def whole(node: Node) -> tuple[Leaf, Value] | None:
            return (Leaf(node.name, IN_SERVICE.lifetime), 0) if node in modules else None

        specs, names, read = describe(outputs, below, whole)
        self._machine, self.size, self.outputs = Machine(specs, names, read, Leaf), len(specs), len(read)
        self._events = {names[i]: i for i in self._machine.parts if is_event(specs[i].part)}

    def start(self, coins: Coins) -> Iterator[tuple[State, Coins]]:
        return self._outcomes(self._machine.start(), coins)

    def fail(self, state: State, events: Iterable[str], coins: Coins) -> Iterator[tuple[State, Coins]]:
        """What can follow if these events fail together, given how some coins fall."""
        due = list(state)
        for name in events:
            if name in self._events and not state[self._events[name]] & SETTLED:
                due[self._events[name]] = MARKED
        return self._outcomes(self._machine.settle(due, None), coins)

    def failed(self, state: State) -> tuple[bool, ...]:
        return tuple([state[i] == FAILED for i in self._machine.outputs])

    def may_fail(self, state: State) -> tuple[bool, ...]:
        """For each output, whether it has failed or still might."""
        return tuple([state[i] == FAILED or not state[i] & SETTLED for i in self._machine.outputs])

    def modes(self, state: State) -> dict[str, Mode]:
        """The events that work and can still affect an output."""
        machine, modes = self._machine, {}
        for name, i in self._events.items():
            if not state[i] & (SETTLED | MARKED):
                role, spec = machine.role(state, i), machine.specs[i]
                age = spec.part.ageing if spec.part and role.mode == "standby" else AGEING
                if role.mode == "blocked" or (age == "renewal" and role.rate == 0):
                    age = UNBORN
                modes[name] = Mode(0 if spec.guards and machine.step(state, i) is None else role.rate, age)
        return modes

    def _outcomes(self, outcomes: Iterable[tuple[list[int], Value]], coins: Coins) -> Iterator[tuple[State, Coins]]:
        for state, probability in outcomes:
            tossed = _coins(probability)
            if not any((coin, not heads) in coins for coin, heads in tossed):
                yield tuple(self._machine.prune(state)), coins | tossed


@lru_cache(maxsize=4096)
def _coins(probability: Any) -> Coins:
    return frozenset((p.name, probability.xreplace({p: 0}) == 0) for p in getattr(probability, "free_symbols", ()))
