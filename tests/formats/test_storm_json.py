import json
from fractions import Fraction

import pytest

import symdft
from symdft import Event, Exponential, FaultTree, Gate, ModelError, dumps, loads


def model(event=None, gate=None, **root):
    nodes = [
        {"data": {"id": "7", "name": "T", "type": "and", "children": ["1", "2"]} | (gate or {})},
        {"data": {"id": "1", "name": "Ä b", "type": "be", "rate": 0.1} | (event or {}), "position": {"x": 14, "y": 7}},
        {"data": {"id": "2", "name": "C", "type": "be_exp", "rate": "1/3", "dorm": "0.5", "repair": "0.0"}},
        {"data": {"id": "3", "name": "group", "type": "compound"}},
    ]
    return json.dumps({"toplevel": "7", "nodes": nodes} | root, indent=1, ensure_ascii=False)


def test_a_model_is_read_exactly():
    tree = loads(model(parameters={}))
    events = [Event("Ä b", Exponential(0.1)), Event("C", Exponential(Fraction(1, 3)), dorm=0.5)]
    assert tree == FaultTree("T", [Gate("T", "and", ["Ä b", "C"]), *events])
    assert tree["Ä b"].position == (14, 7)
    assert not tree.notes


@pytest.mark.parametrize(
    "text",
    [
        *(model().encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        model().replace(" ", "\xa0").replace("\n", "\r"),
        model().replace('"name"', "“name”").replace('"type": "and"', '"Type": "AND"').replace('"7"', "7"),
    ],
    ids=range(6),
)
def test_files_as_people_save_them(text):
    assert loads(text) == loads(model())


@pytest.mark.parametrize(
    ("fields", "law"),
    [
        ({"distribution": "erlang", "phases": 3, "rate": 2}, symdft.Erlang(phases=3, rate=2)),
        ({"distribution": "weibull", "shape": 3, "rate": 2}, symdft.Weibull(shape=3, scale=2)),
        ({"distribution": "lognormal", "mean": 3, "stddev": 2}, symdft.Lognormal(mu=3, sigma=2)),
        ({"distribution": "probability", "prob": "0.4"}, symdft.Probability(0.4)),
        ({"distribution": "const", "failed": True}, symdft.Probability(1)),
        ({"distribution": "const", "failed": False}, symdft.Probability(0)),
        ({"rate": "2*x"}, Exponential(2 * symdft.parameter("x"))),
    ],
)
def test_distributions(fields, law):
    assert loads(model(fields, parameters=["x"]))["Ä b"].lifetime == law


@pytest.mark.parametrize("given", [{"Rate": 0.5, "x": None}, [{"name": "Rate", "value": "1/2"}, "x"]], ids=range(2))
def test_parameters_may_come_with_values(given):
    tree = loads(model({"rate": "Rate"}, parameters=given))
    assert tree.parameters == (("Rate", Fraction(1, 2)), ("x", None))


def test_a_weibull_rate_that_looks_like_a_rate_gets_a_warning():
    assert "write rate=1000" in loads(model({"distribution": "weibull", "shape": 2, "rate": 0.001})).notes[0]


def test_nothing_is_dropped_in_silence():
    tree = loads(model({"repair": "2", "drom": 0, "phases": 2}))
    assert tree["Ä b"].repair == 2
    assert all(word in " ".join(tree.notes) for word in ("Storm would ignore", 'mean "dorm"', '"phases"'))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (model({"transient": True}), 'line 18: "Ä b": transient'),
        (model({"rate": "0,1"}), "decimal comma"),
        (model({"rate": float("nan")}), "not a finite"),
        (model({"dorm": None}), "must be a number"),
        (model({"id": "2"}), "share the id"),
        (model({"children": ["2"]}), "no children"),
        (model({"distribution": "wiebull"}), 'mean "weibull"'),
        (model(gate={"type": "pnad"}), 'mean "pand"'),
        (model(gate={"type": "vot", "voting": 1.5}), "whole number"),
        (model(gate={"children": ["9"]}), 'none has the id "9"'),
        (model(toplevel="T"), "toplevel must be the id"),
        (model().replace("0.1", '0.1, "rate": 2'), "twice"),
        (model().replace("0.1", "0,1"), "decimal comma"),
        (model().replace("0.1", "0.1,"), "remove the comma"),
        (model().replace('"2"\n', '"2",\n'), "remove the comma before ]"),
        (model(parameters={"r": "half"}), 'r: unknown name "half"'),
        (model(parameters=[{"name": "r", "default": 1}]), '"parameters" must hold names'),
        ("// a tree\n" + model(), "no comments"),
        ("[" * 100_000, "nested too deeply"),
        ("{}", "not a fault tree"),
    ],
    ids=lambda text: text[:12],
)
def test_faults_name_their_cause(text, cause):
    with pytest.raises(ModelError) as error:
        loads(text)
    assert cause in str(error.value)


def test_writing_names_all_that_the_format_cannot_hold():
    tree = loads(
        "toplevel A; A dist=gamma(1, 2) age=3; B lambda=1 prob=0.5; C lambda=1 res=0.5 standby=fixed(1) ageing=renewal;"
        "D ccf=0.1 A B;"
    )
    with pytest.raises(ModelError) as error:
        dumps(tree, format="json")
    assert all(word in str(error.value) for word in ("gamma", "age=", "prob=", "res=", "standby=", "ageing=", "ccf"))


@pytest.mark.parametrize(
    "more",
    [
        *(f"C lambda=1 {key}=1" for key in ("start_failure", "test", "repair=fixed(1) dorm")),
        *("C lambda=1 repl=2", "C not A", "C xor A B", "C rdep=2 A B", "C crew=1 A", "C insp5 A"),
    ],
)
def test_what_storm_lacks_is_refused(more):
    with pytest.raises(ModelError, match='"C": Storm\'s JSON cannot hold'):
        dumps(loads(f"toplevel A; A lambda=1 repair=1; B lambda=1; {more};"), format="json")


def test_what_changes_no_result_is_kept_where_storm_skips_it():
    tree = loads('toplevel T; T csp A B label="No flow"; A lambda=1 phases=2 interval=1; B lambda=1 label="";')
    assert loads(dumps(tree, format="json")) == tree


def test_a_cold_spare_stays_cold_and_an_edited_dorm_wins():
    text = dumps(loads("toplevel T; T csp A B; A lambda=1; B lambda=1;"), format="json")
    assert [node["data"].get("dorm") for node in json.loads(text)["nodes"]] == [None, None, "0"]
    assert loads(text)["B"].dorm is None
    assert loads(text.replace('"dorm": "0"', '"dorm": "1"'))["B"].dorm == 1
    assert loads(text.replace('"csp"', '"wsp"'))["B"].dorm == 0
