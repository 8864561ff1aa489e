"""What the page shows for a text: its drawing, its forms and its problems. The text need not be a valid model."""

import hashlib
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import symdft
from symdft import Event, LimitError, ModelError, SymdftError, UsageError
from symdft.drawing.captions import as_node, mark, rounds
from symdft.drawing.gate_shapes import Node, figure, row_of, symbol
from symdft.drawing.layout import Point
from symdft.drawing.scene import Scene, compose
from symdft.editor import edits, folding, forms
from symdft.editor.document import Document, Item
from symdft.formats.galileo.attributes import Context, read_attributes
from symdft.model.gates import GATES, LOGIC, GateType
from symdft.model.meaning.features import FEATURES
from symdft.model.system import resolve

MOST_ELEMENTS = 10_000
Json = dict[str, Any]


def palette() -> list[Json]:
    marks = {"vot": "k/n", "pdep": "p", "ccf": "β", "rdep": "×", "crew": "n", "insp": "T"}
    rows = [GateType("event", "Basic event", "a part with a lifetime", short="Event"), *GATES.values()]
    return [
        {"kind": row.keyword, "label": row.label, "name": row.title, "title": f"{row.title}: {row.summary}"}
        | {"markup": symbol(row.keyword, marks.get(row.keyword, ""))}
        for row in rows
    ]


def after(
    text: str,
    edit: Json | None = None,
    folder: str | None = None,
    folded: list[str] | None = None,
    uncover: str | None = None,
    judged: bool = False,
) -> Json:
    """The view of `text` once `edit` is applied. `folder` holds the data files that it names.

    What lies only under the `folded` gates is hidden, but for the way to `uncover`; with None, a large model is folded
    to a size that can be read. If the page has the text `judged` already, its problems are not sought again.
    """
    document, remarks = Document(text), None
    if len(document.items) > MOST_ELEMENTS:
        raise LimitError(f"the editor takes up to {MOST_ELEMENTS:,} elements", "use the other commands for this model")
    folds = folding.first(document) if folded is None else set(folded)
    if edit:
        remarks = _apply(document, folder, folds, **edit)
        document = Document(document.text())
    if remarks and "renamed" in remarks and remarks["renamed"][0] in folds:
        folds.add(remarks["renamed"][1])
    folds = folding.opened(document, folds, uncover or (remarks or {}).get("select"))
    scene = _scene(document, folder, folds)
    parameters = [{"name": s.name, "value": s.rest[1:].strip()} for s in document.statements if s.kind == "param"]
    return {
        "text": document.source,
        "top": document.top,
        "nodes": [_node(document, document[name], scene) for name in scene.nodes],
        "links": [vars(link) for link in scene.links],
        "index": [(name, document.declared[name].line, item.label) for name, item in document.items.items()],
        "folded": sorted(folds),
        "parameters": parameters,
        **({} if judged else _verdict(document, folder)),
        **(remarks or {}),
    }


def _apply(document: Document, folder: str | None, folds: set[str], /, op: str = "", **details: Any) -> edits.Remarks:
    if op not in edits.EDITS:
        raise UsageError(f'unknown edit "{op}"')
    # Once one node is placed by hand, all keep their places, or the others would jump about.
    by_hand = op == "move" or details.get("at") or any(item.position for item in document.items.values())
    if by_hand:
        _pin(document, folder, folds)
    remarks = edits.EDITS[op](document, **details)
    if by_hand and op == "add":
        _pin(document, folder, folds - {details.get("parent")})
    return remarks


def _pin(document: Document, folder: str | None, folds: set[str]) -> None:
    if not all(item.position for item in folding.shown(document, folds)):
        for name, place in _scene(document, folder, folds).places.items():
            document[name].position = place


def _scene(document: Document, folder: str | None, folds: set[str]) -> Scene:
    parameters = frozenset(s.name for s in document.statements if s.kind == "param")
    context = Context(parameters, Path(folder) if folder else None)
    nodes = (
        _drawn(
            i.name,
            i.kind,
            tuple(i.inputs),
            tuple(i.values.items()),
            i.position,
            document.count(i),
            i.name in folds,
            context,
        )
        for i in folding.shown(document, folds)
    )
    return compose(nodes, document.top)


# An edit changes few nodes, so the others are measured and drawn only once.
_figure = lru_cache(MOST_ELEMENTS)(figure)


@lru_cache(MOST_ELEMENTS)
def _drawn(
    name: str,
    kind: str,
    inputs: tuple[str, ...],
    pairs: tuple[tuple[str, str], ...],
    at: Point | None,
    count: int | None,
    folded: bool,
    context: Context,
) -> Node:
    values = dict(pairs)
    label = Item(name, kind, values=values).label
    if kind != "event":
        value = values.get(row_of(kind).value or "", "")
        words = mark(kind, count, rounds(values.get("phases"), value), "ties" in values)
        caption = (f"{len(inputs)} input{'s' * (len(inputs) != 1)}",) * folded
        return Node(name, kind, () if folded else inputs, words, caption, at, label)
    try:
        attributes, _ = read_attributes(" ".join(f"{key}={value}" for key, value in pairs), context)
        return as_node(Event(name, **attributes, position=at))
    except SymdftError:
        return Node(name, kind, position=at, label=label)


def _node(document: Document, item: Item, scene: Scene) -> Json:
    node, (x, y) = scene.nodes[item.name], scene.places[item.name]
    return {
        "name": item.name,
        "kind": item.kind,
        "line": document.declared[item.name].line,
        "fails": row_of(item.kind).has_output,
        "inputs": item.inputs if item.is_gate else None,
        "folded": bool(item.inputs and not node.inputs),
        "roles": forms.roles(item),
        "fields": forms.fields(item),
        **{"x": x, "y": y, "width": node.width, "height": node.height, "box": node.box, "pinned": bool(item.position)},
        "markup": _figure(node, top=item.name == document.top),
    }


def _verdict(document: Document, folder: str | None) -> Json:
    """The problems; or if there are none, a `meaning` that comments and positions do not change."""
    if not document.statements:
        return {"problems": []}
    try:
        tree = symdft.loads(document.source, folder=folder)
        system = resolve(tree, keep_free=True, takes=FEATURES)
    except ModelError as error:
        return {"problems": [asdict(problem) | {"message": problem.message} for problem in error.problems]}
    except SymdftError as error:
        return {"problems": [{"message": str(error)}]}
    meaning = hashlib.sha256(repr((tree, [event.label for event in tree.events])).encode()).hexdigest()
    by_state = system.is_maintained or any(gate.kind in LOGIC for gate in tree.gates)
    return {"problems": [], "meaning": meaning, "measure": "unavailability" if by_state else "unreliability"}
