"""What each gate means: the density of its failure time given those of its inputs.

Of each pair of steps one is strict, so that exactly one term applies where inputs tie.
"""

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise, permutations
from typing import NoReturn

from sympy import Add, Expr, Mul, S, Symbol

from symdft.errors import UsageError
from symdft.model.gates import SPARES, Family, type_of
from symdft.model.values import symbolic
from symdft.network.calculus.notation import INF, delta, never, u, u0
from symdft.network.gates.priors import Law


class _Table(dict[str, Callable[..., Expr]]):
    def __missing__(self, kind: str) -> NoReturn:
        raise UsageError(f"{kind} has no failure-time CPD{_REASONS.get(type_of(kind).family, '')}")


_REASONS = {
    Family.LOGIC: ", since it can come back up as more parts fail",
    Family.MAINTENANCE: ", since a part that is maintained has more than one failure time",
    Family.COMMON_CAUSE: " of its own: it is an event with an fdep",
}


# CPDS[gate.kind](gate, z, inputs) is the density of z, given a time for each input.
CPDS = _Table(
    {
        "and": lambda gate, z, inputs: and_(z, inputs),
        "or": lambda gate, z, inputs: or_(z, inputs),
        "vot": lambda gate, z, inputs: vot(z, inputs, gate.k),
        "pand": lambda gate, z, inputs: pand(z, inputs, gate.exclusive),
        "por": lambda gate, z, inputs: por(z, inputs, gate.exclusive),
        "custom": lambda gate, z, inputs: gate.density(z, inputs),
        # An input's time is when it has failed or gone to another gate. `spare` is the CPD of a part that waits.
        **dict.fromkeys(SPARES, lambda gate, z, inputs: and_(z, inputs)),
        # `seq` is the CPD of each input but the first.
        "seq": lambda gate, z, inputs: delta(z - inputs[-1]),
        # z is when the trigger is passed on. `fdep` is the CPD of each dependent.
        "fdep": lambda gate, z, inputs: delta(z - inputs[0]),
        "pdep": lambda gate, z, inputs: pdep(z, inputs[0], symbolic(gate.probability)),
        # Likewise, with `rdep` for each dependent.
        "rdep": lambda gate, z, inputs: delta(z - inputs[0]),
        # z is when input i fails. The times are those at which each would if left alone, in the order of the file.
        "mutex": lambda gate, z, inputs, i=0: mutex(z, inputs[i], inputs[:i], inputs[i + 1 :]),  # type: ignore[misc]
    }
)


def lifetime(x: Symbol, law: Law) -> Expr:
    return law.density(x) + law.limit * never(x)


def and_(z: Symbol, inputs: Sequence[Symbol]) -> Expr:
    """z is the last input to fail. Wei and Fang, Eq. 1."""
    return Add(*(_ranked(z, inputs, i, set(range(len(inputs)))) for i in range(len(inputs))))


def or_(z: Symbol, inputs: Sequence[Symbol]) -> Expr:
    """z is the first input to fail. Eq. 2."""
    return Add(*(_ranked(z, inputs, i, set()) for i in range(len(inputs))))


def vot(z: Symbol, inputs: Sequence[Symbol], k: int) -> Expr:
    """z is the k-th input to fail."""
    places = range(len(inputs))
    choices = ((i, set(before)) for i in places for before in combinations([j for j in places if j != i], k - 1))
    return Add(*(_ranked(z, inputs, i, before) for i, before in choices))


def _ranked(z: Symbol, inputs: Sequence[Symbol], i: int, before: set[int]) -> Expr:
    """z is input i, which fails after the inputs `before` and ahead of the rest. Ties rank from left to right."""
    steps = (
        (u if j < i else u0)(inputs[i] - x) if j in before else (u0 if j < i else u)(x - inputs[i])
        for j, x in enumerate(inputs)
        if j != i
    )
    return Mul(*steps, delta(z - inputs[i]))


def pand(z: Symbol, inputs: Sequence[Symbol], exclusive: bool = False) -> Expr:
    """z is the last input if they fail from left to right, and otherwise infinite. Eq. 3."""
    return _if_all(z, inputs[-1], [later - earlier for earlier, later in pairwise(inputs)], exclusive)


def por(z: Symbol, inputs: Sequence[Symbol], exclusive: bool = False) -> Expr:
    """z is the first input if no other fails before it, and otherwise infinite."""
    return _if_all(z, inputs[0], [other - inputs[0] for other in inputs[1:]], exclusive)


def _if_all(z: Symbol, time: Symbol, gaps: Sequence[Expr], strict: bool) -> Expr:
    holds = [(u0 if strict else u)(gap) for gap in gaps]
    first_breach = (Mul(*holds[:i], (u if strict else u0)(-gap), never(z)) for i, gap in enumerate(gaps))
    return Add(Mul(*holds, delta(z - time)), *first_breach)


def spare(y: Symbol, x: Symbol, law: Law, standby: Law, ageing: str) -> Expr:
    """The failure time y of a part that follows `standby` until it is activated at x, and `law` from then on.

    With `standby` = S^α, "hazard" is Eq. 4. With a standby that never fails, "renewal" is Eq. 8.
    """
    waiting = u(x - y) * standby.density(y) + u(x - INF) * standby.limit * never(y)
    if ageing == "hazard":
        scale = standby.survival(x) * law.survival(x, -1)
        working, lasting = u0(y - x) * scale * law.density(y), scale * law.limit
    elif ageing == "renewal":
        working, lasting = u(y - x) * standby.survival(x) * law.density(y - x), standby.survival(x) * law.limit
    elif len(standby.pieces) > 1:
        raise UsageError("its equivalent age has no formula")
    else:
        working, lasting = u0(y - x) * law.density(law.age_at(standby.survival(x)) + y - x), law.limit
    return waiting + u0(INF - x) * (working + lasting * never(y))


def seq(y: Symbol, x: Symbol, law: Law) -> Expr:
    """The failure time y of a part whose life starts when the input on its left fails, at x."""
    return u0(INF - x) * (u(y - x) * law.density(y - x) + law.limit * never(y)) + u(x - INF) * never(y)


def rdep(y: Symbol, changes: Sequence[Symbol], law_after: Callable[[set[int]], Law], start: Expr = S.Zero) -> Expr:
    """The failure time y of a part whose hazard changes at some times, none of them before its life starts.

    It has the hazard, at its own age, of `law_after` the changes that have come. With one change from S to S^g, it
    survives past y > x with the probability S(x) (S(y) / S(x))^g.
    """
    places, terms = range(len(changes)), []
    for order in (order for count in range(len(changes) + 1) for order in permutations(places, count)):
        laws, last = [law_after(set(order[:count])) for count in range(len(order) + 1)], start
        weight = Mul(*((u if i < j else u0)(changes[j] - changes[i]) for i, j in pairwise(order)))
        for i, (old, new) in zip(order, pairwise(laws), strict=True):
            last = changes[i]
            weight *= old.survival(last - start) * new.survival(last - start, -1)
        later = [changes[i] for i in places if i not in order]
        fails = Mul((u0 if order else u)(y - last), *(u(x - y) for x in later), laws[-1].density(y - start))
        lasts = Mul(*(u(x - INF) for x in later), laws[-1].limit, never(y))
        terms.append(weight * u0(INF - last) * (fails + lasts))
    return Add(*terms) if start == 0 else Add(*terms, u(start - INF) * never(y))


def shared_load(z: Symbol, own: Symbol, partner: Symbol, loaded: Law) -> Expr:
    """The failure time z of one of two parts that load each other, given when each would fail if left alone.

    The first to fail was never loaded. The other goes on from that age with the hazard of `loaded`.
    """
    rest = u0(z - partner) * loaded.density(z) + loaded.limit * never(z)
    return u(partner - own) * delta(z - own) + u0(own - partner) * loaded.survival(partner, -1) * rest


def start_failure(z: Symbol, own: Symbol, start: Expr, p: Expr) -> Expr:
    """The failure time z of a part that would fail at `own`, and with probability p does so as it enters service."""
    return (1 - p) * delta(z - own) + p * (u0(own - start) * delta(z - start) + u(start - own) * delta(z - own))


def fdep(z: Symbol, trigger: Symbol, own: Symbol) -> Expr:
    """The failure time z of a dependent that would fail at `own` if left alone."""
    return u0(own - trigger) * delta(z - trigger) + u(trigger - own) * delta(z - own)


def pdep(z: Symbol, trigger: Symbol, p: Expr) -> Expr:
    """The time z at which a PDEP passes its trigger on to all its dependents, as an FDEP would."""
    return p * delta(z - trigger) + (1 - p) * never(z)


def mutex(z: Symbol, own: Symbol, earlier: Sequence[Symbol], later: Sequence[Symbol]) -> Expr:
    """The failure time z of a part that would fail at `own`, with rivals that stand earlier and later in the file."""
    rivals = [(x, True) for x in earlier] + [(x, False) for x in later]
    wins = [(u0 if ahead else u)(x - own) for x, ahead in rivals]
    losses = (Mul(*wins[:i], (u if ahead else u0)(own - x), never(z)) for i, (x, ahead) in enumerate(rivals))
    return Add(Mul(*wins, delta(z - own)), *losses)
