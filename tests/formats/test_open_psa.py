"""Reading Open-PSA XML. Values are from the specification's formulas, from truth tables, or from SCRAM."""

import itertools
import json
import math
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
from open_psa_text import T, define, event, gate, group, model, ref, scram, single, use, x
from shorthand import close

import symdft
from symdft import LimitError, ModelError, UsageError
from symdft.model.deviates import deviates_of

CHANCES = {"A": 0.1, "B": 0.25, "C": 0.6, "D": 0.85}
EVENTS = [event(name, p) for name, p in CHANCES.items()]


def down(text, t=8760, **options):
    return float(symdft.solve(symdft.loads(text), **options).unavailability(t))


def random_formula(draw, depth):
    """Its XML, and its truth as a function of the set of failed events."""
    if depth == 0 or draw.random() < 0.15:
        name = draw.choice([*CHANCES, *CHANCES, "true", "false"])
        return ref(name) if name in CHANCES else x("constant", value=name), lambda s: name in s or name == "true"
    kind = draw.choice(["and", "or", "not", "xor", "iff", "nand", "nor", "imply", "atleast", "cardinality"])
    parts = [random_formula(draw, depth - 1) for _ in range({"not": 1, "imply": 2}.get(kind) or draw.randint(1, 4))]
    low = draw.randint(kind == "atleast", len(parts))
    high = draw.randint(low, len(parts) + 1)
    truth = {
        "and": all,
        "or": any,
        "not": lambda v: not v[0],
        "xor": lambda v: sum(v) % 2 == 1,
        "iff": lambda v: list(itertools.accumulate(v, lambda a, b: a == b))[-1],
        "nand": lambda v: not all(v),
        "nor": lambda v: not any(v),
        "imply": lambda v: v[1] or not v[0],
        "atleast": lambda v: sum(v) >= low,
        "cardinality": lambda v: low <= sum(v) <= high,
    }[kind]
    bounds = {"atleast": {"min": low}, "cardinality": {"min": low, "max": high}}.get(kind, {})
    return x(kind, *(text for text, _ in parts), **bounds), lambda s: truth([holds(s) for _, holds in parts])


def test_nested_formulas_follow_their_truth_tables():
    sets = [s for size in range(5) for s in itertools.combinations(CHANCES, size)]
    for seed in range(80):
        text, holds = random_formula(random.Random(seed), 3)
        expected = sum(math.prod(p if n in s else 1 - p for n, p in CHANCES.items()) for s in sets if holds(s))
        assert down(model(gate("Top", text), *EVENTS)) == close(expected), seed


def failed(hazard):
    return -math.expm1(-hazard)


def glm(demand, rate, repair, t):
    return (rate - (rate - demand * (rate + repair)) * math.exp(-(rate + repair) * t)) / (rate + repair)


LAWS = [
    (x("exponential", 1e-4, T), failed(0.1)),
    (x("exponential", 1e-4, x("mul", 20, T)), failed(2)),
    (x("exponential", 1e-14, 24), failed(24e-14)),
    (x("exponential", 1e-4, x("add", 24, T)), failed(0.1024)),
    (x("mul", 0.3, x("exponential", 1e-4, T)), 0.3 * failed(0.1)),
    (x("sub", 1, x("exp", x("mul", x("neg", 1e-4), T))), failed(0.1)),
    (x("mul", 1e-5, T), 0.01),
    (x("Weibull", 2000, 1.5, 0, T), failed(0.5**1.5)),
    (x("Weibull", 2000, 1.5, 200, x("div", T, 2)), failed(0.15**1.5)),
    (x("Weibull", 2000, 1.5, 200, 700), failed(0.25**1.5)),
    (x("GLM", 0.02, 1e-4, 2e-3, T), glm(0.02, 1e-4, 2e-3, 1000)),
    (x("GLM", 0.2, 1e-4, 2e-3, x("mul", T, 0.5)), glm(0.2, 1e-4, 2e-3, 500)),
    (x("GLM", 0.02, 1e-4, 0, T), glm(0.02, 1e-4, 0, 1000)),
    (x("GLM", 0.02, 1e-4, 2e-3, 24), glm(0.02, 1e-4, 2e-3, 24)),
    (x("mul", 0.5, x("GLM", 0, 1e-4, 2e-3, T)), glm(0, 1e-4, 2e-3, 1000) / 2),
    (x("periodic-test", 1e-4, 300, 50, T), failed(0.005)),
    (x("periodic-test", 1e-4, 300, 0, T), failed(0.01)),
    (x("periodic-test", 1e-4, 300, 100, T), failed(0.03)),
    (x("periodic-test", 1e-4, 300, 50, 720), failed(0.007)),
    (x("periodic-test", 1e-4, 300, 500, 400), failed(0.04)),
    (x("periodic-test", 1e-4, 0, 300, 50, T), failed(0.1)),
    (x("ite", x("lt", T, 1000), 0.1, 0.3), 0.3),
]


@pytest.mark.parametrize(("expression", "value"), LAWS, ids=range(len(LAWS)))
def test_laws(expression, value):
    assert down(single(expression), 1000) == close(value)


@pytest.mark.parametrize(
    "arguments",
    [
        (1e-3, 0.01, 300, 50),
        (1e-3, 0.004, 0.01, 300, 50, 0.02, 24, 1, 0.9, 0.05),
        (1e-3, 0.004, 1e-3, 300, 50, 0.02, 24, 0, 0.7, 0.05),
    ],
    ids=["5", "11", "11, down in tests"],
)
def test_tests_with_repair_agree_with_scram(arguments, tmp_path):
    text = single(x("mul", 0.5, x("periodic-test", *arguments, T)))
    written = symdft.dumps(symdft.loads(text), format="open-psa")
    for t in (40, 50, 60, 74, 650, 660, 8760):
        expected = close(scram(text, tmp_path, t)["Top"], 1e-5)
        assert [down(form, t) for form in (text, written, text.replace(T, f'<int value="{t}"/>'))] == [expected] * 3


def test_an_imperfect_test_has_only_a_state():
    tree = symdft.loads(single(x("periodic-test", 1e-3, 0.004, 0.01, 300, 50, 0.02, 24, 1, 0.9, 0.05, T)))
    life = pickle.loads(pickle.dumps(symdft.solve(tree)))
    for ask in (life.mean, lambda: life.cdf(5), lambda: life.unavailability(math.inf), lambda: symdft.derive(tree).cdf):
        with pytest.raises(UsageError, match="11 arguments"):
            ask()


OPERATIONS = [
    *(
        (x(name, use("p")), getattr(math, name))
        for name in ["acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10"]
    ),
    *((x(name, use("p")), getattr(math, name)) for name in ["sin", "sinh", "tan", "tanh", "sqrt", "ceil", "floor"]),
    (x("sub", 1, use("p"), 0.125), lambda p: 0.875 - p),
    (x("div", use("p"), 2, x("pi")), lambda p: p / 2 / math.pi),
    (x("mod", x("mul", -40, use("p")), 3), lambda p: math.fmod(-40 * p, 3)),
    (x("pow", 2, x("abs", x("neg", use("p")))), lambda p: 2**p),
    (x("mean", use("p"), 1, 2), lambda p: (p + 3) / 3),
    (x("min", *range(1, 14), x("max", use("p"), 0.5)), lambda p: max(p, 0.5)),
    *(
        (x(name, use("p"), 0.25), lambda p, signs=signs: np.sign(p - 0.25) in signs)
        for name, signs in {"eq": [0], "df": [-1, 1], "lt": [-1], "gt": [1], "leq": [-1, 0], "geq": [0, 1]}.items()
    ),
    (x("or", x("not", use("p")), x("and", x("gt", use("p"), 0.5), 7)), lambda p: p > 0.5),
    (
        x("switch", x("case", x("lt", use("p"), 0.2), 1), x("case", x("lt", use("p"), 0.5), 2), 3),
        lambda p: 1 + (p >= 0.2) + (p >= 0.5),
    ),
]


@pytest.mark.parametrize(("expression", "function"), OPERATIONS, ids=range(len(OPERATIONS)))
def test_operations_follow_a_parameter_that_is_set(expression, function):
    text = single(x("div", x("add", 5, expression), 10), define("p", 0.25))
    for again in (text, symdft.dumps(symdft.loads(text)), symdft.dumps(symdft.loads(text), format="open-psa")):
        for p in (0.125, 0.25, 0.875):
            assert down(again, params={} if p == 0.25 else {"p": p}) == close((5 + function(p)) / 10)


def test_parameters_keep_their_names_where_formulas_allow():
    names = ["a-b", "a_b", "t"]
    tree = symdft.loads(single(x("mul", *map(use, names)), *(define(name, 0.5) for name in names), define("idle", 1)))
    assert dict(tree.parameters).keys() == {"a_b_2", "a_b", "t_2"}


def test_a_long_chain_of_parameters():
    chain = (define(f"p{i}", use(f"p{i + 1}")) for i in range(1200))
    tree = symdft.loads(single(use("p0"), *chain, define("p1200", 0.25)))
    assert down(symdft.dumps(tree, format="open-psa")) == close(0.25)


@pytest.mark.parametrize(
    ("deviate", "mean", "level", "quantile"),
    [
        (x("uniform-deviate", 0.1, 0.3), 0.2, 0.25, 0.15),
        (x("normal-deviate", 0.5, 0.1), 0.5, 0.975, 0.5 + 0.1959963984540054),
        (x("normal-deviate", 0.5, 1), 0.5, 0.975, 1),
        (
            x("lognormal-deviate", 1e-3, 3, 0.95),
            1e-3,
            0.95,
            3e-3 / math.exp((math.log(3) / 1.6448536269514722) ** 2 / 2),
        ),
        (x("lognormal-deviate", -10, 2), math.exp(-8), 0.5, math.exp(-10)),
        (x("gamma-deviate", 1, 0.01), 0.01, 0.5, 0.01 * math.log(2)),
        (x("beta-deviate", 2, 1), 2 / 3, 0.25, 0.5),
        (x("histogram", 100, x("bin", 170, 0.4), x("bin", 200, 0.1)), 0.31, 0.29, 0.1),
    ],
    ids=range(8),
)
def test_a_deviate_is_its_mean_and_keeps_its_distribution(deviate, mean, level, quantile):
    assert down(single(deviate)) == close(mean)
    tree = pickle.loads(pickle.dumps(symdft.loads(single(deviate))))
    assert deviates_of(tree)["A"].ppf([level])[0] == close(quantile)
    assert not deviates_of(tree, {"A": 0.5})


def test_uncertainty_draws_the_deviates_and_shares_a_parameter():
    both = [event(name, use("p")) for name in "AB"]
    text = model(
        gate("Top", x("and", ref("AB"))), *both, define("p", x("uniform-deviate", 0, use("q"))), define("q", 1)
    )
    (result,) = symdft.uncertainty(symdft.loads(text), samples=200, params={"q": 0.5})
    assert result.value == pytest.approx(1 / 12, abs=result.error) and result.error < 0.02
    with pytest.raises(UsageError, match='depends on "q"'):
        symdft.uncertainty(symdft.loads(text), {"q": "uniform(0.5, 1)"})


@pytest.mark.parametrize(
    ("kind", "factors", "first", "shares"),
    [
        ("beta-factor", [0.2], 3, [0.8, 0, 0.2]),
        ("MGL", [0.2, 0.1], 2, [0.8, 0.09, 0.02]),
        ("MGL", [0.2], 2, [0.8, 0.1, 0]),
        ("alpha-factor", [0.7, 0.2, 0.1], 1, [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], 1, [0.7, 0.2, 0.1]),
    ],
)
@pytest.mark.parametrize(
    ("distribution", "q"), [(0.1, 0.1), LAWS[0], LAWS[15]], ids=["constant", "exponential", "tested"]
)
def test_common_causes_split_a_probability(kind, factors, first, shares, distribution, q):
    text = model(gate("Top", x("atleast", ref("ABC"), min=2)), group(kind, "ABC", distribution, factors, first))
    one, two, three = (share * q for share in shares)
    together = -math.expm1(3 * math.log1p(-two) + math.log1p(-three))
    assert down(text, 1000) == close(together + (1 - together) * (3 * one**2 - 2 * one**3))


def test_a_house_event_is_a_switch(cli):
    text = model(gate("Top", x("or", ref("AH"))), event("A", 0.25), x("define-house-event", name="H"))
    for options, value in [([], 0.25), (["--set", "H=true"], 1)]:
        (row,) = json.loads(cli("eval", "-", "--format", "json", *options, stdin=text).out)["results"]
        assert (row["measure"], row["at"], row["value"]) == ("unavailability", 8760, close(value))
    assert "0 or 1" in cli("eval", "-", "--set", "H=0.5", stdin=text).err


def test_private_names_and_paths():
    def train(name, p):
        return x("define-component", gate("G", ref("V")), event("V", p), name=name, role="private")

    text = model(gate("Top", x("and", ref(["L.G", "FT.R.G", "V"]))), train("L", 0.5), train("R", 0.25), event("V", 0.1))
    assert down(text) == close(0.0125)
    assert down(text, node="FT.R.V") == close(0.25)


def test_of_several_tops_eval_gives_each_and_others_ask(cli):
    text = model(gate("One", ref("A")), gate("Two", x("and", ref("AB"))), *EVENTS[:2])
    run = cli("eval", "-", "--format", "json", stdin=text)
    assert {row["node"]: row["value"] for row in json.loads(run.out)["results"]} == close({"One": 0.1, "Two": 0.025})
    assert not run.err
    for command in (["cuts"], ["importance", "-t", 1], ["derive"], ["draw"], ["report"], ["convert", "-"]):
        run = cli(command[0], "-", *command[1:], stdin=text)
        assert run.status == 2 and '"One", "Two"' in run.err and "--node" in run.err, command
    assert "One, Two" in cli("check", "-", stdin=text).out
    assert symdft.loads(cli("convert", "-", "-", "--format", "open-psa", stdin=text).out).tops == ("One", "Two")


def test_what_is_left_out_is_said():
    labelled = event("A", x("label", " Pump\n  fails "), use("p"))
    text = model(gate("Top", x("or", ref("A"), x("basic-event", name="B"))), labelled, event("C", 7))
    more = x("define-event-tree", name="E") * 2 + x("model-data", define("p", 0.5, unit="fit"))
    tree = symdft.loads(text.replace("</opsa", more + "</opsa"))
    assert (tree["A"].label, "C" in tree, dict(tree.parameters)["B"]) == ("Pump fails", False, None)
    for words in ("event trees", '"C": no gate uses it', '"B": no probability', '"p": the unit fit'):
        assert sum(words in note for note in tree.notes) == 1


def include(href, **attributes):
    return x("xi:include", href=href, **attributes)


def test_a_model_in_several_files(tmp_path, cli):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.xml").write_text(x("opsa-mef", x("model-data", EVENTS[0], include("b.xml"))))
    (tmp_path / "data/b.xml").write_text(EVENTS[1])
    top = gate("Top", x("and", ref("AB")))
    (tmp_path / "bare.xml").write_text(model(top))
    (tmp_path / "whole.xml").write_text(model(top, include("data/a.xml", xpointer="xpointer(/opsa-mef/model-data/*)")))
    assert symdft.load(tmp_path / "whole.xml") == symdft.load(tmp_path / "bare.xml", tmp_path / "data/a.xml")
    assert "0.025" in cli("eval", tmp_path / "data/a.xml", tmp_path / "bare.xml").out
    (tmp_path / "a.dft").write_text("toplevel A; A lambda=1;")
    assert (
        "a.dft is Galileo text, whose model is one file" in cli("eval", tmp_path / "bare.xml", tmp_path / "a.dft").err
    )
    (tmp_path / "data/b.xml").write_text("\n\n" + event("B", 2))
    with pytest.raises(ModelError, match=r'b\.xml:3: "B": probability must be'):
        symdft.load(tmp_path / "whole.xml")


@pytest.mark.parametrize(
    ("href", "cause"),
    [
        ("../other.xml", "outside"),
        ("link.xml", "outside"),
        ("file:other.xml", "URL"),
        ("m.xml", "itself"),
        ("no.xml", "not a file"),
    ],
)
def test_includes_stay_in_the_models_folder(tmp_path, href, cause):
    (tmp_path / "other.xml").write_text(EVENTS[0])
    (folder := tmp_path / "model").mkdir()
    (folder / "link.xml").symlink_to(tmp_path / "other.xml")
    (folder / "m.xml").write_text(model(gate("Top", ref("A")), include(href)))
    with pytest.raises(ModelError, match=rf"m\.xml:3: .*{cause}"):
        symdft.load(folder / "m.xml")


TOP = gate("Top", x("or", ref("AB")))
FAULTS = [
    ('<!DOCTYPE a [<!ENTITY e "0.5">]>' + single(0.5), "line 1: entities"),
    ('<!DOCTYPE a SYSTEM "a.dtd">' + single('<float value="0.&e;5"/>'), "line 1: entities"),
    (single(0.5, include("a.xml")), "without a folder"),
    (single(0.5).removesuffix("</define-fault-tree></opsa-mef>"), "close the <define-fault-tree> of line 1"),
    ("<html/>", "not an Open-PSA model"),
    (model(*EVENTS), "no gate"),
    (single(0.5, x("define-substitution", name="S")), 'line 4: "S": <define-substitution>'),
    (single(0.5, x("define-alignment", name="S")), "alignments"),
    (single(x("extern-function", name="f")), "never loaded or run"),
    (single(0.5, x("define-gates", name="S")), 'mean "define-gate"'),
    (single(0.5, event("A", 0.5)), 'line 4: "A": defined twice (first at line 3)'),
    (single('<float value="0,5"/>'), 'line 3: "A": "0,5" is not a number'),
    (single("0.5"), "holds the text"),
    (single(1.5), "between 0 and 1"),
    (single(x("exponential", -1, T)), "0 or more"),
    (single(x("exponential", T, 1)), "only the last argument"),
    (single(x("GLM", 1, T)), "takes 4 arguments"),
    (single(x("periodic-test", 1, 1, 1, 9, 9, 0, 20, 1, 0.9, 0, T)), "cannot take longer"),
    (single(x("div", 1, 0)), "division by zero"),
    (single(x("beta-deviate", 1, -1)), "two shapes above 0"),
    (single(use("p"), define("p", use("q")), define("q", use("p"))), "depends on itself"),
    (single(use("rate"), define("Rate", 0.5)), 'did you mean "Rate"'),
    (model(TOP, EVENTS[0]), 'line 2: "Top": its input "B" is not defined'),
    (model(TOP, EVENTS[0], gate("B", ref(["Top"]))), "cycle"),
    (model(gate("Top", x("gate", name="A")), EVENTS[0]), "is a basic-event, not a gate"),
    (model(gate("Top", x("atleast", ref("AB"), min=3)), *EVENTS), "from 0 to 2"),
    (model(gate("Top", x("not", ref("AB"))), *EVENTS), "takes 1 argument"),
    (model(gate("Top", ref("AB")), *EVENTS), "takes one formula"),
    (model(TOP, group("MGL", "AB", 0.1, [0.1])), "cannot be level 1"),
    (model(TOP, group("MGL", "ABC", 0.1, [0.1], 3)), "level 2 is missing"),
    (model(TOP, group("phi-factor", "AB", 0.1, [0.5, 0.4])), "add up to 1"),
    (model(TOP, group("beta", "AB", 0.1, [0.5], 2)), "unknown model"),
    (model(TOP, group("beta-factor", "AB", 1.5, [0.5], 2)), "between 0 and 1"),
    (model(TOP, group("beta-factor", "AB", 0.1, [0.5], 2), EVENTS[0]), "defines it, and so does line 4"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTS, ids=range(len(FAULTS)))
def test_faults_name_their_cause_and_place(text, cause):
    with pytest.raises(ModelError) as error:
        symdft.loads(text)
    assert cause in str(error.value)


def test_limits():
    members = ["A", "B", *(f"M{i}" for i in range(38))]
    with pytest.raises(LimitError, match=r"line 3.*common-cause events"):
        symdft.loads(model(TOP, group("MGL", members, 0.1, [0.5] * 39, 2)))
    assert down(model(TOP, group("beta-factor", members, 0.5, [0.5], 40))) == close(1 - 0.75**3)
    with pytest.raises(LimitError, match="deep"):
        symdft.loads(single("<neg>" * 100_000))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "windows-1251", "shift_jis"])
def test_encodings(encoding):
    head = f'\n<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n<!DOCTYPE opsa-mef>'
    tree = symdft.loads((head + single(x("label", "Насос") + '<float value=" 0.5 "/>')).encode(encoding))
    assert (tree["A"].label, tree["A"].line, tree.notes) == ("Насос", 5, ())


def test_a_plain_model_needs_no_sympy():
    code = f"import symdft, sys; symdft.loads({single(LAWS[1][0])!r}); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_scrams_models_have_scrams_values(shared):
    rows = [line.split("\t") for line in (shared / "open-psa/expected.tsv").read_text().splitlines()]
    rows = [row for row in rows if row[0].startswith("scram/")]
    assert len(rows) > 20
    for name, _, t, low, high in rows:
        assert (
            float(low) <= symdft.solve(symdft.load(shared / "open-psa" / name)).unavailability(int(t)) <= float(high)
        ), name
