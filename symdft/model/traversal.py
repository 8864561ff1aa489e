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
        vertex, children, stack = root, iter(below(root)), []
        while True:
            for child in children:
                if child not in seen:
                    seen.add(child)
                    if lower := below(child):
                        stack.append((vertex, children))
                        vertex, children = child, iter(lower)
                        break
                    yield child
            else:
                yield vertex
                if not stack:
                    break
                vertex, children = stack.pop()
