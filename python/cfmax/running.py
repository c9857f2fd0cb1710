"""Runs a case, whole or step by step."""
import os
import shutil
import signal
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core
from .case import Case
from .errors import BadInput
from .progress import Progress, Reporter
from .ranks import MOST_RANKS, Communicator, broadcast, count_of, ranks_of, together
from .result import Result
from .tables import FileName
from .worker import Worker

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: Those at which the program stops with a checkpoint.
STOP_SIGNALS = (signal.SIGHUP, signal.SIGTERM, signal.SIGUSR1)


def text_of(case: Case | FileName) -> _core.CaseText:
    if isinstance(case, Case):
        return case._text()
    if not isinstance(case, (str, os.PathLike)):
        raise BadInput(f"expected a cfmax.Case or the name of a case file, got a {type(case).__name__}")
    return Case._text_in(case)


def earlier_of(out: FileName | None, overwrite: bool, restart: bool) -> str:
    if overwrite and restart:
        raise BadInput("give either overwrite or restart, not both")
    if restart and out is None:
        raise BadInput("restart: name the folder of the earlier run with out=")
    return "restart" if restart else "overwrite" if overwrite else "refuse"


def make_scratch(is_shared: bool) -> Path:
    """Ranks on other hosts see the working directory, but not this host's temporary one."""
    return Path(tempfile.mkdtemp(prefix=".cfmax-", dir=os.getcwd() if is_shared and os.access(".", os.W_OK) else None))


@contextmanager
def deferring(numbers: tuple[signal.Signals, ...], caught: list[int]) -> Iterator[None]:
    """Those signals that would end the process are noted in `caught`, and end it after the block."""
    is_main = threading.current_thread() is threading.main_thread()
    deferred = [number for number in numbers if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in deferred:
        signal.signal(number, lambda arrived, _: caught.append(arrived))
    try:
        yield
    finally:
        for number in deferred:
            signal.signal(number, signal.SIG_DFL)
        if caught:
            signal.raise_signal(caught[0])


class Simulation:
    """A run that can be stepped. With several ranks every method is collective.

    Since its fields may be read, `scheme.stepper = "auto"` takes RK4, which has E and H at one time.
    """

    _fields_are_read = True

    def __init__(self, case: Case | FileName, out: FileName | None = None, *, comm: Communicator | None = None,
                 overwrite: bool = False, restart: bool = False, progress: bool | Callable[[Progress], None] = False) -> None:
        self._ranks = ranks_of(comm)
        text, earlier = together(self._ranks, lambda: (text_of(case), earlier_of(out, overwrite, restart)))
        self._reporter = Reporter(progress)
        self._is_kept = out is not None
        scratch = make_scratch(self._ranks.size > 1) if out is None and self._ranks.rank == 0 else None
        self._clean_up = weakref.finalize(self, lambda: shutil.rmtree(scratch, ignore_errors=True) if scratch else None)
        shared = broadcast(self._ranks, scratch or "")
        self._folder = Path(shared if out is None else out).absolute()
        self._signals = signals = list[int]()
        try:
            self._job = _core.Job(self._ranks, text, os.fsencode(self._folder), earlier, self._fields_are_read,
                                  self._reporter.on_progress, self._reporter.on_message, lambda: bool(signals))
        except BaseException:
            self._clean_up()
            raise

    @property
    def step(self) -> int:
        return self._job.step

    @property
    def steps(self) -> int:
        """The last step. `time.until_decayed` may bring it forward."""
        return self._job.steps

    @property
    def time(self) -> float:
        return self._job.time

    @property
    def dt(self) -> float:
        return self._job.dt

    def advance(self, steps: int = 1) -> None:
        """Takes so many steps, or as many as are left, with the monitors recording."""
        if not self._job.advance(count_of("steps", steps, 0)):
            raise KeyboardInterrupt

    def field(self, component: str) -> "NDArray[Any]":
        """A copy of one component, such as "Ez", indexed [y, x] or [z, y, x]. It is complex with Bloch walls."""
        import numpy as np
        real, imaginary, axes = self._job.field(component)
        values: NDArray[Any] = np.frombuffer(real) + 1j * np.frombuffer(imaginary) if imaginary else np.frombuffer(real)
        return values.reshape([len(axis) for axis in reversed(axes)])

    def coordinates(self, component: str) -> tuple["NDArray[Any]", ...]:
        """Of that component's nodes: x, y and perhaps z."""
        import numpy as np
        return tuple(np.array(axis) for axis in self._job.field(component)[2])

    def run(self) -> Result:
        """Steps to the end, and writes the results."""
        try:
            with deferring(STOP_SIGNALS if self._is_kept else (), self._signals):
                if not self._job.execute():
                    raise KeyboardInterrupt
        finally:
            self._reporter.line.close()
        try:
            return Result(self._folder) if self._is_kept else Result(self._folder)._detached()
        finally:
            # No rank removes the folder while another reads it.
            self._ranks.any(False)

    def close(self) -> None:
        """Frees the fields, and the folder unless `out` named it."""
        self._job.close()
        self._clean_up()

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class WholeRun(Simulation):
    """Chooses its stepper and its surfaces' schemes as the program does."""

    _fields_are_read = False


def run(case: Case | FileName, out: FileName | None = None, *, ranks: int | None = None, comm: Communicator | None = None,
        overwrite: bool = False, restart: bool = False, progress: bool | Callable[[Progress], None] = True) -> Result:
    """Runs a case as `cfmax run` does. Without `out`, the results are held in memory and no folder stays.

    `ranks` starts a launcher such as mpirun. Under one, all ranks run the case together, or those of `comm`.
    Ctrl-C raises KeyboardInterrupt, and leaves a checkpoint in `out`.
    """
    if ranks is not None and comm is not None:
        raise BadInput("give either ranks or comm, not both")
    if ranks is None or count_of("ranks", ranks, 1, MOST_RANKS) == 1:
        with WholeRun(case, out, comm=comm, overwrite=overwrite, restart=restart, progress=progress) as simulation:
            return simulation.run()
    if _core.launched_ranks() > 1:
        raise BadInput("ranks: this script already runs under mpirun or srun; leave it out, or pass comm=")
    text, earlier, reporter = text_of(case), earlier_of(out, overwrite, restart), Reporter(progress)
    scratch = make_scratch(True)
    try:
        folder = scratch / "run" if out is None else Path(out).absolute()
        worker = Worker(text, folder, earlier, scratch, ranks)
        try:
            worker.follow(reporter)
        finally:
            reporter.line.close()
            worker.stop(keeps_checkpoint=out is not None)
        return Result(folder)._detached() if out is None else Result(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
