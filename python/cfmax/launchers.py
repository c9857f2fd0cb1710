"""The command that starts ranks, and the environment that they need."""
import os
import shlex
import shutil
import subprocess

from . import _core
from .errors import BadInput

#: What a launcher tells its ranks. A worker that found it would take itself for one of them.
RANK_PREFIXES = ("OMPI_COMM_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "PMIX_", "PMI_", "MPI_LOCAL", "SLURM_STEP", "SLURM_PROCID")
#: Unless the user says otherwise, Open MPI may oversubscribe and run as root, as MPICH does.
OPEN_MPI_SETTINGS = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMPI_MCA_rmaps_base_oversubscribe": "1",
                     "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
#: The usual names, then Debian's for each MPI.
LAUNCHERS = ("mpirun", "mpiexec", "mpirun.openmpi", "mpiexec.hydra", "mpiexec.mpich")
#: Words by which a library and its launcher give their family.
FAMILIES = {"Open MPI": ("Open MPI", "OpenRTE"), "MPICH": ("MPICH", "HYDRA", "Intel(R) MPI")}


def family_of(version: str) -> str | None:
    return next((family for family, words in FAMILIES.items() if any(word in version for word in words)), None)


def suits_our_mpi(launcher: str) -> bool:
    """True unless it is known to belong to another."""
    try:
        version = subprocess.run([launcher, "--version"], stdin=subprocess.DEVNULL, capture_output=True, errors="replace").stdout
    except OSError:
        return False
    return len({family_of(version), family_of(_core.mpi_library())} - {None}) < 2


def find_launcher() -> list[str]:
    """It takes the number of ranks after -n."""
    if chosen := shlex.split(os.environ.get("CFMAX_LAUNCHER", "")):
        if not shutil.which(chosen[0]):
            raise BadInput(f'CFMAX_LAUNCHER: there is no program "{chosen[0]}"; name one such as mpirun or srun')
        return chosen
    # Another MPI, such as conda's, may come before ours on the path.
    found = [path for name in LAUNCHERS for folder in os.get_exec_path() if (path := shutil.which(name, path=folder or "."))]
    if launcher := next(filter(suits_our_mpi, found), None):
        return [launcher]
    if "SLURM_JOB_ID" in os.environ and shutil.which("srun"):
        return ["srun"]
    problem = f"{found[0]} belongs to another MPI" if found else "there is no mpirun or mpiexec on PATH, and no SLURM job for srun"
    raise BadInput(f"ranks: {problem}; cfmax was built with {_core.mpi_library()}, so install that or load its module, "
                   "or name its launcher in CFMAX_LAUNCHER")


def worker_environment(ranks: int) -> dict[str, str]:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(RANK_PREFIXES)}
    return {"OPENBLAS_NUM_THREADS": "1", **(OPEN_MPI_SETTINGS if ranks > 1 else {}), **inherited}
