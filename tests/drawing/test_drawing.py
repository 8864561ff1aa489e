import itertools
import math
import random
import re
import xml.etree.ElementTree as ET

import pytest

import symdft
from symdft import Event, Exponential, FaultTree, Gate
from symdft.drawing.captions import as_node
from symdft.drawing.gate_shapes import Node
from symdft.drawing.pages import MOST_COLUMNS, paginate
from symdft.drawing.scene import compose
from symdft.drawing.shading import Scale, brief

SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = ['</text><script>alert("x")</script>', 'a" onload="b', "R&D <1> \\N &amp;", "bell\x07"]
EVERY_KIND = """toplevel T; T or W V P O "Q"; W wsp A B; V 2of3 C D E; P pand-excl A F; O por G H; Q csp I B;
    Dep fdep J A C; Odds pdep=0.3 G I; S seq G H; M mutex F J; Common ccf=0.1 C D E;
""" + "".join(f"{name} lambda=1 dorm=0.5;" for name in "ABCDEFGHIJ")


def figures(svg):
    """Each node's group, by its name."""
    groups = (g for g in ET.fromstring(svg).iter(f"{SVG}g") if g.get("class") == "node")
    return {g.find(f".//{SVG}title").text.split("\n")[0]: g for g in groups}


def words(group):
    return [text.text for text in group.iter(f"{SVG}text")]


def place(group):
    return tuple(map(float, re.findall(r"[-\d.]+", group.get("transform"))))


def random_graph(seed, cycles):
    draw = random.Random(seed)
    names = [f"{'n' * draw.randint(1, 14)}{i}" for i in range(draw.randint(1, 40))]
    for i, name in enumerate(names):
        pool = names if cycles else names[i + 1 :]
        inputs = draw.sample(pool, min(len(pool), draw.choice([0, 0, 2, 3])))
        yield Node(name, draw.choice(["or", "pand", "wsp", "fdep", "seq"]) if inputs else "event", tuple(inputs))


def assert_apart(scene):
    for a, b in itertools.combinations(scene.nodes.values(), 2):
        (xa, ya), (xb, yb) = scene.places[a.name], scene.places[b.name]
        assert abs(ya - yb) >= 100 or abs(xa - xb) >= (a.width + b.width) / 2, (a.name, b.name)


@pytest.mark.parametrize("cycles", [False, True])
def test_no_two_nodes_overlap_and_every_input_has_a_line(cycles):
    for seed in range(60):
        nodes = list(random_graph(seed, cycles))
        scene = compose(nodes, nodes[0].name)
        assert_apart(scene)
        assert [(link.gate, link.input) for link in scene.links] == [(n.name, i) for n in nodes for i in n.inputs]


def test_no_line_passes_through_a_node():
    for seed in range(40):
        nodes = list(random_graph(seed, cycles=False))
        scene = compose(nodes, nodes[0].name)
        for link in scene.links:
            numbers = list(map(float, re.findall(r"-?[\d.]+", link.path)))
            for (x0, y0), (x1, y1) in itertools.pairwise(zip(numbers[::2], numbers[1::2], strict=True)):
                for name in scene.nodes.keys() - {link.gate}:
                    (x, y), half = scene.places[name], scene.nodes[name].box / 2
                    across = min(x0, x1) < x + half and max(x0, x1) > x - half
                    assert not (across and min(y0, y1) < y + 74 and max(y0, y1) > y), (seed, link, name)


def test_inputs_lie_in_order_under_the_middle_of_their_gate():
    tree = symdft.example("x2000_mixed")
    places = compose(map(as_node, tree.elements), tree.top).places
    for gate in tree.gates:
        (x, y), xs = places[gate.name], [places[name][0] for name in gate.inputs]
        assert xs == sorted(xs)
        assert abs(x - (xs[0] + xs[-1]) / 2) <= 12
        assert all(places[name][1] > y for name in gate.inputs)


def test_stored_positions_are_kept_and_new_nodes_avoid_them():
    text = "toplevel T; T or A B C; /* @position 0 0 */\nA lambda=1; /* @position 10 140 */\nB lambda=1; C lambda=1;"
    tree = symdft.loads(text)
    drawn = figures(symdft.draw(tree))
    assert (place(drawn["T"]), place(drawn["A"])) == ((0, 0), (10, 140))
    assert_apart(compose(map(as_node, tree.elements), "T"))


def test_positions_that_would_overlap_give_way_to_the_layout():
    drawn = figures(
        symdft.draw(symdft.loads("toplevel T; T or A; /* @position 0 0 */ A lambda=1; /* @position 5 9 */"))
    )
    assert place(drawn["A"])[1] - place(drawn["T"])[1] > 100


def test_a_deep_chain_needs_no_recursion():
    gates = [Gate(f"G{i}", "or", [f"G{i + 1}"]) for i in range(1200)]
    tree = FaultTree("G0", [*gates, Event("G1200", Exponential(1))])
    assert len(figures(symdft.draw(tree, pages=False))) == len(figures(symdft.draw(tree))) == 1201


def test_symbols_say_what_each_element_is():
    drawn = figures(symdft.draw(symdft.loads(EVERY_KIND)))
    assert words(drawn["V"]) == ["V", "2/3"]
    assert words(drawn["Odds"]) == ["Odds", "PDEP", "p = 0.3"]
    assert words(drawn["B"]) == ["B", "λ = 1", "dorm 0.5"]
    shapes = {tuple(p.get("d") for p in drawn[name].iter(f"{SVG}path")) for name in [*"TWVPOSMA", "Dep", "Common"]}
    assert len(shapes) == 10


def test_a_part_of_the_tree_keeps_what_acts_on_it():
    assert set(figures(symdft.draw(symdft.loads(EVERY_KIND), node="O"))) >= {"O", "G", "H", "S"}
    assert set(figures(symdft.draw(symdft.example("x2000_mixed"), node="N4"))) == {"N4", "MC2", "HL", "HSS", "LSS"}


@pytest.mark.parametrize("network", [False, True])
def test_names_stay_text(network):
    tree = FaultTree("T", [Gate("T", "or", AWKWARD), *(Event(name, Exponential(1)) for name in AWKWARD)])
    svg = symdft.draw(tree, network=network, values={"T": 1}, legend="<b>")
    assert set(figures(svg)) == {"T", *AWKWARD[:3], "bell\\x07"}
    assert {e.tag.removeprefix(SVG) for e in ET.fromstring(svg).iter()} == {"svg", "title", "rect", "g", "path", "text"}
    dot = symdft.draw(tree, network=network, format="dot")
    assert r'label="R&amp;D <1> \\N &amp;amp;\n' in dot
    assert not re.search("script|onload|bell", re.sub(r'"(?:[^"\\]|\\.)*"', "", dot))


def test_dot_keeps_the_order_of_inputs():
    dot = symdft.draw(symdft.loads("toplevel P; P pand B A; A lambda=1; B lambda=2;"), format="dot")
    assert re.findall(r"n0 -> .*", dot) == ["n0 -> n2 [label=1];", "n0 -> n1 [label=2];"]


def test_colours_deepen_with_the_value_over_many_decades():
    values = [0, 1e-12, 1e-9, 1e-3, 0.5, math.inf]
    greens = [int(Scale(values).colour(value)[3:5], 16) for value in values]
    assert greens[0] == greens[1] > greens[2] > greens[3] > greens[4] == greens[5]
    assert [brief(value) for value in (0.99999, 1, 2.5e-7)] == [">0.999", "1", "2.5e-7"]


def test_the_readme_picture_is_current(cli, cases):
    assert cli("draw", "x2000_mixed").out == (cases.parent.parent / "docs" / "x2000.svg").read_text(encoding="utf-8")


def test_the_suffix_chooses_the_format(cli, tmp_path):
    for name, start in [("a.svg", "<svg"), ("a.dot", "digraph"), ("a.gv", "digraph")]:
        assert cli("draw", "aes", "-o", tmp_path / name).status == 0
        assert (tmp_path / name).read_text(encoding="utf-8").startswith(start)
    refused = cli("draw", "aes", "-o", tmp_path / "a.png")
    assert refused.status == 2 and ".svg, .html or .dot" in refused.err


@pytest.mark.parametrize("command", [["draw", "--format", "svg"], ["report"]])
def test_the_model_is_never_the_output(cli, tmp_path, command):
    model = tmp_path / "m.dft"
    model.write_text("toplevel A; A lambda=1;")
    assert cli(*command, model, "-o", model).status == 2
    assert model.read_text() == "toplevel A; A lambda=1;"


def test_colouring_by_probability_and_by_importance(cli):
    model = "toplevel T; param r; T and A B; A lambda=r; B lambda=2;"
    a, b = 1 - math.exp(-0.5), 1 - math.exp(-1)
    for colour, expected in [("probability", {"T": a * b, "A": a, "B": b}), ("birnbaum", {"A": b, "B": a})]:
        drawn = figures(cli("draw", "-", "-t", 0.5, "--set", "r=1", "--colour", colour, stdin=model).out)
        assert {name: words(drawn[name])[-1] for name in expected} == {n: f"{v:.3g}" for n, v in expected.items()}


def arrows(text):
    dot = symdft.draw(symdft.loads(text), network=True, format="dot")
    names = dict(re.findall(r'(n\d+) \[label="([^\\"]*)', dot))
    return {(names[a], names[b]) for a, b in re.findall(r"(n\d+) -> (n\d+)", dot)}


def test_in_the_network_a_spare_depends_on_its_primary_and_a_dependent_on_its_trigger():
    events = "A lambda=1; B lambda=1 dorm=0.5; C lambda=1; D lambda=1; E lambda=1;"
    assert arrows(f"toplevel W; W wsp A B; {events}") == {("A", "B"), ("A", "W"), ("B", "W")}
    wide = {(name, "T") for name in "ABCD"}
    assert arrows(f"toplevel T; T and A B C D; F fdep E A B; {events}") == wide | {("E", "A"), ("E", "B")}


def test_a_model_without_such_a_network_is_refused(cli):
    run = cli("draw", "aes_repair", "--network")
    assert run.status == 2 and "repaired" in run.err


@pytest.mark.parametrize("network", [False, True])
def test_a_users_gate_is_drawn(network):
    gate = symdft.CustomGate("G", ["A"], "delta(z - 2*x)")
    assert words(figures(symdft.draw(FaultTree("G", [gate, Event("A", Exponential(1))]), network=network))["G"]) == [
        "G",
        "CUSTOM",
    ]


def wide_graph(seed):
    """Without cycles, with gates wider than a page, shared gates, and dependencies that nothing reads."""
    draw = random.Random(seed)
    names = [f"N{i}" for i in range(draw.randint(20, 400))]
    for i, name in enumerate(names):
        pool = names[i + 1 : i + draw.choice([8, 200])]
        inputs = draw.sample(pool, min(len(pool), draw.choice([0, 0, 0, 2, 3, 4, 14, 170])))
        yield Node(name, draw.choice(["or", "and", "vot"]) if inputs else "event", tuple(inputs))
    yield from (Node(f"F{i}", "fdep", tuple(draw.sample(names, 3))) for i in range(5))


def test_pages_hold_the_whole_tree_and_each_fits():
    for seed in range(20):
        nodes = list(wide_graph(seed))
        pages = paginate(nodes, "N0")
        developed = {node.name: (page.number, node) for page in pages for node in page.nodes if node.inputs}
        assert len(developed) == sum(bool(node.inputs) for page in pages for node in page.nodes)

        def inputs(name, developed=developed):
            below = developed[name][1].inputs if name in developed else ()
            return [leaf for n in below for leaf in (inputs(n) if ", part" in n else [n])]

        assert [inputs(node.name) for node in nodes] == [list(node.inputs) for node in nodes]
        assert {node.name for page in pages for node in page.nodes} >= {node.name for node in nodes}
        for page in pages:
            names = [node.name for node in page.nodes]
            assert len(set(names)) == len(names) and set(names) >= {n for node in page.nodes for n in node.inputs}
            assert sum(not node.inputs for node in page.nodes) <= MOST_COLUMNS
            for node in (node for node in page.nodes if node.kind == "transfer"):
                assert int(node.mark) == developed[node.name][0] and page.number in pages[int(node.mark) - 1].readers
        assert pages[0].roots == ["N0"]


def test_a_large_tree_is_drawn_in_linked_pages(cli):
    text = "toplevel T; T or " + " ".join(f"G{i}" for i in range(60)) + ";"
    text += "".join(f"G{i} and A{i} B{i}; A{i} lambda=1; B{i} lambda=2;" for i in range(60))
    root = ET.fromstring(symdft.draw(symdft.loads(text)))
    pages = {f"#{svg.get('id')}" for svg in root.iter(f"{SVG}svg") if svg.get("id")}
    assert len(pages) > 10 and {link.get("href") for link in root.iter(f"{SVG}a")} == pages
    assert cli("draw", "-", "--format", "html", stdin=text).out.count("<svg") == len(pages)
    assert cli("draw", "-", "--no-pages", stdin=text).out.count("<svg") == 1


def test_labels_and_the_values_of_gates_are_drawn():
    text = """toplevel T; T xor N H V label="No <flow> to the core"; N not A; H dist=house(1);
        V 2of3 D; D lambda=1 repl=3; R rdep=3 H A; C crew=2 A;
        I 2insp4 A; A lambda=1 phases=2 interval=1 repair=fixed(8) test=720;"""
    drawn = {name: " ".join(words(group)) for name, group in figures(symdft.draw(symdft.loads(text))).items()}
    assert drawn["T"] == "No <flow> to the core T"
    assert (drawn["R"], drawn["C"], drawn["I"]) == ("R RDEP × 3", "C CREW 2", "I INSP 2 at 4")
    assert drawn["V"] == "V ≥2"
    assert "repair Fixed(8), test 720" in symdft.draw(symdft.loads(text))
    assert "No <flow> to the core" in symdft.draw(symdft.loads(text), format="dot")


def test_a_probability_is_not_shown_as_a_factor_on_the_rate():
    assert "λ = 2, p = 0.9" in symdft.draw(symdft.loads("toplevel A; A lambda=2 prob=0.9;"))
