#!/usr/bin/python3
"""Runs cfmax and Meep on the same grids, on bodies with edges and on guides, and writes the table of docs/performance.md.

usage: everyday.py [--references]    With the flag it prints the reference values, from MPB, which takes some minutes.

Each problem is a periodic cell with bodies of ε = 12, whose lowest resonance both codes find from a trace of 20 periods.
"""
import os
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import meep as mp
import numpy as np
from meep import mpb

sys.path.insert(0, str(Path(__file__).parents[1] / "system"))
from against_meep import figure, meep_seconds, our_seconds, write_table  # noqa: E402
from harness import Runner, box, circle  # noqa: E402
from meep_problems import simulation  # noqa: E402
from surface_cases import offset  # noqa: E402

EPSILON = 12
PERIODS = 20
OFFSETS = 3
#: Meep's grids are refined until a run takes this many seconds.
MEEP_LIMIT = 2
SOURCE, PROBE = np.array([0.113, 0.171, 0.057]), np.array([-0.139, 0.094, -0.121])


def block(center, size, turn=0.0, epsilon=EPSILON):
    """A body as a function of its shift, which gives it for both codes."""
    def shifted(shift):
        middle, dim = np.add(center, shift), len(center)
        axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        shape = box(middle - np.divide(size, 2), middle + np.divide(size, 2))
        if turn:
            shape = {"type": "polygon", "vertices": middle + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * size / 2 @ axes}
        return {"shape": shape, "medium": {"epsilon": epsilon}}, mp.Block(
            mp.Vector3(*size, *[mp.inf] * (3 - dim)), mp.Vector3(*axes[0]), mp.Vector3(*axes[1]), center=mp.Vector3(*middle),
            material=mp.Medium(epsilon=epsilon))
    return shifted


def rod(dim, radius, height=mp.inf, epsilon=EPSILON):
    def shifted(shift):
        shape = circle(shift, radius) if dim == 2 else {"type": "cylinder", "center": shift, "axis": [0, 0, 1],
                                                        "radius": radius, "height": height}
        return {"shape": shape, "medium": {"epsilon": epsilon}}, mp.Cylinder(
            radius, height=height, center=mp.Vector3(*shift), material=mp.Medium(epsilon=epsilon))
    return shifted


@dataclass
class Cell:
    title: str
    size: tuple
    bodies: list
    #: The component that is driven and recorded, and the frequency of the lowest mode that has it.
    modes: dict
    #: For a guide along z: the mode has this many waves in a unit of length.
    wave_number: int = 0
    #: Meep averages less well where periodic copies of bodies overlap, so it gets them written out.
    unfolded: list = None

    def shift(self, resolution, seed):
        return (offset(seed, len(self.size)) - 0.5 * (seed > 0)) / resolution

    def ours(self, run, component, resolution, seed, **keys):
        dim, mode, shift = len(self.size), self.modes[component], self.shift(resolution, seed)
        grid = {"min": np.divide(self.size, -2), "max": np.divide(self.size, 2), "cells": round(self.size[0] * resolution)}
        if dim == 2:
            grid["polarization"] = "TMz" if component == "Ez" else "TEz"
        output = run({"grid": grid, "time": {"end": (15 / 4 + PERIODS) / mode}, "boundary": {"all": "periodic"},
                      "output": {"fields": []}, "region": [body(shift)[0] for body in self.bodies],
                      "source": [{"type": "dipole", "at": SOURCE[:dim], "component": "JM"[component[0] == "H"] + component[1],
                                  "pulse": {"frequency": mode, "bandwidth": 4 * mode}}],
                      "monitor": [{"name": "r", "type": "resonances", "at": PROBE[:dim], "band": [0.8 * mode, 1.1 * mode],
                                   "from": 15 / 4 / mode}]}, **keys)
        return output.summary["seconds"]["total"], miss(output.table("r")["frequency"], mode)

    def meep(self, component, resolution, seed):
        """Reading the trace and inverting it are not counted."""
        dim, mode, field = len(self.size), self.modes[component], getattr(mp, component)
        start = time.perf_counter()
        sim = simulation(self.size, resolution, k_point=mp.Vector3(), ensure_periodicity=False,
                         geometry=[body(self.shift(resolution, seed))[1] for body in self.unfolded or self.bodies],
                         sources=[mp.Source(mp.GaussianSource(mode, fwidth=4 * mode), field, mp.Vector3(*SOURCE[:dim]))])
        sim.init_sim()
        seconds, trace, stride = time.perf_counter() - start, [], max(1, round(0.04 / mode / sim.fields.dt))
        while sim.meep_time() < (15 / 4 + PERIODS) / mode:
            start = time.perf_counter()
            for _ in range(stride):
                sim.fields.step()
            seconds += time.perf_counter() - start
            if sim.meep_time() > 15 / 4 / mode:
                trace.append(sim.get_field_point(field, mp.Vector3(*PROBE[:dim])).real)
        return seconds, miss(frequencies_in(trace) / (stride * sim.fields.dt), mode)

    def reference(self, component):
        """The lowest modes by MPB, extrapolated: in 3-D from two grids at second order, and else from three at their own."""
        size = self.size[:2] if self.wave_number else self.size

        def lowest(resolution):
            solver = mpb.ModeSolver(geometry_lattice=mp.Lattice(size=mp.Vector3(*size)), resolution=resolution, tolerance=1e-9,
                                    num_bands=2 if len(size) == 2 else 3, k_points=[mp.Vector3(0, 0, self.wave_number)],
                                    geometry=[body(np.zeros(len(self.size)))[1] for body in self.bodies])
            (solver.run if len(self.size) == 3 else solver.run_tm if component == "Ez" else solver.run_te)()
            return next(frequency for frequency in solver.all_freqs[0] if frequency > 0)
        found = [lowest(n) for n in ((120, 240, 480) if len(size) == 2 else (40, 80))]
        steps = np.diff(found)
        ratio = steps[0] / steps[1] if len(size) == 2 and steps[0] / steps[1] > 2 else 4
        return found, found[-1] + steps[-1] / (ratio - 1)


def frequencies_in(trace):
    """In cycles a sample, by a matrix pencil. On so short a trace Harminv sometimes loses the mode."""
    rows = np.lib.stride_tricks.sliding_window_view(trace, len(trace) // 2)
    _, sizes, space = np.linalg.svd(rows, full_matrices=False)
    space = space[sizes > 1e-9 * sizes[0]][:len(trace) // 3].T
    roots = np.linalg.eigvals(np.linalg.lstsq(space[:-1], space[1:], rcond=None)[0])
    return np.angle(roots[np.abs(np.abs(roots) - 1) < 1e-3]) / (2 * np.pi)


def miss(found, mode):
    """Of the worst of those into which the grid splits the mode."""
    misses = np.abs(np.divide(found, mode) - 1)
    return misses[misses < max(2 * misses.min(), 1e-3)].max()


SLOPE = np.arctan(0.5)
BENDS = [block((-0.25, -0.2), (0.8, 0.3)), block((0, 0), (0.3, 0.7)), block((0.25, 0.2), (0.8, 0.3)),
         block((0.5, 0), (0.3, 0.7))]
CELLS = [
    Cell("slanted guide", (2, 1), [block((0, 0), (np.sqrt(5), 0.3), SLOPE)], {"Ez": 0.211927, "Hz": 0.35721},
         unfolded=[block((0, y), (9, 0.3), SLOPE) for y in (-1, 0, 1)]),
    Cell("holey guide", (1, 2), [block((0, 0), (1.5, 1.2)), rod(2, 0.36, epsilon=1)], {"Ez": 0.177438, "Hz": 0.18289}),
    Cell("bends", (1, 1), BENDS, {"Ez": 0.31696, "Hz": 0.4216}, unfolded=[*BENDS, block((-0.5, 0), (0.3, 0.7))]),
    Cell("tilted square", (1, 1), [block((0, 0), (0.35 * np.sqrt(2),) * 2, 0.3 - np.pi / 4)], {"Ez": 0.42590004, "Hz": 0.43621402}),
    Cell("cube", (1, 1, 1), [block((0, 0, 0), (0.5, 0.5, 0.5))], {"Hz": 0.48743}),
    Cell("rod with rims", (1, 1, 1), [rod(3, 0.32, 0.5)], {"Hz": 0.43719}),
    Cell("strip on a substrate", (1, 1, 1), [block((0, -0.25, 0), (1.5, 0.3, 1.5), epsilon=2.1), block((0, 0.05, 0), (0.6, 0.3, 1.5))],
         {"Hz": 0.45736}, 1),
]


def worst(measure):
    """The mean time and the worst error over the offsets."""
    runs = np.array([measure(seed) for seed in range(OFFSETS)])
    return runs[:, 0].mean(), runs[:, 1].max()


def row(run, cell, component):
    # The first grid with 15 points per wavelength in the densest medium.
    shared = int(np.ceil(15 * cell.modes[component] * np.sqrt(EPSILON)))
    grids = [round(shared * 1.4**k) for k in range(-2, 9)]
    ours, theirs = [], []
    for resolution in grids:
        if resolution <= shared or ours[-1][1] > 1e-3:
            ours.append(worst(lambda seed: cell.ours(run, component, resolution, seed)))
        if resolution <= shared or (theirs[-1][1] > 1e-3 and theirs[-1][0] < MEEP_LIMIT):
            theirs.append(worst(lambda seed: cell.meep(component, resolution, seed)))
        elif ours[-1][1] <= 1e-3:
            break
    print(np.array(ours).T, np.array(theirs).T, sep="\n", flush=True)
    mine, (meep, extrapolated) = our_seconds(np.array(ours), 1e-3), meep_seconds(np.array(theirs), 1e-3)
    title = cell.title + ("" if len(cell.size) == 3 else ", TMz" if component == "Ez" else ", TEz")
    return (f"| {title} | {shared} | {ours[2][1]:.1e} | {theirs[2][1]:.1e} | {figure(theirs[2][1] / ours[2][1])} "
            f"| {figure(mine)} | {figure(meep)}{', extrapolated' * extrapolated} | {figure(meep / mine)} |")


def main():
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rows = ["| cell | cells a unit | error | Meep's | ratio | seconds to 1e-3 | Meep's | ratio |", "|---" * 8 + "|"]
    with tempfile.TemporaryDirectory() as folder:
        run = Runner(folder)
        for cell in CELLS:
            for component in cell.modes:
                rows.append(row(run, cell, component))
                print(rows[-1], flush=True)
    write_table("everyday.py", "\n".join(rows))


if __name__ == "__main__":
    if "--references" not in sys.argv:
        sys.exit(main())
    for problem in CELLS:
        for name in problem.modes:
            print(problem.title, name, *problem.reference(name), flush=True)
