from xml.etree import ElementTree

import numpy as np
import pytest

import symdft

ODD_NAMES = """toplevel "a<b>&]]>"; "a<b>&]]>" or "a b" a_b "1 é" table Alias; Alias and a_b;
"a b" lambda=1; a_b prob=0.1; "1 é" lambda=0.5; table dist=weibull(shape=2, scale=3);"""


@pytest.fixture
def gum():
    return pytest.importorskip("pyagrum")


def exported(cli, model, path, time, steps, stdin=""):
    run = cli("convert", model, path, "-t", time, "--steps", steps, stdin=stdin)
    assert run.status == 0, run.err
    return str(path)


@pytest.mark.parametrize("suffix", [".xdsl", ".bif"])
@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("hcps", 1),
        ("aes", 500),
        ("marquez_5_warm_weibull", 1000),
        ("marquez_7_hcas_cpu", 100000),
        ("shared_cold_weibull", 15),
        ("cold_subsystem", 20),
        ("pand_repeated_event", 10),
        ("hybrid_discrete_pand", 900),
    ],
)
def test_pyagrum_infers_the_dtbn_value_of_every_node(name, time, suffix, gum, cli, cases, tmp_path):
    model = cases / f"{name}.dft"
    network = gum.loadBN(exported(cli, model, tmp_path / f"net{suffix}", time, 4))
    inference = gum.LazyPropagation(network)
    tree = symdft.load(model)
    for node in tree.nodes:
        expected = symdft.solve(tree, node=node, method="dtbn", steps=4).cdf(time)
        # pyAgrum reads BIF in single precision.
        tolerance = 1e-12 if suffix == ".xdsl" else 1e-6
        assert inference.posterior(node).toarray()[:-1].sum() == pytest.approx(expected, tolerance, 0), node


def test_pyagrum_agrees_on_evidence_across_a_shared_spare(gum, cli, cases, tmp_path):
    model = cases / "shared_cold_weibull.dft"
    network = gum.loadBN(exported(cli, model, tmp_path / "net.xdsl", 20, 4))
    inference = gum.LazyPropagation(network)
    inference.setEvidence({"G": [1, 1, 1, 0, 0], "B": [0, 1, 1, 1, 1], "H": "step_4"})
    for node in "AS":
        life = symdft.solve(symdft.load(model), node=node, method="dtbn", steps=4, given=["G<=15", "B>5", "H=20"])
        assert life.cdf([5, 10, 15, 20]) == pytest.approx(np.cumsum(inference.posterior(node).toarray())[:-1], 1e-11, 0)


def test_names_stay_text(cli, tmp_path):
    root = ElementTree.parse(exported(cli, "-", tmp_path / "net.xdsl", 1, 2, ODD_NAMES)).getroot()
    ids = {node.findtext("name"): node.get("id") for node in root.iter("node")}
    assert set(symdft.loads(ODD_NAMES).nodes) <= ids.keys()
    assert ids["a_b"] == "a_b"
    assert len(set(ids.values())) == len(ids)
    assert all(word.isascii() and word.isidentifier() for word in ids.values())
    for table in root.iter("cpt"):
        rows = np.array(table.findtext("probabilities").split(), dtype=float).reshape(-1, len(table.findall("state")))
        assert rows.sum(axis=1) == pytest.approx(1, 1e-14, 0)


@pytest.mark.parametrize("suffix", [".xdsl", ".bif"])
def test_pyagrum_reads_odd_names(suffix, gum, cli, tmp_path):
    network = gum.loadBN(exported(cli, "-", tmp_path / f"net{suffix}", 1, 2, ODD_NAMES))
    (top,) = (node for node in network.nodes() if len(network.parents(node)) == 2 and not network.children(node))
    inference = gum.LazyPropagation(network)
    survives = inference.posterior(top).toarray()[-1]
    assert survives == pytest.approx(0.9 * np.exp(-1.5 - 1 / 9), 1e-6, 0)


def test_tables_too_large_are_refused_with_their_size(cli, tmp_path):
    run = cli("convert", "hcps", tmp_path / "net.xdsl", "-t", 1, "--steps", 2000)
    assert run.status == 3
    assert f"{13 * 2002**3 + 12 * 2002:,} numbers" in run.err
    assert "--steps 113 or fewer" in run.err  # 13 tables of 115³ fit, and 13 of 116³ do not
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("gate", ["pand A B", "pand-excl A B", "por A B", "por-excl A B", "pand A A", "por-excl A A"])
def test_priority_gates_do_not_depend_on_how_a_reader_orders_parents(gate, gum, cli, tmp_path):
    text = f"toplevel T; T {gate}; A lambda=1; B lambda=0.3;"
    path = exported(cli, "-", tmp_path / "net.xdsl", 2, 3, text)
    for table in ElementTree.parse(path).iter("cpt"):
        if len(table.findtext("parents", "").split()) == 2:
            entries = np.array(table.findtext("probabilities").split()).reshape(4, 4, 4)
            assert (entries == entries.swapaxes(0, 1)).all()
    network = gum.loadBN(path)  # a posterior points into its network, which must outlive it
    inference = gum.LazyPropagation(network)
    found = inference.posterior("T").toarray()[:-1].sum()
    assert found == pytest.approx(symdft.solve(symdft.loads(text), method="dtbn", steps=3).cdf(2), 1e-12, 0)
