"""Galileo text to a fault tree."""

import math
import re
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

from symdft.errors import LimitError, ModelError
from symdft.formats.draft import Draft
from symdft.formats.expressions import MOST_CHARACTERS, NUMBER, parse_value, quoted
from symdft.formats.galileo.attributes import KEYS, Context, read_attributes
from symdft.formats.galileo.statements import NAME, STRICTNESS, Statement, check_count, statements, unquote
from symdft.model.elements import Event, Gate
from symdft.model.gates import GATES, PRIORITY
from symdft.model.lifetimes import Erlang
from symdft.model.meaning.slips import with_doubtful_scales
from symdft.model.ranges import REAL
from symdft.model.tree import FaultTree
from symdft.model.validation import closest
from symdft.model.values import is_known

MOST_INPUTS = 2_000_000

_keyword = re.compile(rf'(?i:([0-9]*+insp{NUMBER}|\w++)(?:({STRICTNESS})?(?![^\s"=])(?!\s*=)|\s*+(=)\s*+))').match
_threshold = re.compile(r"(?:vot|(?=[0-9]++of))([0-9]++)(?:of([0-9]++))?").fullmatch
_inspection = re.compile(rf"([0-9]{{0,9}})insp({NUMBER})?").fullmatch
_label = re.compile(r'\s(?i:label)\s*+=\s*+("[^"\n]*+"|[^\s"=]++)\s*+$').search
_event = re.compile(rf"(?:({NUMBER})\s++({NUMBER})\s++)?+(?=[^\s=\"]++\s*+=|(?i:phase)\s++[0-9])").match
_has_scale = re.compile(r"(?i)(?<![^\s,])rate\s*+=").search
_words = re.compile(rf"{NAME}|=")
_is_number = re.compile(NUMBER).fullmatch
_UNSUPPORTED = {
    r"[0-9]+rep.*": "periodic replacements",
    r"ru(_p|_nd)?": "repair units other than first come, first served (ru_f or crew=1)",
    r"sand": "sequential AND gates",
    r"phasedor": "phased missions",
    r"transfer.*": "transfer gates",
}


def read_galileo(text: str, source: str | None = None, folder: Path | None = None) -> FaultTree:
    """The tree in `text`; the error holds all of its faults. Data files are looked for in `folder`."""
    found = statements(text)
    check_count(sum(statement.kind == "element" for statement in found))
    reader = _Reader(found, source, folder)
    for statement in found:
        reader.read(statement)
    reader.check_counts()
    scales = [s.name for s in found if s.kind == "element" and _has_scale(s.rest)]
    return with_doubtful_scales(reader.draft.finish(), scales)


class _Reader:
    def __init__(self, found: list[Statement], source: str | None, folder: Path | None) -> None:
        self.draft = Draft(source)
        self.defined = {statement.name for statement in found if statement.kind == "element"}
        self.context = Context({statement.name for statement in found if statement.kind == "param"}, folder)
        self.attributes: dict[str, tuple[dict[str, Any], list[str]]] = {}  # most events repeat another's
        self.inputs = 0
        self.counted: dict[str, int | None] = {}  # the N of each KofN

    def check_counts(self) -> None:
        """N counts copies, so it is checked once all events are read."""
        copies = {e.name: e.repl for e in self.draft.elements if isinstance(e, Event) and e.repl is not None}
        for gate in [e for e in self.draft.elements if isinstance(e, Gate) and self.counted.get(e.name) is not None]:
            n, count = self.counted[gate.name], sum(copies.get(name, 1) for name in gate.inputs)
            if n != count:
                keyword = f"{gate.k}of{count}" if is_known(count) else f"vot{gate.k}"
                fault = ModelError(
                    f"{gate.k}of{n} needs {n} inputs and has {count}", remedy=f"correct the list or write {keyword}"
                )
                self.draft.elements.remove(gate)
                self.draft.fail(fault, gate.name, gate.line)

    def read(self, statement: Statement) -> None:
        kind, name, rest, line, _, _, position, fault = statement
        draft = self.draft
        try:
            if fault:
                draft.fail(ModelError(fault[0], remedy=fault[1]), name if kind == "element" else None, line)
                if "closed" in fault[0]:
                    return
            if kind == "element":
                draft.elements.append(self.element(name, rest, line, position))
            elif kind == "toplevel":
                draft.set_top(name, line)
            elif kind == "param":
                self.parameter(name, rest)
        except ModelError as error:
            draft.fail(error, name if kind == "element" else None, line)

    def parameter(self, name: str, rest: str) -> None:
        if not name or rest[:1] not in ("", "="):
            raise ModelError('write "param NAME;" or "param NAME = VALUE;", with letters, digits and _ in the name')
        if name in self.draft.parameters:
            raise ModelError(f"the parameter {name} is declared twice", remedy="remove one")
        default = REAL.check(name, parse_value(rest[1:].strip(), self.context.parameters)) if rest else None
        self.draft.parameters[name] = default

    def element(self, name: str, rest: str, line: int, position: tuple[float, float] | None) -> Event | Gate:
        if not name:
            raise ModelError(f"a statement starts with a name, not with {quoted(rest)}")
        if rest not in self.attributes:
            if head := gate_head(rest):
                return self.gate(name, head, line, position)
            event = _event(rest)
            if not event:
                cause, remedy = _diagnosis(name, rest)
                raise ModelError(cause, remedy=remedy)
            if event[1]:
                position, rest = position or (float(event[1]), float(event[2])), rest[event.end() :]
            if rest not in self.attributes:
                self.attributes[rest] = read_attributes(rest, self.context)
        fields, notes = self.attributes[rest]
        for note in notes:
            self.draft.note(note, name)
        return Event(name, **fields, line=line, position=position and _finite(position))

    def gate(self, name: str, head: re.Match[str], line: int, position: tuple[float, float] | None) -> Gate:
        kind, rest = head[1].lower(), head.string[head.end() :]
        options: dict[str, Any] = {"exclusive": (head[2] or "").lower() in ("-excl", "<")}
        if "=" in rest and (label := _label(rest)):
            options["label"], rest = unquote(label[1]), rest[: label.start()]
        value = None
        if head[3]:
            text, rest = leading_value(rest)
            value = parse_value(text, self.context.parameters)
        if rounds := _inspection(kind):
            kind, value = "insp", parse_value(rounds[2]) if rounds[2] else value
            value = Erlang(int(rounds[1]), value) if rounds[1] else value
        elif kind == "ru_f":
            kind, value = "crew", 1
        if value is not None:
            options[GATES[kind].value or ""] = value
        short = len(rest) < MOST_INPUTS
        words = _words.findall(rest) if short else [m[0] for m in islice(_words.finditer(rest), MOST_INPUTS + 1)]
        self.inputs += len(words)
        if self.inputs > MOST_INPUTS:
            raise LimitError(f"the gates have more than {MOST_INPUTS:,} inputs, the most that symdft reads")
        if "=" in words:
            raise ModelError("a gate takes inputs and no attributes", remedy="is a semicolon missing?")
        if len(words) > 2 and words[-1] not in self.defined and ends_in_coordinates(words, self.defined):
            position, words = position or (float(words[-2]), float(words[-1])), words[:-2]
        if kind not in GATES:
            if len(kind) > 20:
                raise ModelError(f"{quoted(kind)} is out of range, as the gate has {len(words)} inputs")
            k, _, n = kind.removeprefix("vot").partition("of")
            self.counted[name] = int(n) if n else None
            kind, options["k"] = "vot", int(k)
        inputs = [unquote(word) for word in words]
        return Gate(name, kind, inputs, **options, line=line, position=position and _finite(position))


def gate_head(rest: str) -> re.Match[str] | None:
    """The keyword that `rest` starts with, if it is a gate's: its word, its strictness and its equals sign."""
    if not (head := _keyword(rest)):
        return None
    if rounds := _inspection(word := head[1].lower()):
        return head if bool(rounds[2]) != bool(head[3]) and not head[2] else None
    if word not in GATES:
        return head if (_threshold(word) or word == "ru_f") and not (head[2] or head[3]) else None
    return head if bool(head[3]) == bool(GATES[word].value) and (not head[2] or word in PRIORITY) else None


def leading_value(text: str) -> tuple[str, str]:
    """The value after a gate's keyword, which ends at a space outside brackets that no operator touches."""
    depth = 0
    for mark in re.finditer(r'[()"]|[-+*/^]\s*+|\s++(?:[-+]\s++|[*/^]\s*+)?', text[:MOST_CHARACTERS]):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth <= 0 and (mark[0].isspace() or mark[0] == '"'):
            return text[: mark.start()], text[mark.start() :]
    return text, ""


def ends_in_coordinates(words: list[str], defined: Collection[str]) -> bool:
    """IDIC puts x and y after the quoted inputs. Numbers that could be names are left as names."""
    *inputs, x, y = words
    if not (_is_number(y) and _is_number(x)) or x in defined:
        return False
    return ("." in x and "." in y) or all(word[0] == '"' for word in inputs)


def _finite(position: tuple[float, float]) -> tuple[float, float]:
    if not all(map(math.isfinite, position)):
        raise ModelError("its position is out of range", remedy="remove it")
    return position


def _diagnosis(name: str, rest: str) -> tuple[str, str]:
    """Why a statement is neither a gate nor an event, and the remedy."""
    word = re.split(r'[\s="]', rest, maxsplit=1)[0]
    for pattern, feature in _UNSUPPORTED.items():
        if re.fullmatch(pattern, word, re.IGNORECASE):
            return f"{quoted(word)}: {feature} are not supported", "model this another way"
    if name.startswith(("#", "%", "--")):
        return "this is no statement", "a comment starts with //"
    if name.startswith(("'", "‘")):
        return "a single quote encloses no name", 'put a name that has spaces in double quotes: "Pump A"'
    if (row := GATES.get(word.lower())) and row.value and row.keyword != "vot":
        return f"{word} needs {'a number' if row.value == 'k' else f'a {row.value}'}, as in {word}={row.example}", ""
    if name.startswith("```"):
        return "this is a Markdown fence", "remove the lines that start with ```"
    if not rest:
        return "a name stands alone", "add a gate and its inputs, or attributes such as lambda=0.001"
    if (key := word.partition(":")[0].lower()) in KEYS:
        return f"{key} needs an equals sign, as in {key}=VALUE", ""
    if vote := re.fullmatch(r"(?i)([0-9]{1,6})oo([0-9]{1,6})", word):
        working, count = map(int, vote.groups())
        keyword = f"{count - working + 1}of{count}" if 1 <= working <= count else "KofN"
        return f"{word} counts the units that must work, and a gate counts those that must fail", f"write {keyword}"
    if word.lower() == "vot":
        return "vot needs a threshold, as in vot2", ""
    if len(rest.split(maxsplit=1)) == 1 and (hint := closest(name, ["toplevel", "param"])):
        return "unknown statement", hint
    if not word or word[0] in "0123456789.-" or "=" in rest:
        spaces = "a name with spaces needs quotes" if word.isalnum() else ""
        return f"expected a gate such as and, or attributes such as lambda=0.001, not {quoted(rest)}", spaces
    keywords = [kind for kind in GATES if kind != "vot"]
    return f"unknown gate {quoted(word)}", (
        closest(word, [*keywords, "pand-excl", "por-excl"]) or f"the gates are KofN, {', '.join(keywords)}"
    )
