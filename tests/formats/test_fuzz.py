"""Damaged input gives a model or a symdft error. SYMDFT_FUZZ_ROUNDS and SYMDFT_FUZZ_SEED make a longer run."""

import json
import os
import random
import re
import xml.etree.ElementTree as ET
from collections import Counter
from contextlib import suppress
from copy import deepcopy

import pytest
from open_psa_text import T, define, event, gate, group, model, ref, use, x

from symdft import LimitError, SymdftError, dumps, loads
from symdft.formats.expressions import format_value, parse_value
from symdft.formats.open_psa.operations import OPERATIONS
from symdft.model import values
from symdft.model.deviates import DEVIATES
from symdft.model.ranges import PROBABILITY
from symdft.model.system import resolve
from symdft.model.values import substitute

ROUNDS = int(os.environ.get("SYMDFT_FUZZ_ROUNDS", 800))
STORM = """param x = 0.5; toplevel "T";
T 2of3 G H C; G csp A B; H pand-excl A "D"; // gates
F pdep=x C A; /* @position 1 2 */
A lambda=2*x phases=2; B shape=2 rate=10 dorm=0.5;
C 1.0 2.0 phase 1 prob=0.1 cov=1; D mean=1 stddev=1/4;
"""
GALILEO = f"""{STORM}E dist=discrete(0: 0.3, 5: x) age=1; I dist=empirical(1, 2+) standby=uniform(low=0, high=2);
J cdf="1-exp(-t^2)"; K ccf=0.1 A J2; J2 lambda=2*x phases=2; page 1 "T";"""
CSV = "Pumps\nunit;hours;running\na;120,5;0\nb;1.340,0;1\n\nc;56;0\n"
PIECES = [
    *'";=(),:+-^/*\\\n\r\t\0 {}[]#.“”«\xa0\u0301\ud800²٣',
    *["//", "/*", "*/", "1e999", "0", "-1", "9^9^9", "x", "t", "toplevel", "param", "phase", "or", "\\u{110000}"],
    *["null", "true", "sep=", "dist=", "prob=", "vot", "0of0", "9" * 5000],
]


@pytest.fixture
def rng():
    return random.Random(int(os.environ.get("SYMDFT_FUZZ_SEED", 1)))


def damaged(text, rng):
    words = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(words))
        words[at : at + rng.choice([0, 1, 1, 3])] = [rng.choice([rng.choice(PIECES), rng.choice(words), ""])]
    text = "".join(words)
    if rng.random() < 0.8:
        return text
    return text.encode(rng.choice(["utf-8", "utf-16", "cp1252"]), "replace")[: rng.randrange(4 * len(text) + 1)]


def outcome(text, **options):
    try:
        tree = loads(text, **options)
        written = dumps(tree)
    except SymdftError as error:
        assert str(error)
        return "refused"
    assert loads(written) == tree, text
    with suppress(SymdftError):
        resolve(tree)
    try:
        written = dumps(tree, format="json")
    except SymdftError:
        return "read"
    assert loads(written) == tree, text
    return "written as JSON"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "furthest"),
    [(GALILEO, "read"), (STORM, "written as JSON"), (dumps(loads(STORM), format="json"), "written as JSON")],
    ids=["all", "storm", "json"],
)
def test_models(text, furthest, rng):
    outcomes = Counter(outcome(damaged(text, rng)) for _ in range(ROUNDS))
    assert min(outcomes["refused"], outcomes[furthest]) > ROUNDS // 50


@pytest.mark.slow
def test_json_of_the_wrong_shape(rng):
    text, outcomes = dumps(loads(STORM), format="json"), set()
    for _ in range(ROUNDS):
        root = json.loads(text)
        places = [(root, key) for key in root]
        for parent, key in places:
            if isinstance(child := parent[key], dict | list):
                places += [(child, k) for k in (child if isinstance(child, dict) else range(len(child)))]
        parent, key = rng.choice(places)
        parent[key] = rng.choice([None, True, 0, 1.5, "", "x", "1", [], [[]], ["x", "x"], {}, {"x": {}}, 1e308])
        outcomes.add(outcome(json.dumps(root)))
    assert outcomes == {"refused", "written as JSON"}


def test_lives(tmp_path, rng):
    outcomes = set()
    for _ in range(ROUNDS):
        content = damaged(rng.choice([CSV, CSV.replace(";", ","), "hours\n1.5\n20+\n"]), rng)
        (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
        options = rng.choice(["", ", column=hours, censored=running", ", column=2", ', decimal=","'])
        outcomes.add(outcome(f'toplevel A; A dist=empirical("a.csv"{options});', folder=tmp_path))
    assert outcomes == {"refused", "read"}


def formula(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["0", "1", "2", "-1", "0.5", "189", "1.2345679", "1e300", "1e-300", "x", "y", "pi"])
    left, right = formula(rng, depth - 1), formula(rng, depth - 1)
    unary = [f"{name}({left})" for name in ("exp", "log", "sqrt", "erf", "sin", "cos", "tanh", "abs")]
    return rng.choice([*unary, f"min({left},{right})", *(f"({left}){sign}({right})" for sign in "+-*/^+-*/^")])


def test_a_formula_that_outlasts_its_time_is_refused(monkeypatch):
    def endless(*arguments):
        while True:
            pass

    monkeypatch.setattr(values, "FORMULA_SECONDS", 0.1)
    with pytest.raises(LimitError, match="write its constants as numbers"):
        parse_value("f(1)", functions={"f": endless})


def test_formulas(rng):
    read = 0
    for _ in range(ROUNDS // 5):
        with suppress(SymdftError):
            value = parse_value(formula(rng, 3))
            parse_value(format_value(value))
            PROBABILITY.check("p", substitute(value, {"x": parse_value("1"), "y": parse_value("-0.5")}))
            read += 1
    assert read > ROUNDS // 50


XML = model(
    gate(
        "Top", x("label", "Top"), x("cardinality", ref("AB"), x("iff", ref("CH")), x("not", ref(["S.G"])), min=1, max=2)
    ),
    x("define-component", gate("G", x("atleast", ref("DEF"), min=2)), name="S", role="private"),
    group("MGL", "DEF", x("exponential", use("p"), T), [0.1, use("q")], 2),
    event("A", x("GLM", 0.1, use("p"), 0.5, T)),
    event("B", x("periodic-test", 1e-3, 100, 5, x("mul", 2, T))),
    event("C", x("ite", x("lt", use("q"), 1), x("histogram", 0, x("bin", 1, 0.5)), x("Weibull", 9, 2, 1, 5))),
    x("define-house-event", x("constant", value="true"), name="H"),
    define("p", x("lognormal-deviate", 1e-3, 3, 0.95), unit="hours-1"),
    define("q", x("div", 1, 4)),
)


def xml_outcome(text):
    try:
        tree = loads(text)
        assert loads(dumps(tree)) == tree, text
        written = dumps(tree, format="open-psa")
    except SymdftError as error:
        assert str(error)
        return "refused"
    assert loads(written).tops == tree.tops, text
    return "written"


def test_damaged_xml(rng):
    assert {xml_outcome(damaged(XML, rng)) for _ in range(ROUNDS // 4)} == {"refused", "written"}


@pytest.mark.slow
def test_xml_of_the_wrong_shape(rng):
    outcomes = Counter()
    for _ in range(ROUNDS // 4):
        tags = list((root := ET.fromstring(XML)).iter())
        tag, other = rng.choice(tags), rng.choice(tags)
        match rng.randrange(5):
            case 0:
                tag.tag = rng.choice([other.tag, rng.choice([*OPERATIONS, *DEVIATES, "switch", "include"])])
            case 1:
                tag.append(deepcopy(other))
            case 2:
                tag[: rng.choice([1, 9])] = [deepcopy(other)] * rng.randrange(2)
            case 3:
                tag.attrib = other.attrib
            case 4:
                tag.attrib = {key: rng.choice(["0", "-1", "1", "2", "1e300", "1e-300", "p", "A"]) for key in tag.attrib}
        outcomes[xml_outcome(ET.tostring(root))] += 1
    assert min(outcomes["refused"], outcomes["written"]) > ROUNDS // 50
