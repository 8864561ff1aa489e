import unicodedata
from fractions import Fraction

import pytest

import symdft
from symdft import Event, Exponential, FaultTree, Gate, LimitError, ModelError, loads
from symdft.formats.galileo.statements import statements
from symdft.formats.galileo.writer import format_element
from symdft.model.values import time

CLEAN = """// Kühlung
param lam = 0.002;
toplevel "Système";
"Système" or "Pump A" B;
"Pump A" lambda=2*lam dorm=0.5;
B dist=weibull(shape=1.5, scale=1000);
"""
TREE = FaultTree(
    "Système",
    [
        Gate("Système", "or", ["Pump A", "B"]),
        Event("Pump A", Exponential(2 * symdft.parameter("lam")), dorm=0.5),
        Event("B", symdft.Weibull(1.5, 1000)),
    ],
    {"lam": 0.002},
)
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.replace('"Pump A"', "“Pump A”").encode("cp1252"),
    "stray byte": CLEAN.encode() + b"// \xe9",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "dos end": CLEAN + "\x1a",
    "upper case": CLEAN.replace("toplevel", "TopLevel").replace(" or", " OR").replace("weibull(sh", "WEIBULL(SH"),
    "spaces": CLEAN.replace("=", " = ").replace("*", " * ").replace(";", " ;"),
    "non-breaking": CLEAN.replace(" ", "\xa0"),
    "one non-breaking": CLEAN.replace("Pump A", "Pump\xa0A", 1),
    "german quotes": CLEAN.replace('"Pump A"', "„Pump A“"),
    "french quotes": CLEAN.replace('"Pump A"', "«\xa0Pump A\xa0»", 1),
    "mixed quotes": CLEAN.replace('"Système"', '"Système”').replace('"Pump', "“Pump"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "one line": CLEAN.partition("\n")[2].replace("\n", ""),
    "many lines": CLEAN.replace(" or ", "\nor\n").replace(" dorm", "\n dorm").replace(", ", ",\n").replace("*", "*\n"),
    "no last semicolon": CLEAN.rstrip(";\n") + " // end",
    "comments": CLEAN.replace(" or ", ' /* a; "b\n */ or // c;\n'),
    "positional": CLEAN.replace("shape=", "").replace("scale=", ""),
    "commas": CLEAN.replace(" dorm", ", dorm"),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(text):
    assert loads(text) == TREE
    assert not loads(text).notes


def test_another_code_page_gets_a_warning():
    assert "Windows-1252" in loads("toplevel Насос; Насос lambda=1;".encode("cp1251")).notes[0]


@pytest.mark.parametrize("name", ["泵", "Насос «А»", "a;b//c", "toplevel", r"C:\new", "F'"])
def test_names_are_any_text(name):
    assert loads(f'toplevel "{name}"; "{name}" lambda=1;').top == name


def test_keywords_may_be_names():
    tree = loads("toplevel param; param and page toplevel; page lambda=1; toplevel lambda=2;")
    assert list(tree) == ["param", "page", "toplevel"]


@pytest.mark.parametrize(
    ("text", "kind", "options"),
    [
        *[(kind, kind, {}) for kind in ("and", "or", "pand", "por", "csp", "wsp", "hsp", "spare", "seq", "mutex")],
        *[("2of3", "vot", {"k": 2}), ("VOT3", "vot", {"k": 3}), ("pand-incl", "pand", {}), ("por<=", "por", {})],
        *[("pand<", "pand", {"exclusive": True}), ("por-excl", "por", {"exclusive": True}), ("fdep", "fdep", {})],
        *[("pdep = 1 - 3 / 4", "pdep", {"probability": 0.25}), ("ccf=(0.1 + 0.1)", "ccf", {"probability": 0.2})],
    ],
)
def test_gates(text, kind, options):
    tree = loads(f'toplevel A; G {text} A "B" C; A lambda=1; B lambda=1; C lambda=1;')
    assert tree["G"] == Gate("G", kind, ["A", "B", "C"], **options)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("lambda=2 phases=3 repl=1", symdft.Erlang(phases=3, rate=2)),
        ("rate=50 shape=2", symdft.Weibull(shape=2, scale=50)),
        ("mean=-1 stddev=2", symdft.Lognormal(mu=-1, sigma=2)),
        ("prob=0.2", symdft.Probability(0.2)),
        ("prob=0.2 lambda=3", symdft.Probability(0.2, Exponential(3))),
        ("dist=gamma(rate=2, shape=3)", symdft.Gamma(shape=3, rate=2)),
        ("dist=normal(5, sd=max(1, 2))", symdft.Normal(mean=5, sd=2)),
        ("dist=uniform(1,2)", symdft.Uniform(low=1, high=2)),
        ("dist=fixed(7)", symdft.Fixed(7)),
        ("dist=discrete(0: 0.3, 550: 2/5)", symdft.Discrete({0: 0.3, 550: 0.4})),
        ("dist=empirical(340, 120.5, 560+)", symdft.Empirical((120.5, 340), (560,))),
        ('cdf="t / (1 + t)"', symdft.Cdf(time() / (1 + time()))),
        ("hazard=‘2*t’", symdft.Hazard(2 * time())),
    ],
)
def test_lifetimes(text, law):
    assert loads(f"toplevel A; A {text};")["A"] == Event("A", law)


def test_other_attributes():
    event = loads("toplevel A; A lambda=1 standby=fixed(2) aging=Renewal age=3 res=0.1 repair=4;")["A"]
    assert event == Event("A", Exponential(1), standby=symdft.Fixed(2), ageing="renewal", age=3, res=0.1, repair=4)


def test_coverage_is_not_dropped_in_silence():
    tree = loads("toplevel A; A lambda=1 cov=0.9; B lambda=1 cov=0.9; C lambda=1 cov=1;")
    assert tree.notes == ('"A", "B": cov is not modelled; every failure is taken as covered',)


def test_the_dialect_of_idic():
    tree = loads(
        'toplevel "T";\n"T" and "Part 1" "Part 2" 35.0 20.0;\n"Part 1" 29.0 35.5\nphase 1 prob=0.5 cov=1 res=0 repl=1'
        ' dorm=0.5;\n"Part 2"\n  phase 1 lambda=2;\n\npage 1 "T";\npage 1 "Part 1";'
    )
    parts = [Event("Part 1", symdft.Probability(0.5), dorm=0.5), Event("Part 2", Exponential(2))]
    assert tree == FaultTree("T", [Gate("T", "and", ["Part 1", "Part 2"]), *parts])
    assert [element.position for element in tree.elements] == [(35, 20), (29, 35.5), None]


def test_numbers_as_names_are_not_coordinates():
    assert loads('toplevel T; T and "A" 1 2; A prob=1; 1 prob=1; 2 prob=1;')["T"].inputs == ("A", "1", "2")
    with pytest.raises(ModelError, match='input "1" is not defined'):
        loads("toplevel T; T and A 1 2; A prob=1;")


FAULTS = {
    "G wps A B;": 'did you mean "wsp"',
    "G or A Pump;": 'did you mean "Pumps"',
    "G or A, B;": "not commas",
    "G 2of3 A B;": "needs 3 inputs and has 2",
    "G vot3 A B;": "threshold",
    "G pdep A B;": "needs a probability",
    "G pdep=0,5 A B;": "decimal comma",
    "G and G;": "cycle",
    "G 0insp2 A;": "phases",
    "G insp0 A;": "above 0",
    "G ru_p A;": "repair units",
    "G crew=0 A;": "whole number from 1",
    "G crew=1;": "at least one input",
    "G rdep=-2 A B;": "factor",
    "G not A B;": "takes 1",
    "G lambda=1 test=0;": "test must be above 0",
    "G lambda=1 first_test=5;": "needs test=",
    "G lambda=1 repair=1 mttr=1;": "keep one",
    "G or A B\nH or A B;": "semicolon",
    "G lambda=1\nH lambda=1;": "semicolon",
    'G or "A;': "quote is not closed",
    "/* G": "comment /* is not closed",
    "A lambda=2;": "defined twice",
    "toplevel B;": "already",
    "param x y;": "param NAME",
    "G lamda=1;": 'did you mean "lambda"',
    "G lambda 1;": "equals sign",
    "G lambda=0,001;": "decimal comma",
    "G lambda=-1;": "lambda must be 0 or more",
    "G lambda=1 lambda=1;": "twice",
    "G lambda=x;": "declare it with param",
    "G lambda=1 repl=2.5;": "whole number",
    "G lambda=1 prio=2;": "repair priorities",
    "G lambda=1 phases=1000000000;": "whole number from 1 to",
    "G lambda=1 mean=1 stddev=1;": "one lifetime",
    "G phase 1 lambda=1 phase 2 dorm=1;": "phased missions",
    "G rate=0.1;": "a failure rate is lambda=",
    "G dorm=1;": "no lifetime",
    "G dist=weibul(1, 2);": 'did you mean "weibull"',
    "G dist=weibull(1,5, 2);": "decimal comma",
    "G dist=weibull(shape=2);": "needs scale",
    "G dist=empirical(120,5, 340,2);": "decimal comma",
    "G dist=discrete(1: 0.6, 2: 0.6);": "more than 1",
}


@pytest.mark.parametrize(("text", "cause"), FAULTS.items())
def test_a_fault_is_one_problem_with_its_line(text, cause):
    with pytest.raises(ModelError) as error:
        loads(f"toplevel A;\nA lambda=1; B lambda=1; Pumps lambda=1;\n{text}")
    (problem,) = error.value.problems
    assert cause in problem.message
    assert problem.line == 3


def test_all_faults_come_in_one_run(tmp_path):
    path = tmp_path / "plant.dft"
    path.write_text("toplevel Sytem;\nSystem or A B C;\nA lamda=1 dorm=-1;\nB nand A A;\n")
    with pytest.raises(ModelError) as error:
        symdft.load(path)
    places = [(problem.line, problem.element) for problem in error.value.problems]
    assert places == [(1, None), (2, "System"), (3, "A"), (3, "A"), (4, "B")]
    assert f'{path}:3: "A": dorm must be 0 or more' in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("// nothing", "empty"), ("T or A; A lambda=1;", 'toplevel "T"'), (b"PK\3\4\xff", "not a plain text file")],
)
def test_what_is_no_model(text, cause):
    with pytest.raises(ModelError, match=cause):
        loads(text)


def test_a_statement_can_be_replaced_and_the_comments_stay():
    text = "toplevel “A”;\r\n/* a */ A lambda=1; /* @position 1 2 */ B prob=1; // b\r\n"
    _, old, _ = statements(text)
    assert (old.name, old.line, old.position) == ("A", 2, (1, 2))
    new = format_element(Event("A", Exponential(Fraction(1, 3)), position=(3.5, -4)))
    edited = text[: old.start] + new + text[old.end :]
    assert edited == 'toplevel “A”;\r\n/* a */ "A" lambda=1/3; /* @position 3.5 -4 */ B prob=1; // b\r\n'


def test_depth_needs_no_recursion():
    depth = 10_000
    tree = loads(f"toplevel G0; G{depth} lambda=1;" + "".join(f"G{i} or G{i + 1};" for i in range(depth)))
    assert loads(symdft.dumps(tree, format="json")) == tree


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("files.MOST_BYTES", "larger"),
        ("galileo.statements.MOST_ELEMENTS", "elements"),
        ("galileo.reader.MOST_INPUTS", "inputs"),
    ],
)
def test_limits(monkeypatch, limit, cause):
    monkeypatch.setattr(f"symdft.formats.{limit}", 1)
    with pytest.raises(LimitError, match=cause):
        loads(CLEAN)


def test_a_flood_of_errors_is_cut_short():
    with pytest.raises(ModelError, match="more than 1000 errors") as error:
        loads("x;" * 5000)
    assert len(error.value.problems) == 1001


def test_a_flood_of_comments_is_refused():
    with pytest.raises(symdft.LimitError, match="comments and quoted names"):
        symdft.loads("toplevel A; A " + "/**/" * 3_000_001 + " lambda=1;")


@pytest.mark.parametrize(
    ("statement", "remedy"),
    [
        ("A lamda=1", 'did you mean "lambda"?'),
        ("A dist=weibul(1, 2)", 'did you mean "weibull"?'),
        ("A 2oo3 B C D", "write 2of3"),
        ("A lambda=1 /* open", "close it"),
    ],
)
def test_the_remedy_is_apart_from_the_cause(statement, remedy):
    with pytest.raises(ModelError) as error:
        loads(f"toplevel A; {statement};")
    assert error.value.remedy == remedy and ";" not in error.value.cause
