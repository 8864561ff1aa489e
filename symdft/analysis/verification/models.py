"""Checks of one model: its CPDs are normalised, and independent routes to its law agree."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from symdft import limits
from symdft.analysis.verification.routes import route_checks
from symdft.deadline import within
from symdft.errors import ModelError, Stopped, UsageError
from symdft.model.elements import Gate
from symdft.model.gates import is_general
from symdft.model.meaning.features import FEATURES
from symdft.model.system import Part, System, resolve
from symdft.model.tree import FaultTree, bind
from symdft.model.validation import listed
from symdft.model.values import parameters_in
from symdft.network.checks.claims import Check, checked
from symdft.network.checks.normalisation import Finding, unit_mass
from symdft.network.elimination.factors import Factor, factor
from symdft.network.gates import cpds, parts
from symdft.network.gates.compiler import circuit, equivalence
from symdft.network.gates.custom import places
from symdft.network.gates.syntax import Z

_WIDEST = 3  # inputs with which the CPD of a wider gate is checked


def model_checks(tree: FaultTree, nodes: Sequence[str], warnings: list[str]) -> Iterator[Check]:
    tree = _at_sample_values(tree, warnings)
    system = resolve(tree, lower=False, takes=FEATURES)
    warnings += system.warnings
    yield from _normalisations(system, warnings)
    for gate in system.gates.values():
        if is_general(gate.kind) and (found := circuit(gate)):
            yield equivalence(gate, found).check()
        elif is_general(gate.kind):
            warnings.append(f'every route takes the law of "{gate.name}" from literal elimination')
    for node in nodes:
        yield from route_checks(tree, node, warnings, named=len(nodes) > 1)


def _at_sample_values(tree: FaultTree, warnings: list[str]) -> FaultTree:
    """Each free parameter takes the first value that the model allows. No two get the same fraction."""
    free = sorted({name for element in tree.elements for value in element.values() for name in parameters_in(value)})
    values: dict[str, Fraction] = {}
    for i, name in enumerate(free):
        share = Fraction(30 + 7 * i % 59, 100)
        for value in share, Fraction(2), Fraction(3), Fraction(1), 10 * share, share / 10, 10**4 * share, share / 10**4:
            with suppress(ModelError):
                resolve(tree, values | {name: value}, keep_free=True, lower=False, takes=FEATURES)
                values[name] = value
                break
    if values:
        settings = ", ".join(f"{name} = {float(value):g}" for name, value in values.items())
        warnings.append(f"the free parameters are checked at {settings}; --set gives other values")
    return bind(tree, values)


def _normalisations(system: System, warnings: list[str]) -> Iterator[Check]:
    """One check for each distinct CPD."""
    groups: dict[tuple[Any, ...], list[str]] = {}
    blocked = {name for gate in system.gates.values() if gate.kind == "seq" for name in gate.inputs[1:]}
    for name, part in system.parts.items():
        groups.setdefault((_part_cpd, Part(part.lifetime, part.standby, part.ageing), name in blocked), []).append(name)
    for name, gate in system.gates.items():
        count = len(gate.inputs) if is_general(gate.kind) else min(len(gate.inputs), _WIDEST)
        k = gate.k and min(gate.k, count)
        groups.setdefault(
            (_gate_cpd, replace(gate, name="z", inputs=[*map(str, places(count))], k=k, label=None)), []
        ).append(name)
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
            yield checked(f"the CPDs of the {kind} are normalised", f"mass 1 for {listed(names)}{note}", finding)


def _part_cpd(part: Part, blocked: bool) -> Factor:
    given = places(1) if part.standby or blocked else []
    return factor(parts.life(Z, parts.laws_of(part), given[0] if given else None, []), Z, given, given)


def _gate_cpd(gate: Gate) -> Factor:
    given = places(len(gate.inputs))
    return factor(cpds.CPDS[gate.kind](gate, Z, given), Z, given, given)
