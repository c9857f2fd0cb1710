"""Work that the ranks of a script do together, so that none is left waiting for another."""
import operator
import pickle
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from . import _core
from .errors import BadInput, Error

Value = TypeVar("Value")
#: As `cfmax check --ranks` allows.
MOST_RANKS = 2**20


class Communicator(Protocol):
    """As mpi4py's."""

    def py2f(self) -> int:
        """Its handle."""


def count_of(name: str, value: int, least: int, most: int = 2**63 - 1) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise BadInput(f"{name}: expected a whole number from {least} up, got {value!r}")
    if value > most:
        raise BadInput(f"{name}: expected a whole number from {least} to {most}, got {value!r}")
    return operator.index(value)


def ranks_of(comm: Communicator | None) -> _core.Ranks:
    """All ranks, without a communicator."""
    if comm is not None and not hasattr(comm, "py2f"):
        raise BadInput(f"comm: expected an mpi4py communicator, got {comm!r}")
    return _core.Ranks(None if comm is None else comm.py2f())


def broadcast(ranks: _core.Ranks | None, value: Any, root: int = 0) -> Any:
    """What `root` has passed. Here and below, None stands for a process that is alone and has not started MPI."""
    if ranks is None or ranks.size == 1:
        return value
    content = ranks.broadcast(pickle.dumps(value) if ranks.rank == root else b"", root)
    return value if ranks.rank == root else pickle.loads(content)


def together(ranks: _core.Ranks | None, work: Callable[[], Value]) -> Value:
    """If `work`, which must not communicate, raises on one rank, all raise."""
    if ranks is None or ranks.size == 1:
        return work()
    failure: BaseException | None = None
    try:
        value = work()
    except (Exception, KeyboardInterrupt) as error:
        failure = error
    first = ranks.first(failure is not None)
    if first == ranks.size:
        return value
    text = str(failure) if isinstance(failure, Error) else repr(failure)
    is_bad_input, text = broadcast(ranks, (isinstance(failure, BadInput), text), first)
    raise failure or (BadInput if is_bad_input else Error)(f"rank {first}: {text}")
