"""SVG, HTML and MathML built so that text stays text: whatever is not `Markup` is escaped."""

import html
from collections.abc import Iterable

from symdft.formats.text import visible

_VOID = ("br", "meta")


class Markup(str):
    """Finished markup, which is not escaped again."""


def join(children: Iterable[object]) -> Markup:
    """Text, markup and nested iterables of both, in a row. None and False are left out."""
    pieces: list[str] = []
    for child in children:
        if isinstance(child, Markup):
            pieces.append(child)
        elif isinstance(child, Iterable) and not isinstance(child, str):
            pieces.append(join(child))
        elif child is not None and child is not False:
            pieces.append(html.escape(visible(str(child)), quote=False))
    return Markup("".join(pieces))


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. `stroke_width=` writes stroke-width, `class_=` writes class, and None writes nothing."""
    start = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{start}>" if name in _VOID else f"<{start}>{join(children)}</{name}>")


def _attribute(value: object) -> str:
    return f"{round(value, 2):.10g}" if isinstance(value, float) else html.escape(visible(str(value)))
