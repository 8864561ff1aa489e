"""What is written as Open-PSA XML has the same probability, read back and in SCRAM."""

import random

import pytest
from open_psa_text import define, scram, single, use, x

import symdft
from symdft import ModelError

PARTS = [
    *("prob=0.3", "prob=0", "prob=1", "lambda=1/3000", "lambda=2*r", "lambda=log(2)/900 res=0.2", "lambda=r prob=0.4"),
    *("shape=1.5 rate=2000", "dist=weibull(2, 900, location=200)"),
    *("shape=2 rate=2000 age=500", "shape=2 rate=900 res=0.5"),
    *("lambda=r phases=3", "dist=uniform(500, 3000)", "dist=discrete(0: 0.1, 400: 0.2, 2000: 0.3)", "dist=fixed(10)"),
    *('cdf="1-1/(1+(t/800)^2)"', "dist=house(1)", "dist=house(off)", "lambda=r repl=2"),
    *("shape=2 rate=900 start_failure=0.1", "lambda=r repair=0.002", "lambda=r start_failure=0.1"),
    *("lambda=r repair=1e-3 start_failure=0.1", "lambda=r test=300", "lambda=r test=300 first_test=70 repair=0.01"),
]
HEAD = "param r = 1e-3/k; param k = 2; param off = 0; toplevel T;"


def assert_kept(text, folder):
    tree = symdft.loads(text)
    expected = float(symdft.solve(tree).unavailability(1000))
    written = symdft.dumps(tree, format="open-psa")
    assert symdft.solve(symdft.loads(written)).unavailability(1000) == pytest.approx(expected, rel=1e-9, abs=0), text
    assert list(scram(written, folder, 1000).values()) == pytest.approx([expected], rel=1e-5, abs=0), text


@pytest.mark.parametrize("part", PARTS)
def test_parts(part, tmp_path):
    assert_kept(f"{HEAD} T and A B; A {part}; B prob=0.5;", tmp_path)


def test_random_logic(tmp_path):
    for seed in range(25):
        draw, names = random.Random(seed), ["A", '"B 1"', '"B-1"', '"4.x"', '"Ü<&>"']
        text = HEAD + "".join(f"{name} prob={draw.randint(1, 9) / 10};" for name in names)
        for name in ("G", "H", "I", "T"):
            inputs = [names[-1], *draw.choices(names, k=draw.randint(0, 3))]
            kind = draw.choice(["and", "or", "xor", "not", f"{draw.randint(1, len(inputs))}of{len(inputs)}"])
            text += f"{name} {kind} {' '.join(inputs[: 1 if kind == 'not' else None])};"
            names.append(name)
        assert_kept(text, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "T lambda=r;",
        "T and A G; G or B; F fdep X A G; E fdep Y X; A lambda=r; B lambda=r; X lambda=r/2 repair=0.01; Y prob=0.1;",
        "T 2of3 A B C; G ccf=0.1 A B C;" + "".join(f"{name} lambda=r test=300;" for name in "ABC"),
    ],
    ids=["event", "fdep", "ccf"],
)
def test_structures(text, tmp_path):
    assert_kept(HEAD + text, tmp_path)


def test_names_labels_and_deviates_come_back():
    tree = symdft.loads(
        'toplevel "No flow"; "No flow" or "Pump A" B; "Pump A" prob=0.1 label="<Main> pump"; B lambda=1;'
    )
    assert symdft.loads(symdft.dumps(tree, format="open-psa")) == tree
    tree = symdft.loads(single(use("p"), define("p", x("lognormal-deviate", 1e-3, 3, 0.95))))
    assert symdft.loads(symdft.dumps(tree, format="open-psa")).deviates == tree.deviates


def test_all_that_cannot_be_written_is_named():
    text = """param x; toplevel T; T or P W C D E F; P pand A B; W wsp G H; A lambda=1; B lambda=x;
        G lambda=1; H lambda=1; C mean=1 stddev=1; D shape=2 rate=1 repair=1; E lambda=1 repair=fixed(2);
        F lambda=1 repair=1; I lambda=1 repair=1; Team crew=1 F I; M mutex A I;"""
    with pytest.raises(ModelError) as error:
        symdft.dumps(symdft.loads(text), format="open-psa")
    assert {problem.element for problem in error.value.problems} >= {"P", "W", "B", "C", "D", "E", "Team", "M"}
    with pytest.raises(ModelError, match="cycle of dependencies"):
        symdft.dumps(symdft.loads("toplevel A; F fdep A B; G fdep B A; A prob=0.1; B prob=0.1;"), format="open-psa")


def test_convert_says_what_changes(cli):
    run = cli("convert", "-", "-", "--format", "open-psa", stdin='toplevel "A 1"; "A 1" prob=0.1; G or "A 1";')
    assert '"G": it lies under no top' in run.err and 'such as "A-1"' in run.err
    run = cli("convert", "-", "-", stdin=single(x("uniform-deviate", 0, 0.5)))
    assert "param A = 0.25;" in run.out and '"A": its mean is written' in run.err
    assert "mission time is not written" in run.err and "--measure unavailability -t 8760" in run.err
