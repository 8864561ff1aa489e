"""Storm's JSON to a fault tree."""

import json
import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any
from unicodedata import normalize

from symdft.errors import LimitError, ModelError, Problem
from symdft.formats.draft import Draft
from symdft.formats.expressions import IDENTIFIER, parse_value, quoted
from symdft.formats.galileo.statements import SPACES, check_count, plain
from symdft.model import lifetimes as laws
from symdft.model.elements import Event, Gate
from symdft.model.gates import PRIORITY, SPARES
from symdft.model.lifetimes import Lifetime
from symdft.model.meaning.slips import with_doubtful_scales
from symdft.model.ranges import COUNT, REAL
from symdft.model.system import cold_by_keyword
from symdft.model.tree import FaultTree
from symdft.model.validation import closest
from symdft.model.values import Value, is_known

MOST_VALUES = 6_000_000

# Storm's name for each law, and for its fields in the law's own order.
DISTRIBUTIONS: dict[str, tuple[type[Lifetime], tuple[str, ...]]] = {
    "exponential": (laws.Exponential, ("rate",)),
    "erlang": (laws.Erlang, ("phases", "rate")),
    "probability": (laws.Probability, ("prob",)),
    "weibull": (laws.Weibull, ("shape", "rate")),
    "lognormal": (laws.Lognormal, ("mean", "stddev")),
}
_ALIASES = {"exp": "exponential", "prob": "probability", "constant": "const"}
GATE_TYPES = ("and", "or", "vot", "pand", "por", *SPARES, "seq", "mutex", "fdep", "pdep")  # those that Storm has
_TYPES = ("be", "be_exp", *GATE_TYPES, "compound")
_COSMETIC = {"id", "name", "type", "label", "relevant", "parent", "classes", "description", "comment"}
_FIELDS = ("children", "distribution", "dorm", "repair", "transient", "rate", "phases", "inclusive", "voting")

Object = dict[str, Any]


def read_json(text: str, source: str | None = None, folder: object = None) -> FaultTree:
    text = text if text.isascii() else normalize("NFC", text.translate(SPACES))
    root = _parsed(text, source)
    if not isinstance(root, dict) or not isinstance(root.get("nodes"), list):
        raise ModelError(
            "this JSON is not a fault tree", source, remedy='expected an object with "toplevel" and a list "nodes"'
        )
    check_count(len(root["nodes"]))
    try:
        return _Reader(source).read(root)
    except ModelError as error:
        raise ModelError(_with_lines(error.problems, text), source) from None


def _parsed(text: str, source: str | None) -> Any:
    if sum(map(text.count, ",[{")) > MOST_VALUES:
        raise LimitError(f"the JSON has more than {MOST_VALUES:,} values, the most that symdft reads")
    # Numbers stay text, so that 0.1 is read as 1/10.
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_float=str, parse_int=str, parse_constant=str)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError:
            return decoder.decode(plain(text))
    except json.JSONDecodeError as error:
        raise ModelError([Problem(_syntax_fault(error), line=error.lineno)], source) from None
    except RecursionError:
        raise ModelError("this JSON is nested too deeply to be a fault tree", source) from None
    except ModelError as error:
        raise ModelError(_with_lines(error.problems, text), source) from None


def _syntax_fault(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip()[-2:], error.doc[error.pos : error.pos + 1]
    cause = error.msg.removesuffix(" at").lower()
    if re.fullmatch(r"\d,\d", before + after):
        cause = "a decimal comma must be a point"
    # Python 3.13 points at a trailing comma, and earlier ones after it.
    elif trailing := re.match(r",\s*+([]}])", error.doc[error.pos :] if after == "," else before[-1:] + after):
        cause = f"remove the comma before {trailing[1]}"
    elif after in ("/", "#"):
        cause = "JSON has no comments; remove this one"
    return f"invalid JSON in column {error.colno}: {cause}"


class _Folded(Object):
    """An object with its keys in lower case. `typed` is as they were given, for the names of parameters."""

    typed: Object


def _object(pairs: list[tuple[str, Any]]) -> Object:
    found = dict(pairs)
    if not "".join(found).islower():
        found = _Folded((key.lower(), value) for key, value in pairs)
        found.typed = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key.lower() for key, _ in pairs).most_common(1)[0][0]
        name = found["name"] if isinstance(found.get("name"), str) else None
        raise ModelError([Problem(f"{quoted(key)} is given twice", name, remedy="keep one")])
    return found


def _with_lines(problems: tuple[Problem, ...], text: str) -> list[Problem]:
    """The json module keeps no lines, so look each name up."""
    lines: dict[str | None, int] = {}
    line, counted, text = 1, 0, plain(text)
    for match in re.finditer(r'(?i)"name"\s*+:\s*+("(?:[^"\\\n]|\\["\\/bfnrt]|\\u[0-9a-f]{4})*+")', text):
        line += text.count("\n", counted, counted := match.start())
        try:
            lines[json.loads(match[1])] = line
        except json.JSONDecodeError:
            continue
    return sorted((replace(p, line=lines.get(p.element)) for p in problems), key=lambda problem: problem.line or 0)


class _Reader:
    def __init__(self, source: str | None) -> None:
        self.draft = Draft(source)
        self.names: dict[str, str] = {}
        self.implied: set[str] = set()
        self.laws: dict[tuple[str, ...], Lifetime] = {}

    def read(self, root: Object) -> FaultTree:
        draft, nodes = self.draft, []
        try:
            self.parameters(root.get("parameters") or [], _extension(root).get("defaults", []))
        except ModelError as error:
            draft.fail(error)
        for index, node in enumerate(root["nodes"], 1):
            try:
                if name := self.identify(node, index):
                    nodes.append((name, node))
            except ModelError as error:
                draft.fail(error)
        for name, node in nodes:
            try:
                draft.elements.append(self.element(name, node))
            except ModelError as error:
                draft.fail(error, name)
        try:
            draft.top = ""
            draft.top = self.named(_field(root, "toplevel"), "toplevel")  # empty if that node is blamed already
        except ModelError as error:
            draft.fail(error)
        tree = draft.finish()
        if cold := self.implied and self.implied & cold_by_keyword(tree):
            plainer = {event.name: replace(event, dorm=None) for event in tree.events if event.name in cold}
            draft.elements = [plainer.get(element.name, element) for element in tree.elements]
            tree = draft.finish()
        return with_doubtful_scales(tree, [event.name for event in tree.events if type(event.lifetime) is laws.Weibull])

    def parameters(self, names: Any, defaults: Any) -> None:
        """Storm lists names. Others give values too, as {"r": 0.5} or as [{"name": "r", "value": 0.5}]."""
        names = getattr(names, "typed", names)
        entries = names if isinstance(names, list) else names.items() if isinstance(names, dict) else [None]
        pairs = [_parameter(entry) for entry in entries]
        self.draft.parameters = dict.fromkeys(name for name, _ in pairs)
        valued = [[name, value] for name, value in pairs if value is not None]
        for pair in valued + defaults if isinstance(defaults, list) else [None]:
            if not (isinstance(pair, list) and len(pair) == 2 and str(pair[0]) in self.draft.parameters):
                raise ModelError('"defaults" must be a list of pairs of a parameter and its value')
            name = str(pair[0])
            self.draft.parameters[name] = REAL.check(name, self.number({name: pair[1]}, name))

    def identify(self, node: Any, index: int) -> str | None:
        data = node.get("data") if isinstance(node, dict) else None
        if not isinstance(data, dict):
            raise ModelError(f'node {index} must be an object with an object "data"')
        if str(data.get("type")).lower() == "compound":
            return None
        key, name = data.get("id"), data.get("name")
        if not (isinstance(key, str) and isinstance(name, str) and name):
            self.names.setdefault(str(key), "")  # so that its parents are not blamed too
            raise ModelError(f'node {index} needs an "id" and a "name"')
        if key in self.names:
            raise ModelError(
                f"{quoted(self.names[key])} and {quoted(name)} share the id {quoted(key)}", remedy="change one"
            )
        self.names[key] = name
        return name

    def named(self, key: Any, role: str) -> str:
        if isinstance(key, str) and key in self.names:
            return self.names[key]
        raise ModelError(f"{role} must be the id of a node, and none has the id {quoted(str(key))}")

    def number(self, data: Object, key: str) -> Value:
        text = _field(data, key)
        try:
            return parse_value(text, self.draft.parameters)
        except ModelError as error:
            raise ModelError(f"{key}: {error.cause}", remedy=error.remedy) from None

    def element(self, name: str, node: Object) -> Event | Gate:
        data = node["data"]
        kind, extension = _field(data, "type").lower(), _extension(data)
        if kind not in _TYPES:
            hint = closest(kind, _TYPES) or f"the types are {', '.join(_TYPES)}"
            raise ModelError(f"unknown type {quoted(kind)}", remedy=hint)
        read = self.event if kind in ("be", "be_exp") else self.gate
        element = read(name, kind, data, extension, _position(node.get("position")))
        if "label" in extension:
            element = replace(element, label=extension["label"])
        for key in sorted(data.keys() - _COSMETIC):  # what is left has not been read
            hint = "" if key in _FIELDS or len(self.draft.notes) > 100 else closest(key, _FIELDS)
            self.draft.note(f"the field {quoted(key)} means nothing here and is ignored{hint and '; '}{hint}", name)
        return element

    def event(self, name: str, kind: str, data: Object, extension: Object, position: Any) -> Event:
        if _flag(data, "transient", False):
            raise ModelError(
                "transient failures are not supported", remedy='remove "transient" to make the failure permanent'
            )
        if data.pop("children", None):
            raise ModelError("a basic event has no children", remedy="change its type to a gate")
        lifetime = self.lifetime(data)
        dorm = self.number(data, "dorm") if "dorm" in data else None
        repair = self.number(data, "repair") or None if "repair" in data else None
        if repair is not None:
            self.draft.note("its repair rate is used, which Storm would ignore", name)
        if dorm == 0 and extension.get("dorm") == "implied":
            self.implied.add(name)
        interval = self.number(extension, "interval") if "interval" in extension else None
        return Event(
            name,
            lifetime,
            dorm=dorm,
            repair=repair,
            interval=interval,
            ageing=extension.get("ageing"),
            position=position,
        )

    def lifetime(self, data: Object) -> Lifetime:
        name = _field(data, "distribution").lower() if "distribution" in data else "exponential"
        name = _ALIASES.get(name, name)
        if name == "const":
            return laws.Probability(int(_flag(data, "failed", None)))
        if name not in DISTRIBUTIONS:
            known = [*DISTRIBUTIONS, "const"]
            hint = closest(name, known) or f"the distributions are {', '.join(known)}"
            raise ModelError(f"unknown distribution {quoted(name)}", remedy=hint)
        law, keys = DISTRIBUTIONS[name]
        texts = {key: _field(data, key) for key in keys}
        spelling = (name, *texts.values())
        if spelling not in self.laws:
            self.laws[spelling] = law(*(self.number(texts, key) for key in keys))
        return self.laws[spelling]

    def gate(self, name: str, kind: str, data: Object, extension: Object, position: Any) -> Gate:
        children = data.pop("children", None)
        if not isinstance(children, list):
            raise ModelError('a gate needs "children", a list of ids')
        options: dict[str, Any] = {}
        if kind == "vot":
            k = COUNT.check("voting", self.number(data, "voting"))
            options["k"] = int(k) if is_known(k) else k
        elif kind in PRIORITY:
            options["exclusive"] = not _flag(data, "inclusive", True)
        elif kind == "pdep":
            options["probability"] = self.number(data, "probability")
        elif kind == "spare" and extension.get("keyword") in SPARES:
            kind = extension["keyword"]
        return Gate(name, kind, [self.named(child, "a child") for child in children], **options, position=position)


def _parameter(entry: Any) -> tuple[str, Any]:
    if isinstance(entry, dict) and entry.keys() <= {"name", "value"}:
        entry = entry.get("name"), entry.get("value")
    name, value = entry if isinstance(entry, tuple | list) and len(entry) == 2 else (entry, None)
    if not (isinstance(name, str) and re.fullmatch(IDENTIFIER, name)):
        raise ModelError('"parameters" must hold names, of letters, digits and _, each with or without a "value"')
    return name, value


def _field(data: Object, key: str) -> str:
    """Take a field out of `data`, so that those left over can be reported."""
    if key not in data:
        close = closest(key, data.keys() - _COSMETIC).partition("mean ")[2]
        raise ModelError(f'"{key}" is missing', remedy=f"is it misspelt as {close}" if close else "add it")
    if not isinstance(value := data.pop(key), str):
        raise ModelError(f'"{key}" must be a number or a string')
    return value.strip() if key != "toplevel" else value


def _flag(data: Object, key: str, default: bool | None) -> bool:
    value = str(data.pop(key, default)).lower()
    if value not in ("true", "false", "1", "0"):
        raise ModelError(f'"{key}" must be true or false')
    return value in ("true", "1")


def _extension(data: Object) -> Object:
    """What symdft adds, under a key that Storm passes over."""
    extension = data.pop("symdft", {})
    if not isinstance(extension, dict):
        raise ModelError('"symdft" must be an object', remedy="remove it")
    return extension


def _position(position: Any) -> tuple[float, float] | None:
    """A place in a drawing. It changes no result, so a faulty one is passed over."""
    try:
        x, y = float(position["x"]), float(position["y"])
    except (TypeError, KeyError, ValueError):
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None
