"""One run for each value of a parameter, side by side on the cores or the ranks."""
import os
import shutil
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import _core
from .case import Case
from .errors import BadInput, Error
from .progress import Reporter
from .ranks import Communicator, broadcast, count_of, ranks_of, together
from .result import Result, stacked
from .running import earlier_of, make_scratch, text_of
from .tables import FileName
from .worker import Worker

if TYPE_CHECKING:
    from xarray import Dataset

Value = TypeVar("Value")


class Sweep(Mapping[str, "Dataset"]):
    """As a Result, with the parameter as one more axis."""

    def __init__(self, name: str, parameters: list[Any], results: list[Result]) -> None:
        self._axis = name, parameters
        #: In the order of the values.
        self.results = results

    def __getitem__(self, monitor: str) -> "Dataset":
        return stacked([result[monitor] for result in self.results], *self._axis)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.results[0] if all(name in result for result in self.results))

    def __len__(self) -> int:
        return len(list(iter(self)))


class SweepError(Error):
    """Some runs of a sweep have failed. `results` has the others, and None for those."""

    results: list[Result | None]


class MemberReporter(Reporter):
    """Keeps its messages for the thread that started the sweep."""

    def __init__(self) -> None:
        super().__init__(False)
        self.messages: list[str] = []

    def on_message(self, message: str) -> None:
        self.messages.append(message)


@dataclass
class Member:
    """One run of a sweep."""

    #: Such as "radius = 0.3".
    label: str
    text: _core.CaseText
    digest: str
    #: None if it is not kept.
    folder: Path | None
    #: Of a run whose folder is not kept.
    result: Result | None = None
    failure: str | None = None


def read_members(make_case: Callable[[Value], Case], parameters: list[Value], name: str, out: FileName | None) -> list[Member]:
    if not parameters:
        raise BadInput("sweep: there are no values")
    members = []
    for number, value in enumerate(parameters, 1):
        label, text = f"{name} = {value}", text_of(make_case(value))
        try:
            members.append(Member(label, text, text.validate(), None if out is None else Path(out).absolute() / f"run_{number}"))
        except BadInput as error:
            raise BadInput(f"{label}: {error}") from None
    return members


def require_same_sweep(ranks: _core.Ranks, members: list[Member]) -> None:
    mine = [(member.digest, member.folder) for member in members]
    first = broadcast(ranks, mine)
    differing = ranks.first(mine != first)
    if differing < ranks.size:
        raise BadInput(f"sweep: the ranks have different cases or folders: rank {differing} differs from rank 0; give all ranks "
                       "all the values, which the sweep shares out, or pass each its own comm=")


def run_members(members: list[Member], threads: int, earlier: str, reporter: Reporter, caption: str | None) -> None:
    """Each in a process of its own, and notes how it has ended. The line of progress counts `caption`."""
    scratch = make_scratch(False)
    folders = [member.folder or scratch / f"run_{k}" for k, member in enumerate(members)]
    listeners = [MemberReporter() for _ in members]
    running: list[Worker] = []
    is_cancelled = threading.Event()

    def run_one(k: int) -> None:
        if is_cancelled.is_set():
            return
        worker = Worker(members[k].text, folders[k], earlier, scratch)
        running.append(worker)
        try:
            if not is_cancelled.is_set():
                worker.follow(listeners[k])
        finally:
            worker.stop(keeps_checkpoint=False)

    pool = ThreadPoolExecutor(threads)
    try:
        numbers = {pool.submit(run_one, k): k for k in range(len(members))}
        for done, future in enumerate(as_completed(numbers), 1):
            k = numbers[future]
            for message in listeners[k].messages:
                reporter.on_message(f"{message} ({members[k].label})")
            try:
                future.result()
                members[k].result = None if members[k].folder else Result(folders[k])._detached()
            except Error as error:
                members[k].failure = f"{members[k].label}: {error}"
            if caption:
                reporter.line.show(f"{done}/{len(members)} {caption}", done == len(members))
    finally:
        is_cancelled.set()
        for worker in running:
            worker.kill()
        pool.shutdown(cancel_futures=True)
        reporter.line.close()
        shutil.rmtree(scratch, ignore_errors=True)


def sweep(make_case: Callable[[Value], Case], values: Iterable[Value], name: str = "value", *, workers: int | None = None,
          comm: Communicator | None = None, out: FileName | None = None, overwrite: bool = False, progress: bool = True) -> Sweep:
    """Runs `make_case(value)` for each value, in a process for each core. `out` keeps the folders, as run_1, run_2, ….

    Under mpirun, all ranks share out the runs, or those of `comm`, and each gets all results.
    All cases are read before the first runs, and one that then fails does not stop the others.
    """
    parameters, reporter = list(values), Reporter(progress)
    ranks = ranks_of(comm) if comm is not None or _core.is_launched() else None
    rank, size = (ranks.rank, ranks.size) if ranks else (0, 1)
    members = together(ranks, lambda: read_members(make_case, parameters, name, out))
    if ranks:
        require_same_sweep(ranks, members)
        if copies := _core.describe_lone_copies():
            reporter.on_message(f"warning: {copies}")
    # The other cores belong to the other ranks.
    cores = 1 if _core.launched_ranks() > 1 or size > 1 else len(os.sched_getaffinity(0))
    caption = None if rank > 0 or not progress else "runs" if size == 1 else f"runs of rank 0, of {len(members)} in all"
    together(ranks, lambda: run_members(members[rank::size], cores if workers is None else count_of("workers", workers, 1),
                                        earlier_of(out, overwrite, False), reporter, caption))
    for k, member in enumerate(members):
        member.result, member.failure = broadcast(ranks, (member.result, member.failure), k % size)
    results = together(ranks, lambda: [Result(member.folder) if member.folder and not member.failure else member.result
                                       for member in members])
    if failures := [member.failure for member in members if member.failure]:
        failure = SweepError("\n".join(failures))
        failure.results = results
        raise failure
    return Sweep(name, parameters, [result for result in results if result is not None])
