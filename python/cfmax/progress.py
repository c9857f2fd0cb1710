"""How far a run has come."""
import itertools
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .errors import CaseWarning

#: Seconds between two lines where one can rewrite the last, and the least and most where it cannot.
REWRITE_SECONDS = 0.2
LOG_SECONDS = (2, 60)

#: A run with so many steps is meant to end by its decay, so the time to its last step says nothing.
STEPS_OF_OPEN_END = 10**8


@dataclass(frozen=True)
class Progress:
    step: int
    #: The last step. `time.until_decayed` may bring it forward.
    steps: int
    time: float
    cell_steps_per_second: float
    seconds_left: float
    #: With ports, each excitation is a run of its own.
    run: int
    runs: int

    def __str__(self) -> str:
        left = round(min(self.seconds_left, 1e15))
        has_end = self.steps < STEPS_OF_OPEN_END
        return (f"run {self.run}/{self.runs}  " * (self.runs > 1) + f"step {self.step}" + f"/{self.steps}" * has_end
                + f"  t = {self.time:.5g}  {self.cell_steps_per_second / 1e6:.1f} M cell-steps/s"
                + f"  at most {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left" * has_end)


class StatusLine:
    """On standard error: one line that rewrites itself in a terminal or a notebook; elsewhere lines ever further apart."""

    def __init__(self) -> None:
        self._rewrites = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._start = time.monotonic()
        self._due = REWRITE_SECONDS if self._rewrites else LOG_SECONDS[0]
        self._width = 0

    def show(self, text: str, is_last: bool) -> None:
        now = time.monotonic() - self._start
        if now < self._due and not is_last:
            return
        self._due = now + (REWRITE_SECONDS if self._rewrites else min(max(now / 2, LOG_SECONDS[0]), LOG_SECONDS[1]))
        sys.stderr.write(f"\r{text:{self._width}}" if self._rewrites else f"{text}\n")
        sys.stderr.flush()
        self._width = len(text) if self._rewrites else 0
        if is_last:
            self.close()

    def close(self) -> None:
        if self._width:
            sys.stderr.write("\n")
        self._width = 0


class Reporter:
    """Takes a run's progress and messages to the user."""

    def __init__(self, progress: bool | Callable[[Progress], None]) -> None:
        self._progress = progress
        self.line = StatusLine()

    def on_progress(self, values: dict[str, Any]) -> None:
        progress = Progress(**values)
        if callable(self._progress):
            self._progress(progress)
        elif self._progress:
            self.line.show(str(progress), progress.step == progress.steps)

    def on_message(self, message: str) -> None:
        self.line.close()
        if message.startswith("warning: "):
            warnings.warn(message.removeprefix("warning: "), CaseWarning, stacklevel=users_level())
        else:
            print(message, file=sys.stderr)


def users_level() -> int:
    """The `stacklevel` at which a warning from the caller names the first line outside this package."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return 1 + len(list(itertools.takewhile(lambda frame: frame.f_globals.get("__package__") == __package__, frames)))
