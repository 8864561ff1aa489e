"""A fault tree, or a network, in Graphviz's DOT language."""

from collections.abc import Iterator, Mapping, Sequence

from symdft.drawing.gate_shapes import Node, has_trigger, row_of, tint
from symdft.drawing.scene import CONSTRAINT, is_ordered
from symdft.drawing.shading import Scale, brief
from symdft.formats.text import visible

_SHAPES = {
    "house": "house",
    "not": "invtriangle",
    "xor": "triangle",
    "event": "ellipse",
    "and": "house",
    "pand": "house",
    "vot": "house",
    "or": "triangle",
    "por": "triangle",
}


def dot(nodes: Sequence[Node], top: str, values: Mapping[str, float], legend: str, *, network: bool) -> str:
    """Nodes have made-up identifiers, so that a name is only ever a label."""
    ids = {node.name: f"n{i}" for i, node in enumerate(nodes)}
    scale = Scale(values.values())
    lines = [
        f"graph [{'rankdir=BT' if network else 'ordering=out'}, fontname=Helvetica, label={_text(legend)}]",
        "node [style=filled, fontname=Helvetica, fontsize=11]",
        f"edge [fontname=Helvetica, fontsize=9{'' if network else ', arrowhead=none'}]",
    ]
    for node in nodes:
        value = values.get(node.name)
        words = [
            node.name,
            *filter(None, [node.label]),
            *(node.caption or [f"{node.kind.upper()} {node.mark}".strip()]),
        ]
        words += [] if value is None else [brief(value)]
        shape = "ellipse" if network else _SHAPES.get(node.kind, "box")
        fill = tint(node.kind) if value is None else scale.colour(value)
        bold = ", penwidth=2" * (node.name == top)
        lines.append(f'{ids[node.name]} [label={_text(*words)}, shape={shape}, fillcolor="{fill}"{bold}]')
    for node in nodes:
        for index, name in enumerate(node.inputs):
            gate, child = ids[node.name], ids[name]
            lines.append(f"{child} -> {gate}" if network else f"{gate} -> {child} [{', '.join(_edge(node, index))}]")
    return "digraph {\n" + "".join(f"  {line.removesuffix(' []')};\n" for line in lines) + "}\n"


def _edge(gate: Node, index: int) -> Iterator[str]:
    if not row_of(gate.kind).has_output:
        yield f'style=dashed, color="{CONSTRAINT}"'
    if has_trigger(gate.kind):
        yield "arrowhead=normal" if index else "label=trigger, dir=back"
    elif is_ordered(gate.kind):
        yield f"label={index + 1}"


def _text(*lines: str) -> str:
    """A label. Graphviz would expand backslashes and HTML entities in it."""
    escapes = {ord("\\"): "\\\\", ord('"'): '\\"', ord("&"): "&amp;", ord("\n"): "\\n"}
    return '"' + visible("\n".join(lines)).translate(escapes) + '"'
