"""The state probabilities of an acyclic Markov chain, in doubles.

They are exponential polynomials, but those cancel badly. Here the same functions come from sums and
products of non-negative numbers alone, so each keeps its relative accuracy whatever the rates are.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

_DENSE = 150  # states up to which a dense matrix is the faster one
_MOST_SQUARED = 2500
_SERIES_SPAN = 48.0  # of rate × time, past which squaring pays for a small chain


class Chain:
    """Transitions lead upward, or else it is `cyclic` and has finite times only. `tick` may raise to stop it."""

    def __init__(
        self,
        initial: np.ndarray,
        sources: np.ndarray,
        targets: np.ndarray,
        rates: np.ndarray,
        depth: int,
        tick: Callable[[], None],
        *,
        cyclic: bool = False,
    ) -> None:
        self._series_only = cyclic or len(initial) > _MOST_SQUARED
        self.initial, self.sources, self.targets, self.rates = initial, sources, targets, rates
        self.size, self.depth, self._tick = len(initial), depth, tick
        self.exits = np.bincount(sources, rates, self.size)
        self.pace = 2.0 ** math.ceil(math.log2(self.exits.max() or 1))  # a power of two, so that pace × t is exact
        # By the id of the weights, which are kept so that no other array can take it: the terms so far, and the state.
        self._series: dict[int, tuple[np.ndarray, list[np.ndarray], np.ndarray]] = {}
        self._squares: list[np.ndarray] = []

    @cached_property
    def _step(self) -> Any:
        """The uniformised chain, transposed."""
        stay = 1 - self.exits / self.pace
        if self.size > _DENSE:
            from scipy import sparse

            moves = sparse.csr_array((self.rates / self.pace, (self.targets, self.sources)), (self.size, self.size))
            return sparse.csr_array(moves + sparse.diags_array(stay))
        step = np.diag(stay)
        np.add.at(step, (self.targets, self.sources), self.rates / self.pace)
        return step

    @cached_property
    def visits(self) -> np.ndarray:
        """The probability of ever entering each state."""
        visits = self.initial.tolist()
        order = np.argsort(self.sources, kind="stable")
        shares = self.rates / self.exits[self.sources]
        columns = (column[order].tolist() for column in (self.sources, self.targets, shares))
        for source, target, share in zip(*columns, strict=True):
            visits[target] += visits[source] * share
        return np.array(visits)

    def expect(self, weights: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`weights` @ P(t) for non-negative weights, with a bound on the relative error at each time."""
        span = np.minimum(t * self.pace, 1e305)
        values, errors = np.empty((len(weights), len(t))), np.full(len(t), 8.0 * (self.depth + 10))
        reach = max(_SERIES_SPAN, self.size**3 / 3e3 / (1 + len(self.rates) / 3e3))
        near = (span <= reach) | self._series_only
        if (never := t == math.inf).any():
            values[:, never] = (weights @ (self.visits * (self.exits == 0)))[:, None]
            near &= ~never
        if near.any():
            values[:, near] = self._by_series(weights, span[near])
            errors[near] += 4 * (np.minimum(span[near], 1e6) + self.depth) * np.log(3 + span[near])
        if (far := ~near & ~never).any():
            values[:, far] = weights @ self._by_squaring(span[far])
            errors[far] = errors[far] * np.log2(span[far]) + 3 * np.minimum(span[far], 800)
        return values, errors * 2.0**-53

    def _terms(self, span: float) -> int:
        return int(span + 9 * math.sqrt(span)) + 14 + self.depth

    def _by_series(self, weights: np.ndarray, span: np.ndarray) -> np.ndarray:
        """Uniformisation: a Poisson mixture of the steps of a discrete chain."""
        _, seen, state = self._series.get(id(weights), (weights, [], self.initial))
        seen = list(seen)  # a time limit or Ctrl-C must not leave the terms ahead of the state
        step, settled = self._step, False
        while len(seen) < self._terms(span.max()) and not settled:
            seen.append(weights @ state)
            state = step @ state
            if len(seen) % 64 == 0:
                self._tick()
                settled = state @ self.exits < 1e-305 * self.pace
        self._series[id(weights)] = weights, seen, state
        history, values = np.array(seen).T, np.empty((len(weights), len(span)))
        width = max(1, 2_000_000 // len(seen))
        for start in range(0, len(span), width):
            chunk = slice(start, start + width)
            values[:, chunk] = history @ (mixture := _poisson(len(seen), span[chunk]))
            if settled:
                from scipy.special import gammainc

                values[:, chunk] += (weights @ state)[:, None] * gammainc(len(mixture), span[chunk])
        return values

    def _by_squaring(self, span: np.ndarray) -> np.ndarray:
        """P(t) from the binary digits of pace × t."""
        whole = np.floor(span)
        powers = [self.initial]
        for _ in range(self._terms(1) - 1):
            powers.append(self._step @ powers[-1])
        states = np.array(powers).T @ _poisson(len(powers), span - whole)
        for level in range(int(math.log2(whole.max())) + 1):
            square, odd = self._square(level), whole % 2 == 1
            whole //= 2
            if not square.diagonal()[self.exits > 0].any():
                return np.where(odd | (whole > 0), square @ states, states)
            states = np.where(odd, square @ states, states)
        return states

    def _square(self, level: int) -> np.ndarray:
        """The transition matrix over 2^level steps. Its diagonal is known, which keeps errors from doubling."""
        while len(self._squares) <= level:
            self._tick()
            if self._squares:
                square = self._squares[-1] @ self._squares[-1]
            else:
                square = identity = np.eye(self.size)
                for k in range(self._terms(1), 0, -1):
                    square = identity + self._step @ square / k
                square = square / math.e
            np.fill_diagonal(square, np.exp(-self.exits / self.pace * 2.0 ** len(self._squares)))
            self._squares.append(square)
        return self._squares[level]


def _poisson(count: int, means: np.ndarray) -> np.ndarray:
    """The first `count` Poisson probabilities, a column for each mean."""
    if means.max() > 600:
        from scipy.special import gammaln, xlogy

        k = np.arange(count)[:, None]
        return np.exp(xlogy(k, means) - means - gammaln(k + 1))
    factors = np.empty((count, len(means)))
    factors[0], factors[1:] = np.exp(-means), means / np.arange(1, count)[:, None]
    return np.cumprod(factors, axis=0)
