"""The loops over large diagrams, compiled by Numba.

A node is its place in `pool`, which holds its variable there and then one child for each value. `unique` is a
hash table of the nodes. `state` has two operands, the stack's top frame, the end of the pool and the number of nodes.
"""

from typing import Any

import numba
import numpy as np

from symdft.inference.compiling import compiled, mixed

_PAUSED, _SIEVE = -1, 2
FRAME = 5  # of the stack: two operands, their top variable, the children found, the frame before; then the children


@numba.njit(inline="always")
def _slot(pool: Any, unique: Any, node: int, arity: int) -> Any:
    """Where the table of distinct nodes has one like this, or else has room for it."""
    code, mask = np.uint64(0), np.uint64(len(unique) - 1)
    for i in range(arity + 1):
        code = mixed(code, pool[node + i])
    slot = code & mask
    while unique[slot]:
        other, i = unique[slot], 0
        while i <= arity and pool[other + i] == pool[node + i]:
            i += 1
        if i > arity:
            break
        slot = (slot + np.uint64(1)) & mask
    return slot


@compiled
def rehash(pool: Any, unique: Any, arities: Any, end: int) -> None:
    node = 2
    while node < end:
        unique[_slot(pool, unique, node, arities[pool[node]])] = node
        node += 1 + arities[pool[node]]


@compiled
def intern(pool: Any, unique: Any, state: Any, arity: int) -> int:
    """Keep the node that has been put past the end of the pool, unless there is one like it."""
    slot = _slot(pool, unique, state[3], arity)
    if not unique[slot]:
        unique[slot] = state[3]
        state[3], state[4] = state[3] + 1 + arity, state[4] + 1
    return unique[slot]


@compiled
def apply(
    operation: int, pool: Any, unique: Any, known: Any, arities: Any, stack: Any, state: Any, steps: int
) -> tuple[int, int]:
    """The result, or −1 once the steps are used up; and the steps left. `known` forgets results as it fills."""
    a, b, frame, end, count = state[0], state[1], state[2], state[3], state[4]
    mask, result, sieve = np.uint64(len(known) - 1), _PAUSED, operation == _SIEVE
    while steps:
        if a > b and not sieve:
            a, b = b, a
        if sieve and (a == 0 or b < 2):
            result = 0 if b else a
        elif not sieve and (a < 2 or a == b):
            result = a if a == operation else b
        else:
            slot = mixed(np.uint64(a) << np.uint64(32), 4 * b + operation) & mask
            if known[slot, 0] == a and known[slot, 1] == 4 * b + operation:
                result = known[slot, 2]
            else:
                above, frame = frame, frame + FRAME + stack[frame + 3]
                stack[frame], stack[frame + 1], stack[frame + 2] = a, b, min(pool[a], pool[b])
                stack[frame + 3], stack[frame + 4] = 0, above
                steps -= 1
        while frame:
            a, b, variable, found = stack[frame], stack[frame + 1], stack[frame + 2], stack[frame + 3]
            if result != _PAUSED:
                stack[frame + FRAME + found] = result
                stack[frame + 3] = found = found + 1
            if found < arities[variable]:
                a = pool[a + 1 + found] if pool[a] == variable else 0 if sieve and found else a
                b = pool[b + 1 + found] if pool[b] == variable else b
                result = _PAUSED
                break
            pool[end], differ, result = variable, False, stack[frame + FRAME]
            for value in range(found):
                pool[end + 1 + value] = stack[frame + FRAME + value]
                differ |= stack[frame + FRAME + value] != result
            if pool[end + 2] if sieve else differ:
                slot = _slot(pool, unique, end, found)
                if not unique[slot]:
                    unique[slot], end, count = end, end + 1 + found, count + 1
                result = unique[slot]
            slot = mixed(np.uint64(a) << np.uint64(32), 4 * b + operation) & mask
            known[slot, 0], known[slot, 1], known[slot, 2] = a, 4 * b + operation, result
            frame = stack[frame + 4]
        else:
            break
    state[0], state[1], state[2], state[3], state[4] = a, b, frame, end, count
    return result, steps


@compiled
def reached(pool: Any, arities: Any, roots: Any, most: int) -> Any:
    """The nodes under the roots, breadth first. Meanwhile each is marked by the complement of its variable."""
    order, count = np.empty(most, np.int32), 0
    for root in roots:
        if root > 1 and pool[root] >= 0:
            pool[root], order[count], count = ~pool[root], root, count + 1
    done = 0
    while done < count:
        for value in range(arities[~pool[order[done]]]):
            child = pool[order[done] + 1 + value]
            if child > 1 and pool[child] >= 0:
                pool[child], order[count], count = ~pool[child], child, count + 1
        done += 1
    for i in range(count):
        pool[order[i]] = ~pool[order[i]]
    return order[:count]


@compiled
def add_level(sums: Any, first: int, children: Any, weights: Any, terms: Any, fresh: bool) -> None:
    """Add to each node's row of `sums` the rows of `terms` for its children, times the weights of their values."""
    for node in range(len(children)):
        row = sums[first + node]
        for value in range(children.shape[1]):
            weight, term = weights[value], terms[children[node, value]]
            if fresh and value == 0:
                for lane in range(len(row)):
                    row[lane] = weight[lane] * term[lane]
            else:
                for lane in range(len(row)):
                    row[lane] += weight[lane] * term[lane]
