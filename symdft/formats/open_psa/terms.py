"""Values and parts as the format's expressions, for the writer."""

import re
from collections.abc import Mapping
from fractions import Fraction
from xml.etree.ElementTree import Element

from symdft.errors import ModelError, UsageError
from symdft.formats.expressions import format_value
from symdft.formats.open_psa.operations import FUNCTIONS_OF_ONE
from symdft.model.imperfect_test import ImperfectTest
from symdft.model.lifetimes import NEVER, Aged, Exponential, Lifetime, Probability, Scaled, Shifted, Uniform, Weibull
from symdft.model.system import Part
from symdft.model.tree import FaultTree
from symdft.model.values import Value, is_known, parameter, simplest, symbolic, time

_ONE = Fraction(1)


def node(kind: str, /, *children: Element, **attributes: str) -> Element:
    made = Element(kind, attributes)
    made.extend(children)
    return made


def refusal(feature: str) -> ModelError:
    return ModelError(f"Open-PSA XML cannot hold {feature}", remedy="write Galileo text (.dft) instead")


class Terms:
    """Writes expressions, and then defines the parameters that they have used."""

    def __init__(self, tree: FaultTree, names: Mapping[str, str]) -> None:
        self.defaults, self.deviates, self.names = dict(tree.parameters), dict(tree.deviates), names
        self.used: dict[str, Element] = {}
        self.histograms: list[str] = []
        self._waiting: list[str] = []

    def definitions(self) -> list[Element]:
        return [node("define-parameter", self.used[n], name=self.names[n]) for n in self.defaults if n in self.used]

    def probability(self, name: str, part: Part) -> list[Element]:
        """The expression of a part's unavailability; none if that is a parameter of its own name, without a value."""
        own = re.sub(r"\W", "_", name)
        if self.defaults.get(own, 0) is None and part == Part(Probability(parameter(own)).canonical()):
            return []
        made = self._part(part)
        for name in self._waiting:  # in a loop, since a chain of parameters may be of any length
            if name not in self.used:
                self.used[name] = self._parameter(name)
        self._waiting.clear()
        return [made]

    def _parameter(self, name: str) -> Element:
        if self.defaults[name] is None:
            self._waiting.clear()
            raise ModelError(f"the parameter {name} has no value", remedy=f"give one with --set {name}=VALUE")
        if (deviate := self.deviates.get(name)) and deviate.kind != "histogram":
            return self.call(deviate.kind, *deviate.arguments)
        self.histograms += [name] * bool(deviate)
        return self.value(self.defaults[name])

    def _part(self, part: Part) -> Element:
        law, now = part.lifetime, node("system-mission-time")
        held = Part(
            law, repair=part.repair, start_failure=part.start_failure, test=part.test, first_test=part.first_test
        )
        if others := [name for name in vars(part) if getattr(part, name) != getattr(held, name)]:
            words = {"repair_law": "a repair time that is not exponential", "copies": "a symbolic repl="}
            raise refusal(words.get(others[0], f"{others[0]}="))
        if part.repair == 0 and part.test is None and not isinstance(law, Exponential):
            failed, demand = self._failed(law), part.start_failure
            return failed if demand == 0 else self.call("add", demand, self.call("mul", 1 - demand, failed))
        if not isinstance(law, Exponential):
            raise refusal("repair= or test= with a lifetime that is not exponential")
        if part.test is not None:
            if part.start_failure != 0:
                raise refusal("start_failure= together with test=")
            repair = [part.repair] * (part.repair != 0)
            return self.call("periodic-test", law.rate, *repair, part.test, part.first_test, now)
        if part.repair == 0 and part.start_failure == 0:
            return self._failed(law)
        if law == NEVER:  # SCRAM wants a rate above 0
            return self.call("mul", part.start_failure, self.call("exp", self.call("mul", -part.repair, now)))
        return self.call("GLM", part.start_failure, law.rate, part.repair, now)

    def _failed(self, law: Lifetime) -> Element:
        now = node("system-mission-time")
        if law == NEVER or law.is_settled_at_start:
            return self.value(law.mass_at_zero)
        match law:
            case Exponential(rate):
                return self.call("exponential", rate, now)
            case Weibull(shape, scale):
                return self.call("Weibull", scale, shape, Fraction(0), now)
            case Shifted(Weibull(shape, scale), delay):
                return self.call("Weibull", scale, shape, delay, now)
            case ImperfectTest():
                return self.call("periodic-test", *law.values(), now)
            case Uniform(low, high):
                share = self.call("div", self.call("sub", now, low), high - low)
                return self.call("min", _ONE, self.call("max", Fraction(0), share))
            case Probability(p, inner) if inner:
                return self.call("mul", p, self._failed(inner))
        try:
            failed = self.value(Fraction(0))
            for start, survival in _pieces(law, time()):
                piece = self.value(1 - survival)
                failed = piece if start == 0 else self.call("ite", self.call("geq", time(), start), piece, failed)
        except (UsageError, _Unwritable):
            raise refusal(f"the {type(law).__name__.lower()} law") from None
        # SCRAM bounds an expression by interval arithmetic, and would find it out of range.
        return self.call("min", _ONE, self.call("max", Fraction(0), failed))

    def call(self, kind: str, *arguments: Value) -> Element:
        return node(kind, *(a if isinstance(a, Element) else self.value(a) for a in arguments))

    def value(self, value: Value) -> Element:
        value = simplest(value)
        if isinstance(value, Fraction):
            text = format_value(value)
            if "/" in text and max(abs(value.numerator), value.denominator) < 2**53:
                return self.call("div", *map(Fraction, value.as_integer_ratio()))
            return node("float", value=repr(float(value)) if "/" in text else text)
        if value.is_Symbol:
            if value == time():
                return node("system-mission-time")
            self._waiting.append(value.name)
            return node("parameter", name=self.names[value.name])
        if is_known(value):  # as a decimal, since a formula such as 1 - exp(-1e-12) loses its digits in doubles
            return node("float", value=repr(float(value)))
        name = type(value).__name__.lower().replace("ceiling", "ceil")
        if name == "sign":
            return self.call("sub", self.call("gt", *value.args, 0), self.call("lt", *value.args, 0))
        if name not in ("add", "mul", "pow", "min", "max", *FUNCTIONS_OF_ONE):
            raise _Unwritable(f"Open-PSA XML has no function {name}", remedy="write the values in with --set")
        return self.call(name, *value.args)


def _pieces(law: Lifetime, t: Value) -> list[tuple[Value, Value]]:
    """Each time from which a formula of the survival holds. Before the first, nothing fails."""
    match law:
        case Scaled(inner, factor):
            return [(start, symbolic(survival) ** symbolic(factor)) for start, survival in _pieces(inner, t)]
        case Shifted(inner, delay):
            return [(start + delay, symbolic(s).subs(t, t - symbolic(delay))) for start, s in _pieces(inner, t)]
        case Aged(inner, age) if len(pieces := _pieces(inner, t)) == 1 and pieces[0][0] == 0:
            return [(0, pieces[0][1].subs(t, t + symbolic(age)) / pieces[0][1].subs(t, symbolic(age)))]
    return law.pieces(t) or [(0, law.exact.survival(t))]


class _Unwritable(ModelError):
    pass
