"""Whether a user's CPD is a probability law."""

from collections.abc import Mapping
from dataclasses import replace

import sympy
from sympy import Add, DiracDelta, Expr, Heaviside, Rational

from symdft.errors import UsageError
from symdft.model.validation import closest
from symdft.model.values import as_value, symbolic
from symdft.network.calculus.notation import INF, delta, renamed, u, u0, variable
from symdft.network.calculus.regions import feasible, sort_key
from symdft.network.checks.claims import Check, checked
from symdft.network.checks.normalisation import Finding, cpd_factor, no_negative_part, unit_mass
from symdft.network.checks.zero_test import PROVED, REFUTED, UNDECIDED
from symdft.network.elimination.printer import text
from symdft.network.gates.syntax import Z, inputs_of, parameters_of, positive, read_cpd

_SCALES = Rational(1, 2), Rational(3)  # at which a CPD with scaled times is searched for faults


def cpd_checks(source: str | Expr, params: Mapping[str, object]) -> list[Check]:
    cpd = read_cpd(source, abstract=True)
    named = {parameter.name: parameter for parameter in parameters_of(cpd)}
    for name in params.keys() - named:
        raise UsageError(f'the CPD has no parameter "{name}"', closest(name, named))
    cpd = renamed(cpd, {named[name]: symbolic(as_value(value)) for name, value in params.items()})
    free = f", with {' and '.join(f'{p} > 0' for p in parameters_of(cpd))}" if parameters_of(cpd) else ""
    sign, mass = _findings(renamed(cpd, positive(cpd)))
    if not feasible(frozenset(sign.conditions + mass.conditions)):
        needs = " and ".join(f"{text(form)} > 0" for form, _ in mass.conditions)
        mass.add(UNDECIDED, f"it was proved only where {needs}, and there the CPD may be negative")
    for finding in sign, mass:
        if not finding.exact and finding.verdict != REFUTED:
            finding.add(UNDECIDED, "it holds at sample points, but neither algebra nor intervals prove it for all")
    scope = "but for the cases in the warnings" if mass.warnings else "ties and infinities included"
    return [
        checked("the CPD is not negative", f"no part of it is below 0{free}", sign),
        checked("the CPD has mass 1", f"for all inputs, {scope}{free}", mass),
    ]


def _plain_findings(cpd: Expr, meaning: Mapping[Expr, Expr]) -> list[Finding]:
    given = [*inputs_of(cpd), *meaning]
    conditional = cpd_factor(cpd, Z, given, finite=bool(meaning))
    mass = unit_mass(conditional, excuse_boundaries=True, meaning=meaning)
    if set(given) - conditional.unbounded:
        mass.warnings.append("the CPD has no value where an input never fails, so only finite inputs were checked")
    return [no_negative_part(conditional, meaning=meaning), mass]


def _findings(cpd: Expr) -> list[Finding]:
    """A proof takes each scaled time as an input of its own. A fault must show at a value of the scale."""
    unscaled, meaning = _unscaled(cpd)
    if unscaled == cpd:
        return _plain_findings(cpd, {})
    times = {Z, INF, *inputs_of(cpd)}
    steps = Add(*(e.args[0].diff(v) for e in cpd.atoms(Heaviside, DiracDelta) for v in times), evaluate=False)
    scales = sorted(steps.free_symbols - times, key=sort_key)
    findings, names = [], [*map(str, scales)]
    tried = [_plain_findings(renamed(cpd, dict.fromkeys(scales, value)), {}) for value in _SCALES]
    for general, *examples in zip(_plain_findings(unscaled, meaning), *tried, strict=True):
        found = general
        if general.verdict != PROVED:
            found = Finding(UNDECIDED, [f"it was not proved for all {' and '.join(names)}; give a value with --set"])
            for value, example in zip(_SCALES, examples, strict=True):
                if example.verdict == REFUTED:
                    found = Finding(REFUTED, [f"with {' = '.join(names)} = {value}, {example.faults[0]}"])
        findings.append(replace(found, warnings=[*dict.fromkeys(w for example in examples for w in example.warnings)]))
    return findings


def _unscaled(cpd: Expr) -> tuple[Expr, dict[Expr, Expr]]:
    """The CPD with a new time for the size of each a*y or a*(y - x) in its steps and deltas, and what each means.

    The size of a difference may be added or taken away, so it means only itself.
    """
    times, sizes, rewritten = {Z, *inputs_of(cpd)}, dict[Expr, Expr](), {}
    signed: dict[Expr, Expr] = {}  # for each size that may be added or taken away, what decides it
    for e in sorted(cpd.atoms(Heaviside, DiracDelta), key=sort_key):
        slope = e.args[0].diff(Z)
        unit = abs(slope) if slope.free_symbols and slope.is_nonzero and not slope.has(*times) else 1
        groups: dict[Expr, Expr] = {}
        for term in Add.make_args((e.args[0] / unit).expand()):
            number, rest = term.as_coeff_Mul()
            scale, time = rest.as_independent(*times, as_Add=False)
            scaled = time in times - {Z} and scale.is_positive and scale.free_symbols
            groups[scale if scaled else 1] = groups.get(scale if scaled else 1, 0) + (number * time if scaled else term)
        form = groups.pop(1, sympy.S.Zero)
        for scale, time in groups.items():
            sign = -1 if time.could_extract_minus_sign() else 1
            size = sizes.setdefault(sign * time * scale, variable(f"w{len(sizes) + 1}"))
            signed |= {} if time.is_nonnegative or time.is_nonpositive else {size: sign * time}
            form += sign * size
        if groups or unit != 1:
            rewritten[e] = delta(form) / unit if isinstance(e, DiracDelta) else e.func(form, e.args[1], evaluate=False)
    cpd = renamed(cpd, rewritten)
    for size, time in signed.items():
        cpd = u(time) * cpd + u0(-time) * renamed(cpd, {size: -size})
    return cpd, {size: meaning for meaning, size in sizes.items() if size not in signed} | {s: s for s in signed}
