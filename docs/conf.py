"""The manual as a site: `sphinx-build -W docs build/site`."""

import inspect
import re
from importlib.metadata import version as version_of

project, author, copyright = "symdft", "the symdft authors", "the symdft authors"
release = version_of("symdft")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme, html_title = "furo", f"symdft {release}"
html_extra_path = ["formulas.ipynb"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 4
default_role = "code"
autodoc_typehints, autodoc_member_order, napoleon_use_ivar = "none", "bysource", True


def name_files(app, page, source):
    """A block marked `text title=NAME` is a file that the examples read. Show its name."""
    source[0] = re.sub(r"(?m)^```(\w+) title=(\S+)$", r"```{code-block} \1\n:caption: \2\n", source[0])


def plain_signature(app, kind, name, thing, *rest):
    """Sphinx would show the arguments of `__new__`, where Python shows those of `__init__`."""
    if kind == "class":
        shown = [
            p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values() if p.name[0] != "_"
        ]
        return str(inspect.Signature(shown)), None
    return None


def is_internal(app, kind, name, thing, skip, options):
    """A law's methods serve the engine."""
    home = getattr(getattr(thing, "fget", None) or getattr(thing, "func", thing), "__module__", None) or ""
    return True if kind == "class" and home.startswith("symdft.model.lifetimes") else None


def setup(app):
    app.connect("source-read", name_files)
    app.connect("autodoc-process-signature", plain_signature)
    app.connect("autodoc-skip-member", is_internal)
