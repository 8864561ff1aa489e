"""The tree that formulas are derived for, and the symbols that users see in them."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy

from sympy import Dummy, Expr, Integral, Symbol

from symdft.errors import UsageError
from symdft.formulas.forms.ranges import Ranges
from symdft.formulas.forms.symbols import (
    INDEX,
    ROOT,
    Names,
    assumptions,
    binomial_sums,
    variables,
    with_symbols,
)
from symdft.model.lifetimes import Weibull
from symdft.model.lifetimes.base import with_laws
from symdft.model.symbols import user_symbols
from symdft.model.tree import FaultTree, bind, node_of
from symdft.model.values import parameter, symbolic, time
from symdft.network.calculus.abstract import plain
from symdft.network.calculus.notation import LAPLACE
from symdft.printing.equation import T


class SymbolicTree:
    """`parameters` has the symbol that is printed for each free parameter, and `assumed` those taken as positive.

    `own` has the symbols that the user gave in place of the printed ones.
    """

    def __init__(
        self, tree: FaultTree, node: str | None, params: Mapping[str, object] | None, *, symbolic: bool, abstract: bool
    ) -> None:
        if symbolic and abstract:
            raise UsageError("symbolic makes the rates symbols and abstract the whole lifetimes", "choose one")
        self.node, self.abstract = node_of(tree, node), abstract
        self.names = Names(name for name, _ in tree.parameters)
        self.defaults = dict(tree.parameters)
        given = {name: s for name, s in user_symbols([tree, dict(params or {})]).items() if s != parameter(name)}
        if symbolic or abstract:
            tree = with_symbols(tree, self.names, self.defaults, abstract=abstract)
        self.tree = bind(tree, params, keep_free=True)
        free = [name for name, _ in self.tree.parameters]
        self.names.taken.update(free)
        self.parameters = {name: parameter(self.names.free("t_") if name == "t" else name) for name in free}
        self.assumed = assumptions(self.tree)
        self.ranges = Ranges(self.tree.elements, self.assumed)
        self.own = {
            T if name == "t" else parameter(name): s for name, s in given.items() if name != "t" or "t" not in free
        }

    def at(self, values: Mapping[str, Expr]) -> SymbolicTree:
        """The same question, with values for some of the parameters."""
        special = copy(self)
        special.tree = bind(self.tree, values, keep_free=True)
        special.parameters = {name: self.parameters[name] for name, _ in special.tree.parameters}
        special.ranges, special.own = Ranges(special.tree.elements, self.assumed), {}
        return special

    def leaving_free(self, letter: str) -> SymbolicTree:
        """The same question, with another name for the parameter that has this one."""
        if letter not in self.parameters:
            return self
        other = copy(self)
        symbol = parameter(Names(self.names.taken).free(letter))
        other.parameters = self.parameters | {letter: symbol}
        other.own = {old: new for old, new in self.own.items() if old.name != letter}
        return other

    def inner(self, name: str) -> Expr:
        """The symbol of a parameter while a formula is being derived."""
        return self.assumed.get(parameter(name), parameter(name))

    def shown(self, expressions: list[Expr]) -> list[Expr]:
        """From the symbols that integration needs to those that users see."""
        names = {self.inner(name): symbol for name, symbol in self.parameters.items()} | {time(): T}
        names[LAPLACE] = Symbol(LAPLACE.name)
        for v, letters in (INDEX, "ij"), (ROOT, "rz"):
            names[v] = Symbol(Names(self.names.taken).free(letters[letters[0] in self.names.taken]))
        bound = variables(self.names.taken)

        def named(e: Expr, depth: int) -> Expr:
            if not e.has(Integral):
                return e
            if not isinstance(e, Integral) or e.limits[-1][0] == time():
                return e.func(*(named(part, depth) for part in e.args))
            *inner, (v, low, high) = e.limits
            own = Dummy()
            integrand = (Integral(e.function, *inner) if inner else e.function).xreplace({v: own})
            return Integral(named(integrand, depth + 1).xreplace({own: bound[depth]}), (bound[depth], low, high))

        if self.parameters or any(event.repl for event in self.tree.events):
            expressions = [*map(binomial_sums, expressions)]
        found = [named(expression, 0).xreplace(names) for expression in expressions]
        return [*map(plain, found)] if self.abstract else found

    def scales(self) -> tuple[tuple[Expr, Expr], ...]:
        """The shape and scale of each Weibull law."""
        weibulls = (law for event in self.tree.events for law in with_laws(event) if isinstance(law, Weibull))
        pairs = dict.fromkeys((symbolic(law.shape), symbolic(law.scale)) for law in weibulls)
        return tuple(pair for pair in pairs if pair[0].is_Rational and pair[1].is_Rational)
