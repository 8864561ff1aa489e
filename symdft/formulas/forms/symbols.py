"""Names for formulas, and trees whose rates or whole lifetimes are symbols."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from sympy import Add, Dummy, Expr, Function, S, Sum, Symbol, binomial, expand_func

from symdft.model import lifetimes as laws
from symdft.model.elements import Event
from symdft.model.lifetimes import Lifetime
from symdft.model.lifetimes.base import Derived, with_laws
from symdft.model.tree import FaultTree
from symdft.model.values import Value, is_known, parameter, parameters_in
from symdft.network.gates.priors import Unknown

RARE = Dummy("rare", positive=True)  # a factor of every failure rate, in whose powers first terms are found
FLUX = Dummy("flux", positive=True)  # the derivative of an unavailability by it, at 0, is the failure frequency
INDEX, ROOT = Dummy("i", integer=True), Dummy("r")  # what sums run over
_LONGEST = 40
_WRITTEN_OUT = 3  # terms of a binomial sum


class Fewer(Function):
    """Fewer(k, n, p) is the probability that fewer than k of n have failed, each with probability p."""

    @classmethod
    def eval(cls, k: Expr, n: Expr, p: Expr) -> Expr | None:
        def exactly(i: Expr, j: int) -> Expr:
            return expand_func(binomial(n, j)) * p**i * (1 - p) ** (n - i)

        if p in (0, 1):
            return 1 - p
        if k.is_Integer and k <= _WRITTEN_OUT:
            return Add(*(exactly(S(i), i) for i in range(k)))
        if (n - k).is_Integer and n - k < _WRITTEN_OUT:
            return 1 - Add(*(exactly(n - i, i) for i in range(n - k + 1)))
        return None

    def fdiff(self, argindex: int = 3) -> Expr:
        k, n, p = self.args
        return -k * binomial(n, k) * p ** (k - 1) * (1 - p) ** (n - k) if argindex == 3 else super().fdiff(argindex)


def binomial_sums(expression: Expr) -> Expr:
    """With each `Fewer`, or its complement, as the sum that it stands for."""

    def terms(fewer: Expr, *, tail: bool) -> Expr:
        k, n, p = fewer.args
        return Sum(binomial(n, INDEX) * p**INDEX * (1 - p) ** (n - INDEX), (INDEX, k, n) if tail else (INDEX, 0, k - 1))

    found = expression.atoms(Fewer)
    return expression.xreplace({1 - f: terms(f, tail=True) for f in found} | {f: terms(f, tail=False) for f in found})


class Names:
    """Identifiers that every language takes, each handed out once."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = {"t", *taken}

    def label(self, element: str, letters: Iterable[str]) -> str:
        """The subscript for an element, free after each of these letters."""
        plain = unicodedata.normalize("NFKD", element).encode("ascii", "ignore").decode()
        stem = label = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:_LONGEST] or "node"
        letters, count = list(letters), 1
        while any(f"{letter}_{label}" in self.taken for letter in letters):
            label = f"{stem}_{(count := count + 1)}"
        self.taken.update(f"{letter}_{label}" for letter in letters)
        return label

    def free(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name


def with_symbols(tree: FaultTree, names: Names, usual: dict[str, Value], *, abstract: bool) -> FaultTree:
    """The tree with a symbol for each rate and Weibull scale, or with functions for its lifetimes.

    `usual` receives the value that each new symbol replaces.
    """
    first: dict[str, str] = {}  # a common cause needs equal lifetimes, so its members share a symbol
    for gate in (gate for gate in tree.gates if gate.kind == "ccf"):
        group = {first.get(name, name) for name in gate.inputs}
        first = {name: gate.inputs[0] if head in group else head for name, head in first.items()}
        first |= dict.fromkeys([*group, *gate.inputs], gate.inputs[0])
    made: dict[tuple[str, Lifetime], Lifetime] = {}

    def law(name: str, old: Lifetime) -> Lifetime:
        if (name, old) not in made:
            made[name, old] = _unknown(name, old, names) if abstract else _symbolic(name, old, names, usual)
        return made[name, old]

    def event(old: Event) -> Event:
        standby = old.standby and law(f"{old.name}_standby", old.standby)
        new = replace(old, lifetime=law(first.get(old.name, old.name), old.lifetime), standby=standby)
        if isinstance(new.lifetime, Unknown):
            return replace(new, age=None, res=None)
        if old.repair and is_known(old.repair):
            return replace(new, repair=parameter(f"mu_{names.label(old.name, ['mu'])}"))
        return new

    elements = [event(element) if isinstance(element, Event) else element for element in tree.elements]
    # Symbols stay free whatever their defaults, but a default may tie one parameter to others.
    defaults = {name: v if abstract or not is_known(v) else None for name, v in tree.parameters}
    return FaultTree(tree.top, elements, defaults, source=tree.source, notes=tree.notes)


def _symbolic(name: str, law: Lifetime, names: Names, usual: dict[str, Value]) -> Lifetime:
    if isinstance(law, Derived) and law.lifetime:
        return replace(law, lifetime=_symbolic(name, law.lifetime, names, usual))  # type: ignore[call-arg]
    for field, letter in ("rate", "lambda"), ("scale", "eta"):
        if field in law.ranges and is_known(value := getattr(law, field)) and value != 0:
            usual[symbol := f"{letter}_{names.label(name, [letter])}"] = value
            return replace(law, **{field: parameter(symbol)})
    return law


def _unknown(name: str, law: Lifetime, names: Names) -> Lifetime:
    """A law without a density is no f and F, so it stays."""
    if isinstance(law, laws.Probability):
        return replace(law, lifetime=law.lifetime and _unknown(name, law.lifetime, names))
    if isinstance(law, laws.Discrete | laws.Fixed | laws.Empirical) or getattr(law, "rate", 1) == 0:
        return law
    return Unknown(names.label(name, "FfRQh"))


def signed(tree: FaultTree) -> set[str]:
    """The parameters that may be negative. The others are taken as positive."""
    means = (getattr(law, name, None) for event in tree.events for law in with_laws(event) for name in ("mu", "mean"))
    return set().union(*map(parameters_in, means))


def assumptions(tree: FaultTree) -> dict[Expr, Expr]:
    """For each parameter, the symbol that integration works with."""
    either = signed(tree)
    return {parameter(name): Dummy(name, positive=True) for name, _ in tree.parameters if name not in either}


def variables(taken: set[str]) -> list[Symbol]:
    """For integrals, from the outermost inwards."""
    return [Symbol(name) for name in [*"uvwxyz", *(f"u_{i}" for i in range(1, 200))] if name not in taken]
