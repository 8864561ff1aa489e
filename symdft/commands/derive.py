"""`symdft derive`."""

from typing import Annotated

import typer


def derive(
    gate: Annotated[str, typer.Option("--gate", metavar="GATE", help="One gate over inputs X and Y, such as pand.")],
    what: Annotated[str, typer.Option("--what", help="cdf, pdf, reliability, hazard or mttf.")] = "cdf",
    symbolic: Annotated[bool, typer.Option("--symbolic", help="Make every rate a symbol.")] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Show each elimination.")] = False,
    form: Annotated[str, typer.Option("--format", help="text, latex or json.")] = "text",
) -> None:
    """Formulas."""
    from symdft.commands.derivations import show_gate

    show_gate(gate, what=what, symbolic=symbolic, steps=steps, form=form)
