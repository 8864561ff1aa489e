"""A user's own gate, defined by nothing but its CPD."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import ClassVar, Self

from sympy import DiracDelta, Expr, Heaviside, Symbol

from symdft.deadline import within
from symdft.errors import LimitError, ModelError, Problem, Stopped, UsageError
from symdft.limits import SECONDS
from symdft.model.elements import Gate
from symdft.model.values import Value, symbolic
from symdft.network.calculus.notation import renamed, variable
from symdft.network.checks.normalisation import no_negative_part, unit_mass
from symdft.network.elimination.cells import cells
from symdft.network.elimination.factors import Factor, Region, collect, factor
from symdft.network.elimination.literal import sum_out
from symdft.network.gates.cpds import CPDS
from symdft.network.gates.syntax import MOST_INPUTS, Z, inputs_of, parameters_of, positive, read_cpd


@dataclass(frozen=True)
class CustomGate(Gate):
    """A gate of your own, defined by the conditional density of its failure time.

    Parameters
    ----------
    name : str
    inputs : sequence of str
    cpd : str or sympy expression
        The density of the gate's failure time z, given the times x and y (or x1, x2, …) of its inputs. It may use the
        steps `u` and `u0`, `delta` and `inf`; any other name is a parameter. Where an input never fails, all mass
        that the CPD does not put at a finite time is that of never failing.

    Raises
    ------
    ModelError
        If the CPD is negative somewhere, or its mass is not 1.

    Examples
    --------
    >>> late = symdft.CustomGate("Late", ["A"], "delta(z - x - 1)")
    >>> tree = symdft.FaultTree("Late", [late, symdft.Event("A", symdft.Exponential(1))])
    >>> round(symdft.solve(tree).mean(), 9)
    2.0
    """

    kind: str = field(default="custom", init=False, repr=False)
    cpd: Value
    kinds: ClassVar = ("custom",)

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            # sympy evaluates steps and deltas as it unpickles them, and a copy must equal its original.
            cpd = read_cpd(self.cpd).replace(lambda e: isinstance(e, Heaviside | DiracDelta), lambda e: e.func(*e.args))
            object.__setattr__(self, "cpd", cpd)
            within(SECONDS, lambda: self.conditional)
        except Stopped:
            raise LimitError(f'the CPD of "{self.name}" takes over {SECONDS:g} s to check', "simplify it") from None
        except (ModelError, UsageError) as error:
            raise ModelError([Problem(error.cause, self.name, remedy=error.remedy)]) from None

    def values(self) -> Iterator[Value]:
        return iter(parameters_of(self.cpd))

    def map(self, change: Callable[[Value], Value]) -> Self:
        return replace(self, cpd=renamed(self.cpd, {p: symbolic(change(p)) for p in parameters_of(self.cpd)}))

    @property
    def conditional(self) -> Factor:
        """The checked CPD of z given x1, x2, …, in which the parameters are positive."""
        return _checked(self.cpd, len(self.inputs))

    def density(self, z: Symbol, inputs: Sequence[Symbol]) -> Expr:
        """The CPD in these variables."""
        real = {new: old for old, new in positive(self.cpd).items()}
        return renamed(
            self.conditional.expression(), {Z: z, **dict(zip(places(len(inputs)), inputs, strict=True))} | real
        )


def as_custom(gate: Gate) -> CustomGate:
    """Any gate that has a CPD, as one that has nothing else."""
    if isinstance(gate, CustomGate):
        return gate
    return CustomGate(gate.name, gate.inputs, CPDS[gate.kind](gate, Z, places(len(gate.inputs))))


def places(count: int) -> list[Symbol]:
    return [variable(f"x{i + 1}") for i in range(count)]


@lru_cache(maxsize=256)
def _checked(cpd: Expr, count: int) -> Factor:
    if count > MOST_INPUTS:
        raise ModelError(f"a custom gate takes {MOST_INPUTS} inputs at most", remedy="combine some in another gate")
    given = places(count)
    cpd = renamed(cpd, dict(zip(map(variable, "xy"), given, strict=False)) | positive(cpd))
    if strangers := [v for v in inputs_of(cpd) if v not in given]:
        raise ModelError(f"its CPD names the time {strangers[0]}, but the gate has no such input")
    whole = _completed(factor(cpd, Z, given, given))
    for fault in [*unit_mass(whole).faults, *no_negative_part(whole).faults]:
        if count <= 2:
            fault = fault.replace("x1", "x").replace("x2", "y")
        hint = "; at a tie, make one step of each pair strict with u0" if " = " in fault.partition("where")[2] else ""
        raise ModelError(f"its CPD must have mass 1 and no negative part, but {fault}{hint}")
    return whole


def _completed(cpd: Factor) -> Factor:
    """Where an input is infinite, the gate never fails unless the CPD says when."""
    finite = replace(cpd, terms={region: w for region, w in cpd.terms.items() if Z not in region.infinite})
    terms = [(region, w) for region, w in cpd.terms.items() if Z not in region.infinite or len(region.infinite) == 1]
    for cell in cells(sum_out(finite, Z)):
        if cell.infinite:
            terms.append((Region(cell.infinite | {Z}, frozenset(), cell.steps), (1 - cell.value).expand()))
    return replace(cpd, unbounded=cpd.scope, terms=collect(terms))
