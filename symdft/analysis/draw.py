"""Pictures of a model."""

from collections.abc import Mapping
from dataclasses import replace

from symdft.drawing.captions import as_node
from symdft.drawing.dot import dot
from symdft.drawing.gate_shapes import Node, constrains, has_trigger
from symdft.drawing.svg import network_svg, tree_svg
from symdft.errors import LimitError, UsageError
from symdft.model.system import resolve
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree, node_of


class _Svg(str):
    def _repr_svg_(self) -> str:
        return str(self)


def draw(
    tree: FaultTree,
    *,
    node: str | None = None,
    network: bool = False,
    values: Mapping[str, float] | None = None,
    legend: str = "",
    format: str = "svg",
) -> str:
    """Draw a fault tree, or its Bayesian network.

    Parameters
    ----------
    tree : FaultTree
    node : str, optional
        Keep only this node, what lies under it, and what acts on those.
    network : bool
        Draw the Bayesian network that `derive` eliminates, in place of the tree.
    values : mapping of str to float, optional
        Colours the nodes that it names.
    legend : str
        What the values are.
    format : {"svg", "dot"}

    Returns
    -------
    str
        SVG, which a notebook shows as a picture, or Graphviz's DOT.

    Raises
    ------
    UsageError
        For an unknown node or format, or a model that has no Bayesian network.
    LimitError
        If the network has more than 500 variables.

    Examples
    --------
    >>> tree = symdft.loads("toplevel T; T and A B; A lambda=1; B lambda=2;")
    >>> symdft.draw(tree, values={"A": 0.63, "B": 0.86}, legend="Failed by time 1")[:4]
    '<svg'
    """
    if format not in ("svg", "dot"):
        raise UsageError(f'a drawing is "svg" or "dot", not {format!r}')
    top = node_of(tree, node)
    shades = {tree[name].name: float(value) for name, value in (values or {}).items()}
    nodes = _variables(tree, top) if network else [as_node(element) for element in tree.elements]
    if node is not None and not network:
        nodes = _part(nodes, top)
    shades = {drawn.name: shades[drawn.name] for drawn in nodes if drawn.name in shades}
    if format == "dot":
        return dot(nodes, top, shades, legend, network=network)
    return _Svg((network_svg if network else tree_svg)(nodes, top, shades, legend))


def _variables(tree: FaultTree, top: str) -> list[Node]:
    """The network that `derive --steps` eliminates. A helper variable with one child is summed into that child."""
    from symdft.network.gates.build import system_network

    try:
        graph, _ = system_network(
            resolve(tree, keep_free=True, lower=False, by="the network"), top, abstract=True, most=500
        )
    except (LimitError, UsageError) as refusal:
        raise type(refusal)(f"no Bayesian network can be drawn, since {refusal.cause}", *refusal.remedies) from None
    elements = {f"{element.name} fails": as_node(element) for element in tree.elements}
    drawn: dict[object, Node] = {}
    parents: dict[object, list[str]] = {}
    for v, label in graph.nodes(data="label"):  # parents come first
        parents[v] = [name for u in graph.pred[v] for name in ([drawn[u].name] if u in drawn else parents[u])]
        if label in elements:
            node = elements[label]
            caption = node.caption[:1] or (f"{node.kind.upper()} {node.mark}".strip(),)
            drawn[v] = replace(node, caption=caption)
        elif graph.out_degree(v) != 1:
            drawn[v] = Node(label + "'" * (label in tree), "fdep", caption=("helper variable",))
    rank = {name: i for gate in tree.gates for i, name in enumerate(gate.inputs)}
    ordered = {v: sorted(dict.fromkeys(parents[v]), key=lambda name: rank.get(name, 0)) for v in drawn}
    return [replace(node, inputs=tuple(ordered[v])) for v, node in drawn.items()]


def _part(nodes: list[Node], top: str) -> list[Node]:
    named = {node.name: node for node in nodes}
    acting: dict[str, list[str]] = {}
    for node in nodes:
        if constrains(node.kind):
            for name in node.inputs[has_trigger(node.kind) :]:
                acting.setdefault(name, []).append(node.name)
    kept = set(walk([top], lambda name: [*named[name].inputs, *acting.get(name, ())]))
    return [node for node in nodes if node.name in kept]
