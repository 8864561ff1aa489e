"""Independent jobs, here or on a user's `concurrent.futures` executor."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from itertools import starmap
from typing import TypeVar

from symdft.errors import LimitError, UsageError

_AHEAD = 512  # jobs handed to an executor and not yet collected

T = TypeVar("T")


def check_executor(executor: object) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise UsageError(f"executor must be a concurrent.futures executor, not {executor!r}")


def spread(executor: Executor | None, work: Callable[..., T], jobs: Iterable[tuple]) -> Iterator[T]:
    """The results in the order of the jobs. Those that have not begun are cancelled if the caller stops."""
    check_executor(executor)
    if executor is None:
        yield from starmap(work, jobs)
        return
    futures: deque[Future[T]] = deque()
    try:
        for job in jobs:
            futures.append(executor.submit(work, *job))
            if len(futures) > _AHEAD:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
    except BrokenExecutor:
        raise LimitError("a worker stopped, perhaps for lack of memory", "use fewer jobs") from None
    finally:
        for future in futures:
            future.cancel()
