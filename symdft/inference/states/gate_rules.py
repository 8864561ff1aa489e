"""How each kind of gate follows its inputs, down and up. Without repair, proofs/ shows each rule to equal its CPD."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from symdft.inference.states.specs import Spec
from symdft.inference.structure.graph import WITHOUT_OUTPUT

# A state has one code for each node, made of these bits.
FAILED = 1  # of a dependency: it has fired
DEAD = 2  # can never fail, or no longer matters
MARKED = 4  # a part is due to fail; a priority gate has seen a wrong order; a claim is taken; a PDEP has not fired
ACTIVE = 8  # a spare gate is in service; a claim's module has been activated
SETTLED = FAILED | DEAD
SHIFT = 4  # the bits above hold a spare gate's position or the number of a part's role

# From all specs, the gate's own, its code, the state and the nodes that fail in this step, to its next code.
Rule = Callable[[Sequence[Spec], Spec, int, list[int], set[int]], int]


def _vote(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    codes = [state[child] & SETTLED for child in gate.inputs]
    return FAILED if codes.count(FAILED) >= gate.k else DEAD * (len(codes) - codes.count(DEAD) < gate.k)


def _pand(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    """It keeps a bit for each input that went down before the one on its left, until that input is repaired."""
    if any(state[child] & DEAD for child in gate.inputs):
        return DEAD
    early = 0
    for i, (left, right) in enumerate(pairwise(gate.inputs), SHIFT):
        if state[right] & FAILED:
            tie = gate.exclusive and left in fresh and right in fresh
            early |= (tie or not state[left] & FAILED) << i | code & 1 << i
    return MARKED | early if early else state[gate.inputs[-1]] & FAILED


def _por(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    first, *others = (state[child] & SETTLED for child in gate.inputs)
    if first == FAILED:
        return code or (MARKED if gate.exclusive and FAILED in others else FAILED)
    return first or MARKED * (FAILED in others)


def _spare(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    held = code >> SHIFT
    if not code & FAILED and not state[gate.inputs[held]] & FAILED:
        return code
    if gate.repaired and not code & FAILED:
        state[gate.claims[held]] &= ~MARKED
    position = first_free(gate, state, range(0 if gate.repaired else held + 1, len(gate.inputs)))
    if position is None:
        return FAILED
    state[gate.claims[position]] |= MARKED | ACTIVE * bool(code & ACTIVE or in_service(specs[gate.inputs[held]], state))
    return code & ACTIVE | position << SHIFT


def first_free(gate: Spec, state: Sequence[int], positions: range) -> int | None:
    """The first of these inputs of a spare gate that works and that no gate holds."""
    for position in positions:
        if not state[gate.claims[position]] & (MARKED | DEAD) and not state[gate.inputs[position]] & FAILED:
            return position
    return None


def in_service(spec: Spec, state: Sequence[int]) -> bool:
    return not spec.heads or any(state[head] & ACTIVE for head in spec.heads)


# Every kind of node has a row. Those with None have no output that follows their inputs.
RULES: dict[str, Rule | None] = {"vote": _vote, "pand": _pand, "por": _por, "spare": _spare}
RULES |= dict.fromkeys(("part", *WITHOUT_OUTPUT))
