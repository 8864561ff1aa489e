"""Standard results, for value and for length; and docs/gallery.md, which running this file writes."""

import csv
import json
import re
from functools import cache
from pathlib import Path

import pytest
import sympy

import symdft

GALLERY = Path(__file__).parents[2] / "docs" / "gallery.md"
with (Path(__file__).parent / "textbook.tsv").open(encoding="utf-8") as table:
    ROWS = {row["name"]: row for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE)}
# A row goes in the last section whose pattern its model holds.
SECTIONS = {
    "Constant failure rates": "",
    "Named laws": "dist=|phases=",
    "Laws given by a formula": "cdf=|hazard=",
    "Imperfect switches and load sharing": "start_failure=|rdep=",
    "Any number of units": "repl=",
    "Repair": "repair=",
    "Proof tests": "test=",
}
INTRODUCTION = """# A gallery of formulas

Each formula here is what `symdft derive` gives for the model above it, with `toplevel S;` and a `param` line for each
letter. The options follow each title. [Formulas](formulas.md) explains them. The tests compare each with the standard
result, for its value and for its length.
"""


def point(name):
    return {letter: sympy.Rational(x) for letter, x in (pair.split("=") for pair in ROWS[name]["at"].split())}


@cache
def derived(name):
    row, declared = ROWS[name], "".join(f"param {letter}; " for letter in point(name) if letter not in ("t", "s"))
    derivation = symdft.derive(symdft.loads(f"toplevel S; {declared}{row['model']}"))
    return derivation.formula(row["options"].split()[1], leading="--leading" in row["options"])


def read(text, values):
    names = set(re.findall(r"\b[A-Za-z_]\w*\b(?!\()", text)) - {"oo", "pi", "True"}
    return sympy.parse_expr(text, {name: sympy.Symbol(name) for name in names} | values)


@pytest.mark.parametrize("name", ROWS)
def test_a_standard_result_is_closed_right_and_short(name):
    answer, values = json.loads(derived(name).format("json")), point(name)
    expected = read(ROWS[name]["formula"], values).n(30)
    for part in answer["definitions"]:
        values[part["name"]] = read(part["expression"], values)
    assert answer["closed_form"]
    assert abs(read(answer["expression"], values).doit().n(30) / expected - 1) < 1e-20
    operations = sum(sympy.count_ops(read(part["expression"], {})) for part in [answer, *answer["definitions"]])
    assert operations <= 1.5 * sympy.count_ops(read(ROWS[name]["formula"], {})) + 3


def gallery():
    entries = {title: [] for title in SECTIONS}
    for name, row in ROWS.items():
        title = [title for title, pattern in SECTIONS.items() if re.search(pattern, row["model"])][-1]
        heading = f"**{name if name.startswith(('n ', 'k ')) else name[0].upper() + name[1:]}**, `{row['options']}`"
        formula = derived(name)._repr_latex_().replace("$$\\", "$$\n\\").replace("}$$", "}\n$$")
        entries[title].append(f"{heading}\n\n```text\n{row['model']}\n```\n\n{formula}\n")
    return "\n".join([INTRODUCTION, *(f"## {title}\n\n" + "\n".join(own) for title, own in entries.items())])


def test_the_gallery_shows_what_derive_gives():
    assert GALLERY.read_text(encoding="utf-8") == gallery()


if __name__ == "__main__":
    GALLERY.write_text(gallery(), encoding="utf-8")
