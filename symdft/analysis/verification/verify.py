"""Checks of the theorems, of one model, or of a user's CPD."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

from sympy import Add, Expr, S, preorder_traversal

from symdft import limits
from symdft.algebra.evaluation import value_at
from symdft.analysis.solve.methods import solve
from symdft.deadline import within
from symdft.errors import LimitError, OutOfTime, Stopped, UsageError
from symdft.model.elements import Gate
from symdft.model.gates import is_general
from symdft.model.system import Part, System, listed, resolve
from symdft.model.tree import FaultTree, bind, node_of
from symdft.model.validation import did_you_mean
from symdft.model.values import as_value, symbolic
from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import T, renamed
from symdft.network.checks.claims import Check, Claim
from symdft.network.checks.normalisation import Finding, cpd_factor, no_negative_part, unit_mass
from symdft.network.checks.zero_test import NUMERIC, PROVED, REFUTED, UNDECIDED
from symdft.network.elimination.factors import Factor, factor
from symdft.network.elimination.marginals import Marginal
from symdft.network.elimination.printer import text
from symdft.network.gates import cpds, priors
from symdft.network.gates.build import derive_literally
from symdft.network.gates.compiler import circuit, equivalence
from symdft.network.gates.custom import places
from symdft.network.gates.syntax import Z, inputs_of, parameters_of, positive, read_cpd

TOLERANCE = 1e-8
_MOST_WORK = 40_000  # of the literal route: the sizes of its integrands, and 100 for each integral
_WIDEST = 3  # inputs with which the CPD of a wider gate is checked
_SHARES = (0.01, 0.5, 0.99)  # of the probability of ever failing: the routes are compared at those quantiles


def verify(
    tree: FaultTree | None = None,
    *,
    cpd: str | Expr | None = None,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
) -> list[Check]:
    """Check a model, or a CPD of z given x and y, or with neither the theorems behind symdft.

    Parameters
    ----------
    tree : FaultTree, optional
        A model, whose CPDs must be normalised and whose routes must agree.
    cpd : str or sympy expression, optional
        A CPD, which must have mass 1 and no negative part.
    node : str, optional
        The node to check in place of the top.
    params : mapping, optional
        Values for the parameters of the model or the CPD.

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
    """
    if tree is not None and cpd is not None:
        raise UsageError("verify checks a model or a CPD", "give one of them")
    if tree is not None:
        return _model_checks(bind(tree, params), node_of(tree, node))
    if node is not None or (params and cpd is None):
        raise UsageError("a node needs a model, and parameters need a model or a CPD", "give one")
    if cpd is None:
        return [claim.check() for claim in theorems()]
    try:
        return within(limits.SECONDS, lambda: _cpd_checks(cpd, params or {}))
    except Stopped as error:
        return [Check("the CPD is a probability law", UNDECIDED, PROVED, f"There was {error.cause}.")]


def theorems() -> list[Claim]:
    name = "symdft.proofs"
    beside = Path(__file__).parents[3] / "proofs" / "__init__.py"
    if name not in sys.modules and importlib.util.find_spec(name) is None:  # a checkout that is not installed
        spec: Any = importlib.util.spec_from_file_location(name, beside)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return importlib.import_module(name).claims()


def _check(name: str, success: str, finding: Finding, *working: Any) -> Check:
    """What users bring may be beyond algebra, so for that a numeric check passes too, under its own name."""
    detail = "; ".join(finding.faults) or success
    if finding.conditions and not finding.faults:
        detail += f", provided that {' and '.join(f'{text(condition)} >= 0' for condition in finding.conditions)}"
    if finding.verdict == NUMERIC:
        detail = f"at sample points only: {detail}"
    expected = NUMERIC if finding.verdict == NUMERIC else PROVED
    return Check(name, finding.verdict, expected, f"{detail[0].upper()}{detail[1:]}.", (*finding.warnings,), working)


def _cpd_checks(source: str | Expr, params: Mapping[str, object]) -> list[Check]:
    cpd = read_cpd(source, abstract=True)
    named = {parameter.name: parameter for parameter in parameters_of(cpd)}
    for name in params.keys() - named:
        raise UsageError(f'the CPD has no parameter "{name}"{did_you_mean(name, named)}')
    cpd = renamed(cpd, {named[name]: symbolic(as_value(value)) for name, value in params.items()})
    conditional = cpd_factor(renamed(cpd, positive(cpd)), Z, inputs_of(cpd))
    mass = unit_mass(conditional, excuse_boundaries=True)
    if set(inputs_of(cpd)) - conditional.unbounded:
        mass.warnings.append("the CPD has no value where an input never fails, so only finite inputs were checked")
    free = f", with {' and '.join(f'{p} > 0' for p in parameters_of(cpd))}" if parameters_of(cpd) else ""
    scope = "but for the cases in the warnings" if mass.warnings else "ties and infinities included"
    return [
        _check("the CPD is not negative", f"no part of it is below 0{free}", no_negative_part(conditional)),
        _check("the CPD has mass 1", f"for all inputs, {scope}{free}", mass),
    ]


def _model_checks(tree: FaultTree, node: str) -> list[Check]:
    system = resolve(tree, lower=False)
    warnings = list(system.warnings)
    checks = list(_normalisations(system, warnings))
    for gate in system.gates.values():
        if is_general(gate.kind) and (found := circuit(gate)):
            checks.append(equivalence(gate, found).check())
        elif is_general(gate.kind):
            warnings.append(f'every route takes the law of "{gate.name}" from literal elimination')
    literal = _attempt("literal", lambda: derive_literally(system, node, integrate=_counted()), warnings)
    checks += _routes(tree, node, literal, warnings)
    return [replace(checks[0], warnings=(*dict.fromkeys(warnings), *checks[0].warnings)), *checks[1:]]


def _attempt(route: str, compute: Callable[[], Any], warnings: list[str]) -> Any:
    """None if the route refuses. Limits on work come first, so the clock decides only on a very slow machine."""
    try:
        return within(limits.SECONDS, compute)
    except OutOfTime:
        warnings.append(f"the {route} route ran out of time; a faster machine might have compared it")
    except (UsageError, LimitError, ArithmeticError) as error:
        warnings.append(f"the {route} route does not apply: {error.args[0]}")
    return None


def _counted() -> Callable[..., Expr]:
    work = 0

    def integrate(integrand: Expr, *bounds: Expr, converges: bool) -> Expr:
        nonlocal work
        if (work := work + 100 + sum(1 for _ in preorder_traversal(integrand))) > _MOST_WORK:
            raise LimitError("its integrals are too many or too long")
        return integral(integrand, *bounds, converges=converges)

    return integrate


def _normalisations(system: System, warnings: list[str]) -> Iterator[Check]:
    """One check for each distinct CPD."""
    groups: dict[tuple[Any, ...], list[str]] = {}
    blocked = {name for gate in system.gates.values() if gate.kind == "seq" for name in gate.inputs[1:]}
    for name, part in system.parts.items():
        groups.setdefault((_part_cpd, replace(part, repair=Fraction(0)), name in blocked), []).append(name)
    for name, gate in system.gates.items():
        count = len(gate.inputs) if is_general(gate.kind) else min(len(gate.inputs), _WIDEST)
        k = gate.k and min(gate.k, count)
        groups.setdefault((_gate_cpd, replace(gate, name="z", inputs=[*map(str, places(count))], k=k)), []).append(name)
    findings = {_part_cpd: (Finding(), list[str]()), _gate_cpd: (Finding(), list[str]())}
    for (make, *arguments), names in groups.items():
        try:
            found = within(limits.SECONDS, lambda make=make, arguments=arguments: unit_mass(make(*arguments)))  # type: ignore[misc]
        except (UsageError, Stopped) as error:
            warnings.append(f"the CPD of {listed(names)} is not checked: {error.cause}")
            continue
        findings[make][0].add(found.verdict, f"{listed(names)}: {'; '.join(found.faults)}")
        findings[make][1].extend(names)
    for (finding, names), kind in zip(findings.values(), ("events", "gates"), strict=True):
        wide = kind == "gates" and any(len(gate.inputs) > _WIDEST for gate in system.gates.values())
        note = f" (a gate with over {_WIDEST} inputs is checked with {_WIDEST})" * wide
        if names:
            yield _check(f"the CPDs of the {kind} are normalised", f"mass 1 for {listed(names)}{note}", finding)


def _part_cpd(part: Part, blocked: bool) -> Factor:
    law, given = priors.law_of(part.lifetime), places(1)
    if part.standby:
        return factor(cpds.spare(Z, given[0], law, priors.law_of(part.standby), part.ageing), Z, given, given)
    return factor(cpds.seq(Z, given[0], law), Z, given, given) if blocked else factor(cpds.lifetime(Z, law), Z, [])


def _gate_cpd(gate: Gate) -> Factor:
    given = places(len(gate.inputs))
    return factor(cpds.CPDS[gate.kind](gate, Z, given), Z, given, given)


def _routes(tree: FaultTree, node: str, literal: Marginal | None, warnings: list[str]) -> Iterator[Check]:
    lives = {}
    for method in "closed", "piecewise":
        life = _attempt(method, partial(solve, tree, node=node, method=method), warnings)
        if life and (found := _attempt(method, partial(life.cdf, float("inf")), warnings)) is not None:
            lives[method], ever = life, float(found)
    if not lives and not literal:
        raise LimitError("\n".join([f'no exact route applies to "{node}", so nothing can be verified', *warnings[-3:]]))
    quantiles = [float(q) for q in [*lives.values()][-1].ppf([ever * s for s in _SHARES])] if lives and ever else [1.0]
    # A little past each quantile, which may be the very instant of an atom.
    times = sorted({Fraction(f"{1.01 * q:.4g}") if 0 < q < float("inf") else Fraction(1) for q in quantiles})
    routes: dict[str, Callable[[], list[float]]] = {m: partial(_floats, lives[m].cdf, times) for m in lives}
    if literal:
        routes["literal"] = lambda: [value_at(literal.cdf, {T: t}) for t in times]
    values = {route: found for route, compute in routes.items() if (found := _attempt(route, compute, warnings))}
    yield _total_mass(node, literal, lives, times, warnings)
    for a, b in combinations(values, 2):
        yield _agreement(f"the {a} and {b} routes agree", values[a], values[b], times)
    if len(values) < 2:
        warnings.append("only one exact route applies, so none was compared; a simulation is an independent check")


def _floats(function: Callable[[Any], Any], times: list[Fraction]) -> list[float]:
    return [float(value) for value in function(times)]


def _total_mass(
    node: str, literal: Marginal | None, lives: dict[str, Any], times: list[Fraction], warnings: list[str]
) -> Check:
    name, finding = f'the total mass of "{node}" is 1', Finding()
    total = literal and _attempt("literal", partial(literal.expectation, S.One), warnings)
    if total is not None:
        finding.compare(total, S.One)
        if finding.verdict != UNDECIDED or not lives:
            parts = "its density, its atoms and its mass at infinity add up to 1"
            return _check(name, parts, finding, literal, (Add(total), S.One))
    if not lives:
        return Check(name, UNDECIDED, PROVED, "It could not be integrated.")
    life = next(reversed(lives.values()))
    totals = [float(life.cdf(t)) + float(life.sf(t)) for t in times]
    return _agreement(name, totals, [1.0] * len(times), times, "Unreliability plus reliability, each found alone,")


def _agreement(
    name: str, first: list[float], second: list[float], times: list[Fraction], what: str = "The unreliability"
) -> Check:
    gaps = [abs(a - b) / max(abs(a), abs(b), 1e-300) for a, b in zip(first, second, strict=True)]
    for gap, a, b, t in zip(gaps, first, second, times, strict=True):
        if not gap <= TOLERANCE:
            return Check(name, REFUTED, NUMERIC, f"{what} at t = {float(t):g} is {a:.12g} against {b:.12g}.")
    where = ", ".join(f"{float(t):g}" for t in times)
    return Check(name, NUMERIC, NUMERIC, f"{what} differs by {max(gaps):.0e} at most, relatively, at t = {where}.")
