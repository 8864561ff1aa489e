"""A formula with named parts, and its text, LaTeX, JSON, Python and C."""
