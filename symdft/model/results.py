"""Numbers as they are handed to users: one result, and a list of them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from html import escape
from typing import Any, TypeVar

Row = TypeVar("Row")
_MOST_SHOWN = 200  # rows in a notebook


@dataclass(frozen=True)
class Result:
    """One number, with its error and its method.

    Attributes
    ----------
    node, measure : str
        What the number is about.
    at : number or None
        The time, or the probability of a quantile.
    value : number
        A float, or an mpmath number where a float would lose digits.
    error : number or None
        An estimate of the absolute error, or None where the method has none.
    method : str
        The method that gave it.
    low, high : float
        From the method "bounds" only: the true value lies between them.

    Examples
    --------
    >>> (result,) = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;")).results("mttf")
    >>> result.measure, round(result.value, 9), result.error < 1e-9
    ('mttf', 2.0, True)
    """

    node: str
    measure: str
    at: Any
    value: Any
    error: Any
    method: str

    def _repr_html_(self) -> str:
        return Answers([self])._repr_html_()


@dataclass(frozen=True)
class BoundedResult(Result):
    """The true value lies from `low` to `high`. `value` is halfway between them, and `error` its distance from each."""

    low: float
    high: float


def outward(name: str, bound: float, digits: int) -> float:
    """The bound that is named "low" or "high", with so many digits that it still holds as it is printed."""
    return float(Context(digits, {"low": ROUND_FLOOR, "high": ROUND_CEILING}[name]).create_decimal(repr(bound)))


class Answers(list[Row]):
    """A list of rows, which `pandas.DataFrame` takes. `warnings` says what was assumed, and what was left out."""

    def __init__(self, rows: Iterable[Row] = (), warnings: Iterable[str] = ()) -> None:
        super().__init__(rows)
        self.warnings = list(dict.fromkeys(warnings))

    def _repr_html_(self) -> str:
        rows: list[Any] = self[:_MOST_SHOWN]
        names = [field.name for field in fields(rows[0]) if field.repr] if rows else []
        lines = ["".join(f"<th>{name}</th>" for name in names)]
        lines += ["".join(f"<td>{escape(_cell(row, name))}</td>" for name in names) for row in rows]
        notes = [f"and {len(self) - len(rows):,} more rows"] * (len(self) > len(rows))
        notes += [f"warning: {warning}" for warning in self.warnings]
        table = "".join(f"<tr>{line}</tr>" for line in lines)
        return (
            f'<div class="tex2jax_ignore"><table>{table}</table>{"".join(f"<p>{escape(n)}</p>" for n in notes)}</div>'
        )


def _cell(row: Any, name: str) -> str:
    is_bound = isinstance(row, BoundedResult) and name in ("low", "high")
    return _shown(name, outward(name, getattr(row, name), 10) if is_bound else getattr(row, name))


def _shown(name: str, value: Any) -> str:
    if isinstance(value, float | Fraction):
        return f"{float(value):.{2 if name == 'error' else 10}g}"
    if isinstance(value, dict):
        return ", ".join(f"{key}={_shown(key, own)}" for key, own in value.items())
    return "" if value is None else ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)
