"""The shortest of a few fixed shapes of a small closed formula.

Each exponential, fractional power and function becomes a generator, in which the formula is a rational function.
There like terms meet and common factors cancel. On the way back, the powers of one base merge.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

from sympy import (
    Add,
    Dummy,
    E,
    Expr,
    Function,
    Integral,
    Mul,
    Piecewise,
    Pow,
    Rational,
    S,
    Tuple,
    exp,
    factor_terms,
    gamma,
    gammasimp,
    log,
    together,
)
from sympy.polys.constructor import construct_domain

from symdft.formulas.elimination.integrals import terms_in
from symdft.formulas.forms.legibility import Generator, cost, oriented, typical, unsigned
from symdft.model.values import time
from symdft.network.calculus.notation import each_piece
from symdft.network.calculus.regions import sort_key
from symdft.printing.equation import size

LARGEST = 300  # operations and operands of a formula that is reshaped
_MOST_TERMS = 60  # of a polynomial that is factored
_MOST_GENERATORS = 10
_HIGHEST_DEGREE = 24  # with rates as far from multiples as 0.1 and 0.123, each is a generator of its own
_MOST_JOINED = 6  # terms that are tried in pairs


@lru_cache(maxsize=4096)
def shortest_shape(e: Expr) -> Expr:
    """An equal expression that is no harder to read."""
    if isinstance(e, Piecewise):
        return each_piece(shortest_shape, e)
    if e.is_Mul and all(f.is_Atom for f in e.args):
        return e
    if not e.args or size(e) > LARGEST or e.has(Integral, Piecewise, S.Infinity):
        return e
    kept = tidied(min(e, gammasimp(e), key=cost) if e.has(gamma) and e.atoms(Function) == e.atoms(gamma) else e)
    return min((unsigned(oriented(shape)) for shape in (e, kept, *_shapes(kept))), key=cost)


@lru_cache(maxsize=4096)
def tidied(e: Expr) -> Expr:
    """With its structure kept, from the inside out."""
    if isinstance(e, exp):
        return _exponential(e.args[0])
    if e.is_Pow and not e.exp.is_Integer:
        return shortest_shape(e.base) ** shortest_shape(e.exp)
    if e.is_Function:
        return e.func(*map(shortest_shape, e.args))
    if not (e.is_Add or e.is_Mul or e.is_Pow):
        return e
    e = e.func(*map(tidied, e.args))
    return _joined(e) if e.is_Add else _merged(e)


def _exponential(x: Expr) -> Expr:
    """The cumulative hazards in an exponent stay apart, each with its own power of the time."""
    curved = x.is_Add and any(power.base == time() for power in x.atoms(Pow))
    return exp(Add(*map(shortest_shape, x.args)) if curved else x if x.free_symbols <= {time()} else shortest_shape(x))


def _joined(total: Expr) -> Expr:
    """With two terms as one wherever they have a factor in common and that is shorter."""
    terms = sorted(Add.make_args(total), key=sort_key)
    while 1 < len(terms) <= _MOST_JOINED:
        best, gain = None, 0.0
        for a, b in combinations(terms, 2):
            if (one := _as_one(a, b)) is not None and (saved := cost(a + b) - cost(one)) > gain:
                best, gain = (a, b, one), saved
        if best is None:
            break
        terms = [term for term in terms if term not in best[:2]] + [best[2]]
    return min(total, Add(*terms), key=cost)


@lru_cache(maxsize=4096)
def _as_one(a: Expr, b: Expr) -> Expr | None:
    total = a + b
    if _bases(a).isdisjoint(_bases(b)) or (total.is_polynomial() and not total.has(time())):
        return None
    constant = total.is_rational_function() and not total.has(time())
    one = min([factor_terms(total), *(_factored(total) if constant else ())], key=cost)
    return None if one.is_Add else one


def _bases(term: Expr) -> set[Expr]:
    return {f.base if f.is_Pow and f.exp.is_Integer else f for f in Mul.make_args(term) if not f.is_Rational}


def _merged(product: Expr) -> Expr:
    """One power of each base, and one for the bases that share a symbolic exponent."""
    if not product.is_Mul or sum(not f.as_base_exp()[1].is_Integer for f in product.args) == 0:
        return product
    exponents: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    others = []
    for factor in product.args:
        if factor.is_number and not (isinstance(factor, exp) or factor is E):
            others.append(factor)
        else:
            base, exponent = factor.as_base_exp()
            exponents[base] += exponent
    others.append(_exponential(exponents.pop(E, S.Zero)))
    shared, whole = defaultdict(list), []
    for base, exponent in exponents.items():
        constant, rest = exponent.as_coeff_Add()
        sign = -1 if rest.could_extract_minus_sign() else 1
        shared[sign * rest].append(base**sign)
        whole.append(base**constant)
    gathered = Mul(*whole, *(Mul(*bases) ** exponent for exponent, bases in shared.items()))
    ways = Mul(*others, gathered), Mul(*others, *(base**exponent for base, exponent in exponents.items()))
    return min(ways, key=cost)


def _shapes(e: Expr) -> Iterator[Expr]:
    generators = Generators(e)
    ratio = generators.ratio
    if len(ratio.free_symbols) <= _MOST_GENERATORS and ratio.args and terms_in(ratio) <= max(size(ratio), 12):
        yield from (tidied(generators.restored(shape)) for shape in _factored(ratio))
        if ratio.is_Add and S.One in ratio.args:
            yield from (1 - tidied(generators.restored(rest)) for rest in _factored(1 - ratio))


class Generators:
    """`ratio` is an expression, or a tuple of them, as a rational function of symbols and generators."""

    def __init__(self, e: Expr, *, decays: bool = False) -> None:
        """With `decays`, each generator is a negative power, even where the expression has only positive ones."""
        self._multiples: dict[tuple[Expr, Expr], dict[Rational, Dummy]] = defaultdict(dict)
        self._values: dict[Expr, Expr] = {}
        self._functions: dict[Expr, Expr] = {}
        ratio, powers = self._read(e), dict[Expr, Expr]()
        for (base, unit), multiples in self._multiples.items():
            step = Rational(math.gcd(*(c.p for c in multiples)), math.lcm(*(c.q for c in multiples)))
            step *= 1 if min(multiples) > 0 and not (decays and base is E) else -1
            if max(map(abs, multiples)) <= _HIGHEST_DEGREE * abs(step):
                generator = self._new(base ** (step * unit))
                powers |= {old: generator ** (c / step) for c, old in multiples.items()}
            else:
                signs = {c: -1 if c * step < 0 else 1 for c in multiples}
                powers |= {old: self._new(base ** (signs[c] * c * unit)) ** signs[c] for c, old in multiples.items()}
        self.ratio = ratio.xreplace(powers)

    def _new(self, value: Expr) -> Expr:
        generator = Generator(f"g{len(self._values):03}", 0)
        self._values[generator] = value
        return generator

    def _read(self, e: Expr) -> Expr:
        if e.is_Symbol or e.is_Rational:
            return e
        if e.is_Add or e.is_Mul or (e.is_Pow and e.exp.is_Integer) or isinstance(e, Tuple):
            return e.func(*map(self._read, e.args))
        if isinstance(e, exp) or e is E or (e.is_Pow and not e.is_number):
            base, exponent = e.as_base_exp()
            return Mul(*(self._power(b, term) for b, k in _split(base) for term in _terms(k * exponent)))
        if e not in self._functions:
            self._functions[e] = self._new(e)
        return self._functions[e]

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        logarithms = [f for f in Mul.make_args(exponent) if isinstance(f, log)]
        if base is E and len(logarithms) == 1:
            return self._read(logarithms[0].args[0] ** (exponent / logarithms[0]))
        whole = S.Zero if base is E or not exponent.is_Rational else exponent.floor()
        c, unit = (exponent - whole).as_coeff_Mul()
        rest = self._multiples[base, unit].setdefault(c, Dummy()) if c else S.One
        return rest * self._read(base) ** whole if whole else rest

    def restored(self, e: Expr) -> Expr:
        return e.xreplace(self._values)


def factored(e: Expr) -> Expr:
    """As `sympy.factor`, which would take e^(−1000) for a polynomial of that degree."""
    generators = Generators(e, decays=True)
    domain, terms = construct_domain(Add.make_args(generators.ratio), field=True, composite=True)
    if not _is_small(ratio := domain.to_sympy(sum(terms[1:], terms[0]))):
        return generators.restored(ratio)
    scale, factors = _factors(ratio)
    return generators.restored(Mul(scale, *(base**k for base, k in factors)))


def _terms(exponent: Expr) -> tuple[Expr, ...]:
    return Add.make_args(exponent.expand(multinomial=False, power_exp=False, log=False))


def _split(base: Expr) -> list[tuple[Expr, Expr]]:
    """A base as a product of powers, if none of its factors can be negative."""
    factors = Mul.make_args(together(base))
    if base is E or not all(factor.is_nonnegative for factor in factors):
        return [(base, S.One)]
    powers = [f.args if f.is_Pow and f.base.is_nonnegative else (f, S.One) for f in factors if not f.is_Rational]
    numbers = [(S(n), S(k)) for f in factors if f.is_Rational for n, k in ((f.p, 1), (f.q, -1)) if n != 1]
    return powers + numbers


def _factored(ratio: Expr) -> Iterator[Expr]:
    """As a product; and as a sum by generators, over what denominator they have."""
    if not _is_small(whole := together(ratio)):
        return
    scale, factors = _factors(whole)
    yield Mul(scale, *(min(base, _by_generator(base), key=cost) ** k for base, k in factors))
    below = Mul(*(base**k for base, k in factors if k < 0 and base.is_Add and base.has(Generator)))
    above = Mul(scale, *(base**k for base, k in factors)) / below
    if above.has(Generator) and terms_in(above) <= _MOST_TERMS:
        yield _by_generator(above) * below
    elif not any(k < 0 and base.is_Add for base, k in factors) and terms_in(above) <= _MOST_JOINED:
        yield above.expand()


def _is_small(product: Expr) -> bool:
    return all(terms_in(factor.as_base_exp()[0]) <= _MOST_TERMS for factor in Mul.make_args(product))


@lru_cache(maxsize=4096)
def _factors(ratio: Expr) -> tuple[Expr, list[tuple[Expr, Expr]]]:
    """Each has the sign that it is likely to have, as in 1 − p and 1 − e^(−t)."""
    scale, product = ratio.factor().as_coeff_mul()
    factors, undecided = list[tuple[Expr, Expr]](), None
    for base, k in (f.args if f.is_Pow else (f, S.One) for f in product):
        if (value := typical(base)) < 0:
            base, scale = -base, scale * (-1) ** k
        elif value == 0 and k % 2:
            undecided = len(factors)
        factors.append((base, k))
    if scale < 0 and undecided is not None:
        base, k = factors[undecided]
        scale, factors[undecided] = -scale, (-base, k)
    return scale, factors


def _by_generator(e: Expr) -> Expr:
    """One term for each product of generators, with its coefficient factored or in powers of the time."""
    generators = e.atoms(Generator)
    groups = _grouped(e, generators) if generators else {S.One: e}
    return Add(*(monomial * _coefficient(c) for monomial, c in groups.items()))


def _coefficient(c: Expr) -> Expr:
    if not c.has(time()):
        return _product(c)
    return min(_product(c), Add(*(m * _product(d) for m, d in _grouped(c, {time()}).items())), key=cost)


def _product(c: Expr) -> Expr:
    if not c.has(Add):
        return c
    scale, factors = _factors(c)
    return Mul(scale, *(base**k for base, k in factors))


def _grouped(e: Expr, symbols: set[Expr]) -> dict[Expr, Expr]:
    """The coefficient of each product of these symbols. Denominators are not multiplied out."""
    constant, varying = e.as_independent(*symbols, as_Add=False)
    above, below = varying.as_numer_denom()
    groups: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for term in Add.make_args(above.expand()):
        c, monomial = (term / below).as_independent(*symbols, as_Add=False)
        groups[monomial] += c
    return {monomial: constant * c for monomial, c in groups.items()}
