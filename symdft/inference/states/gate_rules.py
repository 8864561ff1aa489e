"""How each kind of gate follows its inputs. Each rule is proved equal to the gate's CPD in proofs/."""

from collections.abc import Callable, Sequence

from symdft.inference.states.specs import Spec

# A state has one code for each node, made of these bits.
FAILED = 1  # of a dependency: it has fired
DEAD = 2  # can never fail, or no longer matters
MARKED = 4  # a part is due to fail; a priority gate has seen a wrong order; a claim is taken
ACTIVE = 8  # a spare gate is in service; a claim's module has been activated
SETTLED = FAILED | DEAD
SHIFT = 4  # the bits above hold a spare gate's position or the number of a part's role

# From all specs, the gate's own, its code, the state and the nodes that fail in this step, to its next code.
Rule = Callable[[Sequence[Spec], Spec, int, list[int], set[int]], int]


def _vote(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    codes = [state[child] & SETTLED for child in gate.inputs]
    return FAILED if codes.count(FAILED) >= gate.k else DEAD * (len(codes) - codes.count(DEAD) < gate.k)


def _pand(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    codes = [state[child] & SETTLED for child in gate.inputs]
    tie = gate.exclusive and sum(child in fresh for child in gate.inputs) > 1
    return MARKED if code or tie or DEAD in codes or codes != sorted(codes, reverse=True) else codes[-1]


def _por(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    first, *others = (state[child] & SETTLED for child in gate.inputs)
    if first == FAILED:
        return MARKED if code or (gate.exclusive and FAILED in others) else FAILED
    return first or MARKED * (FAILED in others)


def _spare(specs: Sequence[Spec], gate: Spec, code: int, state: list[int], fresh: set[int]) -> int:
    held = code >> SHIFT
    if not state[gate.inputs[held]] & FAILED:
        return code
    for position in range(held + 1, len(gate.inputs)):
        claim = gate.claims[position]
        if not state[claim] & (MARKED | DEAD) and not state[gate.inputs[position]] & FAILED:
            state[claim] |= MARKED | ACTIVE * bool(code & ACTIVE or in_service(specs[gate.inputs[held]], state))
            return code & ACTIVE | position << SHIFT
    return FAILED


def in_service(spec: Spec, state: Sequence[int]) -> bool:
    return not spec.heads or any(state[head] & ACTIVE for head in spec.heads)


# Every kind of node has a row. Those with None have no output that follows their inputs.
RULES: dict[str, Rule | None] = {"vote": _vote, "pand": _pand, "por": _por, "spare": _spare}
RULES |= dict.fromkeys(("part", "claim", "dependency", "seq", "mutex"))
