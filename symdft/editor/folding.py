"""Which elements are in sight while some gates are folded."""

from collections.abc import Collection

from symdft.drawing.gate_shapes import constrains, has_trigger
from symdft.editor.document import Document, Item
from symdft.model.traversal import walk

MOST_UNFOLDED = 250  # elements of a model that opens whole
FIRST_SHOWN = 30


def first(document: Document) -> set[str]:
    """The folds that a model opens with: none, or all but those nearest to the top."""
    items = document.items
    if len(items) <= MOST_UNFOLDED or any(item.position for item in items.values()):
        return set()
    folds = {name for name, item in items.items() if item.inputs and not constrains(item.kind)}
    order = _roots(document)
    seen = set(order)
    for name in order:
        fresh = [child for child in dict.fromkeys(items[name].inputs) if child in items and child not in seen]
        if len(seen) + len(fresh) <= FIRST_SHOWN or name == document.top:
            folds.discard(name)
            seen.update(fresh)
            order += fresh
    return folds


def shown(document: Document, folds: Collection[str]) -> list[Item]:
    """In the order of the text. A dependency or a restriction is in sight if an element that it acts on is."""
    items = document.items
    if not folds:
        return list(items.values())
    links = _links(document, ())
    roots = _roots(document)
    loose = items.keys() - set(walk(roots, links.__getitem__))  # on a cycle, or not yet joined to anything
    visible = set(walk([*roots, *loose], _links(document, folds).__getitem__))
    return [item for name, item in items.items() if name in visible]


def opened(document: Document, folds: set[str], name: str | None) -> set[str]:
    """The folds of gates that exist, without those on a shortest way to `name`."""
    folds = {gate for gate in folds if gate in document.items and document[gate].inputs}
    if name is None or not folds:
        return folds
    order, links = [item.name for item in shown(document, folds)], _links(document, ())
    above: dict[str, str | None] = dict.fromkeys(order)
    for gate in order:
        fresh = dict.fromkeys((child for child in links[gate] if child not in above), gate)
        above |= fresh
        order += fresh
    while name := above.get(name):
        folds.discard(name)
    return folds


def _links(document: Document, folds: Collection[str]) -> dict[str, list[str]]:
    """What each element brings into sight: its inputs, and whatever acts on it."""
    items = document.items
    links = {name: [] if name in folds else [n for n in item.inputs if n in items] for name, item in items.items()}
    for item in items.values():
        for name in item.inputs[has_trigger(item.kind) :] if item.inputs and constrains(item.kind) else ():
            links.get(name, []).append(item.name)
    return links


def _roots(document: Document) -> list[str]:
    read = {name for item in document.items.values() for name in item.inputs}
    loose = [name for name, item in document.items.items() if name not in read and not constrains(item.kind)]
    return [document.top, *loose] if document.top in read & document.items.keys() and document.top else loose
