"""Discrete Bayesian networks as text: GeNIe's XDSL and the Bayesian Interchange Format (BIF)."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from symdft.formats.markup import tag
from symdft.formats.text import visible

# Words of BIF that its readers refuse as names.
_KEYWORDS = ("network", "variable", "probability", "property", "type", "discrete", "default", "table")


@dataclass(frozen=True)
class Node:
    """A variable. `rows` holds its law for each combination of states of its `parents`, the last varying fastest.

    Parents are places in the list of nodes, where they come first.
    """

    name: str
    parents: tuple[int, ...]
    rows: Any


def identifiers(names: Iterable[str]) -> list[str]:
    """Distinct names of ASCII letters, digits and underscores. A name that is one already stays as it is."""
    names = list(names)
    plain = [re.sub(r"[^A-Za-z0-9_]+", "_", name) for name in names]
    plain = [word if word[0].isalpha() and word not in _KEYWORDS else f"n_{word}" for word in plain]
    found: dict[int, str] = {}
    taken: set[str] = set()
    for place in sorted(range(len(names)), key=lambda place: plain[place] != names[place]):
        word, count = plain[place], 1
        while word.lower() in taken:
            word = f"{plain[place]}_{(count := count + 1)}"
        taken.add(word.lower())
        found[place] = word
    return [found[place] for place in range(len(names))]


def _numbers(row: Any, separator: str) -> str:
    return separator.join("0" if p == 0 else "1" if p == 1 else repr(p) for p in row.tolist())


def format_xdsl(nodes: Sequence[Node], states: Sequence[str], comment: str) -> str:
    ids = identifiers(node.name for node in nodes)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<smile version="1.0" id="symdft" numsamples="10000">',
        "<nodes>",
    ]
    for own, node in zip(ids, nodes, strict=True):
        lines += [f'<cpt id="{own}">', *(f'  <state id="{state}" />' for state in states)]
        if node.parents:
            lines.append(f"  <parents>{' '.join(ids[parent] for parent in node.parents)}</parents>")
        lines += [f"  <probabilities>{' '.join(_numbers(row, ' ') for row in node.rows)}</probabilities>", "</cpt>"]
    lines += ["</nodes>", "<extensions>", '<genie version="1.0" app="symdft" name="symdft">', tag("comment", comment)]
    levels: list[int] = []
    columns: Counter[int] = Counter()
    for own, node in zip(ids, nodes, strict=True):
        levels.append(level := max((levels[parent] + 1 for parent in node.parents), default=0))
        x, y = 20 + 140 * columns[level], 20 + 90 * level
        columns[level] += 1
        lines += [
            f'<node id="{own}">',
            f"  {tag('name', node.name)}",
            '  <interior color="e5f6f7" /><outline color="000080" /><font color="000000" name="Arial" size="8" />',
            f"  <position>{x} {y} {x + 110} {y + 40}</position>",
            "</node>",
        ]
    return "\n".join([*lines, "</genie>", "</extensions>", "</smile>", ""])


def format_bif(nodes: Sequence[Node], states: Sequence[str], comment: str) -> str:
    ids = identifiers(node.name for node in nodes)
    lines = [f"// {_line(comment)}", "network symdft {", "}"]
    for own, node in zip(ids, nodes, strict=True):
        lines += [] if own == node.name else [f"// {own} is {_line(node.name)}"]
        lines += [f"variable {own} {{", f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};", "}"]
    for own, node in zip(ids, nodes, strict=True):
        given = f" | {', '.join(ids[parent] for parent in node.parents)}" if node.parents else ""
        lines.append(f"probability ( {own}{given} ) {{")
        for case, row in zip(product(states, repeat=len(node.parents)), node.rows, strict=True):
            head = f"({', '.join(case)})" if case else "table"
            lines.append(f"  {head} {_numbers(row, ', ')};")
        lines.append("}")
    return "\n".join([*lines, ""])


def _line(text: str) -> str:
    """Text for a comment, which some readers search for keywords and brackets."""
    return re.sub(r"[^\w .,:'-]", "?", visible(text), flags=re.ASCII)
