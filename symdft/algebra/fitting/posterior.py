"""The posterior of one or two fitted arguments, by quadrature.

The first argument has its marginal law and the second its law given the first. Two independent levels from 0 to 1 then
give one draw, with the arguments' correlation and without a chain that has to converge.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, RegularGridInterpolator
from scipy.special import ndtr, ndtri

from symdft.algebra.arithmetic import Array
from symdft.algebra.fitting.likelihood import Likelihood

_POINTS = 61  # at which a density is worked out
_ROUNDS = 20  # in which those points are moved to where the law lies
_REACH = 4.5  # of those points, which lie at the hyperbolic sines of even steps: to 45 deviations
_DEEPEST = 50.0  # a density's logarithm is taken to be at most this far below its peak
_SCORES = np.linspace(-7, 7, 141)  # the normal scores at which conditional quantiles are kept


class _Density:
    """A law on an interval, from the logarithm of its density up to a constant, and a guess of its place and width."""

    def __init__(self, log: Callable[[Array], Array], bounds: tuple[float, float], centre: float, width: float) -> None:
        self.centre, self.width, self.is_settled = centre, width, False
        for _ in range(_ROUNDS):
            centre, width = min(max(self.centre, bounds[0]), bounds[1]), max(self.width, 1e-10)
            ends = np.clip(np.arcsinh((np.array(bounds) - centre) / width), -_REACH, _REACH)
            steps = np.linspace(ends[0], ends[1], _POINTS)
            inset = (steps[1] - steps[0]) * 1e-6  # a density may be 0 just at its bound
            self.points = centre + width * np.sinh(np.clip(steps, steps[0] + inset, steps[-1] - inset))
            logs = log(self.points)
            if not math.isfinite(peak := logs.max()):
                self.log_mass = -math.inf
                self.grid, self.cdf = self.points, np.linspace(0, 1, _POINTS)
                return
            weights = np.exp(logs - peak) * np.cosh(steps)
            self.centre = float(np.average(self.points, weights=weights))
            self.width = max(float(np.average(abs(self.points - self.centre), weights=weights)) * 1.25, width / 20)
            if abs(steps[logs.argmax()]) == _REACH:  # the peak lies further out
                self.width = 10 * width
            if abs(self.centre - centre) < width and 0.5 < self.width / width < 2:
                self.is_settled = True
                break
        # The logarithm is smooth where it matters. Between points far below the peak a spline would overshoot.
        fine, drop = np.linspace(ends[0], ends[1], 20 * _POINTS), np.maximum(logs - peak, -_DEEPEST)
        straight = np.interp(fine, steps, drop)
        self.grid = centre + width * np.sinh(fine)
        self.density = np.exp(np.clip(CubicSpline(steps, drop)(fine), straight - 0.1, straight + 0.1))
        mass = cumulative_trapezoid(self.density, self.grid, initial=0)
        self.cdf, self.log_mass = mass / mass[-1], peak + math.log(mass[-1])

    def ppf(self, levels: Array) -> Array:
        return np.interp(levels, self.cdf, self.grid)


class Posterior:
    """The prior is flat in each coordinate, but for the arguments in `priors`: scipy.stats laws, by name.

    `start` has values near which the posterior lies.
    """

    def __init__(self, likelihood: Likelihood, start: Mapping[str, Any], priors: Mapping[str, Any]) -> None:
        self.likelihood, self._priors = likelihood, priors
        first, *second = likelihood.free
        self._guesses = {
            name: (float(likelihood.coordinate(name, float(start[name]))), 0.3) for name in likelihood.free
        }
        self._rows: dict[float, tuple[_Density, float]] = {}  # each with its logarithm in the marginal
        with np.errstate(all="ignore"):
            self._marginal = self._density(first, self._integrated if second else self._alone)
        if not math.isfinite(self._marginal.log_mass):
            raise ArithmeticError("the prior rules out every law that could give these lives")
        rows = [self._rows[x] for x in self._marginal.points] if second else []
        if not self._marginal.is_settled or any(
            log > self._marginal.log_mass - 20 and not row.is_settled for row, log in rows
        ):
            raise ArithmeticError("these lives leave the law too open for its posterior to be worked out")
        if second:
            quantiles = [row.ppf(ndtr(_SCORES)) for row, _ in rows]
            self._given = RegularGridInterpolator((self._marginal.points, _SCORES), np.array(quantiles))

    def _density(self, name: str, log: Callable[[Array], Array]) -> _Density:
        low, high = self.likelihood.bounds(name)
        if name in self._priors:
            lowest, highest = (float(self.likelihood.coordinate(name, end)) for end in self._priors[name].support())
            low, high = max(low, lowest), min(high, highest)
        if (low := max(low, 0) if name == "phases" else low) >= high:
            raise ArithmeticError(f"the prior of {name} rules out every law that could give these lives")
        return _Density(log, (low, high), *self._guesses[name])

    def _prior(self, name: str, x: Array) -> Array:
        """The logarithm of its density in the coordinate."""
        if name not in self._priors:
            return 0.0
        return self._priors[name].logpdf(self.likelihood.value(name, x)) + x * (
            name not in self.likelihood.family.linear
        )

    def _alone(self, points: Array) -> Array:
        return self.likelihood(points) + self._prior(self.likelihood.free[0], points)

    def _integrated(self, points: Array) -> Array:
        """The second argument is integrated out. Rows go from the middle outward, each starting from the last."""
        (first, second), middle = self.likelihood.free, len(points) // 2
        logs = np.full(len(points), -math.inf)
        for half in range(middle, len(points)), range(middle - 1, -1, -1):
            row, best = None, -math.inf
            for i in half:
                if row is None or logs[i - half.step] >= best - _DEEPEST:
                    row = self._density(second, lambda y, i=i: self.likelihood(points[i], y) + self._prior(second, y))  # type: ignore[misc]
                    logs[i] = row.log_mass + self._prior(first, points[i])
                    self._guesses[second], best = (row.centre, row.width), max(best, logs[i])
                self._rows[points[i]] = row, logs[i]
            row = self._rows[points[middle]][0]
            self._guesses[second] = row.centre, row.width
        return logs

    def draws(self, levels: Array) -> dict[str, Array]:
        """The arguments' values, given one row of levels for each."""
        likelihood, marginal = self.likelihood, self._marginal
        first, *second = likelihood.free
        x = marginal.ppf(levels[0])
        if first == "phases":
            counts = np.arange(1, math.exp(marginal.ppf(1 - 1e-9)) + 1)
            masses = np.cumsum(np.interp(np.log(counts), marginal.grid, marginal.density, left=0, right=0) / counts)
            x = np.log(counts[np.searchsorted(masses, levels[0] * masses[-1])])
        values = {first: np.round(np.exp(x)) if first == "phases" else likelihood.value(first, x)}
        for name in second:
            inside = np.clip(x, marginal.points[0], marginal.points[-1]), np.clip(ndtri(levels[1]), -7, 7)
            values[name] = likelihood.value(name, self._given(inside))
        return values
