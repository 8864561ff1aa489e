"""Pictures of a model."""

from collections.abc import Mapping
from dataclasses import replace

from symdft.drawing.captions import as_node
from symdft.drawing.dot import dot
from symdft.drawing.gate_shapes import Node, constrains, has_trigger
from symdft.drawing.svg import network_svg, printable, stacked, tree_pages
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
    pages: bool | None = None,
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
    format : {"svg", "html", "dot"}
        HTML prints one page a sheet.
    pages : bool, optional
        Split the tree into pages, joined by transfer symbols. By default that is done above 150 elements, unless
        they have positions.

    Returns
    -------
    str
        SVG, which a notebook shows as a picture, HTML, or Graphviz's DOT.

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
    if format not in ("svg", "dot", "html"):
        raise UsageError(f'a drawing is "svg", "html" or "dot", not {format!r}')
    if pages and (network or format == "dot"):
        raise UsageError("only a fault tree in SVG or HTML is split into pages")
    top = node_of(tree, node)
    shades = {tree[name].name: float(value) for name, value in (values or {}).items()}
    nodes = [replace(v, label=None) for v in _variables(tree, top)] if network else drawn_nodes(tree, node)
    shades = {drawn.name: shades[drawn.name] for drawn in nodes if drawn.name in shades}
    if format == "dot":
        return dot(nodes, top, shades, legend, network=network)
    drawings = [network_svg(nodes, top, shades, legend)] if network else tree_pages(nodes, top, shades, legend, pages)
    if format == "html":
        return printable(drawings, top)
    return _Svg(stacked(drawings, top) if len(drawings) > 1 else drawings[0])


def preview(tree: FaultTree) -> str:
    """The tree as SVG for a notebook: its first page, if it has several."""
    return tree_pages(drawn_nodes(tree, None), tree.top, {}, "")[0]


def drawn_nodes(tree: FaultTree, node: str | None) -> list[Node]:
    replicated = {event.name for event in tree.events if event.repl not in (None, 1)}
    nodes = [as_node(element, replicated) for element in tree.elements]
    return nodes if node is None else _part(nodes, node)


def _variables(tree: FaultTree, top: str) -> list[Node]:
    """The network that `derive --steps` eliminates. A helper variable with one child is summed into that child."""
    from symdft.network.gates.build import TAKES, system_network

    try:
        graph, _ = system_network(
            resolve(tree, keep_free=True, lower=False, takes=TAKES, by="the network"), top, abstract=True, most=500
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
