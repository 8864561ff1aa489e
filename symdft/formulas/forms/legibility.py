"""How hard a formula is to read, and the signs with which it reads best."""

from functools import lru_cache

from sympy import Dummy, Expr, Mul, Piecewise, Rational, S, count_ops, exp, preorder_traversal

from symdft.model.values import time
from symdft.network.calculus.notation import each_piece


class Generator(Dummy):
    """Stands for an exponential, a fractional power or a function."""


@lru_cache(maxsize=4096)
def cost(e: Expr) -> float:
    """Its operations, and more for what hides its sign, loses digits, overflows or is hard to take in."""
    parts = list(preorder_traversal(e))
    subtractions = sum(bool(term.as_coeff_Mul()[0].is_negative) for x in parts if x.is_Add for term in x.args)
    growing = sum(bool(x.has(time()) and x.args[0].is_positive) for x in e.atoms(exp))
    nested = sum(_is_fraction(x) and any(map(_holds_fraction, x.args)) for x in parts if x.is_Mul)
    digits = sum(max(0, abs(number.p).bit_length() / 3.3 - 6) for number in e.atoms(Rational))
    apart = sum(sum(isinstance(f, exp) for f in x.args) > 1 for x in parts if x.is_Mul)
    return count_ops(e) + 1.01 * subtractions + 6 * growing + 2.5 * (nested + apart) + digits / 2


def _is_fraction(term: Expr) -> bool:
    return any(f.is_Pow and f.exp.is_Integer and f.exp < 0 for f in Mul.make_args(term))


def _holds_fraction(factor: Expr) -> bool:
    total = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
    return total.is_Add and any(map(_is_fraction, total.args))


def typical(polynomial: Expr) -> Expr:
    """Its value with small generators, a late time, and parameters below 1 unless they are `large`."""
    values = {s: Rational(1, 10 if isinstance(s, Generator) else 3) for s in polynomial.free_symbols}
    return polynomial.xreplace(values | {s: S(10) for s in values if s == time() or s.assumptions0.get("large")})


def oriented(e: Expr) -> Expr:
    """(1 − p) t for −(p − 1) t, and e^(−(2 − p) t) for e^((p − 2) t)."""
    if isinstance(e, Piecewise):
        return each_piece(oriented, e)
    if isinstance(e, exp):
        return exp(_turned(e.args[0], -1))
    return _turned(_turned(e.func(*map(oriented, e.args)), 1), 1) if e.is_Add or e.is_Mul or e.is_Pow else e


def _turned(product: Expr, sign: int) -> Expr:
    """With one negative factor turned round. `sign` is the one that the product's number should have."""
    if not product.is_Mul:
        return product
    sums = [f for f in product.args if f.is_Add]
    negative = [f for f in sums if isinstance(f + 1, exp) and (f + 1).args[0].is_negative]
    negative += [f for f in sums if all(term.could_extract_minus_sign() for term in f.args)]
    if product.as_coeff_Mul()[0] * sign < 0:
        negative += filter(_looks_negative, sums)
    negative += [f for f in product.args if f.is_Pow and f.exp == -1 and _looks_negative(f.base)]
    return _negated(product, negative[0]) if negative else product


def _looks_negative(e: Expr) -> bool:
    return bool(e.is_polynomial() and typical(e) < 0)


def _negated(product: Expr, factor: Expr) -> Expr:
    base, k = factor.as_base_exp()
    return Mul(-1, (-base) ** k, *(other for other in product.args if other is not factor))


def unsigned(e: Expr) -> Expr:
    """1/(5 − t) for −1/(t − 5)."""
    for factor in sorted(e.args, key=lambda f: f.is_Pow) if e.is_Mul and e.as_coeff_Mul()[0] < 0 else ():
        base, k = factor.as_base_exp()
        if base.is_Add and k in (1, -1) and any(term.could_extract_minus_sign() for term in base.args):
            return _negated(e, factor)
    return e
