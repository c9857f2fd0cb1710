"""A run in other processes: under a launcher for `ranks=N`, or one for each core in a sweep.

The parent writes a request to a file. Rank 0 answers with a line of JSON for each event, and stops the run with a
checkpoint when its standard input ends, which it also does if the parent dies.
"""
import json
import os
import pickle
import select
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from . import _core
from .errors import BadInput, Error
from .launchers import find_launcher, worker_environment
from .progress import Reporter

#: Starts our lines among whatever else the launcher prints.
MARK = "cfmax-event "
#: The working directory may hold a file that hides a module, and this package need not be on the path.
ENTRY = "import sys; sys.path[:] = sys.argv[2:]; from cfmax.worker import serve; serve(sys.argv[1])"
#: Of the launcher's own output, this many last characters explain a crash.
MOST_OUTPUT = 2000


class Worker:
    def __init__(self, case: _core.CaseText, folder: Path, earlier: str, scratch: Path, ranks: int = 1) -> None:
        with tempfile.NamedTemporaryFile(dir=scratch, suffix=".request", delete=False) as request:
            pickle.dump((case, os.fsencode(folder), earlier, ranks), request)
        words = [sys.executable, "-c", ENTRY, request.name, str(Path(_core.__file__).parents[1]), *filter(None, sys.path)]
        if ranks > 1:
            words = [*find_launcher(), "-n", str(ranks), *words]
        # In its own session, Ctrl-C reaches it only through `stop`.
        self._process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                                         env=worker_environment(ranks), start_new_session=True,
                                         encoding="utf-8", errors="replace")

    def follow(self, reporter: Reporter) -> None:
        """Until the run has finished. Raises its error."""
        assert self._process.stdout
        failure: Error | None = None
        has_finished, output = False, ""
        for line in self._process.stdout:
            if not line.startswith(MARK):
                output = (output + line)[-MOST_OUTPUT:]
                continue
            kind, value = json.loads(line.removeprefix(MARK))
            if kind == "progress":
                reporter.on_progress(value)
            elif kind == "message":
                reporter.on_message(value)
            elif kind == "end":
                has_finished = value
            else:
                failure = (BadInput if kind == "BadInput" else Error)(value)
        status = self._process.wait()
        if not has_finished:
            raise failure or Error(f"the run ended early, with status {status}\n{output}".strip())

    def stop(self, keeps_checkpoint: bool) -> None:
        """Returns once the processes are gone. A second Ctrl-C does not wait for the checkpoint."""
        try:
            if keeps_checkpoint:
                self._process.communicate()
        finally:
            self.kill()
            with self._process:
                pass

    def kill(self) -> None:
        self._process.terminate()


def serve(request: str) -> None:
    def tell(kind: str, value: Any) -> None:
        try:
            if ranks.rank == 0:
                os.write(sys.stdout.fileno(), f"{MARK}{json.dumps([kind, value])}\n".encode())
        except BrokenPipeError:
            pass

    case, folder, earlier, count = pickle.loads(Path(request).read_bytes())
    ranks = _core.Ranks(None)
    try:
        if ranks.size != count:
            raise BadInput(f"ranks: the launcher was asked for {count} ranks, but MPI has joined {ranks.size}; cfmax was built with "
                           f"{_core.mpi_library()}, so name a launcher that suits it in CFMAX_LAUNCHER, such as srun --mpi=pmix")
        job = _core.Job(ranks, case, folder, earlier, False, lambda values: tell("progress", values),
                        lambda text: tell("message", text),
                        lambda: ranks.rank == 0 and bool(select.select([sys.stdin], [], [], 0)[0]))
        has_finished = job.execute()
        job.close()
        tell("end", has_finished)
    except Error as error:
        tell(type(error).__name__, str(error))
