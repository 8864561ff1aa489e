"""`symdft check`."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import symdft
from symdft.commands.options import Format, Models, Node, Output, Settings, read_model, read_settings
from symdft.commands.output import show, warn
from symdft.errors import LimitError, ModelError, OutOfTime, UsageError, located
from symdft.formats.text import visible

if TYPE_CHECKING:
    from symdft.model.system import System
    from symdft.model.tree import FaultTree

_SECONDS = 10


def check(model: Models, node: Node = None, settings: Settings = None, form: Output = Format.table) -> None:
    """Validate and summarise a model. It says what is assumed about it."""
    from symdft.formats.expressions import format_value
    from symdft.model.meaning.features import FEATURES
    from symdft.model.system import resolve
    from symdft.model.tree import bind, node_of
    from symdft.model.validation import listed

    tree, params = read_model(model), read_settings(settings)
    tops = [node_of(tree, name) for name in ([node] if node is not None else tree.tops)]
    bound = bind(tree, params, keep_free=True)
    system = resolve(bound, keep_free=True, takes=FEATURES)
    warnings = list(system.warnings)
    _check_formulas(bound)
    if free := [name for name, _ in bound.parameters]:
        warnings.append(f"{listed(free)}: no value is given; derive keeps a symbol, and numbers need --set NAME=VALUE")
    else:
        warnings += _refusals(bound, system, tops)
    values = dict(tree.parameters) | params
    summary: dict[str, Any] = {
        "top": tops[0],
        **({"tops": tops} if tops[1:] else {}),
        "events": len(tree.events),
        "gates": len(tree.gates),
        "lifetimes": dict(Counter(type(event.lifetime).__name__.lower() for event in tree.events).most_common()),
        "kinds": dict(Counter(gate.kind for gate in tree.gates).most_common()),
        "parameters": {name: None if value is None else format_value(value) for name, value in values.items()},
        "free": free,
    }
    if form == Format.json:
        warn(warnings)
        print(json.dumps(summary | {"warnings": warnings}))
    elif form == Format.csv:
        show([_flat(summary)], warnings, form)
    else:
        warn(warnings)
        for key, text in _flat(summary).items():
            if text != "":
                print(f"{key:<12}{visible(str(text))}")


def _refusals(tree: FaultTree, system: System, nodes: list[str]) -> Iterator[str]:
    """Why eval will refuse a valid model. Planning shows that; with maintenance, each question has its own plan."""
    from symdft.analysis.defaults import around, state_times

    questions = {"this model": "unavailability", "the unreliability and the MTTF of this model": "unreliability"}
    try:
        for node in nodes:
            what = "this model"
            life = symdft.solve(tree, node=node, time_limit=_SECONDS)
            if system.is_maintained and (part := around(system, node)).is_maintained:
                for what in questions:
                    life.results(questions[what], float(state_times(part, 2)[1]))
    except OutOfTime:
        yield f"a trial took over {_SECONDS} s, so it is not known whether eval will answer"
    except (LimitError, UsageError) as refusal:
        yield f"eval will refuse {what}: {refusal}"


def _check_formulas(tree: FaultTree) -> None:
    """Only its numbers show whether a cdf= or hazard= formula is a law at all."""
    from symdft.model.lifetimes import Cdf, Hazard
    from symdft.model.lifetimes.base import with_laws
    from symdft.model.values import parameters_in

    users = {}
    for event in tree.events:
        for law in with_laws(event):
            if isinstance(law, Cdf | Hazard) and not parameters_in(law.expression):
                users[law] = event
    problems = []
    for law, event in users.items():
        import numpy as np

        from symdft.algebra.arithmetic import DOUBLES

        try:
            with np.errstate(all="ignore"):
                law.canonical().numeric(DOUBLES)
        except ModelError as error:
            problems += located(error, event.name, event.line)
    if problems:
        raise ModelError(problems, tree.source)


def _flat(summary: dict[str, Any]) -> dict[str, Any]:
    parameters = (name if value is None else f"{name} = {value}" for name, value in summary["parameters"].items())
    counts = {key: ", ".join(f"{n} {name}" for name, n in summary[key].items()) for key in ("lifetimes", "kinds")}
    lists = {key: ", ".join(summary[key]) for key in ("tops", "free") if key in summary}
    return summary | counts | lists | {"parameters": ", ".join(parameters)}
