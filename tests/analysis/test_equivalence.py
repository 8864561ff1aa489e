import csv
import json
import random
import re
from dataclasses import replace
from itertools import pairwise, permutations
from math import inf

import pytest
from random_trees import random_tree, seeds

import symdft
from symdft.analysis.equivalence import comparison


def model(text):
    """The top is S, and each of A to E that is used and not defined is an event."""
    names = sorted(set(re.findall(r"\b[A-E]\b", text)) - set(re.findall(r"\b([A-E]) lambda", text)))
    return symdft.loads(f"toplevel S; {text}; {''.join(f'{name} lambda=1;' for name in names)}".replace(";;", ";"))


def compare(left, right, **options):
    [check] = symdft.verify(model(left), equals=model(right), **options)
    return check


def test_the_textbooks_equivalences(cases):
    rows = list(csv.DictReader((cases / "equivalences.tsv").read_text().splitlines(), delimiter="\t"))
    assert len(rows) == 13
    assert [compare(row["left"], row["right"]).verdict for row in rows] == [row["verdict"] for row in rows]


def failure_step(tree, order):
    """After how many of these failures the top has failed: docs/semantics.md, for hot parts, read literally."""
    gates = [gate for gate in tree.gates if gate.kind not in ("fdep", "mutex")]
    down, held, clock = {}, {gate.name: 0 for gate in gates if gate.kind == "hsp"}, 0
    taken = {tree[name].inputs[0] for name in held}

    def fail(event):
        nonlocal clock
        down[event] = clock = clock + 1
        for gate in (gate for gate in gates if gate.name not in down):
            times = [down.get(name, inf) for name in gate.inputs]
            if gate.kind == "hsp":
                if times[held[gate.name]] == inf:
                    continue
                free = [i for i, name in enumerate(gate.inputs) if name not in taken and name not in down]
                held[gate.name] = next((i for i in free if i > held[gate.name]), None)
                taken.update([] if held[gate.name] is None else [gate.inputs[held[gate.name]]])
                failed = held[gate.name] is None
            elif gate.kind in ("pand", "por"):
                pairs = pairwise(times) if gate.kind == "pand" else [(times[0], time) for time in times[1:]]
                in_order = all(a < b if gate.exclusive else a <= b for a, b in pairs)
                failed = in_order and times[-(gate.kind == "pand")] < inf
            else:
                failed = sum(time < inf for time in times) >= {"or": 1, "and": len(times), "vot": gate.k}[gate.kind]
            if failed:
                down[gate.name] = clock

    for step, event in enumerate(order, 1):
        while event and event not in down:
            fail(event)
            triggered = (g for g in tree.gates if g.kind == "fdep" and g.inputs[0] in down)
            event = next((name for gate in triggered for name in gate.inputs[1:] if name not in down), None)
        if tree.top in down:
            return step
    return inf


def random_pair(seed):
    """A tree over five events, and the same with one statement drawn again."""
    draw = random.Random(seed)

    def statement(i):
        if i >= 4:
            return (
                f"F{i} fdep {draw.choice(['G0', 'G1', *'ABCDE'])} {' '.join(draw.sample('ABCDE', draw.randint(1, 2)))}"
            )
        kind = draw.choice(["and", "or", "2of3", "pand", "pand-excl", "por", "por-excl"] + ["hsp"] * 3 * (i < 2))
        if kind == "hsp":
            return f"G{i} hsp {'AB'[i]} {' '.join(draw.sample('CDE', draw.randint(1, 2)))}"
        count = 3 if kind == "2of3" else draw.choice([2, 2, 3])
        inputs = [f"G{i - 1}"] * (i > 1) + draw.sample([*"ABCDE", *(f"G{j}" for j in range(i - 1))], count - (i > 1))
        return f"{'S' if i == 3 else f'G{i}'} {kind} {' '.join(draw.sample(inputs, count))}"

    lines = [statement(i) for i in range(draw.randint(4, 6))]
    changed = draw.randrange(len(lines))
    return ["; ".join(lines), "; ".join([*lines[:changed], statement(changed), *lines[changed + 1 :]])]


def test_against_brute_force_over_all_orders():
    verdicts = []
    for seed in seeds(150):
        texts = random_pair(seed)
        trees = [model(f"{text}; {'; '.join(f'{name} lambda=1' for name in 'ABCDE')}") for text in texts]
        steps = ([failure_step(tree, order) for tree in trees] for order in permutations("ABCDE"))
        shortest = min((min(pair) for pair in steps if pair[0] != pair[1]), default=None)
        [check] = symdft.verify(trees[0], equals=trees[1])
        assert check.verdict == ("proved" if shortest is None else "refuted"), texts
        if shortest:
            assert len(check.order) == shortest, texts
            assert sorted(failure_step(tree, check.order) for tree in trees) == [shortest, inf], texts
        verdicts.append(check.verdict)
    assert min(verdicts.count("proved"), verdicts.count("refuted")) > 30


def test_verdicts_on_spares_and_restrictions_match_the_numbers():
    """With unrelated rates, two trees have the same unreliability just if they are equal."""
    verdicts = []
    for seed in seeds(80):
        draw, tree = random.Random(seed), symdft.loads(random_tree(seed, "exponential", events=5))
        rates = {e.name: symdft.Exponential(draw.randint(300, 1700) / 1000) for e in tree.events}
        elements = [symdft.Event(e.name, rates[e.name], dorm=e.dorm) if e.name in rates else e for e in tree.elements]
        gate = draw.choice(tree.gates)
        swapped = replace(gate, inputs=draw.sample(gate.inputs, len(gate.inputs)))
        try:
            trees = [symdft.FaultTree(tree.top, [g if e is gate else e for e in elements]) for g in (gate, swapped)]
            numbers = [symdft.solve(each).cdf([0.5, 2]) for each in trees]
        except symdft.ModelError:  # such as a gate that has become a member of a common cause
            continue
        [check] = symdft.verify(trees[0], equals=trees[1])
        if check.verdict != "undecided":
            assert (numbers[0] == pytest.approx(numbers[1], rel=1e-9, abs=0)) == check.passed, seed
        verdicts.append(check.verdict)
    assert min(verdicts.count("proved"), verdicts.count("refuted")) > len(verdicts) / 8 > verdicts.count("undecided")


WARM = "S wsp A B; B lambda=1 dorm=0.5"


@pytest.mark.parametrize(
    ("left", "right", "verdict"),
    [
        (WARM, "S wsp A B; B lambda=1 dorm=0.4", "refuted"),
        (WARM, f"{WARM} ageing=renewal", "refuted"),
        (WARM, "S and A B; R rdep=2 A B", "refuted"),
        (WARM, f"{WARM} start_failure=0.1", "refuted"),
        (WARM, f"{WARM} ageing=equivalent", "undecided"),
        ("S csp A B C", "S csp C A B", "proved"),  # the same sum of lives, in another order
        ("S pand G C; G csp A B; F fdep A C", "S pand G C; G csp B A; F fdep A C", "refuted"),
        ("S csp A B; B lambda=1 start_failure=0.1", "S csp B A; B lambda=1 start_failure=0.1", "undecided"),
        ("S or A G; G csp A B", "S or A B; R rdep=3 A B; M mutex A B", "refuted"),
        ("S not G; G and A B", "S or G H; G not A; H not B", "proved"),
        ("S xor A B C", "S or G H; G and A B C; H and K L; K or A B C; L not M; M 2of3 A B C", "proved"),
        ("S xor A B", "S or A B", "refuted"),
        ("S xor G H; G pand A B; H pand B A", "S and A B", "proved"),
        ("S or A B; R rdep=3 A B", "S or A B", "proved"),
        ("S or A C; R rdep=2 B C; Q rdep=3 B C", "S or A C; R rdep=6 B C", "proved"),
        ("S csp A B; B lambda=1 start_failure=0.1", "S seq A B; B lambda=1 start_failure=0.1", "proved"),
        ("S and A B; P pdep=0.3 C A", "S and B A; Q pdep=0.3 C A", "proved"),
        ("S and A B; P pdep=0.3 C A", "S and A B; P pdep=0.4 C A", "refuted"),
        ("S and A B; P pdep=0.3 C A B", "S and A B; P pdep=0.3 C A; Q pdep=0.3 C B", "refuted"),
        ("S or A; P pdep=0.3 C A", "S or A; G or C; Q pdep=0.3 G A", "undecided"),
        ("S and A B; P ccf=0.3 A B", "S and B A; Q ccf=0.3 A B", "proved"),
        ("S and A B; P ccf=0.3 A B", "S and A B; P ccf=0.2 A B", "refuted"),
        ("S and A B; F fdep A B; H fdep B A", "S or A B", "proved"),
        ("S or A G; G and A B; A lambda=1 repair=1", "S or A; A lambda=1 repair=1", "proved"),
        ("S and A B; A lambda=1 test=1", "S and A B; A lambda=1", "undecided"),
        ("S or A; F fdep B A; A lambda=1 repair=1", "S or A B; A lambda=1 repair=1", "proved"),
        ("S or G H; G pand A B; H pand B A; A lambda=1 repair=1", "S and A B; A lambda=1 repair=1", "undecided"),
        (
            "S and A B; T crew=1 A B; A lambda=1 repair=1; B lambda=1 repair=1",
            "S and A B; A lambda=1 repair=1",
            "undecided",
        ),
    ],
)
def test_dormancies_loads_chances_and_repair(left, right, verdict):
    assert compare(left, right).verdict == compare(right, left).verdict == verdict


def test_ties_are_said():
    check = compare("S pand A B", "S pand-excl A B")
    assert check.passed and 'only where independent events tie: once "A" and "B" together' in check.detail
    assert "tie" not in compare("S pand A B", "S and B G; G por A B").detail


def test_different_laws_are_a_warning():
    check = compare("S and A B", "S and B A; B lambda=2")
    assert check.passed and [warning[:3] for warning in check.warnings if "different laws" in warning] == ['"B"']


def test_a_free_dormancy():
    warm = "param a; param b; S wsp A B; B lambda=1 dorm="
    assert [compare(f"{warm}a", f"{warm}{other}").verdict for other in "ab"] == ["proved", "refuted"]
    assert compare(f"{warm}a", f"{warm}b", params={"a": 0.5, "b": 0.5}).passed


def test_only_what_differs_is_explored():
    """Each side of the PAND has 2^30 states."""
    modules = "".join(f"{m} vot15 {m}s; {m}s lambda=1 repl=30;" for m in "GH")
    assert compare(f"{modules} S pand G H", f"{modules} S and H K; K por G H").passed
    check = compare(f"{modules} S pand G H", f"{modules} S and G H")
    assert [name[0] for name in check.order] == ["H"] * 15 + ["G"] * 15


def test_too_many_states_are_undecided(monkeypatch):
    monkeypatch.setattr(comparison, "_WORK", (10, 100))
    check = compare("S pand A B C D E", "S pand G E; G pand A B C D")
    assert check.verdict == "undecided" and "too many states" in check.detail


def test_a_gate_with_a_delay_is_refused():
    late = symdft.FaultTree("S", [symdft.CustomGate("S", ["A"], "delta(z - x - 2)"), model("S or A")["A"]])
    with pytest.raises(symdft.UsageError, match="delays"):
        symdft.verify(late, equals=late)


def test_the_command(cli, tmp_path):
    (path := tmp_path / "other.dft").write_text(symdft.dumps(model("S and G C; G and A B")))
    text = symdft.dumps(model("S and A H; H and C B; K pand A B; L and B A"))
    run = cli("verify", "-", "--equals", path, stdin=text)
    assert run.status == 0 and "same failure time" in run.out
    run = cli("verify", "-", "--equals", path, "--node", "K", "--other-node", "G", "--format", "json", stdin=text)
    assert run.status == 1 and json.loads(run.out)["checks"][0]["order"] == ["B", "A"]
    run = cli("verify", "-", "--node", "K", "--other-node", "L", stdin=text)
    assert run.status == 1 and '"L" has failed in the second model, while "K" works' in run.out
    assert cli("verify", "--equals", path).status == cli("verify", path, "--equals", path, "--set", "q=1").status == 2
