"""The search of a large Markov cluster, compiled by Numba together with the rules that a small one runs in Python.

A state is stored as a key, in which each node has a few bits for the place of its code in that node's alphabet.
"""

from functools import partial
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from symdft.inference.compiling import compiled, mixed
from symdft.inference.states import gate_rules, lumping, transitions
from symdft.inference.states.compiled import packed
from symdft.inference.states.compiled.tables import Tables
from symdft.inference.states.gate_rules import DEAD, FAILED, MARKED, RULES, SETTLED, SHIFT, all_have
from symdft.inference.states.lumping import sort_blocks
from symdft.inference.states.transitions import NO_TOSS

_NODES = dict.fromkeys(("inputs", "heads", "claims", "links", "causes", "guards", "loads", "needs"), [int])  # noqa: RUF024
_STAGE = dict.fromkeys(("number", "rate", "next_phase", "standby", "standby_coin", "service", "service_coin"), int)
_LAYOUT = {
    "specs": [{"kind": str, "k": int, "exclusive": int, "repaired": int, "on_standby": int, **_NODES}],
    **{name: [int] for name in ("parts", "outputs", "guarded", "_gates", "_spares", "_dependencies")},
    **{name: [int] for name in ("_restrictions", "_changing", "_by_rank", "_coins")},
    "_above": [[int]],
    "_before": [[int]],
    "_roles": [{"mode": str, "phases": int}],
    "groups": [[{"nodes": [int], "unlike": [int]}]],
    "stages": [[_STAGE]],
}
_compiled = partial(compiled, uses=(gate_rules, lumping, packed, transitions), _nrt=False)
_machine, _codes = packed.viewer(_LAYOUT), packed.viewer([int])


def rules(tables: Tables) -> tuple[np.ndarray, ...]:
    """The first arguments of `search`."""
    machine, specs = tables.machine, tables.machine.specs
    cells = packed.pack(SimpleNamespace(**vars(machine), groups=tables.groups, stages=tables.stages), _LAYOUT)
    size, tosses = len(specs), 1 + 2 * len(specs) * bool(len(tables.coins))
    pushes = sum(len(own) for spec in specs for own in spec if isinstance(own, tuple)) + size
    pushes += sum(len(specs[child].heads) for spec in specs if spec.claims for child in spec.inputs)
    scratch = np.zeros((tosses + 3) * (size + 1) + pushes, np.int32)
    scratch[[0, size + 1]] = size
    return cells, np.array(tables.numbers), tables.coins, np.zeros(tosses), scratch, tables.fields, tables.alphabets


def _stage(machine: Any, part: int, code: int) -> Any:
    stages, place = machine.stages[part], 0
    while stages[place].number != code >> SHIFT:
        place += 1
    return stages[place]


def _next_phase(machine: Any, state: Any, part: int) -> int:
    return machine._stage(part, state[part]).next_phase


def _enter(machine: Any, part: int, code: int, active: bool, now: None) -> tuple[int, int]:
    stage = machine._stage(part, code)
    return (stage.service, stage.service_coin) if active else (stage.standby, stage.standby_coin)


def _dispatch(kinds: list[str]) -> Any:
    """`follow` for these rows of `RULES`."""
    kind = kinds[0]
    rule: Any = register_jitable(RULES[kind])  # type: ignore[type-var]
    rest = register_jitable(_dispatch(kinds[1:])) if kinds[1:] else rule

    def follow(specs: Any, gate: Any, code: int, state: Any, before: Any) -> int:
        if gate.kind == kind:
            return rule(specs, gate, code, state, before)
        return rest(specs, gate, code, state, before)

    follow.__qualname__ += kind
    return follow


_function: Any
for _function in (_stage, _next_phase, _enter, *transitions.COMPILED):
    packed.method(_function)
for _function in (gate_rules.first_free, gate_rules.in_service, all_have, sort_blocks):
    register_jitable(_function)
overload(gate_rules.follow, strict=False)(lambda *_: _dispatch([kind for kind, rule in RULES.items() if rule]))


@numba.njit(inline="always")
def _slot(keys: Any, table: Any, state: int) -> Any:
    """Where the table has a state with this one's key, or else has room for it."""
    code, mask, width = np.uint64(0), np.uint64(len(table) - 1), keys.shape[1]
    for word in range(width):
        code = mixed(code, keys[state, word])
    slot = code & mask
    while table[slot]:
        other, word = table[slot] - 1, 0
        while word < width and keys[other, word] == keys[state, word]:
            word += 1
        if word == width:
            break
        slot = (slot + np.uint64(1)) & mask
    return slot


@_compiled
def rehash(keys: Any, table: Any, count: int) -> None:
    for state in range(count):
        slot = _slot(keys, table, state)
        if not table[slot]:  # a sample has copies
            table[slot] = state + 1


@_compiled
def number(cells: Any, start: int, fields: Any, alphabets: Any, keys: Any, table: Any, count: int) -> int:
    """That of the state at `start`; `count` if it is new. `fields` has rows (word, shift, mask, alphabet)."""
    state, word, key = _codes(cells, start), 0, 0
    for node in range(len(state)):
        if fields[node, 0] != word:
            keys[count, word], word, key = key, word + 1, 0
        alphabet = _codes(alphabets, fields[node, 3])
        letter = alphabet.index(state[node])
        if letter == len(alphabet):
            assert letter <= fields[node, 2], "a node has more codes than bits for them"
            alphabet.append(state[node])
        key |= letter << fields[node, 1]
    keys[count, word] = key
    slot = _slot(keys, table, count)
    if not table[slot]:
        table[slot] = count + 1
    return table[slot] - 1


@_compiled
def search(
    cells: Any,
    numbers: Any,
    coins: Any,
    weights: Any,
    scratch: Any,
    fields: Any,
    alphabets: Any,
    keys: Any,
    table: Any,
    starts: Any,
    targets: Any,
    rates: Any,
    source: int,
    stop: int,
    count: int,
    steps: int,
) -> tuple[int, int, int]:
    """Leave each state from `source` to `stop`, while there are steps and room. Gives `source`, `count` and the edges.

    `numbers` has each node's factor as a load, and then the rates. `scratch` has rows for the source, the target
    and the outcome of each coin that waits its turn, with its entry in `weights`; and then a stack.
    """
    machine, row, end = _machine(cells, packed.ROOT), len(fields) + 1, starts[source]
    before, kept, stack = _codes(scratch, 1), _codes(scratch, row + 1), _codes(scratch, (len(weights) + 2) * row + 1)
    last = -1  # the state in which all outputs have failed
    while source < stop:
        for node in range(len(before)):
            before[node] = alphabets[
                fields[node, 3] + (keys[source, fields[node, 0]] >> fields[node, 1] & fields[node, 2])
            ]
        for part in machine.parts:
            if before[part] & (SETTLED | MARKED):
                continue
            weights[0] = numbers[machine._stage(part, before[part]).rate]
            runs = weights[0] != 0
            for load in machine.specs[part].loads:
                if before[machine.specs[load].inputs[0]] & FAILED:
                    weights[0] *= numbers[load]
                    runs &= numbers[load] != 0
            state = _codes(scratch, 2 * row + 1)
            state[:] = before
            depth = 0 if runs and machine._advance(state, before, part) else -1
            while depth >= 0:
                if steps == 0 or count + 1 >= len(keys) or end == len(targets):
                    return source, count, end
                state, steps = _codes(scratch, (2 + depth) * row + 1), steps - 1
                over = all_have(FAILED, machine.outputs, state)
                target = last if over else -1
                if target < 0:
                    node, coin, heads, tails = NO_TOSS if over else machine._proceed(state, None, machine._changing)
                    if node >= 0:
                        weight = weights[depth]
                        for side, code in enumerate((heads, tails)):
                            if coins[coin, side] != 0:
                                outcome = _codes(scratch, (2 + depth) * row + 1)
                                for other in range(len(state)):
                                    outcome[other] = code if other == node else state[other]
                                outcome[-1], weights[depth] = len(state), weight * coins[coin, side]
                                depth += 1
                        depth -= 1
                        continue
                    for node in range(len(kept)):
                        kept[node] = DEAD
                    stack.extend(machine.outputs)
                    machine._keep(kept, state, stack)
                    sort_blocks(kept, machine.groups)
                    target = number(scratch, row + 1, fields, alphabets, keys, table, count)
                    count, last = count + (target == count), target if over else last
                edge = starts[source]
                while edge < end and targets[edge] != target:
                    edge += 1
                if edge == end:
                    targets[edge], rates[edge], end = target, 0.0, end + 1
                rates[edge] += weights[depth]
                depth -= 1
        source += 1
        starts[source] = end
    return source, count, end


@_compiled
def longest_path(starts: Any, targets: Any, waiting: Any, order: Any, depths: Any) -> int:
    """The last three are zeros to work in."""
    for target in targets:
        waiting[target] += 1
    count = 0
    for state in range(len(order)):
        if not waiting[state]:
            order[count], count = state, count + 1
    for done in range(len(order)):
        assert done < count, "every transition uses up a life, so there are no cycles"
        for edge in range(starts[order[done]], starts[order[done] + 1]):
            target = targets[edge]
            waiting[target] -= 1
            if not waiting[target]:  # states come in the order of their depths, so this source is the deepest
                order[count], depths[count], count = target, depths[done] + 1, count + 1
    return depths[count - 1]
