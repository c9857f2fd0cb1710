"""Pictures, viewers, job scripts, the library and the package."""
import ast
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import exact
from harness import BUILD, PROGRAM, ROOT, RUNS, Output, bound, box_case, cfmax, difference
from test_parallel import monitored_case

STAR = RUNS / "paper" / "star5.toml"


def shell(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_example_works(program, folder):
    errors = re.findall(r"error (\S+)", shell("mpirun", "-n", 3, program, cwd=folder))
    assert len(errors) == 2 and max(map(float, errors)) < 1e-4


def test_the_key_reference_is_current():
    assert cfmax("keys").stdout == (ROOT / "docs" / "case-keys.md").read_text()


def test_the_readmes_case(run):
    path = RUNS / "lens.toml"
    assert path.read_text().split("\n", 1)[1] in (ROOT / "README.md").read_text()
    output = run(path)
    errors = [width / exact.cylinder_widths(2 * math.pi * f, 1, "TMz", 2.25)[0] - 1 for f, width, _ in output.table("width")]
    assert all(abs(error) < bound("5.9e-5") for error in errors) and output.messages == ""


def test_every_case_has_a_test():
    """A test names the case's file as a whole string."""
    strings = {node.value for path in Path(__file__).parent.glob("test_*.py") for node in ast.walk(ast.parse(path.read_text()))
               if isinstance(node, ast.Constant)}
    assert [case.name for case in RUNS.rglob("*.toml") if case.name not in strings] == []


def test_plot_draws_every_kind_of_output(run, tmp_path):
    case = monitored_case()
    case["monitor"].append({"name": "$r^", "type": "resonances", "at": [0, 0], "band": [0.5, 1.5]})
    folder = run(case).folder
    assert cfmax("converge", STAR, "--cells", "20,28", "--out", tmp_path / "c").returncode == 0
    assert cfmax("plot", folder, tmp_path / "c").returncode == 0
    assert {path.stem for path in tmp_path.rglob("*.png")} == {
        "convergence", "s", "s_far", "p", "e", "f", "$r^", "spectrum_0", *(f"fields_00000{k}" for k in range(4))}
    run(case, "--overwrite", out=folder, time__end=0.1)
    assert not (folder / "plots").exists()


def test_the_scaling_script_under_mpirun(tmp_path):
    table = shell(RUNS / "slurm" / "scaling.sh", STAR, tmp_path, "1,2", env={**os.environ, "CFMAX": PROGRAM})
    assert "efficiency" in table and (tmp_path / "scaling.png").exists()


def fake_slurm(folder, srun):
    """An environment whose SLURM commands only note how they were called."""
    for name, action in (("squeue", "echo 1:00:00"), ("scontrol", ""), ("srun", srun)):
        (folder / name).write_text(f'#!/bin/bash\necho {name} "$@" >>"{folder}/calls"\n{action}\n')
        (folder / name).chmod(0o755)
    return {**os.environ, "PATH": f"{folder}:{os.environ['PATH']}", "CFMAX": PROGRAM, "SLURM_JOB_ID": "70"}


def test_a_task_of_an_array_requeues_only_itself(tmp_path):
    env = {**fake_slurm(tmp_path, "exit 3"), "SLURM_ARRAY_JOB_ID": "70", "SLURM_ARRAY_TASK_ID": "4"}
    assert subprocess.run([RUNS / "slurm" / "requeue.sh", STAR, tmp_path / "out"], env=env).returncode == 3
    calls = (tmp_path / "calls").read_text()
    assert "--jobs=70_4 " in calls and calls.endswith("scontrol requeue 70_4\n")


def test_the_scaling_script_in_a_job_that_asked_for_nodes_alone(tmp_path):
    env = {**fake_slurm(tmp_path, 'exec mpirun -n "${1#*=}" "${@:3}"'), "SLURM_JOB_NUM_NODES": "2", "SLURM_CPUS_ON_NODE": "2"}
    assert "efficiency" in shell(RUNS / "slurm" / "scaling.sh", STAR, tmp_path, "2,3", env=env)
    assert re.findall(r"--nodes=(\d)", (tmp_path / "calls").read_text()) == ["1", "2"]


@pytest.mark.parametrize("count", [32, pytest.param(500, marks=pytest.mark.study)])
def test_bare_runs_start_side_by_side_and_leave_nothing(run, tmp_path, monkeypatch, count):
    case = run.path_of(box_case(8, 0.1))
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    with ThreadPoolExecutor(16) as pool:
        runs = list(pool.map(lambda k: cfmax("run", case, "--out", tmp_path / f"sweep{k}"), range(count)))
    assert [done.stderr for done in runs if done.returncode or done.stderr] == [] and os.listdir(tmp_path / "temporary") == []


def test_parallel_output_opens_no_side_files(run, tmp_path, monkeypatch):
    (tmp_path / "spy.c").write_text("""#define _GNU_SOURCE
        #include <dlfcn.h>
        #include <stdio.h>
        #include <string.h>
        int open(const char* path, int flags, int mode) {
          if (strstr(path, ".cfmax-part")) fprintf(stderr, "opened %s\\n", path);
          return ((int (*)(const char*, int, int))dlsym(RTLD_NEXT, "open"))(path, flags, mode);
        }""")
    shell("cc", "-shared", "-fPIC", "-o", "spy.so", "spy.c", cwd=tmp_path)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "spy.so"))
    opened = re.findall(r"opened (\S+)", run(STAR, ranks=2, grid__cells=20).messages)
    assert any(".h5" in path for path in opened) and all(path.endswith(".cfmax-part") for path in opened)


def test_the_log_view_splits_the_time(tmp_path):
    log = cfmax("run", STAR, "--out", tmp_path, "--", "-log_view", ranks=2).stdout
    assert all(f"cfmax {part}" in log for part in ("bulk", "interface", "exchange", "output"))


def test_the_library_example_builds_against_an_installation(tmp_path):
    shell("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    shell("cmake", "-S", RUNS / "library", "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}")
    shell("cmake", "--build", tmp_path / "build")
    assert_example_works(tmp_path / "build" / "example", tmp_path)


@pytest.mark.study
def test_the_library_example_fetches_cfmax(tmp_path):
    shell("cmake", "-S", RUNS / "library", "-B", tmp_path, f"-DCFMAX_GIT_URL={ROOT.as_uri()}")
    shell("cmake", "--build", tmp_path, "--parallel", os.cpu_count(), "--target", "example")
    assert_example_works(tmp_path / "example", tmp_path)


def test_the_package_runs_and_plots(tmp_path):
    shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    package = next(tmp_path.glob("*.deb"))
    assert all(name in shell("dpkg-deb", "--field", package, "Depends") for name in ("petsc", "hdf5", "python3-h5py"))
    shell("dpkg-deb", "--extract", package, tmp_path)
    shell(tmp_path / "usr/bin/cfmax", "run", "usr/share/cfmax/runs/paper/circle.toml", cwd=tmp_path)
    assert "fields_000000.png" in shell(tmp_path / "usr/bin/cfmax", "plot", "out/circle", cwd=tmp_path)


PARAVIEW = """
import sys
from paraview import servermanager, simple
for reader in simple.XDMFReader(FileNames=sys.argv[1:2]), simple.Xdmf3ReaderS(FileName=sys.argv[1:2]):
    probe = simple.ProbeLocation(Input=reader)
    probe.ProbeType.Center = list(map(float, sys.argv[2:]))
    probe.UpdatePipeline(0.2)
    print(*servermanager.Fetch(probe).GetPointData().GetArray("H").GetTuple(0))
"""


@pytest.mark.study
@pytest.mark.parametrize("size", [(2, 1), (2, 1, 0.5)])
def test_paraview_reads_vectors_at_the_right_place_and_time(run, size):
    fields = {"Hx": "(y + 3*z)*(1 + t)", "Hy": "x*t"}
    output = run(box_case(16, 0.4, size=size, manufactured=True, exact=fields, output={"every": 0.2}), time__courant=0.4)
    z = 0.2 * (len(size) - 2)
    values = shell("/usr/bin/python3", "-c", PARAVIEW, output.folder / "fields.xdmf", 1.3, 0.4, z).split()
    assert list(map(float, values)) == pytest.approx(2 * [(0.4 + 3 * z) * 1.2, 0.26, 0], abs=1e-5)


@pytest.mark.study
def test_the_job_scripts_under_slurm(run, tmp_path):
    if os.geteuid() != 0 or not shutil.which("slurmctld"):
        pytest.skip("needs root and SLURM")
    # The first start of the job is given two seconds, so it must requeue itself.
    wrapper = tmp_path / "short"
    wrapper.write_text('#!/bin/bash\n[[ -n $SLURM_RESTART_COUNT ]] || set -- "${@:1:6}" 0:00:02 "${@:8}"\n'
                       f'exec "{PROGRAM}" "$@"\n')
    wrapper.chmod(0o755)
    jobs = """CFMAX=./short sbatch -n 2 -t 10 -o requeue.log "$0/slurm/requeue.sh" "$1" resumed --set time.end=300
               CFMAX="$2" sbatch -n 2 "$0/slurm/scaling.sh" "$1" scaling 1,2
               for i in $(seq 600); do [ -n "$(squeue --noheader)" ] && sleep 1; done; true"""
    with tempfile.TemporaryDirectory() as state:
        os.chmod(state, 0o755)
        shell(Path(__file__).parent / "slurm.sh", state, "bash", "-ec", jobs, RUNS, STAR, PROGRAM, cwd=tmp_path)
    log = (tmp_path / "requeue.log").read_text()
    assert "stopped with a checkpoint" in log and "restarting from" in log
    assert Output(tmp_path / "resumed").summary["ranks"] == 2
    assert difference(Output(tmp_path / "resumed").fields(), run(STAR, time__end=300).fields()) < 1e-11
    assert (tmp_path / "scaling" / "scaling.png").exists()


def test_the_sdist_configures_but_not_with_a_complex_petsc(tmp_path):
    shell(sys.executable, "-B", "-c", f"import wheel_backend; wheel_backend.build_sdist({str(tmp_path)!r})", cwd=ROOT / "python")
    shell("tar", "--extract", "--file", next(tmp_path.glob("*.tar.gz")), "--strip-components=1", cwd=tmp_path)
    shell("cmake", "-S", tmp_path, "-B", tmp_path / "build")
    (tmp_path / "complex" / "lib" / "pkgconfig").mkdir(parents=True)
    (tmp_path / "complex" / "lib" / "pkgconfig" / "PETSc.pc").write_text(
        f"Name: PETSc\nDescription: complex\nVersion: 3.18.0\nCflags: -I{tmp_path / 'complex'}\n")
    (tmp_path / "complex" / "petscconf.h").write_text("#define PETSC_USE_COMPLEX 1\n#define PETSC_USE_REAL_DOUBLE 1\n")
    done = subprocess.run(["cmake", "-B", "build", "-U__pkg_config_checked_PETSC", f"-DPETSC_DIR={tmp_path / 'complex'}"],
                          cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0 and "real scalars" in done.stderr
