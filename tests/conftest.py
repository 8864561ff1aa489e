import gc
import io
import json
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
import sympy

import symdft

ROOT = Path(__file__).parent.parent
gc.set_threshold(50_000)  # a long run has a large heap, which is slow to go through


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run every case of the tests marked slow")


def pytest_collection_modifyitems(config, items):
    """Without --slow, a slow test runs every third of its cases, or not at all if it has just one."""
    cases, left_out = Counter(), set()
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("--slow"):
            cases[item.function] += 1
            if cases[item.function] % 3 != 2:
                left_out.add(item)
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(scope="session")
def shared():
    """The reference material beside the checkout, which holds other people's models."""
    folder = ROOT.parent / "shared"
    if not (folder / "corpus").is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def cases():
    return ROOT / "tests" / "cases"


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the program in this process: cli("eval", path, "-t", 1, stdin="...")."""
    from symdft.commands.app import main

    def run(*words, stdin=""):
        monkeypatch.setattr(sys, "argv", ["symdft", *map(str, words)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def derive():
    return lambda text, **options: symdft.derive(symdft.loads(text), **options)


@pytest.fixture
def read_back():
    """The value of a formula's JSON as another program would find it: by sympy alone, to 40 digits."""

    def value(text, **point):
        data = json.loads(text)
        known = {sympy.Symbol(name): sympy.Float(sympy.Rational(str(x)), 150) for name, x in point.items()}
        for definition in data["definitions"]:
            known[sympy.Symbol(definition["name"])] = sympy.sympify(definition["expression"]).xreplace(known).evalf(150)
        return sympy.sympify(data["expression"]).xreplace(known).evalf(40)

    return value
