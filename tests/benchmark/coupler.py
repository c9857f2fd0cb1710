#!/usr/bin/python3
"""Races cfmax and Meep to the 3-D coupler's transmission within 1e-2, and writes that table of docs/performance.md.

usage: coupler.py [SECONDS]    Meep's grids are refined until the next run would take longer; 600 by default.
"""
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "system"))
from against_meep import figure, our_seconds, write_table  # noqa: E402
from guides import matrix_of  # noqa: E402
from harness import RUNS, Runner  # noqa: E402
from meep_problems import mp, simulation  # noqa: E402

TARGET = 1e-2
FREQUENCIES = 1 / np.array([1.5, 1.55, 1.6])
#: Cells along the case's 8.4 µm; the last grid is the reference.
OUR_CELLS = (91, 105, 119, 140, 168, 210, 315)
MEEP_CELLS_PER_UNIT = (10, 15, 20, 25, 30, 40, 50, 60)
#: Meep's layer is the case's, in µm. Its run ends once the pulse has passed.
LAYER, END = 0.24, 100


def ours(run, cells):
    """The seconds, and the power that comes through and across at each frequency."""
    output = run(RUNS / "devices" / "coupler.toml", grid__cells=cells, monitor=[], time={"end": 1000, "until_decayed": 1e-3},
                 s_parameters={"frequencies": FREQUENCIES, "excite": ["in"]})
    return output.summary["seconds"]["total"], np.abs(matrix_of(output)[1][:, 2:, 0].T) ** 2


def meep(resolution):
    start = time.perf_counter()
    outline = np.loadtxt(RUNS / "devices" / "coupler_arm.csv", delimiter=",", skiprows=1)
    arms = [mp.Prism([mp.Vector3(*point, -0.11) for point in sign * outline], 0.22, material=mp.Medium(index=3.476))
            for sign in (1, -1)]
    window = mp.Vector3(0, 1.9, 1.8)
    source = mp.EigenModeSource(mp.GaussianSource(FREQUENCIES[1], fwidth=0.3), center=mp.Vector3(-3.9, 0.95), size=window,
                                eig_parity=mp.EVEN_Z)
    sim = simulation((8.4, 4.4, 2.4), resolution, geometry=arms, default_material=mp.Medium(index=1.444), sources=[source],
                     boundary_layers=[mp.PML(LAYER)], symmetries=[mp.Mirror(mp.Z)])
    monitors = [sim.add_mode_monitor(FREQUENCIES, mp.ModeRegion(mp.Vector3(*center), window))
                for center in ((-3.7, 0.95), (3.7, 0.95), (3.7, -0.95))]
    sim.init_sim()
    setup = time.perf_counter() - start
    sim.run(until=END)
    incident, *leaving = (sim.get_eigenmode_coefficients(monitor, [1], eig_parity=mp.EVEN_Z).alpha[0, :, 0] for monitor in monitors)
    return time.perf_counter() - start, np.abs(np.array(leaving) / incident) ** 2, setup


def meep_runs(limit, reference):
    runs = []
    for previous, resolution in zip((None, *MEEP_CELLS_PER_UNIT), MEEP_CELLS_PER_UNIT):
        if runs and runs[-1][0] * (resolution / previous) ** 3 > limit:
            break
        seconds, powers, setup = meep(resolution)
        runs.append((seconds, np.abs(powers - reference).max(), resolution))
        print("Meep", *runs[-1], "set-up", setup, powers.tolist(), flush=True)
        if len(runs) > 1 and max(runs[-1][1], runs[-2][1]) <= TARGET:
            break
    return np.array(runs)


def table(run, limit):
    results = []
    for cells in OUR_CELLS:
        results.append(ours(run, cells))
        print("cfmax", cells, results[-1][0], results[-1][1].tolist(), flush=True)
    reference = results.pop()[1]
    mine = np.array([(seconds, np.abs(powers - reference).max(), cells / 8.4) for (seconds, powers), cells in zip(results, OUR_CELLS)])
    return table_of(mine, meep_runs(limit, reference))


def table_of(mine, theirs):
    """From rows of seconds, error and cells in a µm."""
    rows = ["| code | cell in nm: error, seconds | first within 1e-2, s | within it from then on, s |", "|---" * 4 + "|"]
    times = [np.array([next(iter(runs[runs[:, 1] <= TARGET, 0]), np.nan), our_seconds(runs, TARGET)]) for runs in (mine, theirs)]
    for name, runs, seconds in zip(("cfmax", "Meep", "sooner by"), (mine, theirs, []), (*times, times[1] / times[0])):
        rows.append(f"| {name} | " + "; ".join(f"{1000 / n:.0f}: {error:.1e}, {figure(t)}" for t, error, n in runs)
                    + f" | {figure(seconds[0])} | {figure(seconds[1])} |")
    return "\n".join(rows)


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        write_table("coupler.py", table(Runner(folder), float(sys.argv[1]) if sys.argv[1:] else 600))
