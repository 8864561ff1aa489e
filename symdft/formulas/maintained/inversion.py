"""The inverse Laplace transform of a rational function, as the sum of its residues."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import factorial

from sympy import Add, Expr, Lambda, Mul, Poly, RootSum, exp, factor_list, sqrt

from symdft.formulas.forms.legibility import cost
from symdft.formulas.forms.symbols import ROOT
from symdft.model.values import time
from symdft.network.calculus.notation import LAPLACE

Namer = Callable[[Expr], Expr]  # gives a root of a quadratic its name, or leaves it as it is


def inverse(transform: Expr, name: Namer = lambda root: root) -> Expr:
    """Roots are explicit up to degree 2, if they are real. Otherwise the sum runs over the roots of a polynomial."""
    above, below = transform.as_numer_denom()
    scale, factors = factor_list(below)
    terms: list[Expr] = []
    for factor, multiplicity in factors:
        if (polynomial := Poly(factor, LAPLACE)).degree() == 0:
            continue
        rest = above / Mul(scale, *(other**k for other, k in factors if other != factor))
        lead, *lower = polynomial.all_coeffs()
        if len(lower) == 1:
            terms += _residue(rest / lead**multiplicity, (-lower[0] / lead).factor(), multiplicity)
        elif len(lower) == 2 and (gap := (lower[0] ** 2 - 4 * lead * lower[1]).expand()).is_nonnegative:
            roots = [name((-lower[0] + sign * sqrt(gap)) / (2 * lead)) for sign in (1, -1)]
            for root, other in roots, roots[::-1]:
                top, bottom = rest.as_numer_denom()
                if multiplicity == 1:  # the two roots have a known sum
                    top = min(top, top.xreplace({LAPLACE: -lower[0] / lead - other}).expand(), key=cost)
                terms += _residue(top / bottom / (lead * (LAPLACE - other)) ** multiplicity, root, multiplicity)
        else:
            others = polynomial.quo(Poly(LAPLACE - ROOT, LAPLACE)).as_expr()
            body = Add(*_residue(rest / others**multiplicity, ROOT, multiplicity))
            terms.append(RootSum(factor.xreplace({LAPLACE: ROOT}), Lambda(ROOT, body), ROOT))
    return Add(*terms)


def _residue(regular: Expr, root: Expr, multiplicity: int) -> Iterator[Expr]:
    """Of regular(s) e^(st) / (s − root)^multiplicity."""
    for k in range(multiplicity):
        power, value = multiplicity - 1 - k, regular.diff(LAPLACE, k).xreplace({LAPLACE: root})
        value = value.factor() if value.is_rational_function() else value
        yield value * time() ** power * exp(root * time()) / (factorial(k) * factorial(power))
