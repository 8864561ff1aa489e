"""Minimal cut sets and cut sequences."""

import lazy_loader

# Stored pickles know the class by this name.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"search": ["Cut"]})[0]
