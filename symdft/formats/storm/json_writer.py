"""A fault tree as Storm's JSON."""

import json
from dataclasses import fields
from fractions import Fraction
from typing import Any

from symdft.errors import ModelError, located
from symdft.formats.expressions import format_value
from symdft.formats.storm.json_reader import DISTRIBUTIONS, GATE_TYPES
from symdft.model.elements import Event, Gate
from symdft.model.fitted import Fitted
from symdft.model.gates import GATES, PRIORITY, SPARES
from symdft.model.lifetimes import Lifetime, Probability, Shifted
from symdft.model.system import cold_by_keyword
from symdft.model.tree import FaultTree
from symdft.model.values import parameter

_NAMES = {law: name for name, (law, _) in DISTRIBUTIONS.items()}


def write_json(tree: FaultTree) -> str:
    """The JSON, one node a line. The error names everything that the format cannot hold."""
    ids = {element.name: str(index) for index, element in enumerate(tree.elements)}
    cold = cold_by_keyword(tree)
    nodes, problems = [], []
    for element in tree.elements:
        try:
            details = _event(element, element.name in cold) if isinstance(element, Event) else _gate(element, ids)
        except ModelError as error:
            problems += located(error, element.name, element.line)
            continue
        data: dict[str, Any] = {"id": ids[element.name], "name": element.name} | details
        notes = {"label": element.label} | (_remarks(element) if isinstance(element, Event) else {})
        if notes := {key: note for key, note in notes.items() if note is not None}:  # they change no result of Storm's
            data["symdft"] = data.get("symdft", {}) | notes
        node = {"data": data, "group": "nodes", "classes": data["type"]}
        if element.position is not None:
            node["position"] = dict(zip("xy", map(float, element.position), strict=True))
        nodes.append(node)
    if problems:
        raise ModelError(problems, tree.source)
    root: dict[str, Any] = {"toplevel": ids[tree.top]}
    if tree.parameters:
        root["parameters"] = [format_value(parameter(name)) for name, _ in tree.parameters]
    if defaults := [[name, format_value(value)] for name, value in tree.parameters if value is not None]:
        root["symdft"] = {"defaults": defaults}
    head = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in root.items())
    return "{\n" + head + '  "nodes": [\n    ' + ",\n    ".join(map(json.dumps, nodes)) + "\n  ]\n}\n"


def _remarks(event: Event) -> dict[str, str | None]:
    return {"interval": None if event.interval is None else format_value(event.interval), "ageing": event.ageing}


def _refusal(features: list[str]) -> ModelError:
    return ModelError(f"Storm's JSON cannot hold {' or '.join(features)}", remedy="write Galileo text (.dft) instead")


def _beyond(element: Event | Gate, *held: str) -> list[str]:
    """The attributes that are set but not `held`, whatever attributes there are."""
    others = (f for f in fields(element) if f.compare and f.name not in ("name", "label", *held))
    return [f"{f.name}=" for f in others if getattr(element, f.name) != f.default]


def _event(event: Event, cold: bool) -> dict[str, Any]:
    law = event.lifetime.lifetime if isinstance(event.lifetime, Fitted) else event.lifetime
    usual = event.ageing == "hazard" and event.dorm not in (None, 0)  # as a warm spare ages anyway
    beyond = _beyond(event, "lifetime", "dorm", "repair", "interval", "ageing" * usual, "res" * (event.res == 0))
    if isinstance(event.repair, Lifetime):
        beyond.append("a repair time that is not given as a rate")
    if type(law) not in _NAMES:
        beyond.append("location=" if isinstance(law, Shifted) else f"the {type(law).__name__.lower()} law")
    elif isinstance(law, Probability) and law.lifetime is not None:
        beyond.append("prob= together with a lifetime")
    if beyond:
        raise _refusal(beyond)
    name = _NAMES[type(law)]
    data: dict[str, Any] = {"type": "be", "distribution": name}
    for key, value in zip(DISTRIBUTIONS[name][1], law.values(), strict=True):
        data[key] = int(value) if key == "phases" and isinstance(value, Fraction) else format_value(value)
    if event.dorm is not None:
        data["dorm"] = format_value(event.dorm)
    elif cold:  # Storm has one kind of spare gate, so the event must say what csp implies
        data |= {"dorm": "0", "symdft": {"dorm": "implied"}}
    if event.repair is not None:
        data["repair"] = format_value(event.repair)
    return data


def _gate(gate: Gate, ids: dict[str, str]) -> dict[str, Any]:
    data: dict[str, Any] = {"type": gate.kind, "children": [ids[name] for name in gate.inputs]}
    if gate.kind not in GATE_TYPES:
        raise _refusal([f"the {GATES[gate.kind].title.lower()} ({gate.kind})"])
    if beyond := _beyond(gate, "kind", "inputs", "k", "exclusive", "probability"):
        raise _refusal(beyond)
    if gate.kind == "vot":
        data["voting"] = gate.k if isinstance(gate.k, int) else format_value(gate.k)
    elif gate.kind in PRIORITY:
        data["inclusive"] = not gate.exclusive
    elif gate.kind == "pdep":
        data["probability"] = format_value(gate.probability)
    elif gate.kind in SPARES and gate.kind != "spare":
        data |= {"type": "spare", "symdft": {"keyword": gate.kind}}
    return data
