"""Runs the built program on cases given as dictionaries, and reads what it writes."""
import json
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CFMAX_BUILD", ROOT / "build"))
PROGRAM = str(BUILD / "bin" / "cfmax")
RUNS = ROOT / "runs"
TIMEOUT = 3600

# The tests start more ranks than there are cores, and may run as root.
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1", OMPI_MCA_hwloc_base_binding_policy="none",
    OMPI_MCA_mpi_yield_when_idle="1", OMPI_MCA_odls_base_sigkill_timeout="0",
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe", OPENBLAS_NUM_THREADS="1")


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, (list, tuple, np.ndarray)):
        return "[" + ", ".join(toml_value(item) for item in value) + "]"
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) else json.dumps(value)


def write_case(path, case):
    path.write_text("".join(f"{key} = {toml_value(value)}\n" for key, value in case.items()))
    return path


def set_flags(keys):
    """`grid__cells=40` stands for `--set grid.cells=40`."""
    return [f"--set={key.replace('__', '.')}={toml_value(value)}" for key, value in keys.items()]


def command(*arguments, ranks=1):
    return (["mpirun", "-n", str(ranks)] if ranks > 1 else []) + [PROGRAM, *map(str, arguments)]


def cfmax(*arguments, ranks=1, **options):
    return subprocess.run(command(*arguments, ranks=ranks), capture_output=True, text=True,
                          errors="replace", timeout=TIMEOUT, stdin=subprocess.DEVNULL, **options)


@dataclass
class Output:
    folder: Path
    messages: str = ""

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    @property
    def error(self):
        return self.summary["errors"]["field_max"]

    @property
    def schemes(self):
        """Of the surfaces, by the name of the region on top."""
        return {surface["regions"][0]: surface["scheme"] for surface in self.summary["surfaces"]}

    @property
    def falls_back(self):
        return "conservative" in self.schemes.values()

    def snapshots(self):
        return sorted((self.folder / "fields").glob("*.h5"))

    def fields(self, number=-1):
        with h5py.File(self.snapshots()[number]) as file:
            return {name: file[name][...] for name in file if name != "coordinates"}

    def nodes(self, component):
        """x, y and perhaps z, each of the component's shape."""
        with h5py.File(self.snapshots()[-1]) as file:
            axes = file["coordinates"][component]
            return np.meshgrid(*(axes[name][...] for name in sorted(axes, reverse=True)), indexing="ij")[::-1]

    def table(self, name):
        return np.genfromtxt(self.folder / f"{name}.csv", delimiter=",", names=True, ndmin=1)


class Runner:
    """Each call is a run in a new folder. Keywords become `set_flags`."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.count = 0
        #: Set in every run, unless the call says otherwise.
        self.keys = {}

    def path_of(self, case):
        self.count += 1
        return write_case(self.folder / f"case{self.count}.toml", case) if isinstance(case, dict) else case

    def __call__(self, case, *flags, ranks=1, out=None, status=0, **keys):
        path = self.path_of(case)
        out = out or self.folder / f"out{self.count}"
        done = cfmax("run", path, "--out", out, "--quiet", *set_flags({**self.keys, **keys}), *flags, ranks=ranks)
        assert done.returncode == status, done.stderr
        return Output(out, done.stderr)


def order(cells, errors):
    """The slope of the best line through log error against log h."""
    return -np.polyfit(np.log(cells), np.log(errors), 1)[0]


def difference(one, other):
    assert one.keys() == other.keys()
    return np.max([np.abs(one[name] - other[name]).max() for name in one])


def bound(figure):
    """Three times a figure that docs/accuracy.md gives, written as it is there; but never a per cent more than it."""
    assert re.search(rf"(?<![\d.]){re.escape(figure)}(?!\d)", (ROOT / "docs" / "accuracy.md").read_text()), figure
    value = float(figure[:-1]) / 100 if figure.endswith("%") else float(figure)
    return min(3 * value, value + 0.01)


def box_case(cells, end, polarization="TMz", size=(1, 1), **tables):
    grid = {"min": [0] * len(size), "max": list(size), "cells": cells}
    if len(size) == 2:
        grid["polarization"] = polarization
    return {"grid": grid, "time": {"end": end}, **tables}


def circle(center, radius, **more):
    return {"type": "circle" if len(center) == 2 else "sphere", "center": list(center), "radius": radius, **more}


def box(low, high, **more):
    return {"type": "box", "min": list(low), "max": list(high), **more}


def regular_polygon(center, radius, sides, turn=0.0):
    angles = turn + 2 * np.pi * np.arange(sides) / sides
    return {"type": "polygon", "vertices": np.array(center) + radius * np.c_[np.cos(angles), np.sin(angles)]}
