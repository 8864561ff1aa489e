"""How each kind of gate follows its inputs, down and up. Without repair, proofs/ shows each rule to equal its CPD.

Numba compiles these functions as they stand for a large cluster, so they keep to what `compiled.packed` allows.
"""

from collections.abc import Callable, Sequence

from symdft.inference.states.specs import Spec
from symdft.inference.structure.graph import WITHOUT_OUTPUT

# A state has one code for each node, made of these bits.
FAILED = 1  # of a dependency: it has fired
DEAD = 2  # can never fail, or no longer matters
MARKED = 4  # a part is due to fail; a priority gate has seen a wrong order; a claim is taken; a PDEP has not fired
ACTIVE = 8  # a spare gate is in service; a claim's module has been activated
SETTLED = FAILED | DEAD
SHIFT = 4  # the bits above hold a spare gate's position or the number of a part's role

# From all specs, the gate's own, its code, the state and the state before this step, to the gate's next code.
Rule = Callable[[Sequence[Spec], Spec, int, list[int], Sequence[int]], int]


def _vote(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], before: Sequence[int]) -> int:
    failed, possible = 0, len(gate.inputs)
    for child in gate.inputs:
        settled = state[child] & SETTLED
        if settled:
            failed += settled == FAILED
            possible -= settled == DEAD
    return FAILED if failed >= gate.k else DEAD * (possible < gate.k)


def _pand(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], before: Sequence[int]) -> int:
    """It keeps a bit for each input that went down before the one on its left, until that input is repaired."""
    left, bit, early = -1, MARKED << 1, 0
    for right in gate.inputs:
        if state[right] & DEAD:
            return DEAD
        if left >= 0 and state[right] & FAILED:
            tie = gate.exclusive and not (before[left] | before[right]) & FAILED
            if tie or not state[left] & FAILED or code & bit:
                early |= MARKED | bit
        left, bit = right, bit << 1
    return early if early else state[left] & FAILED


def _por(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], before: Sequence[int]) -> int:
    first, other = state[gate.inputs[0]] & SETTLED, 0
    for position in range(1, len(gate.inputs)):
        other |= state[gate.inputs[position]] & FAILED
    if first == FAILED:
        return code if code else MARKED if gate.exclusive and other else FAILED
    return first if first else MARKED * other


def _spare(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], before: Sequence[int]) -> int:
    held = code >> SHIFT
    if not code & FAILED and not state[gate.inputs[held]] & FAILED:
        return code
    if gate.repaired and not code & FAILED:
        state[gate.claims[held]] &= ~MARKED
    position = first_free(gate, state, 0 if gate.repaired else held + 1, len(gate.inputs))
    if position < 0:
        return FAILED
    active = code & ACTIVE != 0 or in_service(specs[gate.inputs[held]], state)
    state[gate.claims[position]] |= MARKED | ACTIVE * active
    return code & ACTIVE | position << SHIFT


def first_free(gate: Spec, state: Sequence[int], start: int, stop: int) -> int:
    """The first of these inputs of a spare gate that works and that no gate holds, or −1."""
    for position in range(start, stop):
        if not state[gate.claims[position]] & (MARKED | DEAD) and not state[gate.inputs[position]] & FAILED:
            return position
    return -1


def in_service(spec: Spec, state: Sequence[int]) -> bool:
    for head in spec.heads:
        if state[head] & ACTIVE:
            return True
    return len(spec.heads) == 0


def all_have(bits: int, nodes: Sequence[int], state: Sequence[int]) -> bool:
    """Whether each of the nodes has one of these bits."""
    for node in nodes:  # noqa: SIM110
        if not state[node] & bits:
            return False
    return True


def follow(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], before: Sequence[int]) -> int:
    return RULES[gate.kind](specs, gate, code, state, before)  # type: ignore[misc]


# Every kind of node has a row. Those with None have no output that follows their inputs.
RULES: dict[str, Rule | None] = {"vote": _vote, "pand": _pand, "por": _por, "spare": _spare}
RULES |= dict.fromkeys(("part", *WITHOUT_OUTPUT))
