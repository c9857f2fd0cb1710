"""One run for each value of a parameter, side by side on the cores."""
import os
import shutil
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .case import Case
from .errors import BadInput, Error
from .progress import Reporter
from .result import Result, stacked
from .running import count_of, earlier_of, make_scratch, text_of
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


def sweep(make_case: Callable[[Value], Case], values: Iterable[Value], name: str = "value", *, workers: int | None = None,
          out: FileName | None = None, overwrite: bool = False, progress: bool = True) -> Sweep:
    """Runs `make_case(value)` for each value, in a process for each core. `out` keeps the folders, as run_1, run_2, ….

    All cases are read before the first runs, and one that then fails does not stop the others.
    """
    parameters = list(values)
    if not parameters:
        raise BadInput("sweep: there are no values")
    threads = len(os.sched_getaffinity(0)) if workers is None else count_of("workers", workers, 1)
    texts = [text_of(make_case(value)) for value in parameters]
    for value, text in zip(parameters, texts):
        try:
            text.validate()
        except BadInput as error:
            raise BadInput(f"{name} = {value}: {error}") from None
    scratch = make_scratch(False)
    folders = [Path(scratch if out is None else out).absolute() / f"run_{k + 1}" for k in range(len(texts))]
    reporter, members = Reporter(progress), [MemberReporter() for _ in texts]
    running: list[Worker] = []
    is_cancelled = threading.Event()

    def run_one(k: int) -> None:
        if is_cancelled.is_set():
            return
        worker = Worker(texts[k], folders[k], earlier_of(out, overwrite, False), scratch)
        running.append(worker)
        try:
            if not is_cancelled.is_set():
                worker.follow(members[k])
        finally:
            worker.stop(keeps_checkpoint=False)

    results: list[Result | None] = [None] * len(texts)
    failures: list[str] = []
    pool = ThreadPoolExecutor(threads)
    try:
        numbers = {pool.submit(run_one, k): k for k in range(len(texts))}
        for done, future in enumerate(as_completed(numbers), 1):
            k = numbers[future]
            for message in members[k].messages:
                reporter.on_message(f"{message} ({name} = {parameters[k]})")
            try:
                future.result()
                results[k] = Result(folders[k])._detached() if out is None else Result(folders[k])
            except Error as error:
                failures.append(f"{name} = {parameters[k]}: {error}")
            if progress:
                reporter.line.show(f"{done}/{len(texts)} runs", done == len(texts))
    finally:
        is_cancelled.set()
        for worker in running:
            worker.kill()
        pool.shutdown(cancel_futures=True)
        reporter.line.close()
        shutil.rmtree(scratch, ignore_errors=True)
    if failures:
        failure = SweepError("\n".join(failures))
        failure.results = results
        raise failure
    return Sweep(name, parameters, [result for result in results if result is not None])
