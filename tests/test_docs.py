"""The manual's examples run, and print what the manual shows.

A `python` block runs, in one namespace for the page. In a `console` block each `$ symdft` line runs, and the
lines under it are its standard output, where `...` stands for any lines. `text title=NAME` writes a file first.
"""

import re
import shlex
from pathlib import Path

import pytest

from symdft.analysis.verification.verify import theorems

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search(r"^(```python|\$ symdft)", page.read_text("utf-8"), re.MULTILINE)]
NUMBER = re.compile(r"\d+(?:\.\d*)?(?:e[-+]?\d+)?")
NOISE = 1e-9  # the last digits of a double differ between machines
JSON_ERROR = re.compile(r'(?<="error": )[-+.e0-9]+')


def without_errors(lines):
    """The lines with each error estimate, which differs between machines, replaced by its being small or not."""
    column = None
    for line in lines:
        separator = "," if "," in line and " " not in line else "  "
        cells = [cell.strip() for cell in line.split(separator) if cell.strip()]
        if {"value", "error"} <= set(cells):
            column = cells.index("error") - len(cells)  # from the right, since `at` may be empty
        elif column and len(cells) > -column and NUMBER.fullmatch(cells[column]):
            small = float(cells[column]) <= NOISE * abs(float(cells[column - 1]))
            line = separator.join(
                [*cells[:column], "small" if small else cells[column], *cells[len(cells) + column + 1 :]]
            )
        yield JSON_ERROR.sub(lambda error: "small" if float(error[0]) <= NOISE else error[0], line)


def same(shown, printed):
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    pairs = zip(map(float, NUMBER.findall(shown)), map(float, NUMBER.findall(printed)), strict=True)
    return all(abs(a - b) <= NOISE * a for a, b in pairs)


def agree(shown, printed):
    return matches([*without_errors(shown)], [*without_errors(printed)])


def matches(shown, printed):
    if not shown:
        return not printed
    if shown[0].strip() == "...":
        return any(matches(shown[1:], printed[skip:]) for skip in range(len(printed) + 1))
    return bool(printed) and same(shown[0], printed[0]) and matches(shown[1:], printed[1:])


def test_the_comparison_can_fail():
    head = "at  value  error  method"
    assert agree([head, "...", "1  0.5  1e-16  closed"], [head, "0  0  0  closed", "1   0.5  3e-16  closed"])
    assert not agree([head, "1  0.5  1e-16  closed"], [head, "1  0.5000001  1e-16  closed"])
    assert not agree([head, "1  0.5  1e-16  closed"], [head, "1  0.5  1e-3  closed"])
    assert not agree([head, "1  3e-25  1e-39  closed"], [head, "1  0  0  closed"])
    assert not agree(["T 1 3e-25"], ["T 1 0"])
    assert not agree(["T 0.5"], ["T 0.5", "more"])


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples(page, cli, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The pages show the first theorems only, and the test of the proofs runs them all.
    monkeypatch.setattr("symdft.analysis.verification.verify.theorems", lambda: theorems()[:3])
    namespace = {"__name__": "__main__"}
    for kind, body in BLOCK.findall(page.read_text("utf-8")):
        if " title=" in kind:
            Path(kind.partition("=")[2]).write_text(body, "utf-8")
        elif kind == "python":
            exec(compile(body, page.name, "exec"), namespace)
            capsys.readouterr()
        elif kind == "console":
            for command, *shown in (part.strip("\n").splitlines() for part in re.split(r"(?m)^\$ ", body)[1:]):
                if command.startswith("symdft "):
                    run = cli(*shlex.split(command, comments=True)[1:])
                    assert run.status == 0, (command, run.err)
                    shown = [line for line in shown if not line.startswith("warning:") or line not in run.err]
                    assert not shown or agree(shown, run.out.strip("\n").splitlines()), (command, run.out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
