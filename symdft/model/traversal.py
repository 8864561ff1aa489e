"""Going through a graph of any depth, without recursion."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def walk(roots: Iterable[Vertex], below: Callable[[Vertex], Iterable[Vertex]]) -> Iterator[Vertex]:
    """Each vertex that the roots reach, once, after those below it unless they lie on a cycle with it."""
    seen: set[Vertex] = set()
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        stack = [(root, iter(below(root)))]
        while stack:
            for child in stack[-1][1]:
                if child not in seen:
                    seen.add(child)
                    stack.append((child, iter(below(child))))
                    break
            else:
                yield stack.pop()[0]
