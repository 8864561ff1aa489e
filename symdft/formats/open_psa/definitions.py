"""What a model defines, and which definition a name refers to."""

from collections.abc import Iterator
from dataclasses import dataclass
from unicodedata import normalize

from symdft.formats.expressions import quoted
from symdft.formats.open_psa.documents import Tag
from symdft.model.validation import closest

NAME_ATTRIBUTE = "symdft-name"  # holds a name that is no identifier of the format

_KINDS = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event", "parameter", "CCF-group")}
_CONTAINERS = ("define-fault-tree", "define-component")
_NOTES = ("label", "attributes")
_EVENT_TREES = [
    *("define-event-tree", "define-initiating-event", "define-initiating-event-group"),
    *("define-consequence", "define-consequence-group", "define-rule"),
]
_REFUSED = {
    "define-substitution": ("substitutions change the answer and are not supported", "write their logic as gates"),
    "define-alignment": (
        "alignments change the answer and are not supported",
        "set each phase's house events with --set",
    ),
    **dict.fromkeys(
        ["define-extern-library", "define-extern-function"],
        ("an extern-function is never loaded or run", "write its value or its formula in the model"),
    ),
}


@dataclass(eq=False)
class Definition:
    """`name` is its name in the tree: the whole path, if it is private. `scope` is the path of its container."""

    kind: str
    name: str
    scope: str
    tag: Tag
    body: list[Tag]
    label: str | None = None
    group: "Definition | None" = None

    def only(self, what: str) -> Tag:
        if len(self.body) != 1:
            raise self.tag.error(f"<{self.tag.kind}> takes one {what}, not {len(self.body)}")
        return self.body[0]


class Table:
    """The definitions of one name space."""

    def __init__(self) -> None:
        self.all: list[Definition] = []
        self.paths: dict[str, Definition] = {}
        self.public: dict[str, Definition] = {}

    def add(self, definition: Definition, word: str, private: bool) -> None:
        path = f"{definition.scope}.{word}" if definition.scope else word
        if first := self.paths.get(path) or (not private and self.public.get(word)):
            place = f"{first.tag.source}:" if first.tag.source != definition.tag.source else "line "
            raise definition.tag.error(f"defined twice (first at {place}{first.tag.line})", "remove one", word)
        self.all.append(definition)
        self.paths[path] = definition
        if not private:
            self.public[word] = definition

    def find(self, reference: str, scope: str) -> Definition | None:
        """In the container itself, then among public names and whole paths, then in the containers around it."""
        found = self.paths.get(f"{scope}.{reference}") or self.public.get(reference) or self.paths.get(reference)
        while not found and (scope := scope.rpartition(".")[0]):
            found = self.paths.get(f"{scope}.{reference}")
        return found

    def hint(self, reference: str) -> str:
        hidden = (path for path in self.paths if path.endswith(f".{reference}"))
        return closest(reference, self.public) if (path := next(hidden, None)) is None else f'did you mean "{path}"?'


class Definitions:
    def __init__(self, roots: list[Tag]) -> None:
        self.events, self.parameters, self.groups = Table(), Table(), Table()
        self.members: dict[Definition, list[Definition]] = {}
        self.has_event_trees = False
        groups = []
        for root in roots:
            for tag, scope, private in self._contents(root, "", False):
                definition = _definition(_KINDS[tag.kind], tag, scope, private)
                table = {"parameter": self.parameters, "CCF-group": self.groups}.get(definition.kind, self.events)
                table.add(definition, word(tag), private)
                groups += [(definition, private)] * (table is self.groups)
        for group, private in groups:
            self.members[group] = [self._member(group, tag, private) for tag in part(group, "members").counted(2)]

    def _contents(self, container: Tag, scope: str, private: bool) -> Iterator[tuple[Tag, str, bool]]:
        for tag in container.children:
            if tag.kind in _KINDS:
                yield tag, scope, _is_private(tag, private)
            elif tag.kind in _CONTAINERS:
                yield from self._contents(tag, f"{scope}.{word(tag)}".removeprefix("."), _is_private(tag, private))
            elif tag.kind == "model-data":
                yield from self._contents(tag, scope, private)
            elif tag.kind in _EVENT_TREES:
                self.has_event_trees = True
            elif tag.kind in _REFUSED:
                cause, remedy = _REFUSED[tag.kind]
                raise tag.error(f"<{tag.kind}>: {cause}", remedy, tag.attributes.get("name"))
            elif tag.kind not in _NOTES:
                raise tag.misplaced("a definition", [*_KINDS, *_CONTAINERS, "model-data"])

    def _member(self, group: Definition, tag: Tag, private: bool) -> Definition:
        """A group defines its members. One may also be defined without a probability, for its label."""
        if tag.kind != "basic-event":
            raise tag.misplaced("<basic-event>", [])
        name = word(tag)
        member = self.events.paths.get(f"{group.scope}.{name}") if private else self.events.find(name, group.scope)
        if member is None:
            member = _definition(tag.kind, tag, group.scope, private)
            self.events.add(member, name, private)
        elif member.group:
            raise tag.error(f'it is a member of "{member.group.name}" already', "keep one", member.name)
        elif member.kind != tag.kind or member.body:
            cause = f'the group "{group.name}" defines it, and so does line {member.tag.line}'
            raise tag.error(cause, "remove that definition", member.name)
        member.group = group
        return member


def word(tag: Tag) -> str:
    name = tag["name"]
    return name if name.isascii() else normalize("NFC", name)


def part(group: Definition, kind: str) -> Tag:
    found = [tag for tag in group.body if tag.kind == kind]
    if len(found) != 1:
        raise group.tag.error(f"a common-cause group takes one <{kind}>, not {len(found)}", element=group.name)
    return found[0]


def _is_private(tag: Tag, inherited: bool) -> bool:
    if "role" in tag.attributes and tag["role"] not in ("private", "public"):
        raise tag.error(f"the role is private or public, not {quoted(tag['role'])}")
    return tag["role"] == "private" if "role" in tag.attributes else inherited


def _definition(kind: str, tag: Tag, scope: str, private: bool) -> Definition:
    made = Definition(kind, f"{scope}.{word(tag)}" if private and scope else word(tag), scope, tag, [])
    for child in tag.children:
        if child.kind == "label":
            made.label = " ".join(normalize("NFC", child.text).split()) or None
        elif child.kind == "attributes":
            kept = (a.attributes.get("value") for a in child.children if a.attributes.get("name") == NAME_ATTRIBUTE)
            made.name = next(kept, None) or made.name
        else:
            made.body.append(child)
    return made
