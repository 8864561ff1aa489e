"""Checks of the theorems, of one model, of the equality of two, or of a user's CPD."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sympy import Expr

from symdft import limits
from symdft.deadline import within
from symdft.errors import Stopped, UsageError
from symdft.model.results import Answers
from symdft.model.tree import FaultTree, bind, node_of
from symdft.network.calculus.integration import WARNINGS
from symdft.network.checks.claims import Check, Claim
from symdft.network.checks.zero_test import PROVED, UNDECIDED

Nodes = str | Sequence[str] | None


def verify(
    tree: FaultTree | None = None,
    *,
    cpd: str | Expr | None = None,
    node: Nodes = None,
    params: Mapping[str, object] | None = None,
    equals: FaultTree | None = None,
    other_node: Nodes = None,
) -> list[Check]:
    """Check a model, the equality of two, or a CPD; with no argument, the theorems behind symdft.

    Parameters
    ----------
    tree : FaultTree, optional
        A model. By itself, its CPDs must be normalised and two independent routes to its law must agree.
    cpd : str or sympy expression, optional
        A CPD of z given x and y, which must have mass 1 and no negative part.
    node : str or sequence of str, optional
        The nodes to check in place of the top.
    params : mapping, optional
        Values for the parameters of the models or the CPD.
    equals : FaultTree, optional
        A model that must have the same failure time as `tree` for all continuous lifetimes. Events are matched by name.
    other_node : str or sequence of str, optional
        For each node, the one to compare it with in place of the top of `equals`. Without `equals` it is in `tree`.

    Returns
    -------
    list of Check
        All is well if each has `passed`.

    Raises
    ------
    UsageError, ModelError
        If the arguments do not go together, or the CPD cannot be read.
    LimitError
        If no exact route applies to the model.

    Examples
    --------
    >>> all(check.passed for check in symdft.verify(symdft.example("marquez_6_pand")))
    True
    >>> events = "A lambda=1; B lambda=2;"
    >>> ordered, both = (symdft.loads(f"toplevel S; S {gate} A B; {events}") for gate in ("pand", "and"))
    >>> [check] = symdft.verify(ordered, equals=both)
    >>> check.verdict, check.order
    ('refuted', ('B', 'A'))
    """
    compares = equals is not None or other_node is not None
    if tree is not None and cpd is not None:
        raise UsageError("verify checks a model or a CPD", "give one of them")
    if tree is None and (node is not None or compares or (params and cpd is None)):
        raise UsageError("nodes and comparisons need a model, and parameters need a model or a CPD", "give one")
    # Each kind of check loads only what it needs.
    if tree is not None and compares:
        return _comparisons(tree, node, tree if equals is None else equals, other_node, params or {})
    if tree is not None:
        from symdft.analysis.verification.models import model_checks

        nodes = [*dict.fromkeys(_names(tree, node))]
        return _with_warnings(lambda warnings: model_checks(bind(tree, params, keep_free=True), nodes, warnings))
    if cpd is None:
        return Answers(claim.check() for claim in theorems())
    from symdft.analysis.verification.cpd import cpd_checks

    try:
        return _with_warnings(lambda _: within(limits.SECONDS, lambda: cpd_checks(cpd, params or {})))
    except Stopped as error:
        return Answers([Check("the CPD is a probability law", UNDECIDED, PROVED, f"There was {error.cause}.")])


def _names(tree: FaultTree, nodes: Nodes) -> list[str]:
    return [node_of(tree, node) for node in (nodes if nodes and isinstance(nodes, list | tuple) else [nodes])]  # type: ignore[arg-type]


def _with_warnings(make: Callable[[list[str]], Iterable[Check]]) -> list[Check]:
    """The first check carries the warnings that concern them all, sympy's running out of time among them."""
    warnings: list[str] = []
    token = WARNINGS.set(warnings)
    try:
        first, *others = make(warnings)
    finally:
        WARNINGS.reset(token)
    return _answers([replace(first, warnings=(*dict.fromkeys(warnings), *first.warnings)), *others])


def _comparisons(
    tree: FaultTree, node: Nodes, other: FaultTree, other_node: Nodes, params: Mapping[str, object]
) -> list[Check]:
    from symdft.analysis.equivalence.verdict import equals

    nodes, others = _names(tree, node), _names(other, other_node)
    if len(nodes) != len(others):
        raise UsageError(f"{len(nodes)} nodes cannot be compared with {len(others)}", "give an other node for each")
    # A name that neither model has goes to the first, which refuses it.
    theirs = {name: value for name, value in params.items() if name in dict(other.parameters)}
    ours = {name: value for name, value in params.items() if name in dict(tree.parameters) or name not in theirs}
    first, second = bind(tree, ours, keep_free=True), bind(other, theirs, keep_free=True)
    checks = [equals(first, mine, second, its) for mine, its in zip(nodes, others, strict=True)]
    if other_node is None and node is not None and nodes[0] in other and nodes[0] != other.top:
        note = f'"{nodes[0]}" is compared with the top of the second model, not with its "{nodes[0]}"; see --other-node'
        checks[0] = replace(checks[0], warnings=(*checks[0].warnings, note))
    return _answers(checks)


def _answers(checks: list[Check]) -> Answers[Check]:
    return Answers(checks, (warning for check in checks for warning in check.warnings))


def theorems() -> list[Claim]:
    name = "symdft.proofs"
    beside = Path(__file__).parents[3] / "proofs" / "__init__.py"
    if name not in sys.modules and importlib.util.find_spec(name) is None:  # a checkout that is not installed
        spec: Any = importlib.util.spec_from_file_location(name, beside)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return importlib.import_module(name).claims()
