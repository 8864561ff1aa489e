"""From a tree to the distribution of a failure time, by any method."""

import inspect
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pkgutil import resolve_name
from typing import Any

from symdft.errors import UsageError
from symdft.model.distribution import Distribution
from symdft.model.evidence import Observation
from symdft.model.gates import is_general
from symdft.model.system import resolve
from symdft.model.tree import FaultTree, node_of

# Each is a function of a system and a node, whose other arguments are the method's options.
METHODS = {
    "auto": "symdft.analysis.solve.exact:auto",
    "closed": "symdft.analysis.solve.exact:closed",
    "piecewise": "symdft.analysis.solve.exact:piecewise",
    "simulate": "symdft.simulation.simulate:simulate",
    "dtbn": "symdft.approximations.dtbn:dtbn",
    "dbn": "symdft.approximations.dbn:dbn",
    "dynamic": "symdft.approximations.dynamic:dynamic",
}

_OBSERVATION = re.compile(r"(.+?)\s*(<=|>|=)\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)")


def solve(
    tree: FaultTree,
    *,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    given: str | Iterable[str] = (),
    method: str = "auto",
    digits: int | None = None,
    **options: Any,
) -> Distribution:
    """The distribution of the failure time of `node`, or of the top.

    `given` is evidence such as "A<=100". The exact methods aim at `digits` significant digits, 10 by default.
    `options` are the method's own, such as `samples` and `seed` for "simulate".
    """
    node = node_of(tree, node)
    if method not in METHODS:
        raise UsageError(f'unknown method "{method}"', f"choose from {', '.join(METHODS)}")
    fixed = method in ("auto", "piecewise") and (options.get("pieces"), options.get("degree")) != (None, None)
    if fixed and None in (options.get("pieces"), options.get("degree")):
        raise UsageError("the fixed fit needs both pieces and degree")
    function = resolve_name("symdft.approximations.fixed_fit:fixed_fit" if fixed else METHODS[method])
    options |= {"digits": digits, "given": observations(tree, given) or None}
    options = {name: value for name, value in options.items() if value is not None}
    accepted = inspect.signature(function).parameters if options else {}
    if "progress" not in accepted:
        options.pop("progress", None)
    for name in options.keys() - accepted:
        raise UsageError(f"{'the fixed fit' if fixed else f'the method {method}'} does not take {name}")
    if method in ("auto", "closed", "piecewise") and not given and any(is_general(gate.kind) for gate in tree.gates):
        from symdft.analysis.solve.custom_gates import as_lifetimes

        tree, params = as_lifetimes(tree, params), None
    return function(resolve(tree, params), node, **options)


def observations(tree: FaultTree, given: str | Iterable[str]) -> tuple[Observation, ...]:
    """Evidence as users write it, checked against the tree."""
    found = []
    for text in [given] if isinstance(given, str) else given:
        match = _OBSERVATION.fullmatch(text.strip()) if isinstance(text, str) and len(text) < 2000 else None
        if not match or (match[1] not in tree and match[1].endswith((">", "<", "="))):
            raise UsageError(f"cannot read the evidence {text!r}", "write NAME<=TIME, NAME>TIME or NAME=TIME")
        name = match[1] if match[1] in tree else match[1].strip('"')
        found.append(Observation(node_of(tree, name), match[2], Fraction(match[3])))
    return tuple(found)
