"""The exception and the warning that users meet."""


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the remedy."""


class ConvergenceWarning(UserWarning):
    """A solver stopped short. The result is its best point, and `status` says why."""
