"""A formula as a Python or C function, with each repeated part computed once."""

from __future__ import annotations

import builtins
import keyword
import math
import re
import textwrap
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from importlib.resources import files

from sympy import Add, Expr, Function, Integral, Piecewise, RootSum, S, Sum, Symbol, Tuple, erfc, exp, oo, true
from sympy.core.function import AppliedUndef

from symdft.errors import UsageError
from symdft.printing.accuracy import accuracy
from symdft.printing.equation import Definition, Equation, T
from symdft.printing.infix import ATOM, BREAK, POWER, PRODUCT, SUM, Notation, Printed, filled

_COLUMNS = 100
_LONG_SUM = 12  # terms; Python's compiler recurses over a plain sum

_MATH = {"exp", "expm1", "log", "sqrt", "erf", "erfc", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh"}
_MATH |= {"asin", "acos", "ceil"}
_HELPERS = ("ln", "lowergamma", "erfi", "erfcx", "integral", "harmonic", "binomial")
_C_WORDS = """auto bool break case char const continue default do double else enum extern false float for goto if inline
int long register restrict return short signed sizeof static struct switch true typedef union unsigned void volatile
while main asm typeof linux unix i386 errno alignas alignof constexpr nullptr pow fabs fmin fmax tgamma"""


class expm1(Function):
    """e^x − 1, which keeps its digits for small x."""


class erfcx(Function):
    """e^(x²) erfc(x), which does not underflow for large x."""


class _Code(Notation):
    """What Python and C spell alike. `names` has the identifier of each symbol, and `used` each function called."""

    def __init__(self, names: dict[Expr, str]) -> None:
        super().__init__()
        self.names, self.used = names, set[str]()

    def symbol(self, symbol: Symbol) -> str:
        return self.names[symbol]

    def _unsigned(self, product: Expr) -> Printed:
        scale, rest = product.as_coeff_Mul()
        if max(abs(scale.p), scale.q) < 10**4:
            return super()._unsigned(product)
        if not 1e-307 < abs(scale) < 1e308:
            raise UsageError("the formula has a number that no double holds", "use --format json, or symdft eval")
        text, level = super()._unsigned(rest)
        number = repr(abs(scale.p) / scale.q)
        return (number, ATOM) if rest == 1 else (f"{number}{BREAK}*{self.bound((text, level), PRODUCT)}", PRODUCT)

    def exponential(self, argument: Printed) -> Printed:
        return f"{self.word('exp')}({argument[0]})", ATOM

    def power(self, base: Printed, exponent: Expr) -> Printed:
        if exponent == S.Half:
            return f"{self.word('sqrt')}({base[0]})", ATOM
        return f"{self.word('pow')}({base[0]}, {self.at(exponent, SUM)})", ATOM

    def call(self, call: Expr) -> str:
        if type(call).__name__ == "harmonic" and len(call.args) == 1:
            return super().call(call.func(*call.args, 1, evaluate=False))
        return super().call(call)

    def series(self, term: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        raise UsageError("the formula has a sum of any length, which is not written in C", "use --format python")

    def _known(self, word: str, spellings: dict[str, str]) -> str:
        if word.isalpha() and word not in (*spellings, *_MATH, *_HELPERS):
            raise UsageError(f"the formula uses {word}, which this language lacks", "use --format json")
        self.used.add(word)
        return spellings.get(word, word)


class _Python(_Code):
    def word(self, word: str) -> str:
        spellings = {name: f"math.{name}" for name in (*_MATH, "gamma", "pi", "pow")}
        spellings |= {"E": "math.e", "oo": "math.inf"}
        word = "ceil" if word == "ceiling" else word
        word = "ln" if word == "log" else word  # math.log refuses 0, the age at which a life starts
        return self._known(word, spellings | {"Min": "min", "Max": "max", "Abs": "abs", "And": "and", "Or": "or"})

    def power(self, base: Printed, exponent: Expr) -> Printed:
        if exponent == S.Half:
            return super().power(base, exponent)
        return f"{self.bound(base, ATOM)}**{self.at(exponent, ATOM)}", POWER

    def sum(self, terms: list[tuple[bool, str]]) -> Printed:
        if len(terms) <= _LONG_SUM:
            return super().sum(terms)
        return f"math.fsum([{f', {BREAK}'.join('-' * minus + text for minus, text in terms)}])", ATOM

    def integral(self, integrand: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        places = [low + v] if high is oo else [low + v, high - v]
        halves = "".join(f", {BREAK}lambda {self(v)}: {self.at(integrand.xreplace({v: x}), SUM)}" for x in places)
        return f"{self.word('integral')}({self(high if high is oo else high - low)}{halves})", ATOM

    def series(self, term: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        return (
            f"math.fsum({self.at(term, SUM)} {BREAK}for {self(v)} in range(int({self(low)}), int({self(high)}) + 1))",
            ATOM,
        )

    def cases(self, cases: Piecewise) -> Printed:
        parts = (self.at(v, SUM) + ("" if c is true else f" if {self(c)}") for v, c in cases.args)
        return f"({f' {BREAK}else '.join(parts)})", ATOM


class _C(_Code):
    def word(self, word: str) -> str:
        spellings = {"Min": "fmin", "Max": "fmax", "Abs": "fabs", "And": "&&", "Or": "||", "gamma": "tgamma"}
        spellings["ceiling"] = "ceil"
        constants = {"E": repr(math.e), "pi": repr(math.pi), "oo": "INFINITY", "pow": "pow"}
        return self._known(word, spellings | constants)

    def number(self, value: Decimal) -> Printed:
        return repr(float(value)), ATOM

    def call(self, call: Expr) -> str:
        if type(call).__name__ in ("Min", "Max") and len(call.args) > 2:
            return super().call(call.func(call.args[0], call.func(*call.args[1:]), evaluate=False))
        return super().call(call)

    def integral(self, integrand: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        raise UsageError("an integral remains in the formula, and C has no quadrature", "use --format python")

    def cases(self, cases: Piecewise) -> Printed:
        parts = (("" if c is true else f"{self(c)} ? ") + self.at(v, SUM) for v, c in cases.args)
        return f"({f' {BREAK}: '.join(parts)})", ATOM


def python(formula: Equation) -> str:
    program = _Program(formula, _Python)
    ages = textwrap.fill(f"AGES = {list(formula._ages)}", _COLUMNS, subsequent_indent="    ")
    head = "import math" + f"\n\n# Quantiles of the lifetimes.\n{ages}" * (not formula.closed_form)
    functions = [_python_function(own) for own in (*(special for _, _, special in program.cases), program)]
    return "\n\n\n".join([head, *program.helpers("py"), *functions])


def _python_function(program: _Program) -> str:
    body = [line for when, call, _ in program.cases for line in (f"    if {when}:", f"        return {call}")]
    for target, expression, comment in program.statements:
        lines = filled(expression, _COLUMNS - 10)
        lead = f"    {target} = " if target else "    return "
        body += [f"    # {comment}"] * bool(comment)
        body += [lead + lines[0]] if len(lines) == 1 else [lead + "(", *(f"        {row}" for row in lines), "    )"]
    about = "\n".join(f"    {line}".rstrip() for line in program.about)
    signature = f"def {program.name}({', '.join(program.arguments)}):"
    return "\n".join([signature, f'    """{about.lstrip()}', '    """', *body])


def c(formula: Equation) -> str:
    program = _Program(formula, _C)
    functions = [*(_c_function(special, "static ") for _, _, special in program.cases), _c_function(program)]
    return "\n\n".join(["#include <math.h>", *program.helpers("c"), *functions])


def _c_function(program: _Program, storage: str = "") -> str:
    lines = ["/* " + "\n".join(f" * {line}".rstrip() for line in program.about)[3:], " */"]
    lines += [f"{storage}double {program.name}({', '.join(f'double {a}' for a in program.arguments) or 'void'})", "{"]
    lines += [f"    (void){name};" for name in program.unused]
    lines += [line for when, call, _ in program.cases for line in (f"    if ({when})", f"        return {call};")]
    for target, expression, comment in program.statements:
        lines += [f"    /* {comment} */"] * bool(comment)
        value = "\n        ".join(filled(expression, _COLUMNS - 25))
        lines.append(f"    const double {target} = {value};" if target else f"    return {value};")
    return "\n".join([*lines, "}"])


class _Program:
    """`statements` are (name, expression, comment); the last has no name and is the result.

    `cases` are (condition, call, program), for the values of the parameters at which those would divide by 0.
    """

    def __init__(self, formula: Equation, language: type[_Code]) -> None:
        if any(isinstance(part, AppliedUndef) for part in formula._parts):
            raise UsageError(
                "abstract lifetimes cannot be computed", "leave out --abstract, or use text, latex or json"
            )
        if any(isinstance(part, Integral) and part.variables == [T] for part in formula._parts):
            raise UsageError("this is an integral of the reliability", "print that as a function", "use symdft eval")
        if any(isinstance(part, RootSum) for part in formula._parts):
            raise UsageError("a sum over the roots of a polynomial is not written as code", "use --format json")
        steps = [Definition(symbol, _lowered(part), meaning) for symbol, part, meaning in formula.definitions]
        steps.append(Definition(Symbol(""), _lowered(formula.expression)))
        arguments = [T] * formula._varies + list(formula.parameters)
        taken = {*keyword.kwlist, *dir(builtins), *_C_WORDS.split(), *_MATH, *_HELPERS, "math", "AGES"}
        self.name = _identifier(formula.name.replace("/", "_"), taken)
        names = {symbol: _identifier(symbol.name, taken) for symbol in arguments}
        self.arguments, self.code = list(names.values()), language(names)
        self.unused = [names[T]] if T in names and T not in formula._parts else []
        self.cases = []
        for i, (when, special) in sorted(enumerate(formula.cases, 1), key=lambda case: -len(case[1].when)):
            if names.keys() >= set(special.parameters).union(*(equation.free_symbols for equation in when)):
                inner = _Program(replace(special, name=f"{formula.name}_case{i}"), language)
                given = ", ".join(names[symbol] for symbol in [T] * special._varies + list(special.parameters))
                self.cases.append(
                    (f" {self.code.word('And')} ".join(map(self.code, when)), f"{inner.name}({given})", inner)
                )
                self.code.used |= inner.code.used
        about = [
            f"{formula.meaning}.",
            *(f"{names[s]} is the parameter {s.name}." for s in names if names[s] != s.name),
        ]
        conditions = ", ".join(Notation()(condition) for condition in formula.conditions)
        about += [f"It holds provided that {conditions}."] * bool(conditions)
        about += [*formula.notes, *accuracy(formula, steps)]
        self.about = [line for text in about for line in ["", *textwrap.wrap(_comment(text), _COLUMNS - 6)]][1:]
        steps = _shared(steps)
        bound = {v for step in steps for part in step.expression.atoms(Integral, Sum) for v in part.variables}
        for symbol in [*(step.symbol for step in steps[:-1]), *sorted(bound, key=str)]:
            names[symbol] = _identifier(symbol.name, taken)
        self.statements = [(names.get(s), self.code.at(part, SUM), _comment(meaning)) for s, part, meaning in steps]

    def helpers(self, suffix: str) -> list[str]:
        """The special functions that it calls, from their source."""
        source = files(__package__).joinpath(f"helpers.{suffix}.txt").read_text(encoding="utf-8").strip()
        blocks = source.split("\n\n\n")
        return [block for block in blocks if any(f" {name}(" in block for name in self.code.used & {*_HELPERS})]


def _identifier(name: str, taken: set[str]) -> str:
    word = re.sub(r"[^A-Za-z0-9_]", "_", name)
    if not word[:1].isalpha() or re.match(r"M_|FP_|MATH_|HUGE_VAL|INFINITY$|NAN$|math_", word):  # macros of math.h
        word = f"p_{word}"
    while word in taken:
        word += "_"
    taken.add(word)
    return word


def _comment(text: str) -> str:
    """Text that can end neither a comment nor a docstring."""
    text = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in text)
    return re.sub(r'(?<=")(?=")|(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)', " ", text)


def _lowered(e: Expr) -> Expr:
    """With expm1 and erfcx where they save digits."""
    if not e.args or e.is_Relational or isinstance(e, Tuple):
        return e
    for total in e.args if e.is_Mul and any(isinstance(part, exp) for part in e.args) else ():
        if total.is_Add and any(_is_far(tail.args[0]) for tail in total.atoms(erfc)):
            others = [part for part in e.args if part is not total]
            return Add(*(_lowered(e.func(*others, term)) for term in total.args))
    parts = [_lowered(part) for part in e.args]
    if e.is_Add and len(parts) == 2 and parts[0].is_Rational and isinstance(power := parts[1] / -parts[0], exp):
        return -parts[0] * expm1(power.args[0])
    tails = [part for part in parts if isinstance(part, erfc)] if e.is_Mul else []
    powers = [part for part in parts if isinstance(part, exp)]
    if len(tails) == 1 and powers and _is_far(x := tails[0].args[0]):
        exponent = (Add(*(power.args[0] for power in powers)) - x**2).expand()
        return e.func(erfcx(x), exp(exponent), *(part for part in parts if part not in tails + powers))
    return e if tuple(parts) == e.args else e.func(*parts)


def _is_far(x: Expr) -> bool:
    start = x.xreplace({T: S.Zero})
    return bool(start.is_number and start > 10 and (x.diff(T).is_nonnegative or start > 1000))


def _shared(steps: list[Definition]) -> list[Definition]:
    """With a step for each part that is used twice. What may not be reached, or is integrated over, stays."""
    uses = Counter[Expr]()
    stack = [step.expression for step in steps]
    while stack:
        uses[part := stack.pop()] += 1
        if uses[part] == 1 and not isinstance(part, Piecewise | Integral | Sum):
            stack += part.args
    done: dict[Expr, Expr] = {}
    result: list[Definition] = []
    count = iter(range(len(uses)))

    def visit(e: Expr) -> Expr:
        if e not in done:
            parts = e.args if isinstance(e, Piecewise | Integral | Sum) else tuple(map(visit, e.args))
            done[e] = e if parts == e.args else e.func(*parts)
            if uses[e] > 1 and e.args and not (e.is_Mul and len(e.args) == 2 and e.args[0] == -1):
                result.append(Definition(Symbol(f"x{next(count)}", real=False), done[e]))
                done[e] = result[-1].symbol
        return done[e]

    for symbol, expression, meaning in steps:
        result.append(Definition(symbol, visit(expression), meaning))
    return result
