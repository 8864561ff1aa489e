"""What every lifetime law has. A lifetime lies in [0, ∞]; ∞ is "never fails".

NumPy and sympy are slow to import, so the laws import them only when asked for numbers or formulas.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import Field, dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from symdft.errors import UsageError
from symdft.model.ranges import Range
from symdft.model.symbols import RemembersSymbols
from symdft.model.values import Value, parameters_in, simplest, symbolic, time

if TYPE_CHECKING:
    from symdft.algebra.arithmetic import Arithmetic
    from symdft.algebra.laws.law import Law

Pieces = list[tuple[Value, Value]]

LAWS: dict[str, type[Lifetime]] = {}  # by the name that follows `dist=`


class Argument(NamedTuple):
    """One number of a law. `attribute` is Storm's attribute for it, if it has one."""

    range: Range
    label: str
    example: str
    attribute: str | None


def argument(allowed: Range, *, label: str = "", example: str = "1", attribute: str | None = None) -> Any:
    """Declare a field of a law: what it may be, and its label and first value in the editor."""
    return field(metadata={"argument": Argument(allowed, label, example, attribute)})


@dataclass(frozen=True)
class Lifetime(RemembersSymbols):
    """The base of the laws. A frozen dataclass with `argument` fields and `survival` is a whole law.

    Files know it by its class's name in lower case, unless the class is declared with `named=False`.
    Every other method has a default that follows from `survival`, and may be overridden with a better one.
    """

    title: ClassVar[str]
    arguments: ClassVar[dict[str, Argument]] = {}
    ranges: ClassVar[dict[str, Range]] = {}
    is_users_own: ClassVar[bool] = True  # its numbers come from an expression or from scipy.stats

    def __init_subclass__(cls, *, named: bool = True) -> None:
        own = {name: f.metadata.get("argument") for name, f in vars(cls).items() if isinstance(f, Field)}
        cls.arguments = cls.arguments | {name: declared for name, declared in own.items() if declared}
        cls.ranges = {name: declared.range for name, declared in cls.arguments.items()}
        cls.title = vars(cls).get("title", cls.__name__)
        if named:
            LAWS[cls.__name__.lower()] = cls

    def __post_init__(self) -> None:
        for name, allowed in self.ranges.items():
            object.__setattr__(self, name, allowed.check(name, getattr(self, name)))

    def values(self) -> Iterator[Value]:
        """Every number and expression in the law."""
        return (getattr(self, name) for name in self.ranges)

    def map(self, change: Callable[[Value], Value]) -> Self:
        """The same law with `change` applied to each of its values."""
        return replace(self, **{name: change(getattr(self, name)) for name in self.ranges})

    def map_constants(self, change: Callable[[Value], Value]) -> Self:
        """As `map`, but a law of fractions alone stays, and so does a formula of time."""
        return self if all(type(value) is Fraction for value in self.values()) else self.map(change)

    def canonical(self) -> Lifetime:
        """One spelling for each law: every purely discrete one is `Discrete`, every memoryless one `Exponential`."""
        return self

    def caption(self, show: Callable[[Value], str]) -> str:
        """A few words for a drawing, with each value put as `show` puts it."""
        return f"{type(self).__name__}({', '.join(map(show, self.values()))})"

    def survival(self, age: Value) -> Value:
        """P(life > age), in sympy. Call it on `exact`, whose arguments are sympy's too."""
        raise UsageError("its lifetime has no formula")

    @property
    def exact(self) -> Self:
        """The law with sympy's numbers for Python's, a power of which would be a float."""
        twin = copy(self)
        vars(twin).update({name: symbolic(getattr(self, name)) for name in self.ranges})
        return twin

    def pieces(self, age: Value) -> Pieces | None:
        """Each age at which a smooth formula of the survival starts, and that formula; None to have them sought.

        A law that gives them fails in the end, unless the last is a constant.
        """
        return None

    def age_at(self, level: Value) -> Value | None:
        """The age at which the survival is `level`, if it has a formula."""
        return None

    def first_term(self, age: Value) -> Value | None:
        """The first term of P(life ≤ age) for small ages, or None to have it sought."""
        return symbolic(self.mass_at_zero) if self.mass_at_zero != 0 else None

    def moment(self, order: int) -> Value | None:
        """E[life^order] in sympy, if it has a known formula."""
        return None

    def variance(self) -> Value | None:
        first, second = self.moment(1), self.moment(2)
        return None if first is None or second is None else second - first**2

    def laplace(self, s: Value) -> Value | None:
        """E[exp(−s · life)] in sympy, if it has a known formula. A life that never ends adds nothing."""
        return None

    def delayed(self, delay: Value) -> Lifetime | None:
        """The canonical law of this life plus a delay, if that is simpler than `Shifted`."""
        return None

    def numeric(self, arithmetic: Arithmetic) -> Law:
        """The numbers of a canonical law without parameters. Use them under np.errstate(all="ignore")."""
        from symdft.algebra.laws.expression_laws import FromCdf

        return FromCdf(arithmetic, 1 - self.exact.survival(time()), time(), self.mass_at_zero)

    @cached_property
    def mass_at_zero(self) -> Value:
        """The probability that a life is over as it starts."""
        from symdft.algebra.expressions.start import start_of

        return simplest(start_of(1 - self.exact.survival(time()), time()))

    @property
    def has_atoms(self) -> bool:
        """Whether a life can end at a set age, where it may tie with others."""
        return bool(self.mass_at_zero != 0)

    @property
    def is_settled_at_start(self) -> bool:
        """Whether a life is over as it starts or else never, as under `prob=` alone."""
        return False

    @cached_property
    def end(self) -> Value | None:
        """The age by which the part has certainly failed, if one is known."""
        from symdft.algebra.expressions.features import end_of

        return None if any(map(parameters_in, self.values())) else end_of(self.exact.survival(time()))

    @property
    def may_end_unseen(self) -> bool:
        """Whether the survival may reach 0 at a finite age for some parameters, although `end` is None."""
        import sympy

        cornered = self.exact.survival(time()).has(sympy.Min, sympy.Max, sympy.Abs, sympy.Heaviside, sympy.sign)
        return bool(cornered) and any(map(parameters_in, self.values()))

    @property
    def surely_fails(self) -> bool:
        """Whether the life is known to end, whatever its parameters."""
        return self.end is not None


@dataclass(frozen=True)
class Regular(Lifetime, named=False):
    """A law of which it is known, without looking at a formula, that it has no mass at 0 and no unseen end."""

    mass_at_zero = Fraction(0)
    may_end_unseen = False

    @property
    def end(self) -> Value | None:
        return None


class Derived(Lifetime, named=False):
    """A law made of one argument and of `lifetime`. Its numbers are its namesake's in `algebra/laws`."""

    lifetime: Any

    def values(self) -> Iterator[Value]:
        yield from super().values()
        yield from self.lifetime.values() if self.lifetime else ()

    def map(self, change: Callable[[Value], Value]) -> Self:
        return replace(super().map(change), lifetime=self.lifetime and self.lifetime.map(change))  # type: ignore[call-arg]

    def map_constants(self, change: Callable[[Value], Value]) -> Self:
        return replace(super().map(change), lifetime=self.lifetime.map_constants(change))  # type: ignore[call-arg]

    def numeric(self, arithmetic: Arithmetic) -> Law:
        from symdft.algebra.laws import derived_laws

        return getattr(derived_laws, type(self).__name__)(self.lifetime.numeric(arithmetic), next(self.values()))

    @property
    def is_users_own(self) -> bool:  # type: ignore[override]
        return bool(self.lifetime.is_users_own)

    @property
    def may_end_unseen(self) -> bool:
        return bool(self.lifetime.may_end_unseen)


def with_laws(part: Any) -> Iterator[Any]:
    """An element or a law, and every law within it."""
    yield part
    for inner in list(vars(part).values()):
        if isinstance(inner, Lifetime):
            yield from with_laws(inner)
