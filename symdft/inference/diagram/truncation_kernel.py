"""The AND or the OR of two diagrams, without the detail that unlikely paths lead to. Numba compiles it.

A diagram is a `pool` as in `kernels`, in which nodes 0 and 1 have the level below all others.
"""

from typing import Any

import numpy as np

from symdft.inference.compiling import compiled, mixed

# The columns of an arc. Once it has been followed, the first two hold its own first arc, and then its node.
_A, _B, _NEXT = range(3)
_FIRST_ARC = _NODE = _A
_LIKE = _NEXT  # the arc that stands for all that lead to the same two nodes; 0 and 1 stand for the ends


@compiled
def descend(
    operation: int, side: int, least: float, first: Any, second: Any, levels: Any, weights: Any, room: Any
) -> tuple[int, int]:
    """Follow pairs of nodes level by level, adding up the probability of the paths to each. Arc 2 leads to the roots.

    A pair is cut short where that moves the result's probability by less than `least`: up if `side` is 1, else down.
    `levels` has rows (arity, first weight, latest arc, arcs, pairs). Returns the arcs, or 0 without room; and the cuts.
    """
    (pool_a, chances_a, root_a), (pool_b, chances_b, root_b), (arcs, masses, pairs) = first, second, room
    arcs[2, _A], arcs[2, _B], arcs[2, _NEXT], masses[2] = root_a, root_b, 0, 1.0
    top = min(pool_a[root_a], pool_b[root_b])
    levels[top, 2], levels[top, 3], count, found, cuts = 2, 1, 3, 0, 0
    for level in range(top, len(levels)):
        arity, arc, start, size = levels[level, 0], levels[level, 2], found, 2
        if not arc:
            continue
        while size < 2 * levels[level, 3]:
            size *= 2
        table, mask = np.zeros(size, np.int32), np.uint64(size - 1)
        while arc:
            a, b = arcs[arc, _A], arcs[arc, _B]
            slot = mixed(np.uint64(a) << np.uint64(32), b) & mask
            while table[slot] and (arcs[table[slot], _A] != a or arcs[table[slot], _B] != b):
                slot = (slot + np.uint64(1)) & mask
            if table[slot]:
                masses[table[slot]] += masses[arc]
            else:
                table[slot], pairs[found], found = arc, arc, found + 1
            following = arcs[arc, _NEXT]
            arcs[arc, _LIKE], arc = table[slot], following
        levels[level, 4] = found - start
        if count + (found - start) * arity > len(masses):
            return 0, 0
        for place in range(start, found):
            pair = pairs[place]
            a, b, mass = np.int64(arcs[pair, _A]), np.int64(arcs[pair, _B]), masses[pair]
            if a > 1 and b > 1:  # what is left of one diagram alone is never cut, since it costs only a copy
                rarer, likelier = min(chances_a[a], chances_b[b]), max(chances_a[a], chances_b[b])
                if operation == side:  # an OR rises to true, and an AND falls to false
                    if mass * (1 - likelier if side else rarer) < least:
                        a, b, cuts = side, side, cuts + 1
                elif mass * min(rarer, 1 - likelier) < least:  # an AND rises to its rarer input; an OR, the reverse
                    keeps_a = (chances_a[a] < chances_b[b]) == (side == 1)
                    a, b, cuts = a if keeps_a else side, side if keeps_a else b, cuts + 1
            arcs[pair, _FIRST_ARC] = count
            for value in range(arity):
                x = pool_a[a + 1 + value] if pool_a[a] == level else a
                y = pool_b[b + 1 + value] if pool_b[b] == level else b
                if operation in (x, y):
                    arcs[count, _LIKE] = operation
                elif x < 2 and y < 2:
                    arcs[count, _LIKE] = 1 - operation
                else:
                    below = min(pool_a[x], pool_b[y])
                    arcs[count, _A], arcs[count, _B], arcs[count, _NEXT] = x, y, levels[below, 2]
                    masses[count] = mass * weights[levels[level, 1] + value]
                    levels[below, 2], levels[below, 3] = count, levels[below, 3] + 1
                count += 1
    return count, cuts


@compiled
def ascend(levels: Any, weights: Any, room: Any, found: int, pool: Any, chances: Any) -> tuple[int, int]:
    """Give each pair its node, from the bottom up. Returns the end of the pool and the root, and counts the nodes."""
    (arcs, _, pairs), end = room, 2
    arcs[0, _NODE], arcs[1, _NODE] = 0, 1
    for level in range(len(levels) - 1, -1, -1):
        arity, count, size = levels[level, 0], levels[level, 4], 2
        if not count:
            continue
        while size < 2 * count:
            size *= 2
        table, mask, found, levels[level, 4] = np.zeros(size, np.int32), np.uint64(size - 1), found - count, 0
        for place in range(found, found + count):
            pair, code, chance, differ = pairs[place], np.uint64(0), 0.0, False
            for value in range(arity):
                pool[end + 1 + value] = child = arcs[arcs[arcs[pair, _FIRST_ARC] + value, _LIKE], _NODE]
                code, differ = mixed(code, child), differ or child != pool[end + 1]
                chance += weights[levels[level, 1] + value] * chances[child]
            node, slot = np.int64(pool[end + 1]), code & mask
            while differ:
                if not table[slot]:
                    table[slot], pool[end], chances[end] = end, level, chance
                    node, end, levels[level, 4] = np.int64(end), end + 1 + arity, levels[level, 4] + 1
                    break
                node, differ = np.int64(table[slot]), False
                for value in range(1, arity + 1):
                    differ = differ or pool[node + value] != pool[end + value]
                slot = (slot + np.uint64(1)) & mask
            arcs[pair, _NODE] = node
    return end, arcs[2, _NODE]
