"""The state probabilities of an acyclic Markov chain, in doubles.

They are exponential polynomials, but those cancel badly. Here the same functions come from sums and
products of non-negative numbers alone, so each keeps its relative accuracy whatever the rates are.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

_DENSE = 150  # states up to which a dense matrix is the faster one
_WORTH_SCIPY = 30_000  # transitions; with fewer, importing it takes longer than it saves
_MOST_SQUARED = 2500
_SERIES_SPAN = 48.0  # of rate × time, past which squaring pays for a small chain


class Rates(NamedTuple):
    """State i has the transitions from `starts[i]` to `starts[i + 1]`, each at the rate `pace` times its share."""

    initial: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    shares: np.ndarray
    exits: np.ndarray  # the total rate out of each state
    pace: float  # a power of two, so that pace × t is exact
    depth: int  # the most transitions in a row

    @classmethod
    def of(cls, initial: np.ndarray, starts: np.ndarray, targets: np.ndarray, rates: np.ndarray, depth: int) -> Self:
        """`rates` become the shares, since there may be no room for a copy."""
        exits, left = np.zeros(len(initial)), starts[1:] > starts[:-1]
        exits[left] = np.add.reduceat(rates, starts[:-1][left])
        rates /= (pace := 2.0 ** math.ceil(math.log2(exits.max() or 1)))
        return cls(initial, starts, targets, rates, exits, pace, depth)


class Chain:
    """`tick` may raise to stop it."""

    def __init__(self, rates: Rates, tick: Callable[[], None]) -> None:
        self.initial, starts, targets, shares, self.exits, self.pace, self.depth = rates
        self.size, self._tick, self._edges, self._stay = (
            len(self.initial),
            tick,
            len(shares),
            1 - self.exits / self.pace,
        )
        self._starts, self._targets, self._shares = starts, targets, shares
        # By the id of the weights, which are kept so that no other array can take it: the terms so far, and the state.
        self._series: dict[int, tuple[np.ndarray, list[np.ndarray], np.ndarray]] = {}
        self._squares: list[np.ndarray] = []

    @cached_property
    def _sources(self) -> np.ndarray:
        return np.arange(self.size).repeat(self._starts[1:] - self._starts[:-1])

    @cached_property
    def moves(self) -> Any:
        """The shares, with a column for each source."""
        if self.size > _DENSE:
            from scipy import sparse

            return sparse.csc_array((self._shares, self._targets, self._starts), (self.size, self.size))
        moves = np.zeros((self.size, self.size))
        np.add.at(moves, (self._targets, self._sources), self._shares)
        return moves

    def _moved(self, state: np.ndarray) -> np.ndarray:
        if self.size > _DENSE and self._edges < _WORTH_SCIPY and state.ndim == 1:
            return np.bincount(self._targets, self._shares * state[self._sources], self.size)
        return self.moves @ state

    @cached_property
    def _step(self) -> Callable[[np.ndarray], np.ndarray]:
        """One step of the uniformised chain, from the probabilities of the states, or from a column of them each."""
        if self.size <= _DENSE:
            return (self.moves + np.diag(self._stay)).dot
        return lambda state: self._moved(state) + (state.T * self._stay).T

    @cached_property
    def visits(self) -> np.ndarray:
        """The probability of ever entering each state."""
        visits, entering = self.initial.copy(), self.initial
        waits = self.pace / np.where(self.exits > 0, self.exits, math.inf)
        for _ in range(self.depth):
            self._tick()
            visits += (entering := self._moved(entering * waits))
        return visits

    def expect(self, weights: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`weights` @ P(t) for non-negative weights, with a bound on the relative error at each time."""
        span = np.minimum(t * self.pace, 1e305)
        values, errors = np.empty((len(weights), len(t))), np.full(len(t), 8.0 * (self.depth + 10))
        reach = max(_SERIES_SPAN, self.size**3 / 3e3 / (1 + self._edges / 3e3))
        near = (span <= reach) | (self.size > _MOST_SQUARED)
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
        step, settled, count = self._step, False, self._terms(span.max())
        while len(seen) < count and not settled:
            seen.append(weights @ state)
            state = step(state)
            if len(seen) % 64 == 0 or self._edges > 100_000:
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
            powers.append(self._step(powers[-1]))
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
                    square = identity + self._step(square) / k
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
