"""The sympy symbols that a user built a model with.

Inside symdft a parameter is its name alone, whatever was assumed of its symbol. Formulas go back out in the user's.
"""

import sys
from collections.abc import Iterable, Mapping
from typing import Any, Self


class RemembersSymbols:
    """A part of a model that keeps the symbols among its arguments, and among theirs. Equality ignores them."""

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        made = super().__new__(cls)
        if "sympy" in sys.modules and (symbols := user_symbols([*arguments, *options.values()])):
            made.__dict__["_symbols"] = symbols
        return made


def user_symbols(thing: object) -> dict[str, Any]:
    """By name, the symbols in a tree, an element, a lifetime, an expression or a collection of these."""
    found: dict[str, Any] = {}
    queue: list[Any] = [thing]
    for item in queue:
        if isinstance(item, RemembersSymbols):
            found = item.__dict__.get("_symbols", {}) | found
        elif type(item) in (list, tuple, dict):
            queue += _members(item)
        elif hasattr(item, "is_Rational"):
            found = {symbol.name: symbol for symbol in sorted(item.free_symbols, key=str)} | found
    return found


def _members(collection: Iterable[Any]) -> list[Any]:
    return [*collection, *collection.values()] if isinstance(collection, Mapping) else [*collection]


def by_name(values: Mapping[Any, Any] | Iterable[tuple[Any, Any]] | None) -> dict[str, Any]:
    """Values of parameters, whose keys may be symbols."""
    return {key.name if hasattr(key, "is_Symbol") else key: value for key, value in dict(values or ()).items()}
