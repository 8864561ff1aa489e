"""Numbers through a decision diagram: sums of products, with no subtraction."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array
from symdft.inference.diagram.mdd import is_compiler_loaded
from symdft.inference.diagram_nodes import Level, Packed, Threshold
from symdft.inference.plan import Logic
from symdft.inference.solvers.evaluators import Values

_WORTH_LOADING = 5_000_000  # nodes times points
_TIMES_AT_ONCE = 4  # in the compiled loop, so that a node's numbers fill two lines of the processor's cache


def through(logic: Logic, variables: Sequence[Values], ar: Arithmetic, tick: Callable[[], None]) -> Values:
    """The probabilities of reaching each end of the diagram, and the density if the variables have flows."""
    nodes, flows = logic.nodes, variables[0].flows is not None
    if isinstance(nodes, Threshold) and len(logic.inputs) == 1:
        return _of_equal_inputs(nodes.k, nodes.n, variables[0], ar)
    large = isinstance(nodes, Packed) and len(nodes) > 4 * len(variables) and ar is DOUBLES
    compiled = large and (is_compiler_loaded() or len(nodes) * variables[0].p.shape[-1] > _WORTH_LOADING)
    if compiled:
        p, rates = _compiled(logic, variables, tick)
    else:
        p, rates = at_each_node(logic.levels, len(nodes), variables, ar, tick)
        p, rates = p[logic.root].copy(), rates[logic.root] if flows else None
    rounding = 1 + ar.eps * (1 + len(variables) * (3 if flows else 1))
    p[:, 1] *= rounding
    if not flows:
        return Values(p, None)
    # The density is the net gain of "failed" and also the net loss of "working": take whichever cancels less.
    pairs = rates[1], rates[0, ::-1]
    nets = [plus[0] - minus[0] for plus, minus in pairs]
    errors = [(plus[1] + minus[1]) * rounding - plus[0] - minus[0] for plus, minus in pairs]
    first = errors[0] <= errors[1]
    density, error = np.maximum(np.where(first, *nets), ar.number(0)), np.where(first, *errors)
    return Values(p, _as_flows(np.array([density, density + error]), ar))


def _as_flows(density: Array, ar: Arithmetic) -> Array:
    none = ar.zeros(density.shape)
    return np.array([[none, density], [density, none]])


def at_each_node(
    levels: Sequence[Level], size: int, variables: Sequence[Values], ar: Arithmetic, tick: Callable[[], None]
) -> tuple[Array, Array]:
    """Probabilities and rates. Axes: node, the end reached, (gain, loss) for rates, (estimate, bound), time."""
    times, flows = variables[0].p.shape[-1], variables[0].flows is not None
    p = np.empty((size + 2, 2, 2, times), ar.dtype)
    p[:2] = ar.array(np.eye(2))[..., None, None]
    rates = ar.zeros((len(p) if flows else 0, 2, 2, 2, times))
    for variable, nodes, children in levels:
        own, own_rates = variables[variable]
        p[nodes] = own[0] * p[children[0]]
        for value in range(1, len(children)):
            p[nodes] += own[value] * p[children[value]]
        if own_rates is not None:
            terms = [own[value] * rates[child] for value, child in enumerate(children)]
            terms += [own_rates[value] * p[child][..., None, :, :] for value, child in enumerate(children)]
            rates[nodes] = sum(terms[1:], terms[0])
        if variable % 64 == 63 or isinstance(nodes, slice):
            tick()
    return p, rates


def _compiled(logic: Logic, variables: Sequence[Values], tick: Callable[[], None]) -> tuple[Array, Array]:
    """The same sums in the same order, for a few times at once. All axes but the node's are laid side by side."""
    from symdft.inference.diagram.kernels import add_level

    assert isinstance(logic.nodes, Packed)
    times, flows = variables[0].p.shape[-1], variables[0].flows is not None
    shape = (2, 1 + flows, 2, min(times, _TIMES_AT_ONCE // (1 + flows)))
    p, rates = (np.zeros((2 + len(logic.nodes) * needed, math.prod(shape))) for needed in (1, flows))
    p[:2] = np.broadcast_to(np.eye(2)[:, :, None, None, None], (2, *shape)).reshape(2, -1)
    weights = np.concatenate([own.p for own in variables])[:, None, None]
    slopes = np.concatenate([own.flows for own in variables])[:, None] if flows else weights
    ends = np.cumsum([0, *(len(own.p) for own in variables)]).tolist()
    found = np.empty((2, *shape[:-1], times))
    for start in range(0, times, shape[-1]):
        tick()
        some = np.minimum(np.arange(start, start + shape[-1]), times - 1)
        own, own_rates = (
            np.broadcast_to(each[..., some], (len(each), *shape)).reshape(len(each), -1).copy()
            for each in (weights, slopes)
        )
        for level, (block, first) in enumerate(zip(logic.nodes.blocks, logic.nodes.starts, strict=False)):
            values = slice(ends[-level - 2], ends[-level - 1])
            add_level(p, first + 2, block, own[values], p, True)
            if flows:
                add_level(rates, first + 2, block, own[values], rates, True)
                add_level(rates, first + 2, block, own_rates[values], p, False)
        found[..., some] = np.reshape([p[logic.root], rates[logic.root * flows]], (2, *shape))
    return found[0, :, 0], found[1]


def _of_equal_inputs(k: int, n: int, each: Values, ar: Arithmetic) -> Values:
    """The binomial law. Its terms go by their logarithms, since each factor alone may be out of range."""
    (log_q, log_p), one = ar.log(each.p), ar.number(1)

    def terms(size: int, counts: range) -> Array:
        """For each count, the probability that so many of `size` inputs have failed."""
        ways, log_ways = math.comb(size, counts[0]), []
        for count in counts:
            log_ways.append(math.log(ways) if ar is DOUBLES else ar.log(ar.number(ways)))
            ways = ways * (size - count) // (count + 1)
        failed = np.array(counts)[:, None, None]
        logs = [np.where(m > 0, ar.array(m) * log, 0 * one) for m, log in ((failed, log_p), (size - failed, log_q))]
        logs.append(ar.array(log_ways)[:, None, None])
        total = logs[0] + logs[1] + logs[2]
        found = ar.exp(total)
        noise = np.where(found > 0, 2 * ar.eps * (4 + math.log2(size) + sum(map(abs, logs))), 0 * one)
        found[:, 1] = found[:, 1] * (1 + noise[:, 1]) + (ar.tiny if ar is DOUBLES else 0) * (total[:, 1] > -ar.inf)
        return found

    exactly = terms(n, range(n + 1))
    p = np.array([exactly[:k].sum(0), exactly[k:].sum(0)])
    if each.flows is None:
        return Values(p, None)
    (gain, most), (loss, most_lost) = each.flows[1]
    density = np.array([np.maximum(gain - loss, 0 * one), np.maximum(most + most_lost - 2 * loss, 0 * one)])
    return Values(p, _as_flows(n * density * terms(n - 1, range(k - 1, k))[0], ar))
