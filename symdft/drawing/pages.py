"""A large tree cut into pages. A gate is developed on one page, and is a transfer symbol on any other.

The cuts are those of Kundu and Misra, "A Linear Tree Partitioning Algorithm" (1977): from the bottom up, the widest
inputs of a gate get pages of their own until the rest fit.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from symdft.drawing.gate_shapes import TRANSFER, Node, constrains, is_static, row_of

MOST_COLUMNS, MOST_ROWS = 12, 6  # what can be read on a sheet of A4
MOST_UNPAGED = 150  # elements


@dataclass
class Page:
    """`roots` are the elements that start on it, and `readers` the numbers of the pages that lead to it."""

    number: int
    roots: list[str]
    nodes: list[Node] = field(default_factory=list)
    readers: list[int] = field(default_factory=list)


def paginate(nodes: Sequence[Node], top: str) -> list[Page]:
    """The top comes first, and each page before those under it. A basic event is on every page that uses it."""
    named = _narrowed(nodes)
    read = {name for node in named.values() for name in node.inputs}
    loose = [n for n, node in named.items() if n != top and (n not in read or not row_of(node.kind).has_output)]
    roots = [top, *sorted(loose, key=lambda name: constrains(named[name].kind))]
    owned = _spanning_forest(named, roots)
    columns, cut = _cuts(named, owned)

    pages: list[Page] = []
    home: dict[str, Page] = {}
    waiting = roots[::-1]
    while waiting:
        root = waiting.pop()
        last = pages[-1].roots if len(pages) > 1 and pages[-1].roots[0] not in cut else None
        if root not in cut and last and sum(columns[name] for name in [*last, root]) <= MOST_COLUMNS:
            last.append(root)  # dependencies and other small roots share a page
        else:
            pages.append(Page(len(pages) + 1, [root]))
        developed = [root]
        for name in developed:
            home[name] = pages[-1]
            developed += [child for child in owned[name] if child not in cut]
        waiting += reversed([child for name in developed for child in owned[name] if child in cut])
    _fill(named, home)
    return pages


def _narrowed(nodes: Sequence[Node]) -> dict[str, Node]:
    """The nodes, with the inputs of a gate that is wider than a page continued under further nodes."""
    named = {node.name: replace(node, position=None) for node in nodes}
    for node in list(named.values()):
        inputs, count = node.inputs, 1
        while len(inputs) > MOST_COLUMNS and (is_static(node.kind) or not row_of(node.kind).has_output):
            # As few inputs as possible move, in groups that each fill a page.
            kept = max(MOST_COLUMNS - math.ceil((len(inputs) - MOST_COLUMNS) / (MOST_COLUMNS - 1)), 1)
            groups = [inputs[at : at + MOST_COLUMNS] for at in range(kept, len(inputs), MOST_COLUMNS)]
            inputs = inputs[:kept]
            for group in groups:
                name = f"{node.name}, part {(count := count + 1)}"
                while name in named:
                    name += "'"
                named[name] = Node(name, "continued", group)
                inputs += (name,)
        named[node.name] = replace(named[node.name], inputs=inputs)
    return named


def _spanning_forest(named: Mapping[str, Node], roots: list[str]) -> dict[str, list[str]]:
    """Each root and gate, after its first reader, with the gates of which it is the first reader."""
    owned: dict[str, list[str]] = {}
    seen = set(roots)
    for root in roots:
        order = [root]
        for name in order:
            owned[name] = [
                child for child in dict.fromkeys(named[name].inputs) if named[child].inputs and child not in seen
            ]
            seen.update(owned[name])
            order += owned[name]
    return owned


def _cuts(named: Mapping[str, Node], owned: Mapping[str, list[str]]) -> tuple[dict[str, int], set[str]]:
    """The width of what stays under each gate, and the gates that start a page."""
    columns: dict[str, int] = {}
    rows: dict[str, int] = {}
    cut: set[str] = set()
    for name in reversed(list(owned)):
        cut.update(child for child in owned[name] if rows[child] >= MOST_ROWS)
        kept = sorted((child for child in owned[name] if child not in cut), key=columns.__getitem__)
        width = len(set(named[name].inputs)) + sum(columns[child] - 1 for child in kept)
        while width > MOST_COLUMNS and kept and columns[kept[-1]] > 1:
            cut.add(widest := kept.pop())
            width -= columns[widest] - 1
        columns[name], rows[name] = max(width, 1), 1 + max((rows[child] for child in kept), default=1)
    return columns, cut


def _fill(named: Mapping[str, Node], home: Mapping[str, Page]) -> None:
    shown: dict[int, set[str]] = defaultdict(set)
    for name, page in home.items():
        page.nodes.append(named[name])
        for child in named[name].inputs:
            if home.get(child) is page or child in shown[page.number]:
                continue
            shown[page.number].add(child)
            if not named[child].inputs:
                page.nodes.append(named[child])
                continue
            there = home[child]
            page.nodes.append(Node(child, TRANSFER, mark=str(there.number), label=named[child].label))
            there.readers += [page.number] * (page.number not in there.readers)
