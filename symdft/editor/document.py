"""Galileo text as the editor sees it: elements that may be unfinished, and changes that leave the rest alone."""

import re
from dataclasses import dataclass, field

from symdft import ModelError, UsageError
from symdft.drawing.layout import Point
from symdft.formats.expressions import NUMBER
from symdft.formats.galileo.attributes import attribute_pairs as pairs
from symdft.formats.galileo.reader import ends_in_coordinates, gate_head, leading_value
from symdft.formats.galileo.statements import NAME, Statement, quote, statements, unquote
from symdft.model.gates import GATES

_label = re.compile(rf"\s(?i:label)\s*=\s*({NAME})\s*$").search
_ALIASES = {"aging": "ageing", "mtbf": "mttf"}
_coordinates = re.compile(rf"({NUMBER})\s+({NUMBER})\s+").match
_is_plain = re.compile(r"(?!(?i:toplevel|param|page)$)[A-Za-z_][A-Za-z0-9_]*").fullmatch
_QUOTED_OR_COMMENT = re.compile(r'"[^"\n]*"|(//[^\n]*|/\*.*?\*/)', re.DOTALL)
_POSITION = re.compile(rf"[ \t]*/\* *@position +{NUMBER} +{NUMBER} *\*/\Z")


@dataclass
class Item:
    """An element, with its values as they were typed. `kind` is "event", a gate's, or "?" if it cannot be read.

    A gate's `values` are those of its row's value, "ties", "phases" and "label" that it has. An event's are its
    attributes.
    """

    name: str
    kind: str
    inputs: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)
    position: Point | None = None

    @property
    def label(self) -> str | None:
        return unquote(self.values["label"]) if "label" in self.values else None

    @property
    def is_gate(self) -> bool:
        return self.kind not in ("event", "?")


class Document:
    """Change `items` and `top`, and `text()` is the source with just those statements rewritten."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.statements = statements(source)
        self.declared: dict[str, Statement] = {}
        for statement in self.statements:
            if statement.kind == "element" and statement.name:
                self.declared.setdefault(statement.name, statement)
        self.items = {name: self._read(statement) for name, statement in self.declared.items()}
        self._originals = dict(self.items)
        self.top = next((s.name for s in self.statements if s.kind == "toplevel"), None)
        # New text follows the file's habit of quoting names or not.
        self._bare = any(_is_plain(source[s.start]) for s in self.declared.values())

    def __getitem__(self, name: str) -> Item:
        if name not in self.items:
            raise UsageError(f'the model has no element "{name}"')
        return self.items[name]

    def count(self, gate: Item) -> int | None:
        """The number of its inputs, or None if one stands for several copies."""
        replicated = any("repl" in self.items[name].values for name in gate.inputs if name in self.items)
        return None if replicated else len(gate.inputs)

    def _read(self, statement: Statement) -> Item:
        name, rest, position = statement.name, statement.rest, statement.position
        if head := gate_head(rest):
            keyword, rest, values = head[1].lower(), rest[head.end() :], {}
            if head[3]:
                values[GATES.get(keyword, GATES["insp"]).value or ""], rest = leading_value(rest)
            if label := _label(rest):
                values["label"], rest = label[1], rest[: label.start()]
            words = re.findall(rf"{NAME}|=", rest)
            if len(words) > 2 and words[-1] not in self.declared and ends_in_coordinates(words, self.declared):
                position, words = position or (float(words[-2]), float(words[-1])), words[:-2]
            if threshold := re.fullmatch(r"(\d+)of\d+|vot(\d+)", keyword):
                keyword, values["k"] = "vot", threshold[1] or threshold[2]
            elif rounds := re.fullmatch(r"(\d*)insp(.*)", keyword):
                keyword = "insp"
                values |= {"period": rounds[2] or values.pop("period")} | ({"phases": rounds[1]} if rounds[1] else {})
            elif keyword == "ru_f":
                keyword, values["k"] = "crew", "1"
            if (head[2] or "").lower() in ("-excl", "<"):
                values["ties"] = "exclusive"
            kind = "?" if "=" in words else keyword
            return Item(name, kind, [unquote(word) for word in words if kind != "?"], values, _near(position))
        if found := _coordinates(rest):  # as IDIC writes them
            position, rest = position or (float(found[1]), float(found[2])), rest[found.end() :]
        try:
            attributes = [(_ALIASES.get(key, key), value) for key, value in pairs(rest)]
        except ModelError:
            attributes = []
        readable = attributes and len(dict(attributes)) == len(attributes)
        return Item(name, "event" if readable else "?", [], dict(attributes), _near(position))

    def text(self) -> str:
        for broken in self.statements:
            if broken.fault:
                raise UsageError(f"mend line {broken.line} of the text first: {broken.fault[0]}", broken.fault[1])
        changes = [change for statement in self.statements if (change := self._revision(statement))]
        kept = set(map(id, self._originals.values()))
        elements = list(self.declared.values())
        if self.top and not any(statement.kind == "toplevel" for statement in self.statements):
            before = elements[0].start if elements else len(self.source)
            changes.append(self._insertion(before, f"toplevel {self._word(self.top)};"))
        for item in (item for item in self.items.values() if id(item) not in kept):
            gates = [s for s in elements if item.is_gate and self._originals[s.name].is_gate]
            after = re.compile(r"[ \t]*(//[^\n]*)?\n").match(self.source, gates[-1].end) if gates else None
            at = after.end() if after else len(self.source)
            changes.append(self._insertion(at, self._statement(item) + _comment(item.position)))
        pieces, done = [], 0
        for start, end, new in sorted(changes, key=lambda change: change[:2]):
            pieces += [self.source[done:start], new]
            done = end
        return "".join(pieces) + self.source[done:]

    def _insertion(self, at: int, line: str) -> tuple[int, int, str]:
        fresh = at == 0 or self.source[at - 1] == "\n"
        return at, at, "\n" * (not fresh) + line + "\n"

    def _revision(self, statement: Statement) -> tuple[int, int, str] | None:
        """The span to replace and its new text, if the statement has changed."""
        start, end = statement.start, statement.end
        old = _POSITION.sub("", self.source[start:end])
        closed = old if old.endswith(";") else f"{old};"  # the last statement may lack its semicolon
        if statement.kind == "toplevel" and statement.name != self.top:
            return self._replacement(statement, f"toplevel {self._word(self.top)};" if self.top else "")
        if self.declared.get(statement.name) is not statement:
            return None if closed == old else (start, end, closed)
        item, before = self._originals[statement.name], self._read(statement)
        if self.items.get(item.name) is not item:
            return self._replacement(statement, "")
        if item == before:
            return None if closed == old else (start, end, closed)
        has_coordinates = before.position != _near(statement.position)
        before.position = item.position
        if item == before and (item.kind == "?" or not has_coordinates):
            return start, end, closed + _comment(item.position)
        if item.kind == "?":
            raise UsageError(f"mend line {statement.line} of the text first")
        return self._replacement(statement, self._statement(item) + _comment(item.position))

    def _replacement(self, statement: Statement, new: str) -> tuple[int, int, str]:
        """Comments inside the old statement move to lines above the new one."""
        start, end = statement.start, statement.end
        comments = filter(None, _QUOTED_OR_COMMENT.findall(_POSITION.sub("", self.source[start:end])))
        if not new and self.source[start - 1 : start] in ("", "\n"):
            end += len(re.compile(r"[ \t]*\n?").findall(self.source, end, end + 200)[0])
        return start, end, "".join(f"{comment}\n" for comment in comments) + new

    def _statement(self, item: Item) -> str:
        if item.is_gate:
            words = [_keyword(item, self.count(item)), *map(self._word, item.inputs)]
            words += [f"label={item.values['label']}"] if "label" in item.values else []
        else:
            words = [f"phase {value}" if key == "phase" else f"{key}={value}" for key, value in item.values.items()]
        rest = " ".join(words)
        # Storm erases an event's unquoted name wherever it occurs in the line.
        return f"{self._word(item.name) if item.is_gate or item.name not in rest else quote(item.name)} {rest};"

    def _word(self, name: str) -> str:
        return name if self._bare and _is_plain(name) else quote(name)


def _keyword(gate: Item, count: int | None) -> str:
    if gate.kind == "vot" and (k := gate.values["k"]).isdecimal():
        return f"vot{k}" if count is None else f"{k}of{count}"
    if gate.kind == "insp":
        period = gate.values["period"]
        return f"{gate.values.get('phases', '')}insp{'' if re.fullmatch(NUMBER, period) else '='}{period}"
    if key := GATES[gate.kind].value:
        return f"{gate.kind}={gate.values[key]}"
    return gate.kind + "-excl" * ("ties" in gate.values)


def _comment(position: Point | None) -> str:
    return f" /* @position {round(position[0])} {round(position[1])} */" if position else ""


def _near(position: Point | None) -> Point | None:
    return position if position and max(map(abs, position)) < 1e7 else None
