"""A cluster as one Markov chain, with the chains of its modules written in as the phases of their lives."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from symdft.algebra.markov.acyclic import Rates
from symdft.inference.plan import Cluster, Leaf, Logic, Plan
from symdft.model.lifetimes import Exponential

FEW_STATES = 600  # are quick whatever their rates
_MOST_STATES = 60_000
_MOST_COMBINED = 1000  # states of the variables of one diagram
_MOST_WORK = 1.5e6  # for each level that piecewise polynomials would need: transitions × fastest rate ÷ slowest

Moves = tuple[np.ndarray, np.ndarray, np.ndarray]  # sources, targets and rates


class Markov(NamedTuple):
    """A plan's chain in doubles, with the plan's value in each state. It has `levels` modules inside one another."""

    values: np.ndarray
    rates: Rates
    levels: int = 0

    @property
    def moves(self) -> Moves:
        starts, rates = self.rates.starts, self.rates.shares * self.rates.pace
        return np.arange(len(self.values)).repeat(starts[1:] - starts[:-1]), self.rates.targets, rates


class _Phases(NamedTuple):
    """A running life or a variable. `ending` has the rate at which each of its states ends the life."""

    size: int
    first: int
    moves: Moves
    ending: np.ndarray


def as_chain(plan: Plan, chains: Mapping[Plan, Markov | None]) -> Markov | None:
    """Given the chains of the plan's inputs. None if there is none, or if piecewise polynomials are quicker."""
    if isinstance(plan, Cluster) and plan.is_markov:
        return Markov(plan.values, plan.rates)
    if isinstance(plan, Leaf) and isinstance(plan.lifetime, Exponential) and (rate := float(plan.lifetime.rate)):
        return Markov(
            np.arange(2), Rates.of(np.array([1.0, 0]), np.array([0, 1, 1]), np.ones(1, int), np.array([rate]), 1)
        )
    inner = {
        part: chain for part in plan.inputs if (chain := chains[part]) and np.count_nonzero(chain.rates.initial) == 1
    }
    if len(inner) < len(plan.inputs) or any(len(chain.values) > _MOST_STATES for chain in inner.values()):
        return None
    if isinstance(plan, Logic):
        return _combined(plan, [inner[variable] for variable in plan.variables])
    if not isinstance(plan, Cluster) or plan.instants or any(state.hazards for state in plan.states):
        return None
    if not (chain := _nested(plan, inner)) or len(chain.values) <= FEW_STATES:
        return chain
    exits = chain.rates.exits
    work = len(chain.rates.shares) * exits.max() / exits[exits > 0].min()
    return chain if work <= _MOST_WORK * chain.levels else None


def _combined(logic: Logic, variables: Sequence[Markov]) -> Markov | None:
    """The variables side by side, until the logic fails."""
    if (size := math.prod(len(chain.values) for chain in variables)) > _MOST_COMBINED:
        return None
    phases = [_Phases(len(v.values), int(v.rates.initial.argmax()), v.moves, np.zeros(0)) for v in variables]
    digits, strides = _digits(phases)
    values = iter([chain.values[own] for chain, own in zip(variables, digits, strict=True)])
    failed: Any = logic.fold(lambda part: list(next(values) == np.arange(part.arity)[:, None]), sum, mul, (0, 1))
    sources, targets, rates = map(np.concatenate, zip(*_inner_moves(phases, digits, strides, 0), strict=True))
    first = sum(own.first * stride for own, stride in zip(phases, strides, strict=True))
    failed = np.broadcast_to(failed, size)
    if failed[first] or (failed[sources] > failed[targets]).any():
        return None
    number, kept = np.where(failed, size - failed.sum(), np.cumsum(1 - failed) - 1), failed[sources] == 0
    moves = [(number[sources[kept]], number[targets[kept]], rates[kept])]
    depth, levels = sum(v.rates.depth for v in variables), max(v.levels for v in variables)
    values = np.arange(size - failed.sum() + failed.any()) >= size - failed.sum()
    return _chain(values.astype(int), {int(number[first]): 1.0}, moves, depth, levels)


def _nested(cluster: Cluster, inner: Mapping[Plan, Markov]) -> Markov | None:
    """Each state becomes a block, with a state for each way in which the lives that run there can stand."""
    lives = {plan: _life(chain) for plan, chain in inner.items()}
    running = [state.steady + state.restarted for state in cluster.states]
    reached = {state for state, _ in cluster.initial}
    for edge in cluster.edges:  # a life that never ends leads nowhere
        if edge.source in reached and (not edge.clock or lives[edge.clock.law].ending.any()):
            reached.add(edge.target)
    sizes = [math.prod(lives[clock.law].size for clock in own) * (i in reached) for i, own in enumerate(running)]
    if sum(sizes) > _MOST_STATES or any(len(set(own)) < len(own) or any(c.standby for c in own) for own in running):
        return None
    offsets, moves = np.cumsum([0, *sizes]), list[Moves]()

    def entered(state: int, phases: Mapping[object, np.ndarray]) -> np.ndarray:
        place = np.zeros(1, int)
        for clock in running[state]:
            place = place * lives[clock.law].size + phases.get(clock, lives[clock.law].first)
        return offsets[state] + place

    for state in sorted(reached):
        own = [lives[clock.law] for clock in running[state]]
        digits, strides = _digits(own)
        moves += _inner_moves(own, digits, strides, offsets[state])
        phases, sources = dict(zip(running[state], digits, strict=True)), np.arange(offsets[state], offsets[state + 1])
        for edge in cluster.leaving[state]:
            rates = lives[edge.clock.law].ending[phases[edge.clock]] if edge.clock else np.ones(len(sources))
            if len(kept := rates.nonzero()[0]):
                targets = entered(edge.target, phases) + 0 * sources  # type: ignore[arg-type]
                moves.append((sources[kept], targets[kept], rates[kept] * float(edge.weight)))
    initial = {entered(state, {})[0]: float(probability) for state, probability in cluster.initial}
    depths = [0] * cluster.size  # a life's phases count where it starts
    for state, _ in cluster.initial:
        depths[state] = sum(inner[clock.law].rates.depth for clock in running[state])
    for source, target, _, clock, *_ in cluster.edges:
        started = sum(inner[new.law].rates.depth for new in running[target] if new not in running[source])
        depths[target] = max(depths[target], depths[source] + started + (clock is None))
    levels = 1 + max(chain.levels for chain in inner.values())
    return _chain(cluster.values.repeat(sizes), initial, moves, max(depths), levels)


def _life(chain: Markov) -> _Phases:
    sources, targets, rates = chain.moves
    working = chain.values == 0
    number, stays, size = np.cumsum(working) - 1, working[targets], int(working.sum())
    ends = working[sources] & ~stays
    moves = number[sources[stays]], number[targets[stays]], rates[stays]
    return _Phases(
        size, number[chain.rates.initial.argmax()], moves, np.bincount(number[sources[ends]], rates[ends], size)
    )


def _digits(phases: Sequence[_Phases]) -> tuple[list[np.ndarray], list[int]]:
    """The phase of each in every state of a block, and how far apart two states lie that differ by one in it."""
    strides = [math.prod(later.size for later in phases[i + 1 :]) for i in range(len(phases))]
    states = np.arange(math.prod(own.size for own in phases))
    return [states // stride % own.size for own, stride in zip(phases, strides, strict=True)], strides


def _inner_moves(
    phases: Sequence[_Phases], digits: Sequence[np.ndarray], strides: Sequence[int], offset: int
) -> list[Moves]:
    moves = []
    for (_, _, (sources, targets, rates), _), own, stride in zip(phases, digits, strides, strict=True):
        others = offset + (own == 0).nonzero()[0]
        ends = ((states[:, None] * stride + others).ravel() for states in (sources, targets))
        moves.append((next(ends), next(ends), rates.repeat(len(others))))
    return moves


def _chain(values: np.ndarray, start: Mapping[int, float], moves: Sequence[Moves], depth: int, levels: int) -> Markov:
    sources, targets, rates = map(np.concatenate, zip((np.zeros(0, int),) * 2 + (np.zeros(0),), *moves, strict=True))
    order, initial = np.argsort(sources, kind="stable"), np.zeros(len(values))
    initial[list(start)] = list(start.values())
    starts = np.searchsorted(sources[order], np.arange(len(values) + 1))
    return Markov(values, Rates.of(initial, starts, targets[order], rates[order], depth), levels)
