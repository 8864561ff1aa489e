"""Runs in batches, each with its own random stream, so that a seed gives one result wherever they are computed."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

from numpy.random import SeedSequence

from symdft.errors import LimitError, checked_count
from symdft.executors import check_executor, spread

MOST_SAMPLES = 10**8  # each keeps a double
MOST_STEPS = 20_000  # failures and repairs in a trial run
_CELLS = 2**21  # rows times runs in a batch, which bounds its memory

T = TypeVar("T")


@dataclass(frozen=True)
class Batches:
    samples: int
    seed: int
    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        checked_count("seed", self.seed, 0)
        if checked_count("samples", self.samples) > MOST_SAMPLES:
            raise LimitError(f"a simulation keeps at most {MOST_SAMPLES:,} samples", "average several seeds")
        check_executor(self.executor)

    def __reduce__(self) -> tuple[type, tuple[int, int]]:
        return Batches, (self.samples, self.seed)  # an executor and a callback belong to their process

    def map(self, work: Callable[[int, SeedSequence], T], rows: int) -> Iterator[T]:
        """`work(runs, seed)` for each batch in order, given the number of rows in a run's state."""
        return self.split(work, max(16, min(2**14, _CELLS // rows)))

    def split(self, work: Callable[[int, SeedSequence], T], size: int) -> Iterator[T]:
        """The same, in batches of this size."""
        jobs = (
            (min(size, self.samples - start), SeedSequence(int(self.seed), spawn_key=(index,)))
            for index, start in enumerate(range(0, self.samples, size))
        )
        for index, result in enumerate(spread(self.executor, work, jobs), 1):
            if self.progress:
                self.progress(min(index * size, self.samples), self.samples)
            yield result
