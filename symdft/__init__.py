"""Closed forms and exact numbers for dynamic fault trees.

The names that `symdft` itself exports are the public API; everything in the subpackages is internal. Each is
imported on first use, so that the command line starts without NumPy and sympy.
"""

import lazy_loader

from symdft import former_modules  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
