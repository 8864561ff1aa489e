"""The nodes of a finished diagram: tuples if they are few, and arrays if they are many."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any

import numpy as np

# Nodes 0 and 1 are false and true. Node i + 2 is `nodes[i]`: a variable, and a lower node for each of its values.
# The nodes of the last variable come first, and every variable has some.
Nodes = Sequence[tuple[int, tuple[int, ...]]]
Level = tuple[int, Any, Any]

FEW = 2_000
_WIDE = 32  # inputs of a vote


class Packed(Nodes):
    """`blocks` has an array for each variable from the last to the first, with a row of children for each node."""

    def __init__(self, blocks: list[np.ndarray]) -> None:
        self.blocks = blocks

    @cached_property
    def starts(self) -> list[int]:
        return [0, *accumulate(map(len, self.blocks))]

    def __len__(self) -> int:
        return self.starts[-1]

    def __getitem__(self, index: int) -> tuple[int, tuple[int, ...]]:  # type: ignore[override]
        block = bisect_right(self.starts, index) - 1
        return len(self.blocks) - 1 - block, tuple(self.blocks[block][index - self.starts[block]].tolist())

    def __iter__(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        for variable, block in zip(reversed(range(len(self.blocks))), self.blocks, strict=True):
            yield from ((variable, tuple(children)) for children in block.tolist())


@dataclass(unsafe_hash=True)
class Threshold(Packed):
    """At least k of n two-valued variables are true. The nodes are made only if they are read."""

    k: int
    n: int

    def __len__(self) -> int:
        return self.k * (self.n - self.k + 1)

    @cached_property
    def blocks(self) -> list[np.ndarray]:  # type: ignore[override]
        # below[j]: the node for "j more of the variables that are left"
        below, blocks, first = np.array([1] + [0] * self.k, np.int32), [], 2
        for left in range(1, self.n + 1):
            needed = np.arange(min(self.k, left), max(0, self.k - self.n + left - 1), -1)
            blocks.append(np.stack([below[needed], below[needed - 1]], 1))
            below[needed] = np.arange(first, first := first + len(needed))
        return blocks


def vote(k: int, n: int) -> Nodes:
    """The diagram of k out of n independent inputs. Its root is its last node."""
    return Threshold(k, n) if n > _WIDE else _narrow_vote(k, n)


@cache
def _narrow_vote(k: int, n: int) -> Nodes:
    return tuple(Threshold(k, n))


def blocks_of(nodes: Nodes) -> list[np.ndarray]:
    if isinstance(nodes, Packed):
        return nodes.blocks
    return [np.array([children for _, children in own]) for _, own in groupby(nodes, key=itemgetter(0))]


def levels_of(nodes: Nodes) -> list[Level]:
    """Each variable from the bottom up, with array indices for its nodes and for their children by value."""
    levels, first, blocks = list[Level](), 2, blocks_of(nodes)
    for variable, block in zip(reversed(range(len(blocks))), blocks, strict=True):
        if len(block) > 1:
            levels.append((variable, slice(first, first + len(block)), block.T))
        else:
            levels.append((variable, first, block[0].tolist()))
        first += len(block)
    return levels
