"""Exponential polynomials and their coefficients as short sympy expressions."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import Any

from sympy import Add, Expr, Mul, S, exp, factor_list

from symdft.algebra.exppoly import ExpPoly
from symdft.algebra.ratios import Field, Polynomial, Ratio, exponents
from symdft.model.values import symbolic, time
from symdft.printing.equation import size

_FACTORED_TERMS = 12  # a longer polynomial seldom has factors, and they take long to find
_FACTORED_RATES = 60


class Writer:
    def __init__(self, field: Field, symbols: dict[Expr, Expr]) -> None:
        self.field, self.symbols = field, symbols
        self._polynomials: dict[Polynomial, list[tuple[Expr, int]]] = {}

    def coefficient(self, value: Any) -> Expr:
        if not isinstance(value, Ratio):
            return symbolic(value)
        powers = (base ** (k * power) for f, power in value.factors.items() for base, k in self._factors(f))
        return Mul(symbolic(value.scale), *powers)

    def _factors(self, polynomial: Polynomial) -> list[tuple[Expr, int]]:
        if polynomial not in self._polynomials:
            generators = self.field.generators
            terms = [(c, exponents(monomial)) for monomial, c in polynomial]
            whole = Add(*(Mul(c, *(generators[i] ** k for i, k in powers)) for c, powers in terms))
            factors = [(whole, 1)]
            curved = any(sum(k for _, k in powers) > 1 for _, powers in terms)
            if curved and 2 < len(terms) <= _FACTORED_TERMS and all(g.is_Symbol for g in generators):
                scale, found = factor_list(whole)
                factors = [(scale, 1), *found]
            self._polynomials[polynomial] = [(base.xreplace(self.symbols), k) for base, k in factors]
        return self._polynomials[polynomial]

    def decay(self, rate: Any) -> Expr:
        scale, rest = (rate.scale, rate / rate.scale) if isinstance(rate, Ratio) else (rate, 1)
        if isinstance(rest, Ratio) and scale.denominator > 1 and any(len(f) > 1 for f in rest.factors):
            scale, rest = 1, rate
        return exp(Mul(-symbolic(scale), self.coefficient(rest), time())) if rate != 0 else S.One

    def expanded(self, function: ExpPoly) -> Expr:
        """One term for each rate."""
        polynomials = defaultdict(list)
        for (rate, k), c in function.terms.items():
            polynomials[rate].append(Mul(self.coefficient(c), time() ** k))
        return Add(*(_signed(terms, self.decay(rate)) for rate, terms in polynomials.items()))

    def factored(self, function: ExpPoly) -> Expr:
        """With each factor 1 − e^(−μt) taken out that shortens it."""
        plain, factors = self.expanded(function), []
        while 1 < len(function) <= _FACTORED_RATES:
            slowest, *others = sorted({rate for rate, _ in function.terms}, key=_order)
            quotients = ((rate - slowest, _divided(function, rate - slowest)) for rate in others[:4])
            gap, quotient = next(((gap, q) for gap, q in quotients if q), (0, None))
            if quotient is None:
                break
            function = quotient
            factors.append(1 - self.decay(gap))
        if not factors:
            return plain
        unit = next(iter(function.terms.values())) if len(function) == 1 else Fraction(1)
        product = Mul(self.expanded(function * (1 / unit)), *factors)
        return min(plain, Mul(self.coefficient(unit), product), key=size)


def _signed(terms: list[Expr], decay: Expr) -> Expr:
    """−(1 + t) e^(−t), and not (−1 − t) e^(−t)."""
    if len(terms) > 1 and decay != 1 and all(term.could_extract_minus_sign() for term in terms):
        return Mul(-1, Add(*(-term for term in terms)), decay)
    return Add(*terms) * decay


def _order(rate: Any) -> Fraction:
    return rate.sample if isinstance(rate, Ratio) else rate


def _divided(function: ExpPoly, gap: Any) -> ExpPoly | None:
    """The quotient by 1 − e^(−gap t), if there is one with fewer terms."""
    rest, quotient = dict(function.terms), list[Any]()
    while rest and len(quotient) < len(function) - 1:
        rate, k = key = min(rest, key=lambda key: _order(key[0]))
        quotient.append((key, c := rest.pop(key)))
        if (rate + gap, k) not in rest:
            return None
        rest[rate + gap, k] += c
        if rest[rate + gap, k] == 0:
            del rest[rate + gap, k]
    return None if rest else ExpPoly(quotient)
