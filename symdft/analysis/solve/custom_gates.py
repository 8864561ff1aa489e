"""A user's gate that no ordinary gates stand for, as one lifetime in closed form."""

from collections.abc import Mapping
from dataclasses import replace

from sympy import Add, Expr, Integral, Max, Min, Piecewise, S, oo

from symdft.errors import LimitError, UsageError
from symdft.model.elements import Event, Gate
from symdft.model.gates import DEPENDENCIES, is_general
from symdft.model.lifetimes import Cdf, Discrete
from symdft.model.meaning.features import FEATURES
from symdft.model.system import System, resolve
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree, bind
from symdft.network.calculus.integration import at
from symdft.network.calculus.notation import T
from symdft.network.elimination.marginals import Marginal
from symdft.network.gates.build import derive_literally
from symdft.network.gates.compiler import check_context, circuit


def as_lifetimes(tree: FaultTree, params: Mapping[str, object] | None) -> FaultTree:
    """The tree at these parameters, with each such gate cut off from its inputs. It serves for one node at a time."""
    tree = bind(tree, params)
    gates = [gate for gate in tree.gates if is_general(gate.kind) and circuit(gate) is None]
    system = resolve(tree, lower=False, takes=FEATURES)
    elements: list[Event | Gate] = []
    for element in tree.elements:
        if isinstance(element, Gate) and element in gates:
            check_context(system, element)
            _check_independent(system, element)
            elements += _stand_ins(element.name, derive_literally(system, element.name), tree)
        else:
            elements.append(element)
    cut = replace(tree, elements=tuple(elements))
    if gates and resolve(cut, lower=False, takes=FEATURES).dormant != system.dormant:
        raise UsageError(
            f'the custom gate "{gates[0].name}" reads a spare, and so keeps it in service', "read its gate"
        )
    return cut


def _check_independent(system: System, gate: Gate) -> None:
    """All that is linked to the gate's inputs, other than through the gate, must lie below it."""
    others = [other for other in system.gates.values() if other.name != gate.name]
    families = [(other.name, *other.inputs) for other in others]
    linked = walk(gate.inputs, lambda name: [n for family in families if name in family for n in family])
    caused = any(other.kind in DEPENDENCIES and gate.name in other.inputs[1:] for other in others)
    if gate.name in linked or gate.name in system.dormant or caused:
        raise UsageError(
            f'the custom gate "{gate.name}" is not made of delays, orders and constant probabilities, so it cannot be '
            "a spare or a dependent, nor share its inputs with the rest of the tree"
        )


def _stand_ins(name: str, law: Marginal, tree: FaultTree) -> list[Event | Gate]:
    """The law as the first to fail of a discrete part, for its atoms, and a continuous one."""
    pieces = law.cdf.args if isinstance(law.cdf, Piecewise) else [(law.cdf, S.true)]
    if law.cdf.has(Integral):
        raise LimitError(f'the law of the custom gate "{name}" has no closed form over these inputs', "derive shows it")
    start, before, level, atoms = S.Zero, S.One, S.One, {}  # `level` is the discrete part's survival
    rises: list[Expr] = []
    for cdf, condition in pieces:
        end = oo if condition == S.true else condition.rhs
        after = (1 - at(cdf, T, start)).expand()
        if start in law.atoms:
            atoms[start] = level * (1 - after / before)
            level -= atoms[start]
        if after == 0:
            break
        clamped = T if (start, end) == (0, oo) else Max(start, Min(T, end))
        rises.append((cdf.xreplace({T: clamped}) - at(cdf, T, start)) / level)
        start, before = end, 1 - at(cdf, T, end)
    parts = [Event(name, Cdf(Add(*rises))), *([Event(name, Discrete(atoms))] if atoms else [])]
    if len(parts) == 1:
        return [*parts]
    stem = name + "'" * max(map(len, tree))
    parts = [replace(part, name=f"{stem} {i}") for i, part in enumerate(parts)]
    return [*parts, Gate(name, "or", [part.name for part in parts])]
