"""`symdft verify`."""

from __future__ import annotations

import json
from collections import Counter
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from symdft.commands.options import MODEL_HELP, Node, Settings, read_model, read_settings
from symdft.commands.output import progress_bar, show, warn
from symdft.errors import UsageError
from symdft.formats.text import visible

if TYPE_CHECKING:
    from symdft.network.checks.claims import Check

_MOST_SHOWN = 6  # equations of one claim


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    latex = "latex"


def verify(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help=MODEL_HELP, show_default=False)] = None,
    cpd: Annotated[
        str | None,
        typer.Option("--cpd", metavar="EXPR", help="A CPD of z given x and y, in u, u0 (strict), delta and inf."),
    ] = None,
    node: Node = None,
    settings: Settings = None,
    form: Annotated[Format, typer.Option("--format", help="latex is a document with the derivations.")] = Format.table,
) -> None:
    """Check the theorems behind symdft, one model, or a CPD of your own."""
    from symdft.analysis.verification import verify as checking

    params = read_settings(settings)
    if model is None and cpd is None and node is None and not params:
        claims, checks = checking.theorems(), list["Check"]()
        with progress_bar("Proving") as advance:
            for claim in claims:
                advance(len(checks), len(claims))
                checks.append(claim.check())
    elif model is not None and cpd is not None:
        raise UsageError("verify checks MODEL or --cpd", "give one of them")
    else:
        checks = checking.verify(None if model is None else read_model(model), cpd=cpd, node=node, params=params)
    warnings = [warning for check in checks for warning in check.warnings]
    rows = [{key: getattr(check, key) for key in ("name", "verdict", "expected", "detail")} for check in checks]
    if form == "csv":
        show(rows, warnings, form)
    else:
        warn(warnings)
        brief = model is None and cpd is None
        data = {"checks": rows, "warnings": warnings}
        print(json.dumps(data) if form == "json" else _document(checks) if form == "latex" else _table(checks, brief))
    if not all(check.passed for check in checks):
        raise typer.Exit(1)


def _table(checks: list[Check], brief: bool) -> str:
    width, lines = max(len(check.verdict) for check in checks), []
    for check in checks:
        lines.append(f"{'ok    ' if check.passed else 'FAILED'}  {check.verdict:{width}}  {check.name}")
        if not (brief and check.passed and check.verdict == "proved"):
            lines.append(f"{'':{width + 12}}{check.detail}")
    counts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(check.verdict for check in checks).items())
    failed = sum(not check.passed for check in checks)
    return visible("\n".join([*lines, f"{counts}: {f'{failed} not' if failed else 'all'} as expected"]))


def _document(checks: list[Check]) -> str:
    from sympy import S

    from symdft.commands.derivations import steps_latex
    from symdft.network.checks.normalisation import Finding
    from symdft.network.elimination.factors import Factor
    from symdft.network.elimination.marginals import Marginal
    from symdft.network.elimination.printer import latex_equation, shown
    from symdft.printing.documents import document
    from symdft.printing.latex import words

    lines = []
    for check in checks:
        lines += [rf"\subsection*{{{words(check.name)}}}", words(check.detail), ""]
        working = [item for item in check._working if not isinstance(item, Finding)]
        for item in working[:_MOST_SHOWN]:
            if isinstance(item, Marginal):
                lines.append(steps_latex(item))
                continue
            left, right = (shown(side) if isinstance(side, Factor) else S(side) for side in item)
            lines += ["Compare", latex_equation("L", left), "with", latex_equation("R", right)]
        lines += [f"and {len(working) - _MOST_SHOWN} more."] * (len(working) > _MOST_SHOWN)
        lines += ["", rf"Verdict: \textbf{{{check.verdict}}} (expected: {check.expected}).", ""]
    return document("\n".join(lines))
