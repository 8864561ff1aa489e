"""The laws of a basic event in the network, and the CPD of one whose hazard other failures change."""

from collections.abc import Callable, Sequence

from sympy import Expr, Mul, S, Symbol

from symdft.errors import UsageError
from symdft.model.lifetimes import NEVER, Exponential, Scaled
from symdft.model.system import Part
from symdft.model.values import symbolic
from symdft.network.gates import cpds, priors
from symdft.network.gates.priors import Law

Laws = tuple[Law, Law | None, str]  # in service, on standby, and the ageing law
Load = tuple[Symbol, Expr]  # the time from which the hazard is multiplied, and the factor

_MOST_CHANGES = 3


def laws_of(part: Part) -> Laws:
    return priors.law_of(part.lifetime), priors.law_of(part.standby) if part.standby else None, part.ageing


def abstract_laws(part: Part, name: Callable[[str], str]) -> Laws:
    """With any lifetime in place of the part's own. `name` gives each such lifetime a name, from a suffix."""
    law = priors.abstract(name(""))
    match part.lifetime, part.standby:
        case _, None:
            return law, None, part.ageing
        case _, standby if standby == NEVER:
            return law, priors.NEVER, "renewal" if isinstance(part.lifetime, Exponential) else part.ageing
        case own, standby if own == standby:
            return law, law, part.ageing
        case Exponential(rate), Exponential(dormant) if rate != 0:
            return law, law.scaled(symbolic(dormant) / symbolic(rate)), part.ageing
        case _, Scaled(inner, factor) if inner == part.lifetime:
            return law, law.scaled(symbolic(factor)), part.ageing
    return law, priors.abstract(name("_standby")), part.ageing


def starts_afresh(laws: Laws) -> bool:
    """Whether a part that enters service late has neither failed nor aged by then."""
    _, standby, ageing = laws
    return standby is None or (standby == priors.NEVER and ageing == "renewal")


def life(y: Symbol, laws: Laws, start: Symbol | None, loads: Sequence[Load]) -> Expr:
    """The CPD of a part that enters service at `start`, or at 0. If it starts afresh, no load comes before that."""
    law, standby, ageing = laws
    if standby and ageing == "equivalent" and law.limit != 0 and not (standby.limit - law.limit).is_nonnegative:
        raise UsageError("on standby it can get older than any age in service")
    if not loads:
        if start is None:
            return cpds.lifetime(y, law)
        return cpds.seq(y, start, law) if standby is None else cpds.spare(y, start, law, standby, ageing)
    waits = start is not None and not starts_afresh(laws)  # then activation is one more change of its hazard
    if waits and ageing != "hazard":
        raise UsageError(f"it is a warm spare under ageing={ageing} whose hazard an rdep changes")
    if len(loads) + waits > _MOST_CHANGES:
        raise UsageError(f"its hazard changes more than {_MOST_CHANGES} times")

    def law_after(come: set[int]) -> Law:
        base = standby if standby and waits and len(loads) not in come else law
        return base.scaled(Mul(*(factor for i, (_, factor) in enumerate(loads) if i in come)))

    changes = [time for time, _ in loads] + [start] * waits
    return cpds.rdep(y, changes, law_after, S.Zero if waits or start is None else start)
