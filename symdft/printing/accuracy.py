"""What generated code says of its own accuracy."""

import math
from collections.abc import Mapping
from fractions import Fraction

from sympy import Symbol, oo

from symdft.algebra.evaluation import evaluate
from symdft.printing.equation import Definition, Equation, T

_TOLERANCE = 1e-6
_NO_BOUND = (
    "Cancellation: no error bound is known. Differences lose digits where the result is small, and quadrature can "
    "miss a narrow peak that AGES does not mark. Compare with symdft eval at the times that matter."
)
_BESIDE = Fraction(1, 10**6)  # the relative distance at which each side of a corner is tried
_MOST_CORNERS = 8


def corners(formula: Equation, point: Mapping[Symbol, Fraction]) -> list[Fraction]:
    """The times at which the formula goes from one piece to the next, at these values of its parameters."""
    ends = {side for part in formula._parts if part.is_Relational and T in part.args for side in part.args}
    return sorted({Fraction(float(evaluate((), end, point).value)) for end in ends if T not in end.free_symbols})


def accuracy(formula: Equation, steps: list[Definition]) -> list[str]:
    """Where doubles are enough, from a bound on the rounding error that is carried through every operation."""
    if not formula.closed_form:
        return [_NO_BOUND]
    point, definitions = dict(formula._sample), [step[:2] for step in steps[:-1]]

    def error(t: Fraction | None) -> float:
        try:
            number = evaluate(definitions, steps[-1].expression, point | ({T: t} if t else {}))
        except ArithmeticError:
            return math.inf
        if number.overflows or (not number.value and number.loss):
            return math.inf
        return float(number.loss / abs(number.value) / 2**53) if 0 < abs(number.value) < oo else 0

    values = ", ".join(f"{symbol.name} = {float(point[symbol]):.3g}" for symbol in formula.parameters[:8])
    lead = f"For instance at {values}{', ...' * (len(formula.parameters) > 8)}, in" if values else "In"
    near = ["Digits are also lost where a condition nearly fails."] * bool(formula.conditions)
    if T not in point:
        return [
            f"Cancellation: {lead} doubles the relative error is at most about {max(error(None), 1e-16):.0e}.",
            *near,
        ]
    middle = round(math.log10(point[T]))
    spread = 1 + len(steps) // 2000  # a large formula is tried at fewer times
    powers = range(middle - 12 // spread * spread, middle + 3, spread)
    good = [power for power in powers if error(Fraction(10) ** power) < _TOLERANCE]
    if not good:
        return [f"Cancellation: {lead} doubles no digit of this formula can be trusted; use symdft eval.", *near]
    low = high = min(good, key=lambda power: abs(power - middle))
    while low - spread in good:
        low -= spread
    while high + spread in good:
        high += spread
    beyond = " and ".join(side for side, cut in (("earlier", low > powers[0]), ("later", high < powers[-1])) if cut)
    verdict = f"At {beyond} times digits are lost; use symdft eval there." if beyond else "No other time was tried."
    reach = f"from t = 1e{low} to 1e{high}"
    # Each piece starts afresh, and can cancel there as the first one does near 0.
    ends = [end for end in corners(formula, point) if Fraction(10) ** low <= end <= Fraction(10) ** high]
    if len(ends) > _MOST_CORNERS:
        reach += ", except near a time at which a new piece starts"
    elif rough := [end for end in ends if max(error(end * (1 + side * _BESIDE)) for side in (-1, 1)) >= _TOLERANCE]:
        reach += f", except near t = {' or '.join(f'{float(end):g}' for end in rough)}, where digits are lost"
    return [f"Cancellation: {lead} doubles the relative error is below {_TOLERANCE:.0e} {reach}. {verdict}", *near]
