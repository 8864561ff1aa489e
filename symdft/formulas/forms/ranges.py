"""What a model's attributes say of its parameters, beyond that they are positive."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction

from sympy import Dummy, Expr, together

from symdft.model.elements import Element
from symdft.model.lifetimes import Discrete, Uniform
from symdft.model.lifetimes.base import with_laws
from symdft.model.values import symbolic


class Ranges:
    """`probabilities` and `counts` are names. `assumed` gives the positive symbol of each parameter.

    `spread` writes the end of a uniform law as its start plus a positive width, so that the order of the two is
    known, and `gathered` undoes that.
    """

    def __init__(self, elements: Iterable[Element], assumed: Mapping[Expr, Expr]) -> None:
        self.probabilities, self.counts = set[str](), set[str]()
        self.spread, self.gathered = dict[Expr, Expr](), dict[Expr, Expr]()
        for part in (part for element in elements for part in with_laws(element)):
            for name, allowed in part.ranges.items():
                if (value := getattr(part, name)) in assumed and not allowed.holds(Fraction(3, 2)):
                    (self.counts if allowed.holds(Fraction(2)) else self.probabilities).add(value.name)
            if isinstance(part, Discrete):
                self.probabilities.update(mass.name for _, mass in part.atoms if mass in assumed)
            if isinstance(part, Uniform) and part.high in assumed and part.low != 0:
                self._order(symbolic(part.low).xreplace(assumed), assumed[part.high])

    def _order(self, low: Expr, high: Expr) -> None:
        if high not in self.spread and not (start := low.xreplace(self.spread)).has(high):
            width = Dummy("width", positive=True)
            self.spread = {old: new.xreplace({high: start + width}) for old, new in self.spread.items()}
            self.spread[high], self.gathered[width] = start + width, high - low

    def can_vanish(self, e: Expr) -> bool:
        """False if the ranges rule out that it is 0."""
        if e.is_nonzero:
            return False
        e = e.xreplace(self.spread)
        free = {s: 1 + Dummy(nonnegative=True) for s in e.free_symbols}
        bounded = {s: 1 / x for s, x in free.items() if s.name in self.probabilities}
        bounded |= {s: x for s, x in free.items() if s.name in self.counts}
        return not together(e.xreplace(bounded)).as_numer_denom()[0].expand().is_nonzero
