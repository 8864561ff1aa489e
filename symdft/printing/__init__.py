"""A formula with named parts, and its text, LaTeX, MathML, JSON, Python and C."""
