"""The fields of the form for an element, and what a new value in one of them does."""

import re
from typing import Any

from symdft import ModelError, UsageError
from symdft.editor.document import Item
from symdft.formats.expressions import IDENTIFIER
from symdft.formats.galileo.laws import LIFETIME_KEYS, law_forms, text_of
from symdft.formats.galileo.laws import bind_arguments as bound
from symdft.formats.galileo.laws import split_arguments as arguments
from symdft.formats.galileo.statements import quote
from symdft.model.elements import AGEING_LAWS
from symdft.model.fitted import FITTED_LAWS
from symdft.model.gates import GATES, PRIORITY, SPARES

Field = dict[str, Any]

_VALUE_LABELS = {"vot": "Threshold K", "ccf": "Share β", "crew": "Repairers"}  # for the others, the value's name

_LAW_KEYS = set(LIFETIME_KEYS) - {"prob", "location", "mtbf"}
_FIT = {
    "data": ("Fit to file", "lives, as CSV or .xlsx"),
    "column": ("Lives", "column: title or number"),
    "censored": ("Censored", "column: still working"),
    "failed": ("Failed", "or column: has failed"),
    "count": ("Count", "column: parts in a row"),
    "sheet": ("Sheet", "the first by default"),
    "decimal": ("Decimal mark", "as the file shows"),
}
_OTHERS = {
    "dorm": ("Dormancy", "as a spare: 0 cold, 1 hot"),
    "standby": ("Standby law", "such as weibull(1.5, 2000)"),
    "ageing": ("Ageing", ""),
    "location": ("Location", "no failure before this age"),
    "age": ("Age", "survived before time 0"),
    "prob": ("Probability", "that it can fail at all"),
    "res": ("Restoration", "share of failures undone"),
    "start_failure": ("Start failure", "probability on entering service"),
    "repair": ("Repair rate", "or a law: lognormal(2, 0.5)"),
    "mttr": ("Time to repair", "its mean, in place of the rate"),
    "test": ("Test interval", "failures are hidden until a test"),
    "first_test": ("First test", "one interval by default"),
    "interval": ("Alert phase", "calls an inspection's attention"),
    "repl": ("Copies", "1"),
}


def new_item(name: str, kind: str) -> Item:
    if kind == "event":
        return Item(name, kind, [], {"lambda": "0.001"})
    if kind not in GATES:
        raise UsageError(f'unknown kind "{kind}"')
    return Item(name, kind, [], {field: GATES[kind].example} if (field := GATES[kind].value) else {})


def roles(item: Item) -> tuple[str, str]:
    """What a gate calls its first input, and the others."""
    if item.kind in SPARES:
        return "primary", "spare"
    return ("trigger", "dependent") if item.is_gate and GATES[item.kind].has_trigger else ("", "")


def fields(item: Item) -> list[Field]:
    def field(key: str, label: str, value: str | None = None, **more: object) -> Field:
        return {"key": key, "label": label, "value": item.values.get(key, "") if value is None else value, **more}

    label = field("label", "Label", item.label or "", hint="a description")
    if item.is_gate:
        found = [field("kind", "Kind", item.kind, choices=[(row.keyword, row.title) for row in GATES.values()])]
        if key := GATES[item.kind].value:
            name = "Rate per phase" if "phases" in item.values else _VALUE_LABELS.get(item.kind, key.capitalize())
            found.append(field(key, name))
        found += [field("phases", "Phases", hint="none: a fixed period")] * (item.kind == "insp")
        ties = [("", "Count as in order"), ("exclusive", "Do not count")]
        return found + [field("ties", "Ties", choices=ties)] * (item.kind in PRIORITY) + [label]
    if item.kind == "?":
        return []
    law, values = _law_of(item.values)
    choices = [("", "Choose…")] * (not law) + [(name, title) for name, (title, _) in law_forms().items()]
    found = [field("law", "Lifetime", law, choices=choices)]
    for name, title, *_ in law_forms()[law][1] if law else ():
        found.append(
            field(f"law-{name}", title, values.get(name, ""), **{"hint": "fitted"} if "data" in values else {})
        )
    if "location" in values:
        found.append(field("law-location", _OTHERS["location"][0], values["location"], hint=_OTHERS["location"][1]))
    for name in _FIT if "data" in values else ["data"] * (law in FITTED_LAWS):
        title, hint = _FIT[name]
        found.append(field(f"law-{name}", title, text_of(values.get(name, "")), hint=hint, rare="data" not in values))
    for key, (title, hint) in _OTHERS.items():
        more: Field = {"choices": [("", "Default"), *((name, name) for name in AGEING_LAWS)]} if key == "ageing" else {}
        if key not in (law, *values):
            found.append(field(key, title, hint=hint, rare=key not in ("dorm", "repair", "test", *item.values), **more))
    return [*found, label]


def assign(item: Item, key: str, value: str) -> None:
    """Set a field. A value that is merely wrong goes into the text, where the reader says what is wrong with it."""
    field = next((field for field in fields(item) if field["key"] == key), None)
    if field is None or ("choices" in field and value not in dict(field["choices"])):
        raise UsageError(f'"{item.name}" cannot take that value')
    value = _checked(field, value)
    law, values = _law_of(item.values)
    if key == "kind":
        kept = {key: item.values[key] for key in item.values if key == "label"}
        item.kind, item.values = value, new_item("", value).values | kept
    elif key == "law":
        item.values.pop("prob" if law == "prob" else "", None)
        kept = {name: values[name] for name in _FIT if name in values and value in FITTED_LAWS}
        _set_law(item, value, kept, as_call=False)
    elif key.startswith("law-"):
        values = {} if key == "law-data" and "data" not in values and value else values  # a new fit frees them all
        _set_law(item, law, values | {key.removeprefix("law-"): value}, as_call="dist" in item.values)
    elif value:
        item.values[key] = value
    else:
        item.values.pop(key, None)


def _checked(field: Field, value: str) -> str:
    """Refuse what would spill out of the field's place in the text."""
    key, label = field["key"], field["label"]
    if not value and "hint" not in field and key != "ties":
        raise UsageError(f"{label} needs a value")
    if key == "label" or (key.removeprefix("law-") in _FIT and not value.startswith("empirical(")):
        return value and quote(value)
    if (key == "k" and not re.fullmatch(rf"[0-9]{{1,9}}|{IDENTIFIER}", value)) or (
        key == "phases" and not re.fullmatch("[0-9]{0,9}", value)
    ):
        raise UsageError(f"{label} is a whole number")
    listed = key in ("law-list", "law-data", "standby") or (key == "repair" and '"' in value)
    if not listed:
        value = re.sub(r"\s*([-+*/^(),])\s*", r"\1", value)  # Storm ends a value at a space
    outside = re.sub(r'"[^"]*"', "", value) if listed else value
    while (flatter := re.sub(r"\([^();]*\)", "", outside)) != outside:
        outside = flatter
    stray = r'[()"]' if key == "law-list" else r'[()"=,\s]'
    if re.search(r";|//|/\*|\n", value) or re.search(stray, outside):
        hint = "write numbers with a decimal point" if "," in value and not listed else "check its signs and brackets"
        raise UsageError(f"{label} cannot be {value}", hint)
    return value


def _law_of(attributes: dict[str, str]) -> tuple[str, dict[str, str]]:
    """The law that the attributes spell, and its arguments; or "" if they spell none."""
    given = _LAW_KEYS.intersection(attributes) or {"prob"}.intersection(attributes)
    for law, (_, spec) in law_forms().items():
        if given == {key for *_, key in spec}:
            return law, {name: attributes[key or ""].strip('"') for name, _, _, key in spec}
    call = re.fullmatch(r'"?(\w+)\s*\((.*)\)"?', attributes["dist"], re.DOTALL) if given == {"dist"} else None
    if not call or (law := call[1].lower()) not in law_forms():
        return "", {}
    names = [name for name, *_ in law_forms()[law][1]]
    if names in (["list"], ["formula"]):
        return law, {names[0]: call[2].strip('"') if names == ["formula"] else " ".join(call[2].split())}
    try:
        values = bound(law, arguments(call[2]), names, ["location", "mttf", "mtbf", *_FIT])
    except ModelError:
        return "", {}
    values = {"mttf" if name == "mtbf" else name: value for name, value in values.items()}
    return "mttf" if law == "exponential" and "mttf" in values else law, values


def _set_law(item: Item, law: str, values: dict[str, str], *, as_call: bool) -> None:
    """Write the law in Storm's attributes where it has them, unless the user had written it `as_call`."""
    spec = law_forms()[law][1]
    values = {name: value for name, value in values.items() if value}
    if "data" not in values:
        values = {name: first for name, _, first, _ in spec} | {n: v for n, v in values.items() if n not in _FIT}
    if "formula" in values:
        written = {law: f'"{values["formula"]}"'}
    elif spec[0][3] and not as_call and "data" not in values:
        written = {key or "": values[name] for name, _, _, key in spec}
    else:
        inside = values.get("list") or ", ".join(f"{name}={value}" for name, value in values.items())
        written = {"dist": f"{'exponential' if law == 'mttf' else law}({inside})"}
    item.values = written | {key: value for key, value in item.values.items() if key not in (*_LAW_KEYS, *written)}
