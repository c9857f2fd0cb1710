"""What cfmax raises, and what it warns with."""

#: What the program's flags are called here.
ARGUMENTS = {"`cfmax run --restart`": "restart=True", " --overwrite": " overwrite=True", " --out": " out"}


class Error(RuntimeError):
    """A run has failed. The message says where, what, and what to do."""


class BadInput(Error, ValueError):
    """A case or an argument cannot be used as it stands."""

    def __init__(self, message: str) -> None:
        for flag, argument in ARGUMENTS.items():
            message = message.replace(flag, argument)
        super().__init__(message)


class CaseWarning(UserWarning):
    """The case can run, but its results may mislead."""
