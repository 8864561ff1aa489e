"""Common-cause groups. Each model gives the share of a member's probability that one set of k members has."""

from collections.abc import Callable
from fractions import Fraction
from itertools import combinations
from math import comb

from symdft.errors import LimitError, ModelError
from symdft.formats.expressions import quoted
from symdft.formats.open_psa.definitions import Definition, part
from symdft.formats.open_psa.laws import ZERO, has_time
from symdft.formats.open_psa.operations import ONE, add, div, mul, sub
from symdft.formats.open_psa.stochastic import Expressions, number
from symdft.model.ranges import PROBABILITY
from symdft.model.validation import closest
from symdft.model.values import Value, is_known

MOST_SETS = 4095  # of one group: all those of 12 members

Levels = dict[int, Value]


def _beta(factors: Levels, n: int) -> Levels:
    if list(factors) != [n]:
        raise ModelError(f"the beta-factor model takes one factor, whose level is the number of members, {n}")
    return {1: sub(ONE, factors[n]), n: factors[n]}


def _greek_letters(factors: Levels, n: int) -> Levels:
    shares, reached = {}, ONE
    for k in range(1, max(factors) + 1):
        reached = mul(reached, factors.get(k, ONE))
        shares[k] = div(mul(reached, sub(ONE, factors.get(k + 1, ZERO))), Fraction(comb(n - 1, k - 1)))
    return shares


def _alpha(factors: Levels, n: int) -> Levels:
    total = add(*(mul(Fraction(k), alpha) for k, alpha in factors.items()))
    return {k: div(mul(Fraction(k, comb(n - 1, k - 1)), alpha), total) for k, alpha in factors.items()}


def _phi(factors: Levels, n: int) -> Levels:
    if is_known(total := add(*factors.values())) and abs(total - 1) > Fraction(1, 10_000):
        raise ModelError(f"the factors of the phi-factor model must add up to 1, not to {float(total):.6g}")
    return factors


# Each model's shares, and the level of its first factor; 0 stands for the number of members.
MODELS: dict[str, tuple[Callable[[Levels, int], Levels], int]] = {
    "beta-factor": (_beta, 0),
    "MGL": (_greek_letters, 2),
    "alpha-factor": (_alpha, 1),
    "phi-factor": (_phi, 1),
}


def shares(group: Definition, members: list[str], expressions: Expressions) -> dict[tuple[str, ...], Value]:
    """The sets of members that one cause can fail, each with its share."""
    if (model := group.tag["model"]) not in MODELS:
        hint = closest(model, MODELS) or f"the models are {', '.join(MODELS)}"
        raise group.tag.error(f"unknown model {quoted(model)}", hint)
    (split, first), n = MODELS[model], len(members)
    factors = _factors(group, first or n, n, expressions)
    _check_size(group, n, [1, *(k for k, factor in factors.items() if factor != 0 and model != "MGL")])
    by_size = {k: share for k, share in split(factors, n).items() if share != 0 or k == 1}
    _check_size(group, n, list(by_size))
    return {chosen: share for k, share in by_size.items() for chosen in combinations(members, k)}


def _check_size(group: Definition, n: int, sizes: list[int]) -> None:
    if n > MOST_SETS or sum(comb(n, k) for k in set(sizes)) > MOST_SETS:
        cause = f"the group makes more than {MOST_SETS:,} common-cause events, the most that symdft takes"
        raise LimitError(str(group.tag.error(cause, element=group.name)), "split it", "use the beta-factor model")


def _factors(group: Definition, first: int, n: int, expressions: Expressions) -> Levels:
    if stray := [tag for tag in group.body if tag.kind not in ("members", "distribution", "factors", "factor")]:
        raise stray[0].misplaced("<members>, <distribution> or <factors>", [])
    bare = [tag for tag in group.body if tag.kind == "factor"]
    listed = bare and all(tag.kind != "factors" for tag in group.body)
    factors: Levels = {}
    level = first - 1
    for tag in bare if listed else [*part(group, "factors").counted(1), *bare]:
        if tag.kind != "factor":
            raise tag.misplaced("<factor>", [])
        level = int(number(tag, "level", whole=True)) if "level" in tag.attributes else level + 1
        if level in factors or not first <= level <= n:
            raise tag.error(f"each level from {first} to {n} can have one factor, so this cannot be level {level}")
        if has_time(factor := expressions.value(tag.counted(1, 1)[0], group)):
            raise tag.error("a factor cannot depend on the mission time")
        factors[level] = PROBABILITY.check(f"the factor of level {level}", factor)
    if missing := set(range(first, max(factors))) - factors.keys():
        raise ModelError(f"the factor of level {min(missing)} is missing", remedy="add it")
    return dict(sorted(factors.items()))
