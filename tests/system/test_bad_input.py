"""Bad input exits with 2 before any stepping, and says the cause once."""
import math
import re
import tomllib

import pytest

from harness import RUNS, box_case, cfmax, circle, difference

STAR = RUNS / "paper" / "star5.toml"
SHEET = RUNS / "sheet.toml"
REFUSALS = [
    ({"time__curant": 0.3}, "did you mean time.courant?"),
    ({"grid__cells": True}, "grid.cells: expected a whole number"),
    ({"initial__Hz": "x"}, "TMz has no Hz"),
    ({"initial__Ez": "sin(x"}, "expected ) at column 6"),
    ({"initial__Ez": "(" * 500 + "x" + ")" * 500}, "nests deeper"),
    ({"initial__Ez": "sqrt(0.9 - y)"}, "initial.Ez: the formula is not finite"),
    ({"current__Jz": "log(1.4 - x)*t"}, "current.Jz: the formula is not finite"),
    ({"exact__Ez": "sqrt(0.5 - t)"}, "exact.Ez: the formula is not finite"),
    ({"region__sheet__surface__Jz": "sqrt(t)"}, "not finite"),
    ({"time__courant": 0.86}, "use at most 0.857"),
    ({"medium__sigma": 1e4}, "too stiff"),
    ({"region__sheet__shape": {"type": "curve", "x": "cos(6*s)", "y": "sin(6*s)"}}, "the curve is open"),
    ({"region__sheet__shape": {"type": "curve", "x": "cos(2*pi*s)", "y": "sin(4*pi*s)"}}, "crosses itself"),
    ({"region__sheet__shape": circle((0.5015, 0.5015), 0.001)}, "does not see this region"),
    ({"boundary__x_min": "periodic"}, "x_min is periodic but x_max is not"),
    ({"grid__cells": 10**10}, "beyond the index range"),
    ({"grid__cells": 56000, "current": {"Jz": "sin(x*t)", "Mx": "sin(y*t)", "My": "sin(y*t)"}}, "grid.cells"),
    ({"constants__x": 1}, "name of a variable"),
    ({"constants__f": "2*f"}, "defined by itself"),
    ({"monitor__probe__name": "../p"}, "a file name"),
    ({"region__sheet__current__Mx": "x*t"}, "volume charge"),
    ({"region__sheet__medium": "pec", "source": [{"type": "dipole", "at": [0.6, 0.69], "component": "Jz", "waveform": "t"}]},
     "is within 7 cells of it; move the source away, or use at least")]


@pytest.mark.parametrize("keys, words", REFUSALS, ids=[words for _, words in REFUSALS])
def test_refusals(run, keys, words):
    output = run(SHEET, ranks=2, status=2, **keys)
    assert output.messages.count("cfmax: ") == 1 and words in output.messages and "sheet.toml" in output.messages
    assert not (output.folder / "case.toml").exists()


def test_more_ranks_than_the_grid_can_feed(run):
    assert "cannot be split over 3 ranks" in run(STAR, ranks=3, status=2, grid__cells=16).messages


@pytest.mark.parametrize("text, words", [
    ("[time]\n\nend = 1\ncurant = 1\n[grid]\nmin=[0,0]\nmax=[1,1]\ncells=8\npolarization='TMz'", "a.toml:4: unknown key"),
    ("\n\ngrid = [", "a.toml:3: not valid TOML"),
    ("a" + ".a" * 100000 + " = 1", "nests deeper"),
    ("a = " + "[" * 100000, "not valid TOML")], ids=range(4))
def test_faults_of_the_file_name_their_line(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text)
    done = cfmax("check", tmp_path / "a.toml")
    assert done.returncode == 2 and words in done.stderr


def test_a_field_that_turns_infinite_stops_the_run(run):
    output = run(SHEET, ranks=3, status=1, current__Jz="exp(1e5*(t - 0.2 - (x - 1.2)^2 - (y - 0.8)^2))")
    place = re.search(r"not finite at step 67 .* near \((.*), (.*)\);", output.messages)
    assert math.dist(map(float, place.groups()), (1.2, 0.8)) < 0.1
    assert output.summary["status"] == "failed"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_case_as_people_save_it(run, tmp_path, encoding):
    (tmp_path / "saved.toml").write_bytes(("# café\n" + STAR.read_text()).replace("\n", "\r\n").encode(encoding))
    assert run(tmp_path / "saved.toml", grid__cells=20).error == run(STAR, grid__cells=20).error


def test_the_resolved_case_runs_again(run):
    first = run(RUNS / "scattering" / "aerofoil.toml", time__end=1, grid__cells=180)
    assert difference(first.fields(), run(first.folder / "case.toml").fields()) == 0


def test_the_resolved_case_keeps_numbers_short_and_exact(run):
    numbers = {"a": 0.4, "b": -1e-12, "c": 0.1 + 0.2, "d": 1e15, "f": 123456789012345678.0}
    text = cfmax("check", run.path_of(box_case(8, 1, constants=numbers, initial={"Ez": "0.40000000000000002*x"}))).stdout
    read = tomllib.loads(text)
    assert read["constants"] == numbers and read["initial"]["Ez"] == "0.40000000000000002*x"
    assert "a = 0.4, b = -1e-12," in text


def test_an_earlier_run_and_a_users_files_are_kept(run):
    folder = run(SHEET, grid__cells=30).folder
    (folder / "fields" / "notes.txt").write_text("mine")
    assert "--overwrite" in run(SHEET, out=folder, status=2).messages
    run(SHEET, "--overwrite", out=folder, status=2, initial__Ez="sqrt(-x)")
    assert (folder / "probe.csv").exists()
    output = run(STAR, "--overwrite", out=folder, grid__cells=20)
    assert len(output.snapshots()) == 1 and not (folder / "probe.csv").exists()
    assert (folder / "fields" / "notes.txt").read_text() == "mine"


def test_files_that_only_share_a_name_with_ours_are_kept(run, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "summary.json").write_text("{}")
    assert "not from an earlier run" in run(SHEET, "--overwrite", out=tmp_path / "mine", status=2).messages
    assert (tmp_path / "mine" / "summary.json").read_text() == "{}"
