"""The changes that the page can ask for. Each may return remarks for the page, such as what to select."""

import itertools
from collections.abc import Callable
from typing import Any
from unicodedata import normalize

from symdft import UsageError
from symdft.drawing.gate_shapes import constrains, row_of
from symdft.drawing.layout import Point
from symdft.editor import forms
from symdft.editor.document import Document, Item

Remarks = dict[str, Any] | None


def add(document: Document, kind: str, parent: str | None = None, at: Point | None = None) -> Remarks:
    """A new element, as the last input of `parent`. The first gate becomes the top."""
    taken = {*document.items, *(name for item in document.items.values() for name in item.inputs)}
    stem = "E" if kind == "event" else "G" if not constrains(kind) else kind.upper()
    name = next(name for i in itertools.count(1) if (name := f"{stem}{i}") not in taken)
    item = document.items[name] = forms.new_item(name, kind)
    item.position = at and (float(at[0]), float(at[1]))
    if not constrains(kind):
        top = document.items.get(document.top or "")
        if parent is not None:
            _gate(document, parent).inputs.append(name)
        elif top is None or (item.is_gate and not top.is_gate):
            document.top = name
    return {"select": name}


def connect(document: Document, name: str, input: str) -> None:
    gate, child = _gate(document, name), document[input]
    if input in gate.inputs:
        raise UsageError(f'"{input}" is already an input of "{name}"')
    if not row_of(child.kind).has_output:
        raise UsageError(f'"{input}" has no output', "connect it to the elements that it acts on instead")
    if name in _below(document, input):
        raise UsageError(f'"{name}" lies under "{input}", so this would close a cycle')
    gate.inputs.append(input)
    if input == document.top and not constrains(gate.kind):
        document.top = name


def disconnect(document: Document, name: str, index: int) -> None:
    _take(_gate(document, name), index)


def reorder(document: Document, name: str, index: int, to: int) -> None:
    gate = _gate(document, name)
    gate.inputs.insert(to, _take(gate, index))


def delete(document: Document, names: list[str]) -> None:
    for name in names:
        del document.items[document[name].name]
    for item in document.items.values():
        item.inputs = [name for name in item.inputs if name not in names]
    if document.top in names:
        document.top = None


def rename(document: Document, name: str, to: str) -> Remarks:
    item, to = document[name], normalize("NFC", to)
    if not to or (to != name and to in document.items):
        raise UsageError(f'the name "{to}" is taken' if to else "a name cannot be empty")
    item.name = to
    document.items[to] = document.items.pop(name)
    for other in document.items.values():
        other.inputs = [to if old == name else old for old in other.inputs]
    if document.top == name:
        document.top = to
    return {"renamed": [name, to]}


def assign(document: Document, name: str, key: str, value: str) -> None:
    forms.assign(document[name], key, value)


def make_top(document: Document, name: str) -> None:
    if not row_of(document[name].kind).has_output:
        raise UsageError(f'"{name}" has no output, so it cannot be the top')
    document.top = name


def move(document: Document, names: list[str], dx: float, dy: float) -> None:
    for item in map(document.__getitem__, names):
        item.position = item.position and (item.position[0] + dx, item.position[1] + dy)


def arrange(document: Document) -> None:
    """Forget every position, so that the layout is automatic again."""
    for item in document.items.values():
        item.position = None


def _gate(document: Document, name: str) -> Item:
    if not document[name].is_gate:
        raise UsageError(f'"{name}" is not a gate, so it takes no inputs')
    return document[name]


def _take(gate: Item, index: int) -> str:
    if index not in range(len(gate.inputs)):
        raise UsageError(f'"{gate.name}" no longer has that input')
    return gate.inputs.pop(index)


def _below(document: Document, name: str) -> set[str]:
    seen, todo = {name}, [name]
    while todo:
        item = document.items.get(todo.pop())
        fresh = set(item.inputs) - seen if item and row_of(item.kind).has_output else set()
        seen |= fresh
        todo += fresh
    return seen


EDITS: dict[str, Callable[..., Remarks]] = {
    **{edit.__name__: edit for edit in (add, connect, disconnect, reorder, delete, rename, move, arrange)},
    "set": assign,
    "top": make_top,
}
