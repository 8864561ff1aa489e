"""Galileo text cut into statements, each with its place, so that an editor can replace one and keep the rest."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from unicodedata import normalize

from symdft.errors import LimitError
from symdft.formats.expressions import IDENTIFIER, NUMBER
from symdft.model.gates import GATES

MOST_ELEMENTS = 250_000
MOST_MARKS = 3_000_000

NAME = r'(?:"[^"\n]*+"|[^\s"=]++)'
STRICTNESS = r"-incl|-excl|<=|<"
_WORDS = "|".join(kind for kind, row in GATES.items() if not row.value)
_VALUED = "|".join(kind for kind, row in GATES.items() if row.value)
GATE = rf"(?i:[0-9]+of[0-9]+|vot[0-9]+|[0-9]*insp{NUMBER}|ru_f|(?:{_WORDS})(?:{STRICTNESS})?)"

_COMMENT = r"//[^\n]*+|/\*(?s:.*?)\*/"
_STATEMENT = re.compile(
    rf"(?:[\s;]++|{_COMMENT})*+"
    rf'((?:[^;"/]++|"[^"\n]*+"|{_COMMENT}|/(?!\*))*+)'
    rf'(;|"[^\n]*+|/\*(?s:.*)|\Z)'  # the end, or a quote or comment that has none
    rf"(?:[ \t]*+/\* *@position +({NUMBER}) +({NUMBER}) *\*/)?"
)
_QUOTED_OR_COMMENT = re.compile(rf'("[^"\n]*+")|{_COMMENT}')
_BLANK = bytes(byte if byte == ord("\n") else ord(" ") for byte in range(256))
_NEXT_STATEMENT = re.compile(
    rf"(?<=[^\s=,(*/^+-])[^\S\n]*+\n\s*+"
    rf"(?=(?i:toplevel|param)[ \t]+[^\s=]|{NAME}[ \t]+(?:{GATE}[ \t]+[^\s=]|[a-zA-Z_]++[ \t]*=))"
)
_head = re.compile(rf"({NAME}?)\s*+").match
_is_top = re.compile(NAME).fullmatch
_is_page = re.compile(rf"[0-9]++(?:\s*+{NAME})*+").fullmatch
_is_gate = re.compile(rf"(?:{GATE}\s++[^\s=]|(?i:{_VALUED})\s*=\s*\S+\s+[\w\"])").match
_parameter = re.compile(rf'("{IDENTIFIER}"|{IDENTIFIER})\s*+').match

_QUOTES = '"“”„‟«»＂'
_INSIDE = rf"[^{_QUOTES}\n]"
_TYPESET_QUOTES = rf'{_COMMENT}|/\*(?s:.*)|"(?:{_INSIDE}|[“„«]{_INSIDE}*+[”“»])*+"|[{_QUOTES}]({_INSIDE}*+)[{_QUOTES}]'
SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200C), 0x202F, 0x205F, 0x2060, 0x3000, 0xFEFF], " ")
_TYPESET = SPACES | dict.fromkeys([0x85, 0x2028, 0x2029], "\n") | {ord("；"): ";"}
_ESCAPE = re.compile(r"\\u\{([0-9a-fA-F]{1,5}|10[0-9a-fA-F]{4})\}")


class Statement(NamedTuple):
    """`text[start:end]` is the statement with its semicolon and its position comment.

    `kind` is "toplevel", "param", "page" or "element", and `name` is what it names. `rest` follows the name,
    with comments blanked. `fault` says why the statement does not end properly.
    """

    kind: str
    name: str
    rest: str
    line: int
    start: int
    end: int
    position: tuple[float, float] | None = None
    fault: tuple[str, str] | None = None  # its cause and its remedy


def statements(text: str) -> list[Statement]:
    text = plain(text)
    if text.count("//") + text.count("/*") + text.count('"') // 2 > MOST_MARKS:
        raise LimitError(f"the text has more than {MOST_MARKS:,} comments and quoted names, the most that symdft reads")
    found: list[Statement] = []
    for statement in _scan(text):
        found.append(statement)
        if len(found) > 2 * MOST_ELEMENTS:  # IDIC gives every element a page statement too
            check_count(len(found))
    return found


def check_count(elements: int) -> None:
    if elements > MOST_ELEMENTS:
        raise LimitError(f"the model has more than {MOST_ELEMENTS:,} elements, the most that symdft reads", "split it")


def plain(text: str) -> str:
    """The text with ordinary spaces, quotes and line ends. Every character keeps its place."""
    if "\r" in text:
        text = text.replace("\r\n", " \n").replace("\r", "\n")
    text = text.replace("\x1a", " ")  # the end of a DOS file
    if not text.isascii():
        text = text.translate(_TYPESET)
        if any(quote in text for quote in _QUOTES[1:]):
            text = re.sub(_TYPESET_QUOTES, _straightened, text)
    return text


def _straightened(match: re.Match[str]) -> str:
    if match[1] is None:
        return match[0]
    inside = match[1].strip() if match[0][0] == "«" else match[1]
    return f'"{inside}"'.ljust(len(match[0]))


def unquote(word: str) -> str:
    """The name that a word, with or without quotes, stands for."""
    if not word.isascii():
        word = normalize("NFC", word)
    if word[:1] != '"':
        return word
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), word[1:-1]) if "\\" in word else word[1:-1]


def quote(name: str) -> str:
    """The word for a name. Characters that reading would change are spelled \\u{hex}."""
    word = f'"{name}"'
    if name.isprintable() and '"' not in name and plain(word) == word and unquote(word) == name:
        return word
    composed = normalize("NFC", name) == name
    kept = (c.isprintable() and c not in _QUOTES + "\\；" and (composed or c.isascii()) for c in name)
    return '"' + "".join(c if keep else f"\\u{{{ord(c):x}}}" for c, keep in zip(name, kept, strict=True)) + '"'


def _scan(text: str) -> Iterator[Statement]:
    line, counted = 1, 0
    for match in _STATEMENT.finditer(text):
        body, ending, x, y = match.groups()
        start, end, fault = match.start(1), match.end(), None
        if "/" in body:
            body = _QUOTED_OR_COMMENT.sub(
                lambda m: m[1] or m[0].encode("ascii", "replace").translate(_BLANK).decode(), body
            )
        body = body.rstrip()
        if not ending:
            end = start + len(body)
        elif ending != ";":
            fault = (
                "a quote is not closed on its line" if ending[0] == '"' else "a comment /* is not closed",
                "close it",
            )
        if not body and not fault:
            continue
        if "\n" in body:
            offset = 0
            for gap in _NEXT_STATEMENT.finditer(body):
                piece = body[offset : gap.start()]
                if gap.start() < 12 and piece.lower() in ("toplevel", "param"):
                    continue
                line += text.count("\n", counted, counted := start + offset)
                missing = "the semicolon after this statement is missing", "add it"
                yield Statement(*_classified(piece), line, start + offset, start + gap.start(), None, missing)
                offset = gap.end()
            body, start = body[offset:], start + offset
        line += text.count("\n", counted, counted := start)
        yield Statement(*_classified(body), line, start, end, (float(x), float(y)) if x else None, fault)


def _classified(body: str) -> tuple[str, str, str]:
    head = _head(body)
    assert head
    word, rest = head[1], body[head.end() :]
    keyword = word.lower()
    if keyword in ("toplevel", "param", "page") and not _is_gate(rest):
        if keyword == "toplevel" and _is_top(rest):
            return keyword, unquote(rest), ""
        if keyword == "toplevel" and "=" not in rest[1:]:
            return keyword, "", rest
        if keyword == "param":
            name = _parameter(rest)
            return (keyword, unquote(name[1]), rest[name.end() :]) if name else (keyword, "", rest)
        if keyword == "page" and _is_page(rest):
            return keyword, "", rest
    return "element", unquote(word), rest
