#!/usr/bin/python3
"""Races cfmax and Meep to a plasmon's scattering within 1e-2 of its peak, and writes that table of docs/performance.md.

usage: plasmons.py [SECONDS]    Meep's grids are refined until the next run would take longer; 600 by default.
"""
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tomllib

sys.path.insert(0, str(Path(__file__).parents[1] / "system"))
import meep_problems  # noqa: E402
from against_meep import figure, meep_runs, our_seconds, write_table  # noqa: E402
from harness import RUNS, Runner, box_case, cfmax  # noqa: E402
from optics_cases import DRUDE, LORENTZ, particle_case, particle_errors  # noqa: E402

TARGET = 1e-2


@dataclass
class Particle:
    """Resolutions are cells in its radius."""
    medium: dict
    polarization: str
    radius: float
    frequencies: list
    #: How long both codes go on after the peak of the pulse.
    ringing: float

    def __post_init__(self):
        self.pulse = {"frequency": np.mean(self.frequencies), "bandwidth": 8}
        self.meep_layer = self.radius
        self.center = self.radius * np.array([0.023, -0.011, 0.017][:2 if self.polarization else 3])

    def error(self, scattering):
        table = {"frequency": self.frequencies, "scattering": scattering, "absorption": 0 * scattering}
        return particle_errors(table, self.medium, self.polarization, self.radius)[0]

    def ours(self, run, cells):
        case = particle_case(cells, self.medium, self.polarization, self.radius, self.frequencies, layer=8)
        output = run({**case, "time": {"end": 7.5 / self.pulse["bandwidth"] + self.ringing}}, source__source1__pulse=self.pulse)
        return output.summary["seconds"]["total"], self.error(output.table("s")["scattering"])

    def meep(self, cells):
        seconds, sections = meep_problems.cross_sections(cells / self.radius, self, meep_problems.mp.Ey, self.medium)
        return seconds, self.error(sections)


def meep_seconds(runs, dim):
    """Its errors scatter, so the best line of first order through all its runs stands for them, unless one is good enough."""
    if runs[-1, 1] <= TARGET:
        return runs[-1, 0], ""
    error_at_last = np.exp(np.mean(np.log(runs[:, 1] * (runs[:, 2] / runs[-1, 2]))))
    growth = dim + 1
    if len(runs) > 1:
        growth = min(growth, np.log(runs[-1, 0] / runs[-2, 0]) / np.log(runs[-1, 2] / runs[-2, 2]))
    return runs[-1, 0] * (error_at_last / TARGET) ** growth, ", extrapolated"


def table(run, limit):
    file = box_case(20, 1, length_unit=1e-6, medium={"file": str(RUNS / "optics" / "gold.csv"), "band": [1 / 0.65, 1 / 0.45]})
    gold = tomllib.loads(cfmax("check", run.path_of(file)).stdout)["medium"]
    plasmon = list(np.linspace(2.4, 3.2, 21))
    rows = ["| problem | cfmax: cells in radius; s | Meep's last: cells in radius; error; s | Meep to 1e-2, s | faster by |",
            "|---" * 5 + "|"]
    for title, particle, ours, theirs in (
            ("Drude wire of 50 nm", Particle(DRUDE, "TEz", 0.025, plasmon, 25), (6, 7, 8), (10, 14, 20, 28, 40, 56, 80, 112)),
            ("Lorentz wire of 50 nm", Particle(LORENTZ, "TEz", 0.025, plasmon, 16), (6, 7, 8), (10, 14, 20, 28, 40, 56, 80, 112)),
            ("gold sphere of 80 nm", Particle(gold, None, 0.04, list(np.linspace(1.54, 2.22, 15)), 10), (9,), (6, 8, 11, 16, 22, 32))):
        mine = np.array([particle.ours(run, cells) for cells in ours])
        print(title, mine, flush=True)
        runs = meep_runs(particle, theirs, TARGET, limit)
        runs = np.c_[runs, theirs[:len(runs)]]
        seconds, (meep, remark) = our_seconds(mine, TARGET), meep_seconds(runs, len(particle.center))
        rows.append(f"| {title} | {ours[np.argmax(mine[:, 0] == seconds)]}; {figure(seconds)} | {runs[-1, 2]:.0f}; {runs[-1, 1]:.1e}; "
                    f"{figure(runs[-1, 0])} | {figure(meep)}{remark} | {figure(meep / seconds)} |")
    return "\n".join(rows)


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        text = table(Runner(folder), float(sys.argv[1]) if sys.argv[1:] else 600)
    write_table("plasmons.py", text)
