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
from symdft.model.meaning.features import FEATURES
from symdft.model.system import resolve
from symdft.model.tree import FaultTree, node_of
from symdft.model.validation import listed

# Each is a function of a system and a node, whose other arguments are the method's options.
METHODS = {
    "auto": "symdft.analysis.solve.exact:auto",
    "closed": "symdft.analysis.solve.exact:closed",
    "piecewise": "symdft.analysis.solve.exact:piecewise",
    "bounds": "symdft.analysis.solve.bounds:bounds",
    "simulate": "symdft.simulation.simulate:simulate",
    "dtbn": "symdft.approximations.dtbn:dtbn",
    "dbn": "symdft.approximations.dbn:dbn",
    "dynamic": "symdft.approximations.dynamic:dynamic",
}
EXACT = ("auto", "closed", "piecewise")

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
    """The distribution of a failure time.

    Parameters
    ----------
    tree : FaultTree
    node : str, optional
        The gate or event to ask about; the top by default.
    params : mapping, optional
        Values of parameters, by name or by symbol, in place of their defaults.
    given : str or iterable of str
        Evidence, such as "A<=100", "A>100" or "A=100".
    method : str
        "auto", "closed" and "piecewise" are exact. "simulate", "dtbn", "dbn" and "dynamic" are estimates.
        "bounds" gives each result a guaranteed `low` and `high`, for models that are too large for an exact answer.
    digits : int, optional
        The significant digits that an exact method, or "bounds", aims at; 10 by default.
    **options
        The method's own: `time_limit` in seconds for the exact ones and "bounds", `samples`, `seed` and `rare` for
        "simulate", `steps` for "dtbn" and "dbn", `iterations` for "dynamic",
        and `pieces` with `degree` for the fixed fit.

    Returns
    -------
    Distribution
        Most of its work is done when it is first asked for a number.

    Raises
    ------
    ModelError
        If a parameter has no value, or one that is out of range.
    UsageError
        If the node, the evidence or an option is unknown, or the method cannot take the model.
    LimitError
        If the model is past a stated limit.

    Examples
    --------
    >>> tree = symdft.loads("toplevel Pumps; Pumps csp A B; A lambda=0.5; B lambda=0.5 dorm=0;")
    >>> round(symdft.solve(tree).mean(), 9)
    4.0
    >>> round(symdft.solve(tree, given="A=1").mean(), 9)
    3.0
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
    general = [gate.name for gate in tree.gates if is_general(gate.kind)]
    if method in (*EXACT, "bounds") and not given and general:
        from symdft.analysis.solve.custom_gates import as_lifetimes

        tree, params = as_lifetimes(tree, params), None
    takes = FEATURES if method in (*EXACT, "bounds", "simulate") and not fixed else ()
    system = resolve(tree, params, takes=takes, by="the fixed fit" if fixed else method)
    if "imperfect_test" in system.features:
        return resolve_name("symdft.analysis.solve.snapshots:Snapshots")(function, system, node, **options)
    life = function(system, node, **options)
    if method == "simulate" and general:
        life.warnings.append(
            f"{listed(general)}: compiled from its CPD, so the simulation is no independent check of it"
        )
    return life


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
