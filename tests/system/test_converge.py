"""The `converge` command."""
import re

import numpy as np
import pytest

from harness import RUNS, Output, cfmax, order
from open_cases import cylinder_case


def test_converge_compares_successive_grids(run, tmp_path):
    done = cfmax("converge", RUNS / "sheet.toml", "--cells", "90,180,360", "--out", tmp_path / "c", ranks=2)
    assert done.returncode == 0, done.stderr
    table = np.genfromtxt(tmp_path / "c" / "convergence.csv", delimiter=",", names=True)
    print(table)
    assert table["field_max"][-1] < 2e-3 and order(table["cells"], table["field_max"]) > 3.8
    assert np.isfinite(table["div_max"]).all() and 0 < table["div_l1"][1] < table["div_l1"][0]


def test_converge_compares_the_monitors_of_runs_that_end_at_different_times(run, tmp_path):
    case = cylinder_case(20, "TMz", {"epsilon": 2.25})
    case["time"] = {"end": 100, "until_decayed": 1e-8}
    done = cfmax("converge", run.path_of(case), "--cells", "64,80", "--out", tmp_path / "c")
    coarse, fine = (Output(tmp_path / "c" / f"cells_{n}").table("s")["scattering"] for n in (64, 80))
    change = float(re.search(r"s.csv changes by (\S+)", done.stdout)[1])
    assert change == pytest.approx(np.abs(coarse - fine).max() / fine.max(), rel=0.01) and "the grids end at" in done.stderr


def test_converge_compares_resonances(tmp_path):
    done = cfmax("converge", RUNS / "cavities" / "dielectric_core.toml", "--cells", "40,56", "--out", tmp_path)
    assert 0 < float(re.search(r"move by at most (\S+)", done.stdout)[1]) < 1e-3 and done.stderr == ""


def test_converge_names_the_grid_that_it_refuses(tmp_path):
    done = cfmax("converge", RUNS / "scattering" / "dielectric_cylinder.toml", "--cells", "30,200", "--out", tmp_path)
    assert done.returncode == 2 and "(with --cells 30)" in done.stderr


def test_converge_overwrites_its_earlier_grids_and_nothing_else(tmp_path):
    study = ("converge", RUNS / "paper" / "circle.toml", "--out", tmp_path, "--quiet", "--cells")
    assert cfmax(*study, "20,24,28").returncode == 0
    (tmp_path / "cells_24" / "notes.txt").write_text("mine")
    assert cfmax(*study, "28,32", "--overwrite").returncode == 0
    assert sorted(path.name for path in tmp_path.glob("cells_*")) == ["cells_24", "cells_28", "cells_32"]
    assert [path.name for path in (tmp_path / "cells_24").iterdir()] == ["notes.txt"]
