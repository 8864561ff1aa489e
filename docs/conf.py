"""The manual as a site: `sphinx-build -W docs build/site`."""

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


def setup(app):
    app.connect("source-read", name_files)
