"""`symdft check`."""

import json
from collections import Counter
from typing import Any

from symdft.commands.options import Format, Model, Node, Output, Settings, read_model, read_settings
from symdft.commands.output import printable, show, warn


def check(model: Model, node: Node = None, settings: Settings = None, form: Output = Format.table) -> None:
    """Validate a model, summarise it, and say what is assumed about it."""
    from symdft.formats.expressions import format_value
    from symdft.model.system import listed, resolve
    from symdft.model.tree import bind, node_of

    tree, params = read_model(model), read_settings(settings)
    top = node_of(tree, node)
    bound = bind(tree, params, keep_free=True)
    warnings = list(resolve(bound, keep_free=True).warnings)
    if free := [name for name, _ in bound.parameters]:
        warnings.append(f"{listed(free)}: no value is given; derive keeps a symbol, and numbers need --set NAME=VALUE")
    values = dict(tree.parameters) | params
    summary: dict[str, Any] = {
        "top": top,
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
                print(f"{key:<12}{printable(str(text))}")


def _flat(summary: dict[str, Any]) -> dict[str, Any]:
    parameters = (name if value is None else f"{name} = {value}" for name, value in summary["parameters"].items())
    counts = {key: ", ".join(f"{n} {name}" for name, n in summary[key].items()) for key in ("lifetimes", "kinds")}
    return summary | counts | {"parameters": ", ".join(parameters), "free": ", ".join(summary["free"])}
