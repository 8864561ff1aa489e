"""XML text as a tree of tags that know their file and line, with what it includes in place."""

import os
import re
from pathlib import Path
from xml.parsers import expat

from symdft.errors import LimitError, ModelError, Problem
from symdft.formats.expressions import quoted
from symdft.formats.files import check_size, decode, read_file
from symdft.model.validation import closest

MOST_TAGS = 3_000_000
MOST_DEPTH = 100  # of tags, through includes too
MOST_FILES = 1000

_DECLARATION = re.compile(r"\A[\s\ufeff]*+(?:<\?xml\s[^>]*+>)?")
_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[^\W\d][\w.-]*+;")
_POINTER = re.compile(r"xpointer\(((?:/(?:[\w-]++|\*))++)\)").fullmatch


class Tag:
    __slots__ = ("attributes", "children", "kind", "line", "source", "text")

    def __init__(self, kind: str, attributes: dict[str, str], source: str | None, line: int) -> None:
        self.kind, self.attributes, self.source, self.line = kind, attributes, source, line
        self.children: list[Tag] = []
        self.text = ""

    def __getitem__(self, key: str) -> str:
        if not (value := self.attributes.get(key, "").strip()):
            raise self.error(f"<{self.kind}> needs {key}=")
        return value

    def error(self, cause: str, remedy: str = "", element: str | None = None) -> ModelError:
        return ModelError([Problem(cause, element, self.line, remedy)], self.source)

    def misplaced(self, expected: str, known: list[str]) -> ModelError:
        return self.error(f"expected {expected}, not <{self.kind[:50]}>", closest(self.kind, known))

    def counted(self, fewest: int, most: int | None = None) -> list["Tag"]:
        """The children, of which there must be from `fewest` to `most`."""
        count = len(self.children)
        if count < fewest or (most is not None and count > most):
            wanted = f"{fewest} or more" if most is None else f"{fewest} or {most}" if most > fewest else fewest
            raise self.error(f"<{self.kind}> takes {wanted} argument{'s' * (wanted != 1)}, not {count}")
        return self.children


class Documents:
    """Reads the files of one model, whose limits they share."""

    def __init__(self) -> None:
        self.tags = self.size = 0
        self.included: set[str] = set()

    def read(self, text: str, source: str | None, folder: Path | None) -> Tag:
        root = self._parse(text, source, folder, folder, 0)
        if root.kind not in ("opsa-mef", "open-psa"):
            raise root.error(f"this XML is not an Open-PSA model: its root is <{root.kind[:50]}>, not <opsa-mef>")
        return root

    def _parse(self, text: str, source: str | None, folder: Path | None, home: Path | None, depth: int) -> Tag:
        self.size += len(text)
        check_size(self.size, source)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        path = [Tag("", {}, source, 1)]

        def start(kind: str, attributes: dict[str, str]) -> None:
            tag = Tag(kind.rpartition(":")[2] if ":" in kind else kind, attributes, source, parser.CurrentLineNumber)
            path[-1].children.append(tag)
            path.append(tag)
            self.tags += 1
            if self.tags > MOST_TAGS or len(path) + depth > MOST_DEPTH + 1:
                what = f"more than {MOST_TAGS:,} tags" if self.tags > MOST_TAGS else f"tags over {MOST_DEPTH} deep"
                raise LimitError(str(tag.error(f"the model has {what}, the most that symdft reads")))

        def end(kind: str) -> None:
            if (tag := path.pop()).kind == "include":
                path[-1].children[-1:] = self._include(tag, folder, home, depth + len(path))

        def characters(data: str) -> None:
            if path[-1].kind == "label":
                path[-1].text += data
            elif not data.isspace():
                raise path[-1].error(f"<{path[-1].kind}> holds the text {quoted(data)}", "remove it, or make it a tag")

        def doctype(name: str, system: str | None, public: str | None, declares: bool) -> None:
            # Where a DTD is named, the parser would drop an unknown entity from an attribute in silence.
            if declares or (system and _ENTITY.search(text)):
                place = Tag("", {}, source, parser.CurrentLineNumber)
                raise place.error("entities and other DTD declarations are not read", "join files with xi:include")

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
        # The text is decoded already, so its declaration says nothing more.
        text = _DECLARATION.sub(lambda found: re.sub(r"[^\r\n]", " ", found[0]), text)
        try:
            parser.Parse(text.encode("utf-8", "surrogatepass"), True)
        except expat.ExpatError as error:
            cause = f"invalid XML in column {error.offset + 1}: {expat.ErrorString(error.code)}"
            unclosed = path[1:] and error.code in _UNCLOSED and f"close the <{path[-1].kind}> of line {path[-1].line}"
            raise ModelError([Problem(cause, None, error.lineno, unclosed or "")], source) from None
        if len(path[0].children) != 1:
            raise path[0].error("this XML has no root of its own")
        return path[0].children[0]

    def _include(self, tag: Tag, folder: Path | None, home: Path | None, depth: int) -> list[Tag]:
        name = tag["file" if "file" in tag.attributes else "href"]
        if re.match(r"[A-Za-z][\w+.-]+:|//|\\\\", name):
            raise tag.error(f"the include {quoted(name)} is a URL, and nothing is fetched", "put the file beside this")
        if folder is None or home is None:
            raise tag.error("text without a folder cannot include a file", "pass folder=")
        if tag.attributes.get("parse", "xml") != "xml":
            raise tag.error("only XML can be included", "remove parse=")
        file = folder / name
        real = os.path.realpath(file)
        if not Path(real).is_relative_to(os.path.realpath(home)):
            remedy = "move it there, or name both files in place of the include"
            raise tag.error(f"the include {quoted(name)} lies outside the model's folder", remedy)
        if not os.path.isfile(real):
            raise tag.error(f"the include {quoted(name)} is not a file", "check the path")
        pointer = tag.attributes.get("xpointer", "xpointer(/*)").strip()
        if not (steps := _POINTER(pointer)):
            raise tag.error(f"the xpointer {quoted(pointer)} is not a plain path", 'write "xpointer(/opsa-mef/*)"')
        if (key := f"{real} {pointer}") in self.included:
            raise tag.error(f"{quoted(name)} is included twice, or includes itself", "remove one include")
        self.included.add(key)
        if len(self.included) > MOST_FILES:
            raise LimitError(f"the model includes more than {MOST_FILES:,} files, the most that symdft reads")
        found = [self._parse(decode(read_file(real), str(file)), str(file), file.parent, home, depth)]
        for index, step in enumerate(steps[1].split("/")[1:]):
            found = [child for tag in found for child in tag.children] if index else found
            found = [tag for tag in found if step in ("*", tag.kind)]
        if not found:
            raise tag.error(f"the xpointer {quoted(pointer)} finds nothing in {quoted(name)}")
        return [part for tag in found for part in (tag.children if tag.kind == "opsa-mef" else [tag])]


_UNCLOSED = [expat.errors.codes[e] for e in (expat.errors.XML_ERROR_TAG_MISMATCH, expat.errors.XML_ERROR_NO_ELEMENTS)]
