"""`repl=n`: one event that stands for n independent copies."""

from dataclasses import replace
from fractions import Fraction

from symdft.errors import LimitError
from symdft.model.elements import Event, Gate
from symdft.model.tree import FaultTree

MOST_COPIES = 250_000  # of all events together


def with_copies(tree: FaultTree) -> FaultTree:
    """The tree with A[1], A[2], … for each event A that has a known number of copies, wherever it is an input."""
    counts = {event.name: int(event.repl) for event in tree.events if isinstance(event.repl, Fraction)}
    if not (counts := {name: count for name, count in counts.items() if count > 1}):
        return tree
    if (total := sum(counts.values())) > MOST_COPIES:
        raise LimitError(f"repl= asks for {total:,} copies, and the limit is {MOST_COPIES:,}", "lower it")
    copies = {name: [unused(f"{name}[{i + 1}]", tree) for i in range(count)] for name, count in counts.items()}
    elements: list[Event | Gate] = []
    for element in tree.elements:
        if isinstance(element, Gate):
            inputs = [copy for name in element.inputs for copy in copies.get(name, [name])]
            elements.append(element if len(inputs) == len(element.inputs) else replace(element, inputs=inputs))
        elif element.name in copies:
            elements += [replace(element, name=name, repl=None) for name in copies[element.name]]
        else:
            elements.append(element)
    return replace(tree, elements=tuple(elements))


def unused(name: str, tree: FaultTree) -> str:
    while name in tree:
        name += "'"
    return name
