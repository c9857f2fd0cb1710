"""Stopping, faults, and going on."""
import os
import resource
import shutil
import signal
import subprocess
import time

import h5py
import pytest

from harness import PROGRAM, ROOT, RUNS, Output, command, difference, write_case
from jump_cases import explicit_case
from test_parallel import assert_same_output


def long_case():
    case = explicit_case("TEz", "surface")
    case["grid"]["cells"] = 96
    return {**case, "time": {"end": 30}, "output": {"every": 3},
            "monitor": [{"name": "a probe, <&>", "type": "probe", "at": [0.5, 0.71]}]}


def wait_for(condition, job):
    while not condition():
        assert job.poll() is None, "the run ended first"
        time.sleep(0.0005)


def start(case, folder, *flags, ranks=1):
    return subprocess.Popen(command("run", case, "--out", folder, "--quiet", *flags, ranks=ranks), stdin=subprocess.DEVNULL)


def ranks_of(launcher):
    return [int(pid) for pid in open(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read().split()]


def test_signal_then_kill_then_a_torn_checkpoint(run, tmp_path):
    case, folder = write_case(tmp_path / "case.toml", long_case()), tmp_path / "broken"
    job = start(case, folder, ranks=2)
    wait_for((folder / "fields" / "000001.h5").exists, job)
    os.kill(ranks_of(job)[1], signal.SIGUSR1)
    assert job.wait(60) == 3 and Output(folder).summary["status"] == "stopped"

    job = start(case, folder, "--restart", "--set", "checkpoint.steps=20", ranks=2)
    wait_for((folder / "fields" / "000004.h5").exists, job)
    ranks = ranks_of(job)
    wait_for(lambda: any(name.startswith(".") for name in os.listdir(folder / "checkpoints")), job)
    for pid in ranks:
        os.kill(pid, signal.SIGKILL)
    job.wait(60)
    newest = sorted((folder / "checkpoints").glob("[0-9]*.h5"))[-1]
    os.truncate(newest, newest.stat().st_size // 2)

    resumed = run(case, "--restart", ranks=3, out=folder)
    assert "torn" in resumed.messages and "restarting from" in resumed.messages
    assert_same_output(run(case), resumed)
    assert len(os.listdir(folder / "checkpoints")) == 2


def test_a_run_is_extended_but_not_changed(run):
    star = RUNS / "paper" / "star5.toml"
    keys = {"grid__cells": 40, "checkpoint__steps": 15}
    first = run(star, "--restart", **keys)
    assert "starting from the beginning" in first.messages
    assert "medium.sigma" in run(star, "--restart", out=first.folder, status=2, medium__sigma=2, **keys).messages
    with h5py.File(sorted((first.folder / "checkpoints").iterdir())[-1], "r+") as file:
        file["fields/Ez"][3, 3] += 1e-9
    longer = run(star, "--restart", out=first.folder, time__end=0.745, **keys)
    assert "checksum" in longer.messages and longer.summary["steps"] == 60
    assert difference(longer.fields(), run(star, time__end=0.75, **keys).fields()) < 1e-11


def test_a_checkpoint_of_format_1_goes_on(run, tmp_path):
    """It was written by the first release, at the end of released/case.toml."""
    released = ROOT / "tests" / "system" / "released"
    shutil.copytree(released / "format_1", tmp_path / "old")
    resumed = run(released / "case.toml", "--restart", out=tmp_path / "old", time__end=2)
    whole = run(released / "case.toml", time__end=2)
    assert "restarting from" in resumed.messages and difference(resumed.fields(), whole.fields()) < 1e-11
    assert resumed.table("flux")["flux"] == pytest.approx(whole.table("flux")["flux"], rel=1e-10)


def test_a_checkpoint_that_cannot_be_read_is_not_given_up(run):
    first = run(RUNS / "sheet.toml", grid__cells=30, checkpoint__steps=50)
    (first.folder / "checkpoints" / "999999999999999.h5").symlink_to("on a disk that is not mounted")
    kept = sorted(os.listdir(first.folder / "checkpoints"))
    assert "cannot read" in run(RUNS / "sheet.toml", "--restart", ranks=2, out=first.folder, status=1, grid__cells=30).messages
    assert sorted(os.listdir(first.folder / "checkpoints")) == kept and first.snapshots()


def test_a_table_of_zeros_is_a_change(run):
    keys = {"grid__cells": 30, "time__end": 0.1, "current__Jz": "t^5", "checkpoint__steps": 50}
    folder = run(RUNS / "sheet.toml", **keys).folder
    assert "region.sheet.current" in run(RUNS / "sheet.toml", "--restart", out=folder, status=2,
                                         region__sheet__current__Jz=0, **keys).messages


def test_a_requeued_job_takes_over_its_lock(run, tmp_path, monkeypatch, no_locks):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / ".cfmax-lock").write_text("another-host 123 77 -\n")
    assert "in use" in run(RUNS / "sheet.toml", out=tmp_path / "out", status=2).messages
    monkeypatch.setenv("SLURM_JOB_ID", "77")
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    assert run(RUNS / "sheet.toml", out=tmp_path / "out", grid__cells=30).summary["status"] == "finished"


def test_the_wall_time_stops_a_run(run):
    assert run(long_case(), "--wall-time", "0:00:02", status=3, time__end=1e6).summary["status"] == "stopped"


def test_ranks_with_different_time_left_stop_together(tmp_path):
    # Each rank takes its own start-up off the limit; two limits make that difference large.
    case, folder = write_case(tmp_path / "case.toml", long_case()), tmp_path / "out"
    rank = ["-n", "1", *command("run", case, "--out", folder, "--quiet", "--set", "time.end=1e6", "--wall-time")]
    job = subprocess.Popen(["mpirun", *rank, "1:00:00", ":", *rank, "0:00:02"], stdin=subprocess.DEVNULL)
    try:
        assert job.wait(60) == 3 and Output(folder).summary["status"] == "stopped"
    finally:
        job.terminate()


def test_one_run_at_a_time_and_readers_are_welcome(run, tmp_path):
    case, folder = write_case(tmp_path / "case.toml", long_case()), tmp_path / "busy"
    job = start(case, folder, "--set", "time.end=1e6")
    try:
        wait_for((folder / "fields" / "000000.h5").exists, job)
        with h5py.File(folder / "fields" / "000000.h5"):
            assert "in use by another run" in run(case, "--overwrite", out=folder, status=2).messages
            wait_for((folder / "fields" / "000002.h5").exists, job)
    finally:
        job.terminate()
    assert job.wait(60) == 3


@pytest.fixture
def no_locks(tmp_path, monkeypatch):
    (tmp_path / "nolock.c").write_text("#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }\n")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "nolock.so", "nolock.c"], cwd=tmp_path, check=True)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "nolock.so"))
    monkeypatch.setenv("ASAN_OPTIONS", "verify_asan_link_order=0:detect_leaks=0")


def test_a_file_system_without_locks(run, tmp_path, no_locks):
    case, folder = write_case(tmp_path / "case.toml", long_case()), tmp_path / "busy"
    job = start(case, folder, "--set", "time.end=1e6")
    try:
        wait_for((folder / "case.toml").exists, job)
        assert "in use by another run" in run(case, "--overwrite", out=folder, status=2).messages
    finally:
        job.kill()
    job.wait()
    assert run(case, "--restart", out=folder, ranks=2, time__end=0.1).summary["status"] == "finished"


def test_a_folder_that_cannot_be_made(run, tmp_path):
    (tmp_path / "file").touch()
    assert "cannot create the folder" in run(long_case(), ranks=2, out=tmp_path / "file" / "out", status=1).messages


def test_a_file_that_cannot_grow(tmp_path):
    done = subprocess.run([PROGRAM, "run", RUNS / "sheet.toml", "--out", tmp_path, "--set", "grid.cells=2400"], text=True,
                          capture_output=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 26,) * 2))
    assert done.returncode == 1 and "000000.h5: File too large" in done.stderr


@pytest.mark.study
def test_a_full_disk(run, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if not shutil.which("mount") or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "none", disk]).returncode:
        pytest.skip("needs the right to mount")
    try:
        output = run(long_case(), ranks=2, out=disk / "out", status=1, output__every=0.1)
        assert output.messages.count("No space left") == 1
        assert all(output.fields(k)["Hz"].any() for k in range(len(output.snapshots()))) and output.snapshots()
    finally:
        subprocess.run(["umount", disk], check=True)
