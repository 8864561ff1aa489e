"""`symdft derive`."""

from __future__ import annotations

import json
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

import symdft
from symdft.commands import derivations, options
from symdft.commands.output import warn
from symdft.errors import UsageError

if TYPE_CHECKING:
    from symdft.printing.formula import Formula


class Form(StrEnum):
    text = "text"
    latex = "latex"
    python = "python"
    c = "c"
    json = "json"


_WHAT = (
    "cdf, pdf, reliability, hazard, mttf, variance, laplace, ever (the probability of ever failing), availability, "
    "or in the long run unavailability and frequency."
)


def derive(
    model: Annotated[str | None, typer.Argument(metavar="MODEL", help=options.MODEL_HELP, show_default=False)] = None,
    gate: Annotated[
        str | None, typer.Option("--gate", metavar="GATE", help="No model, but one gate over X and Y, such as pand.")
    ] = None,
    what: Annotated[str, typer.Option("--what", metavar="WHAT", help=_WHAT)] = "cdf",
    node: options.Node = None,
    settings: options.Settings = None,
    symbolic: Annotated[bool, typer.Option("--symbolic", help="Make every rate a symbol: lambda_A.")] = False,
    abstract: Annotated[bool, typer.Option("--abstract", help="Make every lifetime a function: f_A, F_A.")] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Show each elimination.")] = False,
    expand: Annotated[bool, typer.Option("--expand", help="One formula, multiplied out.")] = False,
    leading: Annotated[
        bool, typer.Option("--leading", help="First terms, for small t or with repair small rates.")
    ] = False,
    diff: Annotated[str | None, typer.Option("--diff", metavar="NAME", help="The derivative by a parameter.")] = None,
    form: Annotated[Form, typer.Option("--format", help="How to print the formula.")] = Form.text,
    time_limit: Annotated[
        float | None, typer.Option("--time-limit", metavar="SECONDS", help="For deriving, and for checking: 60.")
    ] = None,
) -> None:
    """Formulas: of a model or of one gate, in closed form if any."""
    if (model is None) == (gate is None):
        raise UsageError("derive takes either a MODEL or --gate GATE", "symdft examples lists some models")
    if steps and form in (Form.python, Form.c):
        raise UsageError(f"--steps cannot be shown as {form}", "use text, latex or json")
    if model is None:
        assert gate is not None
        others = {"--node": node, "--set": settings, "--leading": leading, "--diff": diff, "--expand": expand}
        if given := [name for name, value in others.items() if value]:
            raise UsageError(f"{given[0]} needs a MODEL", "write the gate as one")
        print(_gate(gate, what, symbolic, steps, form))
        return
    tree, params = options.read_model(model), options.read_settings(settings)
    derivation = symdft.derive(
        tree, node=node, params=params, symbolic=symbolic, abstract=abstract, time_limit=time_limit
    )
    formula = derivation.formula(what, expand=expand, leading=leading, diff=diff)
    shown = _with_steps(derivation, formula, form) if steps else formula.format(form)
    warn(formula.warnings)
    print(shown)


def _with_steps(derivation: symdft.Derivation, formula: Formula, form: Form) -> str:
    from symdft.printing import documents

    found = derivation._steps()
    if form == Form.json:
        return json.dumps(documents.data(formula) | {"steps": derivations.steps_json(found)})
    if form == Form.latex:
        return documents.document(f"{derivations.steps_latex(found)}\n\n{documents.latex_body(formula)}")
    return f"{derivations.steps_text(found)}\n\n{formula.format()}"


def _gate(gate: str, what: str, symbolic: bool, steps: bool, form: Form) -> str:
    if form in (Form.python, Form.c):
        from symdft.formulas.gate_formula import gate_formula

        return gate_formula(gate, what).format(form)
    return derivations.one_gate(gate, what, form, symbolic=symbolic, steps=steps)
