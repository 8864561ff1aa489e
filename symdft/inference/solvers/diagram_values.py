"""Numbers through a decision diagram: sums of products, with no subtraction."""

from collections.abc import Callable, Sequence

import numpy as np

from symdft.algebra.arithmetic import Arithmetic
from symdft.inference.plan import Logic
from symdft.inference.solvers.evaluators import Values


def through(logic: Logic, variables: Sequence[Values], ar: Arithmetic, tick: Callable[[], None]) -> Values:
    """The probabilities of reaching each end of the diagram, and the density if the variables have flows."""
    times, flows = variables[0].p.shape[-1], variables[0].flows is not None
    # Axes: node, the end reached, (gain, loss) for rates, (estimate, upper bound), time.
    p = np.empty((len(logic.nodes) + 2, 2, 2, times), ar.dtype)
    p[:2] = ar.array(np.eye(2))[..., None, None]
    rates = ar.zeros((len(p) if flows else 0, 2, 2, 2, times))
    for variable, nodes, children in logic.levels:
        own, own_rates = variables[variable]
        p[nodes] = own[0] * p[children[0]]
        for value in range(1, len(children)):
            p[nodes] += own[value] * p[children[value]]
        for value, child in enumerate(children) if own_rates is not None else ():
            rates[nodes] += own[value] * rates[child] + own_rates[value] * p[child][..., None, :, :]  # type: ignore[index]
        if variable % 64 == 63:
            tick()
    rounding = 1 + ar.eps * (1 + len(variables) * (3 if flows else 1))
    result = p[logic.root].copy()
    result[:, 1] *= rounding
    if not flows:
        return Values(result, None)
    # The density is the net gain of "failed" and also the net loss of "working": take whichever cancels less.
    pairs = rates[logic.root, 1], rates[logic.root, 0, ::-1]
    nets = [plus[0] - minus[0] for plus, minus in pairs]
    errors = [(plus[1] + minus[1]) * rounding - plus[0] - minus[0] for plus, minus in pairs]
    first = errors[0] <= errors[1]
    density, error = np.maximum(np.where(first, *nets), ar.number(0)), np.where(first, *errors)
    both, none = np.array([density, density + error]), ar.zeros((2, times))
    return Values(result, np.array([[none, both], [both, none]]))
