"""`symdft verify`."""

from __future__ import annotations

import json
from collections import Counter
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from symdft.commands.options import MODEL_HELP, Settings, read_model, read_settings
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
    equals: Annotated[
        str | None, typer.Option("--equals", metavar="OTHER", help="A model that should mean the same as MODEL.")
    ] = None,
    node: Annotated[
        list[str] | None, typer.Option("--node", metavar="NAME", help="Another node than the top. Repeatable.")
    ] = None,
    other_node: Annotated[
        list[str] | None, typer.Option("--other-node", metavar="NAME", help="For each node, the one to compare with.")
    ] = None,
    settings: Settings = None,
    form: Annotated[Format, typer.Option("--format", help="latex is a document with the derivations.")] = Format.table,
) -> None:
    """Proofs: that two models are equal, or that one is sound. Also checks a CPD of your own, or the theorems."""
    from symdft.analysis.verification import verify as checking

    params = read_settings(settings)
    brief = model is None and cpd is None
    if brief and not (equals or node or other_node or params):
        claims, checks = checking.theorems(), list["Check"]()
        with progress_bar("Proving") as advance:
            for claim in claims:
                advance(len(checks), len(claims))
                checks.append(claim.check())
    elif model is not None and cpd is not None:
        raise UsageError("verify checks MODEL or --cpd", "give one of them")
    elif model == equals == "-":
        raise UsageError("only one model can come from standard input", "put the other in a file")
    else:
        tree, other = (None if name is None else read_model(name) for name in (model, equals))
        nodes = {"node": node or None, "other_node": other_node or None}
        checks = checking.verify(tree, cpd=cpd, params=params, equals=other, **nodes)
    warnings = list(dict.fromkeys(warning for check in checks for warning in check.warnings))
    rows = [{key: getattr(check, key) for key in ("name", "verdict", "expected", "detail")} for check in checks]
    if form == "csv":
        show(rows, warnings, form)
    else:
        warn(warnings)
        lists = ({key: found for key in ("order", "routes") if (found := getattr(check, key))} for check in checks)
        data = {"checks": [row | more for row, more in zip(rows, lists, strict=True)], "warnings": warnings}
        print(json.dumps(data) if form == "json" else _document(checks) if form == "latex" else _table(checks, brief))
    if not all(check.passed for check in checks):
        raise typer.Exit(1)


def _table(checks: list[Check], brief: bool) -> str:
    width, lines = max(len(check.verdict) for check in checks), []
    for check in checks:
        lines.append(f"{'ok    ' if check.passed else 'FAILED'}  {check.verdict:{width}}  {check.name}")
        if not (brief and check.passed and check.verdict != "refuted"):
            lines.append(f"{'':{width + 12}}{check.detail}")
    counts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(check.verdict for check in checks).items())
    failed = sum(not check.passed for check in checks)
    last = f"{counts}: {f'{failed} not' if failed else 'all'} as expected"
    if routes := list(dict.fromkeys(route for check in checks for route in check.routes)):
        last += f"; the {', '.join(routes[:-1])} and {routes[-1]} routes were compared"
    return visible("\n".join([*lines, last]))


def _document(checks: list[Check]) -> str:
    from sympy import S

    from symdft.commands.derivations import steps_latex
    from symdft.network.checks.claims import working_of
    from symdft.network.elimination.factors import Factor
    from symdft.network.elimination.marginals import Marginal
    from symdft.network.elimination.printer import latex_equation, shown
    from symdft.printing.documents import document
    from symdft.printing.latex import words

    lines = []
    for check in checks:
        lines += [rf"\subsection*{{{words(check.name)}}}", words(check.detail), ""]
        working = working_of(check)
        for item in working[:_MOST_SHOWN]:
            if isinstance(item, Marginal):
                lines.append(steps_latex(item))
                continue
            left, right = (shown(side) if isinstance(side, Factor) else S(side) for side in item)
            lines += ["Compare", latex_equation("L", left), "with", latex_equation("R", right)]
        lines += [f"and {len(working) - _MOST_SHOWN} more."] * (len(working) > _MOST_SHOWN)
        lines += ["", rf"Verdict: \textbf{{{check.verdict}}} (expected: {check.expected}).", ""]
    return document("\n".join(lines))
