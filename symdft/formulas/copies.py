"""Any number of equal parts under one gate, as one part with the law of their group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from sympy import Expr, S, binomial, gamma, harmonic

from symdft.errors import UsageError
from symdft.formulas.forms.symbols import Fewer
from symdft.model import lifetimes as laws
from symdft.model.elements import Event, Gate
from symdft.model.gates import SPARES, STATIC
from symdft.model.lifetimes import NEVER, Lifetime
from symdft.model.lifetimes.base import Pieces, Regular
from symdft.model.system import Part, System
from symdft.model.tree import FaultTree
from symdft.model.values import Value, is_known, parameter, simplest, symbolic
from symdft.network.gates.priors import AGE, law_of

_MANY = 100  # copies, whose formula is no longer written out term by term


@dataclass(frozen=True)
class _Group(Regular, named=False):
    law: Lifetime
    n: Expr

    def values(self) -> Iterator[Value]:
        return iter((*self.law.values(), self.n))

    @property
    def surely_fails(self) -> bool:
        return self.law.surely_fails


@dataclass(frozen=True)
class _InTurn(_Group, named=False):
    """The sum of n lives."""

    def survival(self, age: Value) -> Value:
        raise UsageError("any number of these lives in turn has no closed law", "ask for its mttf, variance or laplace")

    def moment(self, order: int) -> Value | None:
        return None if order != 1 or (mean := self.law.moment(1)) is None else self.n * mean

    def variance(self) -> Value | None:
        return None if (variance := self.law.variance()) is None else self.n * variance

    def laplace(self, s: Value) -> Value | None:
        return None if (transform := self.law.laplace(s)) is None else transform**self.n


@dataclass(frozen=True)
class _Kth(_Group, named=False):
    """The kth to end of n lives. For exponential ones it is the sum of k stages, with n, n − 1, … running."""

    k: Expr

    def pieces(self, age: Value) -> Pieces:
        return [
            (start, Fewer(self.k, self.n, 1 - part.xreplace({AGE: age}))) for start, part in law_of(self.law).pieces
        ]

    def first_term(self, age: Value) -> Value | None:
        first = self.law.first_term(age)
        return None if first is None else binomial(self.n, self.k) * first**self.k

    def _stages(self, power: int) -> Value | None:
        if not isinstance(self.law, laws.Exponential):
            return None
        return (harmonic(self.n, power) - harmonic(self.n - self.k, power)) / symbolic(self.law.rate) ** power

    def moment(self, order: int) -> Value | None:
        return self._stages(1) if order == 1 else None

    def variance(self) -> Value | None:
        return self._stages(2)

    def laplace(self, s: Value) -> Value | None:
        if not isinstance(self.law, laws.Exponential):
            return None
        first, last, x = self.n + 1, self.n - self.k + 1, s / symbolic(self.law.rate)
        return gamma(first) * gamma(last + x) / (gamma(last) * gamma(first + x))


def grouped(tree: FaultTree, resolved: Callable[[FaultTree], System]) -> System:
    """Many copies under static gates are one group too, where they can be: their formula is then as short as for n."""
    dynamic = {name for gate in tree.gates if gate.kind not in (*STATIC, "ccf") for name in gate.inputs}
    many = {e.name: e.repl for e in tree.events if isinstance(e.repl, Fraction) and e.repl > _MANY}
    if many := {name: count for name, count in many.items() if name not in dynamic}:
        elements = (replace(e, repl=parameter(" n")) if e.name in many else e for e in tree.elements)
        with suppress(UsageError):
            system = resolved(replace(tree, elements=tuple(elements)))
            parts = {name: replace(system.parts[name], copies=count) for name, count in many.items()}
            if not any(part.has_atoms for part in parts.values()):
                return _with_groups(replace(system, parts=system.parts | parts), tree)
    return _with_groups(resolved(tree), tree)


def _with_groups(system: System, tree: FaultTree) -> System:
    """The system without a symbolic number of copies or a symbolic threshold."""
    if "copies" not in system.features:
        return system
    parts, gates, readers = dict(system.parts), dict(system.gates), defaultdict(list)
    for gate in gates.values():
        for place, name in enumerate(gate.inputs):
            readers[name].append((gate.name, gate.kind == "fdep" and place > 0))
    for gate in (gate for gate in system.gates.values() if gate.kind != "fdep"):
        many = [name for name in gate.inputs if name in parts and parts[name].copies != 1]
        if gate.kind == "vot" and (many or not is_known(gate.k)):
            first = gate.inputs[0]
            if len({(system.parts.get(name), tuple(readers[name])) for name in gate.inputs}) > 1 or first not in parts:
                raise _refusal(gate.name, "its inputs are not copies of one event")
            _check(first, system, readers[first])
            n = symbolic(parts[first].copies) * len(gate.inputs)
            parts |= {name: replace(parts[name], copies=Fraction(1)) for name in gate.inputs}
            parts[first] = Part(_kth(first, parts[first], symbolic(gate.k), n))
            gates[gate.name] = Gate(gate.name, "or", [first], line=gate.line)
            continue
        for name in many:
            _check(name, system, readers[name])
            event = tree[name]
            assert isinstance(event, Event)
            parts[name] = _group(gate, event, parts[name])
    for name in (name for name, part in parts.items() if part.copies != 1):
        raise _refusal(name, "no gate reads it")
    return replace(system, parts=parts, gates=gates)


def _check(name: str, system: System, readers: list[tuple[str, bool]]) -> None:
    part = system.parts[name]
    if part.is_maintained or part.start_failure != 0:
        raise _refusal(name, "it is maintained or can fail to start")
    if sum(not dependent for _, dependent in readers) > 1:
        raise _refusal(name, "more than one element reads it")


def _group(gate: Gate, event: Event, part: Part) -> Part:
    n, name = symbolic(part.copies), event.name
    if gate.kind in ("and", "or"):
        return Part(_kth(name, part, n if gate.kind == "and" else S.One, n))
    if gate.kind not in SPARES:
        raise _refusal(name, f'it is an input of the {gate.kind} gate "{gate.name}"')
    dormancy = (gate.kind != "csp") if event.dorm is None else event.dorm
    if event.standby is None and dormancy == 1 and event.ageing != "renewal":
        return Part(_kth(name, part, n, n))
    if event.standby is not None or dormancy != 0 or event.ageing == "hazard" or part.standby not in (None, NEVER):
        raise _refusal(name, "it is a spare that is neither cold nor hot")
    if part.standby is None and name != gate.inputs[0]:
        raise _refusal(name, "it is a spare that is in service from the start")
    return Part(_in_turn(name, part.lifetime, n), part.standby, "renewal" if part.standby else "hazard")


def _kth(name: str, part: Part, k: Expr, n: Expr) -> Lifetime:
    law = part.lifetime
    if part.standby is not None:
        raise _refusal(name, "it lies in a spare module")
    if isinstance(law, laws.Discrete):
        left = [S.One] + [Fewer(k, n, 1 - survival) for _, survival in law.pieces(AGE)]
        return laws.Discrete({when: left[i] - left[i + 1] for i, (when, _) in enumerate(law.atoms)})
    if law.has_atoms or law_of(law).limit != 0:
        raise _refusal(name, "its lifetime has jumps or may never end")
    return laws.scaled(law, n) if k == 1 else _Kth(law, n, k)


def _in_turn(name: str, law: Lifetime, n: Expr) -> Lifetime:
    match law:
        case laws.Exponential(rate):
            return laws.Erlang(n, rate)
        case laws.Erlang(shape, rate) | laws.Gamma(shape, rate):
            return laws.Gamma(n * symbolic(shape), rate)
        case laws.Discrete(((when, 1),)):
            return laws.Discrete({simplest(n * symbolic(when)): 1})
    if law.has_atoms:
        raise _refusal(name, "its lifetime has jumps")
    return _InTurn(law, n)


def _refusal(name: str, reason: str) -> UsageError:
    return UsageError(f'"{name}" has no formula for any number of units, since {reason}', "give the numbers with --set")
