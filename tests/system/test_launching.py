"""Ranks that disagree, launchers, sweeps over ranks, signals and closed pipes."""
import os
import shutil
import signal
import subprocess
import sys

import pytest

from harness import PROGRAM, Output, box_case
from meshes import binary_stl, box_mesh
from test_python import ENDLESS, ENVIRONMENT, cfmax, disc, in_own_folder, script  # noqa: F401

PATIENCE = 300
SMALL = box_case(16, 0.2, initial={"Ez": "sin(pi*x)*sin(pi*y)"})
#: A rank that prints with `tell` cannot be interrupted by another.
PREAMBLE = """import os
rank = int(os.environ["OMPI_COMM_WORLD_RANK"])
def tell(*words):
    os.write(1, (" ".join(map(str, words)) + "\\n").encode())
def disc(radius):
    case = cfmax.Case.load("disc.toml")
    case.regions[0].shape.radius = radius
    return case
"""


def side_by_side(first, second):
    return subprocess.run(["mpirun", "-n", "1", *map(str, first), ":", "-n", "1", *map(str, second)], capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=PATIENCE)


def test_the_program_refuses_ranks_that_differ(run, tmp_path):
    for folder, top in (("a", 0.6), ("b", 0.7)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "part.stl").write_bytes(binary_stl(box_mesh([0.3] * 3, [top] * 3)))
        shutil.copy(run.path_of(box_case(14, 0.1, size=(1, 1, 1), region=[
            {"name": "part", "shape": {"type": "mesh", "file": "part.stl"}, "medium": "pec"}])), tmp_path / folder / "case.toml")
    start = [PROGRAM, "run", "--out", "out"]
    for words, named in ((["b/case.toml"], "rank 1 differs from rank 0 in region.part.shape.file;"),
                         (["a/case.toml", "--restart"], "rank 1 has restart"), (["a/case.toml", "--wrong"], "--wrong")):
        done = side_by_side([*start, "a/case.toml"], [*start, *words])
        assert done.returncode == 2 and done.stderr.count(named) == 1 and not (tmp_path / "out").exists()


def test_python_refuses_ranks_that_differ_on_all_and_goes_on():
    disc(0.2).save("disc.toml")
    printed = script(PREAMBLE + """
with cfmax.Simulation(disc(0.2)) as simulation:
    for call in (lambda: cfmax.run(disc(0.2 + 0.1*rank)), lambda: cfmax.run(disc(0.2), [None, "kept"][rank]),
                 lambda: cfmax.run(["disc.toml", "gone.toml"][rank]), lambda: simulation.advance(1 + rank),
                 lambda: simulation.field(["Hx", "Hy"][rank]), lambda: cfmax.sweep(disc, [0.2, 0.25 + 0.1*rank]),
                 lambda: cfmax.sweep(disc, [0.2 - rank]), lambda: cfmax.run(disc(0.2), ranks=2)):
        try:
            call()
        except cfmax.BadInput as error:
            tell(error)
    simulation.advance(3)
    tell("step", simulation.step)""", "mpirun", "-n", 2)
    for words in ("in region.disc.shape.radius;", "the output folder", "gone.toml: cannot be read", "the steps to advance",
                  "the component", "sweep: the ranks have different cases", "expected a positive number", "already runs under",
                  "step 3"):
        assert printed.count(words) == 2, words


@pytest.mark.parametrize("start, keywords", [("", ""), ("from mpi4py import MPI", "comm=MPI.COMM_WORLD, out='kept'")])
def test_a_sweep_shares_its_runs_among_the_ranks(tmp_path, start, keywords):
    disc(0.2).save("disc.toml")
    radii = [0.2, 0.25, 0.3]
    printed = script(f"""{start}\n{PREAMBLE}
import sys
sys.addaudithook(lambda event, words: event == "subprocess.Popen" and "cfmax.worker" in str(words) and tell("worker of", rank))
tell(cfmax.sweep(disc, {radii}, "radius", {keywords})["p"]["Ez"].values[:, -1].tolist())""", "mpirun", "-n", 2).splitlines()
    wanted = str([float(cfmax.run(disc(radius))["p"]["Ez"][-1]) for radius in radii])
    assert sorted(printed) == [wanted, wanted, "worker of 0", "worker of 0", "worker of 1"]
    assert sorted(path.name for path in tmp_path.glob("kept/*")) == ["run_1", "run_2", "run_3"] * bool(keywords)


@pytest.mark.parametrize("variables, named", [
    ({"PMI_SIZE": "4", "PMI_RANK": "0"}, "MPICH's mpiexec"), ({"SLURM_STEP_NUM_TASKS": "4"}, "--mpi=pmix"),
    ({"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}, None), ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}, None)])
def test_copies_that_mpi_has_not_joined_are_said(run, monkeypatch, variables, named):
    """A batch script and an interactive shell are no launch."""
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    messages = run(SMALL).messages
    assert named in messages and "started 4 processes" in messages if named else messages == ""
    if named:
        with pytest.raises(cfmax.BadInput, match="already runs under"):
            cfmax.run(disc(0.2), ranks=2)


def test_ranks_takes_the_launcher_that_suits_the_mpi(tmp_path, monkeypatch):
    def write(name, action):
        (tmp_path / name).write_text(f"#!/bin/sh\nPATH={path}\n{action}\n")
        (tmp_path / name).chmod(0o755)
    path = os.environ["PATH"]
    write("mpirun", 'if [ "$1" = --version ]; then echo "HYDRA build details"; else shift 2; exec "$@"; fi')
    write("srun", 'exec mpirun "$@"')
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    with pytest.raises(cfmax.BadInput, match="mpirun belongs to another MPI"):
        cfmax.run(disc(0.2), ranks=2)
    monkeypatch.setenv("SLURM_JOB_ID", "70")
    write("srun", 'unset SLURM_JOB_ID; exec mpirun "$@"')
    assert cfmax.run(disc(0.2), ranks=2).summary["ranks"] == 2
    monkeypatch.setenv("CFMAX_LAUNCHER", "mpirun")
    with pytest.raises(cfmax.BadInput, match="asked for 2 ranks, but MPI has joined 1"):
        cfmax.run(disc(0.2), ranks=2)


@pytest.mark.parametrize("ranks", [0, -1, 2.5, "2", True, 2**31])
def test_a_bad_count_of_ranks_is_refused(run, ranks):
    for call in (disc(0.2).check, lambda count: cfmax.run(disc(0.2), ranks=count)):
        with pytest.raises(cfmax.BadInput, match="^ranks: expected a whole number"):
            call(ranks)
    if ranks != "2":
        done = subprocess.run([PROGRAM, "check", run.path_of(SMALL), f"--ranks={ranks}"], capture_output=True, text=True,
                              timeout=PATIENCE)
        assert done.returncode == 2 and "--ranks" in done.stderr


def start_endless(words, hang_up=signal.SIG_DFL):
    """Returns once it is stepping."""
    child = subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT,
                             preexec_fn=lambda: signal.signal(signal.SIGHUP, hang_up))
    assert child.stdout.readline().startswith("step")
    return child


@pytest.mark.parametrize("ending, status", [("hang-up", 3), ("closed pipe", 3), ("hang-up in Python", -signal.SIGHUP)])
def test_a_run_that_loses_its_terminal_or_reader_leaves_a_checkpoint(run, tmp_path, ending, status):
    path = run.path_of({**ENDLESS, "scheme": {"stepper": "rk4"}})
    in_python = f"import cfmax; cfmax.run({str(path)!r}, 'kept', progress=lambda progress: print(progress, flush=True))"
    with start_endless([sys.executable, "-c", in_python] if "Python" in ending else [PROGRAM, "run", path, "--out", "kept"]) as child:
        child.stdout.close() if ending == "closed pipe" else child.send_signal(signal.SIGHUP)
        assert child.wait(PATIENCE) == status and (child.stderr.read() == "") == (ending != "hang-up")
    summary = Output(tmp_path / "kept").summary
    resumed = run(path, "--restart", out=tmp_path / "kept", time__end=summary["time"] + 10 * summary["dt"])
    assert "restarting from" in resumed.messages and resumed.summary["steps"] == summary["steps"] + 10


def test_nohup_is_respected(run):
    with start_endless([PROGRAM, "run", run.path_of(ENDLESS)], signal.SIG_IGN) as child:
        child.send_signal(signal.SIGHUP)
        lines = [child.stdout.readline()]
        child.terminate()
        assert lines[0].startswith("step ") and child.wait(PATIENCE) == 3
