"""What cfmax raises, and what it warns with."""


class Error(RuntimeError):
    """A run has failed. The message says where, what, and what to do."""


class BadInput(Error, ValueError):
    """A case or an argument cannot be used as it stands."""


class CaseWarning(UserWarning):
    """The case can run, but its results may mislead."""
