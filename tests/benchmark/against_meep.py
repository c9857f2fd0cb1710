#!/usr/bin/python3
"""Runs cfmax and Meep on the same problems and the same core, and writes the tables and the plot of docs/performance.md.

usage: against_meep.py [SECONDS]    Meep's grids are refined until the next run would take longer; 600 by default.
"""
import os
import re
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "system"))
import exact  # noqa: E402
import meep_problems  # noqa: E402
from benchmarks import SCHEMES, bare  # noqa: E402
from harness import ROOT, Runner, box, circle  # noqa: E402
from material_cases import CENTER, conducting_disc  # noqa: E402
from open_cases import open_case  # noqa: E402


@dataclass
class Scatterer:
    center: tuple
    radius: float
    epsilon: float
    polarization: str
    #: How long both codes go on after the peak of the pulse, and the thickness of Meep's layer.
    ringing: float
    meep_layer: float
    frequencies: list = field(default_factory=lambda: [0.7, 0.85, 1.0])
    pulse: dict = field(default_factory=lambda: {"frequency": 0.9, "bandwidth": 2.0})

    def error(self, sections):
        wavenumbers = 2 * np.pi * np.array(self.frequencies)
        wanted = [exact.cylinder_widths(k, self.radius, self.polarization, self.epsilon)[0] if self.polarization
                  else exact.mie_section(k, self.radius, np.sqrt(self.epsilon)) for k in wavenumbers]
        return np.abs(np.divide(sections, wanted) - 1).max()

    def ours(self, run, resolution, **keys):
        dim = len(self.center)
        half = self.radius + np.abs(self.center).max() + 2.1 / resolution
        around = [box([-side] * dim, [side] * dim) for side in (half, half + 3.1 / resolution)]
        wave = {"type": "plane_wave", "shape": around[0], "direction": np.eye(dim)[0], "pulse": self.pulse}
        if dim == 3:
            wave["e"] = [0, 0, 1]
        case = open_case(half + 3.2 / resolution, resolution, 1, self.polarization, layer=8 if dim == 2 else 6,
                         region=[{"shape": circle(self.center, self.radius), "medium": {"epsilon": self.epsilon}}], source=[wave],
                         monitor=[{"name": "s", "type": "scattering", "shape": around[1], "frequencies": self.frequencies}])
        output = run(case, time__end=7.5 / self.pulse["bandwidth"] + self.ringing, **keys)
        return output.summary["seconds"]["total"], self.error(output.table("s")["scattering"])

    def meep(self, resolution):
        component = meep_problems.mp.Ey if self.polarization == "TEz" else meep_problems.mp.Ez
        seconds, sections = meep_problems.cross_sections(resolution, self, component, {"epsilon": self.epsilon})
        return seconds, self.error(sections)


class Disc:
    center = CENTER

    def ours(self, run, resolution, **keys):
        summary = run(conducting_disc("TMz"), grid__cells=resolution, output__fields=[], **keys).summary
        return summary["seconds"]["setup"] + summary["seconds"]["stepping"], summary["errors"]["field_max"]

    def meep(self, resolution):
        return meep_problems.disc(resolution, np.array(CENTER) - 0.5)


#: The title, the problem, the errors to reach (None: Meep's on its last grid), and cells a unit length for each code.
RACES = [
    ("conducting disc, TM(3, 2)", Disc(), (1e-1, None), (20, 24, 28, 32, 36, 40, 56, 80, 160), (40, 80, 160, 320, 640, 1280)),
    ("cylinder's width, TMz", Scatterer((0.013, -0.007), 0.4, 2.25, "TMz", 12, 0.25), (1e-2, 1e-4),
     (10, 14, 20, 28, 32, 36, 44, 56), (10, 20, 40, 80, 160, 320, 480, 640, 900)),
    ("cylinder's width, TEz", Scatterer((0.013, -0.007), 0.4, 2.25, "TEz", 12, 0.25), (1e-2, 1e-4),
     (10, 14, 20, 28, 32, 36, 44, 56), (10, 20, 40, 80, 160, 320, 480, 640, 900)),
    ("sphere's cross-section", Scatterer((0.013, -0.007, 0.004), 0.3, 2.56, None, 7, 0.2), (3e-2, 1e-3),
     (16, 20, 24, 28), (10, 14, 20, 28, 40, 56, 80, 112, 160)),
]


def quickest(measure):
    """Short runs are repeated, since one hiccup would swamp them."""
    first = measure()
    return min([first] + [measure() for _ in range(4 if first[0] < 0.5 else 0)])


def meep_runs(problem, resolutions, target, limit):
    runs = []
    for previous, resolution in zip((None, *resolutions), resolutions):
        if runs and (runs[-1][0] * (resolution / previous) ** (len(problem.center) + 1) > limit or runs[-1][1] <= (target or 0)):
            break
        runs.append(quickest(lambda: problem.meep(resolution)))
        print("  Meep", resolution, *runs[-1], flush=True)
    return np.array(runs)


def meep_seconds(runs, error):
    """Read off between its runs, or else extrapolated from the last three. The second value says which."""
    reached = np.flatnonzero(runs[:, 1] <= error)
    if len(reached) and reached[0] == 0:
        return runs[0, 0], False
    used = np.log(runs[reached[0] - 1:reached[0] + 1] if len(reached) else runs[-3:])
    slope = np.polyfit(used[:, 1], used[:, 0], 1)[0]
    return np.exp(used[-1, 0] + slope * (np.log(error) - used[-1, 1])), not len(reached)


def our_seconds(runs, error):
    """The quickest run from which on all are within the error; NaN if there is none."""
    return min((seconds for k, seconds in enumerate(runs[:, 0]) if runs[k:, 1].max() <= error), default=np.nan)


def figure(value):
    return "not reached" if np.isnan(value) else f"{float(f'{value:.2g}'):g}"


def write_table(script, text):
    """Between that script's marks in docs/performance.md."""
    page = ROOT / "docs" / "performance.md"
    page.write_text(re.sub(rf"(<!-- {script} -->\n).*?(<!-- end -->)", lambda found: f"{found[1]}{text}\n{found[2]}",
                           page.read_text(), flags=re.DOTALL))
    print(text)


def accuracy_table(run, limit):
    rows = ["| problem | error | Meep, s | cfmax, s | faster by | without patches, s | faster by |", "|---" * 7 + "|"]
    plots = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")[1].flat
    for (title, problem, errors, our_grids, meep_grids), plot in zip(RACES, plots):
        ours = np.array([quickest(lambda: problem.ours(run, n, scheme__surfaces="patches")) for n in our_grids])
        plain = np.array([quickest(lambda: problem.ours(run, n, scheme__surfaces="conservative")) for n in our_grids])
        print(title, *zip(our_grids, ours, plain), sep="\n  ", flush=True)
        theirs = meep_runs(problem, meep_grids, errors[-1], limit)
        for error in (wanted or theirs[-1, 1] for wanted in errors):
            meep, extrapolated = meep_seconds(theirs, error)
            mine = [our_seconds(runs, error) for runs in (ours, plain)]
            rows.append(f"| {title} | {error:.1e} | {figure(meep)}{', extrapolated' * extrapolated} | "
                        + " | ".join(f"{figure(seconds)} | {figure(meep / seconds)}" for seconds in mine) + " |")
            plot.axhline(error, color="0.8", linewidth=0.8)
        plot.loglog(*ours.T, "o-", label="cfmax")
        plot.loglog(*plain.T, "^-", label="cfmax without patches")
        plot.loglog(*theirs.T, "s-", label="Meep")
        plot.set(title=title, xlabel="seconds on one core", ylabel="error")
        plot.legend()
    plt.savefig(ROOT / "docs" / "pictures" / "meep.png", dpi=80)
    return rows


def open_box(cells, steps):
    """As meep_problems.open_timer."""
    return {**bare(cells, steps, 3), "initial": {}, "boundary": {"all": "pml"},
            "source": [{"type": "plane_wave", "shape": box([0.25] * 3, [0.75] * 3), "direction": [1, 0, 0], "e": [0, 0, 1],
                        "pulse": {"frequency": 5, "bandwidth": 10}}],
            "monitor": [{"type": "flux", "shape": box([0.2] * 3, [0.8] * 3), "frequencies": {"from": 3, "to": 7, "count": 50}}]}


def seconds_a_step(summary):
    """Transforms are finished at the end, so that counts too."""
    return (summary["seconds"]["stepping"] + summary["seconds"]["output"]) / summary["steps"]


def rate_table(run):
    rows = ["| M cell-steps/s, and over Meep's | Meep | leapfrog, double | leapfrog, single | RK4 |", "|---|---|---|---|---|"]
    for cells, steps, dim, is_open in ((256, 4000, 2, False), (4096, 24, 2, False), (64, 400, 3, False), (200, 18, 3, False),
                                       (128, 200, 3, True)):
        timer = meep_problems.open_timer(cells) if is_open else meep_problems.bare_timer(cells, dim)
        case = open_box(cells, steps) if is_open else bare(cells, steps, dim)
        rounds = np.array([[timer(steps) / steps, *(seconds_a_step(run(case, **keys).summary) for keys in SCHEMES.values())]
                           for _ in range(3 if is_open else 5)])
        rates, ratios = cells**dim / np.median(rounds, axis=0) / 1e6, np.median(rounds[:, :1] / rounds, axis=0)
        rows.append(f"| {cells}{'²³'[dim - 2]}{', open' * is_open} | {rates[0]:.0f} | "
                    + " | ".join(f"{rate:.0f}, {ratio:.2f} ×" for rate, ratio in zip(rates[1:], ratios[1:])) + " |")
        print(rows[-1], flush=True)
    return rows


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(folder)
        tables = [*rate_table(runner), "", *accuracy_table(runner, float(sys.argv[1]) if sys.argv[1:] else 600)]
    write_table("against_meep.py", "\n".join(tables))
