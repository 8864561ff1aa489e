import random

import pytest

import symdft
from symdft import Exponential, UsageError, Weibull
from symdft.editor.view import after
from symdft.model.gates import GATES
from symdft.model.lifetimes import LAWS

PUMPS = """// Pumps
toplevel "Top"; // the top
"Top" or "Pair" "Bus";
"Pair" wsp "A" /* the spare */ "B"; // duty and standby

"A"   lambda=1e-3 cov=1;  // from the handbook
"B" lambda=0.001 dorm=0.5;
"Bus" lambda=2e-4;
"""
COMMENTS = ["// Pumps", "// the top", "/* the spare */", "// duty and standby", "// from the handbook"]


def edited(text, *edits):
    for op, details in edits:
        text = after(text, {"op": op, **details})["text"]
    return text


def setting(name, key, value):
    return "set", {"name": name, "key": key, "value": value}


def test_an_edit_rewrites_only_its_own_statement():
    assert edited(PUMPS, setting("B", "dorm", "0.2")) == PUMPS.replace("dorm=0.5", "dorm=0.2")
    assert '"A" lambda=2*0.001 cov=1;  // from' in edited(PUMPS, setting("A", "law-rate", "2 * 0.001"))


def test_new_text_follows_the_quoting_of_the_file():
    text = edited("toplevel T;\nT or A;\nA lambda=1", ("add", {"kind": "and", "parent": "T"}))
    text = edited(text, ("add", {"kind": "event", "parent": "G1"}), ("rename", {"name": "E1", "to": "a"}))
    # Storm would erase an unquoted a from "lambda".
    assert text == 'toplevel T;\nT or A G1;\nG1 and a;\nA lambda=1;\n"a" lambda=0.001;\n'


@pytest.mark.parametrize("kind", GATES)
def test_every_kind_of_gate_can_be_built(kind):
    view = after("toplevel A; A lambda=1; B lambda=1;", {"op": "add", "kind": kind})
    name = view["select"]
    assert [problem["element"] for problem in view["problems"]] == [name]
    inputs = ("B", "A")[: GATES[kind].most_inputs]
    gate = symdft.loads(edited(view["text"], *(("connect", {"name": name, "input": n}) for n in inputs)))[name]
    assert (gate.kind, gate.inputs) == (kind, inputs)


def test_every_lifetime_can_be_chosen_and_shows_its_own_fields():
    text, found = "toplevel A; A lambda=1 dorm=0.5;", set()
    for law, _ in after(text)["nodes"][0]["fields"][0]["choices"]:
        text = edited(text, setting("A", "law", law))
        event, fields = symdft.loads(text)["A"], after(text)["nodes"][0]["fields"]
        assert (fields[0]["value"], event.dorm) == (law, 0.5)
        assert edited(text, setting("A", fields[1]["key"], fields[1]["value"])) == text
        found.add(type(event.lifetime))
    assert found == {*LAWS.values(), symdft.Probability}


@pytest.mark.parametrize("spelling", ["shape=2 rate=10", "dist=weibull(2, 10)", "dist=weibull(scale=10, shape=2)"])
def test_the_scale_field_is_the_scale_in_every_spelling(spelling):
    text = edited(f"toplevel A; A {spelling};", setting("A", "law-scale", "50"))
    assert symdft.loads(text)["A"].lifetime == Weibull(2, 50)
    assert ("dist=" in text) == ("dist=" in spelling)


def test_a_voting_gate_counts_its_inputs():
    text = edited(PUMPS, setting("Top", "kind", "vot"), ("connect", {"name": "Top", "input": "A"}))
    assert '"Top" 2of3 "Pair" "Bus" "A";' in text
    text = edited(text, ("reorder", {"name": "Top", "index": 2, "to": 0}), ("delete", {"names": ["Bus"]}))
    assert '"Top" 2of2 "A" "Pair";' in text and "Bus" not in text


def test_a_gate_put_over_the_top_becomes_the_top():
    assert (
        symdft.loads(edited(PUMPS, ("add", {"kind": "and"}), ("connect", {"name": "G1", "input": "Top"}))).top == "G1"
    )


@pytest.mark.parametrize("name", ['say "hi"; // x', "toplevel", "Pümpe 1", "<b>", "a\nb", "or"])
def test_any_name_survives_a_rename(name):
    tree = symdft.loads(edited("toplevel T; T and A B; A lambda=1; B lambda=2;", ("rename", {"name": "A", "to": name})))
    assert tree["T"].inputs == (name, "B") and tree[name].lifetime == Exponential(1)


def test_a_move_keeps_all_others_in_place_and_arrange_undoes_it():
    before = {node["name"]: (node["x"], node["y"]) for node in after(PUMPS)["nodes"]}
    text = edited(PUMPS, ("move", {"names": ["A"], "dx": -300, "dy": 20}))
    expected = before | {"A": (before["A"][0] - 300, before["A"][1] + 20)}
    assert {element.name: element.position for element in symdft.loads(text).elements} == expected
    assert edited(text, ("arrange", {})) == PUMPS
    assert after(text)["meaning"] == after(PUMPS)["meaning"] != after(PUMPS.replace("2e-4", "3e-4"))["meaning"]


def test_idic_coordinates_become_position_comments():
    text = 'toplevel "G";\n"G" and "E 1" 353.0 202.0;\n"E 1" 290.0 358.0\nphase 1 prob=0.5 cov=1 dorm=0.5;'
    moved = symdft.loads(edited(text, ("move", {"names": ["G", "E 1"], "dx": 7, "dy": 0})))
    assert moved == symdft.loads(text)
    assert [element.position for element in moved.elements] == [(360, 202), (297, 358)]
    assert [element.position for element in symdft.loads(edited(text, ("arrange", {}))).elements] == [None, None]


def test_storm_reads_positions_and_comments(tmp_path):
    storm = pytest.importorskip("stormpy.dft")
    text = edited(PUMPS, ("move", {"names": ["A"], "dx": -300, "dy": 20}), ("rename", {"name": "B", "to": "Spare"}))
    (tmp_path / "m.dft").write_text(text)
    dft = storm.load_dft_galileo_file(str(tmp_path / "m.dft"))
    question = pytest.importorskip("stormpy").parse_properties('T=? [F "failed"]')
    # The pair survives with 3·exp(−0.001t) − 2·exp(−0.0015t), and the bus with exp(−0.0002t).
    assert storm.analyze_dft(dft, question)[0] == pytest.approx(3 / 0.0012 - 2 / 0.0017, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("connect", {"name": "Pair", "input": "Top"}), "cycle"),
        (("connect", {"name": "Pair", "input": "A"}), "already"),
        (("connect", {"name": "A", "input": "B"}), "not a gate"),
        (("disconnect", {"name": "Pair", "index": 2}), "no longer"),
        (("rename", {"name": "A", "to": "B"}), "taken"),
        (setting("A", "law-rate", "1; B lambda=2"), "cannot be"),
        (setting("A", "law-rate", "1 dorm=2"), "cannot be"),
        (setting("A", "law-rate", "0,5"), "decimal point"),
        (setting("A", "law-rate", "(1"), "brackets"),
        (setting("A", "law-rate", ""), "needs a value"),
    ],
)
def test_refusals(edit, message):
    with pytest.raises(UsageError, match=message):
        edited(PUMPS, edit)


def test_a_wrong_value_is_reported_at_its_node_and_line():
    view = after(edited(PUMPS, setting("B", "dorm", "-1")))
    assert [(problem["element"], problem["line"]) for problem in view["problems"]] == [("B", 7)]
    assert len(view["nodes"]) == 5 and "meaning" not in view


def test_text_with_an_open_quote_is_drawn_but_not_rewritten():
    text = PUMPS.replace('"Bus" lambda', '"Bus lambda')
    assert len(after(text)["nodes"]) >= 4
    with pytest.raises(UsageError, match="line 8"):
        edited(text, setting("B", "dorm", "0"))


def test_every_prefix_of_a_model_can_be_shown():
    text = PUMPS + 'param x = 2; "V" 2of3 A B Bus; F pdep=0.5 A B; C dist=discrete(1: 0.5) standby=weibull(1, x);'
    assert all(after(text[:end])["text"] == text[:end] for end in range(len(text)))


def test_comments_survive_any_run_of_edits():
    accepted = 0
    for seed in range(15):
        draw, view = random.Random(seed), after(PUMPS)
        for _ in range(25):
            names = [node["name"] for node in view["nodes"]] or ["none"]
            a, b = draw.choice(names), draw.choice(names)
            edit = draw.choice(
                [
                    {"op": "add", "kind": draw.choice(["event", *GATES]), "parent": draw.choice([a, None])},
                    {"op": "connect", "name": a, "input": b},
                    {"op": "rename", "name": a, "to": f"{a} x"},
                    {"op": "delete", "names": [a]},
                    {"op": "move", "names": [a], "dx": 15, "dy": -15},
                    {"op": "top", "name": a},
                    {"op": "arrange"},
                ]
            )
            try:
                view = after(view["text"], edit)
            except UsageError as refusal:
                assert "mend" not in str(refusal)
                continue
            accepted += 1
            assert len(view["nodes"]) == len(set(names) - {"none"}) + {"add": 1, "delete": -1}.get(edit["op"], 0)
            assert [view["text"].count(comment) for comment in COMMENTS] == [1] * 5
    assert accepted > 200


@pytest.mark.parametrize(
    "head", ["2insp4", "insp0.5", "insp=2*x", "3insp=x", "crew=2", "rdep=x", "vot=x", "vot3", "xor", "pand-excl"]
)
def test_an_edit_keeps_a_gates_keyword_and_label(head):
    text = f'param x; toplevel A;\nG {head} A B label="a; b = c";\nA lambda=1;\nB lambda=1 repl=2;\n'
    assert after(text, {"op": "rename", "name": "G", "to": "H"})["text"] == text.replace("G ", "H ")


def test_the_forms_set_labels_and_maintenance():
    text = "toplevel A;\nR insp5 A;\nA lambda=1;\n"
    changes = [("A", "label", 'The "main" pump'), ("A", "repair", "lognormal(2, 0.5)"), ("A", "test", "8760")]
    for name, key, value in [*changes, ("R", "phases", "3"), ("R", "label", "Round")]:
        text = after(text, {"op": "set", "name": name, "key": key, "value": value})["text"]
    event = symdft.Event("A", symdft.Exponential(1), repair=symdft.Lognormal(2, 0.5), test=8760, label=changes[0][2])
    assert symdft.loads(text).elements == (
        symdft.Gate("R", "insp", ["A"], period=symdft.Erlang(3, 5), label="Round"),
        event,
    )
    assert not {*symdft.Event.ranges} - {field["key"] for field in after(text)["nodes"][1]["fields"]}


def in_sight(view):
    return {node["name"] for node in view["nodes"]}


def test_folding_hides_only_what_has_no_other_way_up():
    text = "toplevel T; T or G H; G and A K; K or B C; H or C; F fdep X B;" + "".join(f"{n} lambda=1;" for n in "ABCX")
    assert in_sight(after(text, folded=["G", "K"])) == {"T", "G", "H", "C"}
    assert in_sight(after(text, folded=["G", "K", "H"], uncover="A")) == {"T", "G", "H", "A", "K"}
    assert in_sight(after(text, folded=["G", "K", "H"], uncover="X")) == set("TGHAKBCFX")
    assert after(text, {"op": "rename", "name": "G", "to": "Z"}, folded=["G"])["folded"] == ["Z"]
    assert "E1" in in_sight(after(text, {"op": "add", "kind": "event", "parent": "G"}, folded=["G"]))
    moved = after(text, {"op": "move", "names": ["H"], "dx": 5, "dy": 0}, folded=["G"])["text"]
    assert moved.count("@position") == 4 and len(in_sight(after(moved, folded=[]))) == 9


@pytest.mark.parametrize("spelling", ["shape=2 rate=10 location=3", "dist=weibull(2, 10, location=3)"])
def test_a_location_survives_an_edit_of_its_law(spelling):
    text = edited(f"toplevel A; A {spelling};", setting("A", "law-scale", "50"))
    assert symdft.loads(text)["A"].lifetime == symdft.Weibull(2, 50, location=3)


@pytest.mark.parametrize(
    ("spelling", "law", "shown"),
    [
        (
            'dist=weibull(shape=2, data="a b.csv", column=Hours)',
            "weibull",
            {"shape": "2", "data": "a b.csv", "column": "Hours"},
        ),
        ("dist=exponential(data=empirical(1, 2+))", "exponential", {"data": "empirical(1, 2+)"}),
        ("dist=exponential(mtbf=500, location=3)", "mttf", {"mttf": "500", "location": "3"}),
    ],
)
def test_the_form_shows_every_argument_of_a_law(spelling, law, shown):
    text = f"toplevel A; A {spelling};"
    fields = {field["key"]: field["value"] for field in after(text)["nodes"][0]["fields"] if field["value"]}
    assert fields == {"law": law} | {f"law-{name}": value for name, value in shown.items()}
    again = edited(text, *(setting("A", key, value) for key, value in fields.items() if key != "law"))
    assert after(again)["nodes"][0]["fields"] == after(text)["nodes"][0]["fields"]


def test_a_law_is_fitted_in_the_form(tmp_path):
    (tmp_path / "a - b.csv").write_text("Hours,Still running\n100,0\n300,0\n400,1\n")
    source = {"data": "a - b.csv", "column": "Hours", "censored": "Still running"}
    text = edited("toplevel A; A shape=2 rate=9;", *(setting("A", f"law-{k}", v) for k, v in source.items()))
    text = edited(text, setting("A", "law", "exponential"))
    assert symdft.solve(symdft.loads(text, folder=tmp_path)).mean() == pytest.approx(800 / 2)
    assert edited(text, setting("A", "law-data", "")) == "toplevel A; A dist=exponential(rate=0.001);"
