"""Maxwell's equations in time, at fourth order up to curved interfaces. docs/python.md is the manual."""
import atexit
import sys

from . import _core
from .case import Case as Case
from .errors import BadInput as BadInput, CaseWarning as CaseWarning, Error as Error
from .layouts import read_gds as read_gds
from .progress import Progress as Progress
from .result import Result as Result, open as open
from .running import Simulation as Simulation, run as run
from .sweeps import Sweep as Sweep, SweepError as SweepError, sweep as sweep
from .tables import *

__version__ = _core.version

# Python sets `last_value` when an exception ends the script.
atexit.register(lambda: _core.end_mpi(hasattr(sys, "last_value")))
