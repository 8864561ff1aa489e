"""A user's gate compiled from its CPD into ordinary gates and parts, which every method can take.

Each term of the CPD becomes an AND of three things: the time that it names, which is an input after a delay; a POR
for each of its steps; and a share of one random draw at time 0. The gate is the OR of its terms. That is right
only for some CPDs, so the result is used only once the eliminator has proved that it has the same conditional law.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from sympy import Dummy, Expr, Integral, Rational, S, Symbol, oo

from symdft.errors import OutOfTime, SymdftError, UsageError
from symdft.model import lifetimes
from symdft.model.elements import Gate
from symdft.model.gates import DEPENDENCIES, RESTRICTIONS
from symdft.model.system import Part, System
from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import T, delta, renamed, variable
from symdft.network.calculus.regions import Step, Steps, coefficients, feasible, in_order
from symdft.network.checks.claims import Claim, failed_by
from symdft.network.elimination.factors import Region
from symdft.network.elimination.literal import root
from symdft.network.gates.build import system_network
from symdft.network.gates.custom import CustomGate, as_custom, places
from symdft.network.gates.syntax import Z, positive

_OUTPUT = "z"


class _Unsuited(Exception):
    """The CPD has a term that no arrangement of ordinary gates stands for."""


class Circuit(NamedTuple):
    """Parts and gates over the inputs x1, x2, …, with the output z."""

    parts: dict[str, Part]
    gates: dict[str, Gate]


def lowered(system: System, gate: Gate) -> System:
    """The system with ordinary elements in place of a user's gate, named after it."""
    check_context(system, gate)
    as_custom(gate)  # refuses a CPD that is missing or no law
    if (found := circuit(gate)) is None:
        raise UsageError(
            f'the {gate.kind} gate "{gate.name}" is not made of delays, orders and constant probabilities, so only '
            "derive, verify and the exact methods of solve without evidence can take it"
        )
    taken, stem = system.parts.keys() | system.gates.keys(), f"{gate.name} "
    while any(name.startswith(stem) for name in taken):
        stem = f"{stem[:-1]}' "
    names = {name: stem + name for name in (*found.parts, *found.gates)} | {_OUTPUT: gate.name}
    names |= {str(v): name for v, name in zip(places(len(gate.inputs)), gate.inputs, strict=True)}
    parts = {names[name]: part for name, part in found.parts.items()}
    gates = {names[n]: replace(g, name=names[n], inputs=[names[i] for i in g.inputs]) for n, g in found.gates.items()}
    return replace(system, parts=system.parts | parts, gates=system.gates | gates)


def check_context(system: System, gate: Gate) -> None:
    """A CPD gives one failure time from those of the inputs. It cannot be undone, or held up by a restriction."""
    if any(part.is_maintained for part in system.parts.values()):
        raise UsageError(f'the {gate.kind} gate "{gate.name}" says nothing of repair', "remove one or the other")
    above = [gate.name]
    for name in above:
        for reader in system.gates.values():
            if reader.kind in RESTRICTIONS and name in reader.inputs[reader.kind == "seq" :]:
                raise UsageError(
                    f'"{reader.name}" restricts the {gate.kind} gate "{gate.name}"', "restrict its inputs instead"
                )
            if name in reader.inputs and reader.kind not in DEPENDENCIES and reader.name not in above:
                above.append(reader.name)


@lru_cache(maxsize=256)
def circuit(gate: Gate) -> Circuit | None:
    try:
        found = _Compiler(as_custom(gate)).run()
    except OutOfTime:
        raise
    except (_Unsuited, SymdftError):
        return None
    return found if equivalence(gate, found).check().passed else None


def equivalence(gate: Gate, found: Circuit) -> Claim:
    gate = as_custom(gate)

    def body() -> list:
        given = places(len(gate.inputs))
        stand_ins = {str(v): Part(lifetimes.Exponential(1)) for v in given}
        graph, output = system_network(System(_OUTPUT, stand_ins | found.parts, found.gates, {}, ()), _OUTPUT)
        inputs = {variable(f"x_{v}"): v for v in given}
        nodes = [
            (v, renamed(cpd, inputs | positive(gate.cpd))) for v, cpd in graph.nodes(data="cpd") if v not in inputs
        ]
        nodes.append((Z, delta(Z - inputs.get(output, output))))
        return [(failed_by(nodes, given, Z), failed_by([(Z, gate.conditional.expression())], given, Z))]

    statement = "The ordinary gates that stand for it in the engine have the same conditional law."
    return Claim(f'"{gate.name}" is compiled faithfully', statement, body)


class _Compiler:
    def __init__(self, gate: CustomGate) -> None:
        self.cpd, self.inputs = gate.conditional, places(len(gate.inputs))
        self.found = Circuit({}, {})
        self.made: dict[object, str] = {}
        # Shares of the draw are put in order at one value of the parameters; the proof covers the others.
        self.sample = {p: Rational(1, 7 + i) for i, p in enumerate(positive(gate.cpd).values())}

    def run(self) -> Circuit:
        terms = [self._outcome(region, weight) for region, weight in self.cpd.terms.items() if not region.infinite]
        shares: list[tuple[Expr, Expr]] = []
        for steps, _, mass in terms:
            ends = [high for (other, _, _), (_, high) in zip(terms, shares, strict=False) if feasible(steps | other)]
            low = max(ends, key=self._size, default=S.Zero)
            shares.append((low, (low + mass).expand()))
        levels = sorted({high for _, high in shares}, key=self._size)
        ways = []
        for (steps, time, _), (low, high) in zip(terms, shares, strict=True):
            draw = [] if (low, high) == (0, 1) else [self._share(low, high, levels)]
            ways.append(self._gate("and", [time, *map(self._order, in_order(steps)), *draw]))
        self.found.gates[_OUTPUT] = Gate(_OUTPUT, "or", ways or [self._part("never", lifetimes.Exponential(0))])
        return self.found

    def _size(self, level: Expr) -> Expr:
        return level.xreplace(self.sample)

    def _part(self, word: str, lifetime: lifetimes.Lifetime) -> str:
        name = f"{word} {len(self.found.parts) + 1}"
        self.found.parts[name] = Part(lifetime.canonical())
        return name

    def _gate(self, kind: str, inputs: list[str], exclusive: bool = False) -> str:
        if len(inputs := list(dict.fromkeys(inputs))) == 1:
            return inputs[0]
        name = self.made.setdefault((kind, *inputs, exclusive), f"{kind} {len(self.found.gates) + 1}")
        self.found.gates[name] = Gate(name, kind, inputs, exclusive=exclusive)
        return name

    def _after(self, start: str | None, lifetime: lifetimes.Lifetime) -> str:
        """A part whose life starts when `start` fails, or at time 0."""
        if (start, lifetime) not in self.made:
            self.made[start, lifetime] = name = self._part("delay", lifetime)
            if start:
                self._gate("seq", [start, name])
        return self.made[start, lifetime]

    def _time(self, time: Expr) -> str:
        """What fails at an input's time plus a delay, or at a set time."""
        delay, source = time.as_independent(*self.inputs, as_Add=True)
        if (source != 0 and source not in self.inputs) or not delay.is_nonnegative:
            raise _Unsuited
        start = None if source == 0 else str(source)
        return start if start and delay == 0 else self._after(start, lifetimes.Fixed(delay))

    def _order(self, step: Step) -> str:
        """What fails at the earlier of two times, if they are in this order."""
        later = sum((S(c) * atom for atom, c in coefficients(step.form).items() if c > 0), S.Zero)
        return self._gate("por", [self._time(later - step.form), self._time(later)], step.strict)

    def _share(self, low: Expr, high: Expr, levels: list[Expr]) -> str:
        """What fails at time 0 if a draw from 0 to 1 lies from `low` to `high`."""

        def below(level: Expr) -> str:
            coins = []
            for before, up_to in zip([S.Zero, *levels], levels[: levels.index(level) + 1], strict=False):
                if up_to not in self.made:
                    self.made[up_to] = self._part(
                        "chance", lifetimes.Probability(((up_to - before) / (1 - before)).cancel())
                    )
                coins.append(self.made[up_to])
            return coins[-1] if level == 1 else self._gate("or", coins)

        return below(high) if low == 0 else self._gate("por", [below(high), below(low)], exclusive=True)

    def _outcome(self, region: Region, weight: Expr) -> tuple[Steps, str, Expr]:
        """A term's steps on the inputs, what fails at the time that it gives z, and its probability."""
        if region.deltas:
            time = root(next(iter(region.deltas)), Z)
            steps = frozenset(Step(form.xreplace({Z: time}), strict) for form, strict in region.steps)
            if weight.has(Z, *self.inputs):
                raise _Unsuited
            return steps, self._time(time), weight
        bounds = {step for step in region.steps if step.form.has(Z)}
        lows, highs = ([root(f, Z) for f, _ in bounds if (f.coeff(Z) > 0) == rising] for rising in (True, False))
        if len(lows) > 1 or len(highs) > 1:
            raise _Unsuited
        start, age = lows[0] if lows else S.Zero, Dummy("age", nonnegative=True)
        density, span = weight.xreplace({Z: start + age}).expand().powsimp(), highs[0] - start if highs else oo
        if density.has(*self.inputs) or span.has(*self.inputs):
            raise _Unsuited
        lifetime, mass = _lifetime(density, age, span)
        return region.steps - bounds, self._after(None if start == 0 else self._time(start), lifetime), mass


def _lifetime(density: Expr, age: Symbol, span: Expr) -> tuple[lifetimes.Lifetime, Expr]:
    """A density on ages from 0 to `span` as a lifetime and its mass."""
    if span is not oo:
        if density.has(age):
            raise _Unsuited
        return lifetimes.Uniform(0, span), density * span
    mass, cdf = (integral(density, age, S.Zero, end) for end in (oo, T))
    if mass.has(Integral) or cdf.has(Integral):
        raise _Unsuited
    slope = (age * density.diff(age) / density).cancel().expand()
    power, decay = slope.as_independent(age, as_Add=True)
    if not (rate := (-decay / age).cancel()).has(age):
        return lifetimes.Gamma(power + 1, rate), mass
    return lifetimes.Cdf((cdf / mass).expand()), mass
