#!/usr/bin/python3
"""Speed and memory, as ratios from one run. Run it on an idle machine, after scripts/test has built everything.

usage: benchmarks.py [NAME...]    with names from:
    sweep jumps setup cad dielectric open ranks efficiency space routes leapfrog roofline
"""
import re
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "system"))
from harness import BUILD, RUNS, Runner, box, box_case, cfmax, circle, regular_polygon  # noqa: E402
from meshes import binary_stl, sphere_mesh  # noqa: E402
from open_cases import PULSE  # noqa: E402

CIRCLE = RUNS / "paper" / "circle.toml"
SCHEMES = {"double": {"scheme__stepper": "leapfrog"}, "single": {"scheme__stepper": "leapfrog", "scheme__precision": "single"},
           "rk4": {"scheme__stepper": "rk4"}}


def bare(cells, steps, dim=2, **tables):
    """With RK4, unless a run sets one of the SCHEMES."""
    return box_case(cells, steps * 0.5 / cells, size=(1,) * dim, initial={"Ez": "sin(pi*x)*sin(pi*y)"},
                    output={"fields": []}, scheme={"stepper": "rk4"}, **tables)


def best(run, case, repeats=2, **keys):
    return min((run(case, **keys).summary for _ in range(repeats)), key=lambda summary: summary["seconds"]["total"])


def ratio(first, second, pairs=5):
    """The median over pairs of runs that follow each other, since a shared machine drifts."""
    return np.median([per_step(first().summary) / per_step(second().summary) for _ in range(pairs)])


def per_step(summary):
    return summary["seconds"]["stepping"] / summary["steps"]


def sweep(run):
    passes = max(float(subprocess.check_output([BUILD / "bin" / "cfmax_four_passes", "4096", "12"])) for _ in range(2))
    fused = best(run, bare(4096, 20))
    print(f"4096^2: {fused['cell_steps_per_second'] / 1e6:.0f} M cell-steps/s, "
          f"{fused['cell_steps_per_second'] / passes:.2f} x four passes, {fused['peak_bytes_per_rank'] / 4096**2:.1f} B a cell")


def jumps(run):
    whole, without = (best(run, CIRCLE, 3, grid__cells=336, **keys)["seconds"]["total"] for keys in ({}, {"region": []}))
    print(f"circle at 336 cells: {whole:.2f} s, {whole / without:.2f} x the run without its region")


def setup(run):
    vertices = run.folder / "vertices.csv"
    np.savetxt(vertices, regular_polygon((0.5, 0.5), 0.25, 100000)["vertices"], delimiter=",")
    for name, shape in (("circle", circle((0.5, 0.5), 0.25)), ("100,000 vertices", {"type": "polygon", "file": str(vertices)})):
        seconds = [run(CIRCLE, grid__cells=n, time__end=1e-4, region__disc__shape=shape, output__fields=[])
                   .summary["seconds"]["setup"] for n in (256, 512, 1024)]
        print(f"set-up at 256, 512, 1024 cells, {name}:", *(f"{s:.2f} s" for s in seconds))


def cad(run):
    def report(name, case):
        summary = run(case, output__fields=[], scheme__surfaces="conservative").summary
        print(f"set-up with {name}: {summary['seconds']['setup']:.1f} s, {summary['peak_bytes_per_rank'] / 1e6:.0f} MB")
    for count in (250000, 1000000):
        (run.folder / "sphere.stl").write_bytes(binary_stl(sphere_mesh(0.3, count) + 0.5))
        report(f"{count} facets", box_case(32, 1e-3, size=(1, 1, 1),
                                           region=[{"shape": {"type": "mesh", "file": "sphere.stl"}, "medium": {"epsilon": 4}}]))
    for side in (50, 100):
        report(f"{side**2} discs", box_case(8 * side, 1e-3, "TEz", (side, side), region=[
            {"shape": circle(np.add(place, 0.5), 0.3), "medium": {"epsilon": 4}} for place in np.ndindex(side, side)]))


def dielectric(run):
    region = [{"shape": circle((0.5, 0.5), 0.2), "medium": {"epsilon": 4}}]
    plain, disc = (partial(run, bare(2048, 40, region=regions)) for regions in ([], region))
    print(f"dielectric disc at 2048^2: step {ratio(disc, plain):.2f} x bare, "
          f"set-up {disc().summary['seconds']['setup'] / per_step(plain().summary):.0f} bare steps")


def open_domain(run):
    case = bare(1024, 200, boundary={"all": "pml"},
                source=[{"type": "plane_wave", "shape": circle((0.5, 0.5), 0.3), "direction": [2, 1],
                         "pulse": {name: 20 * value for name, value in PULSE.items()}}],
                monitor=[{"type": "scattering", "shape": circle((0.5, 0.5), 0.35),
                          "frequencies": {"from": 15, "to": 25, "count": 50}}])
    slower = ratio(partial(run, {**case, "initial": {}}), partial(run, bare(1024, 200)))
    print(f"layer, plane wave and 50 frequencies at 1024^2: step {slower:.2f} x bare")


def ranks(run):
    keys = {"grid__cells": 2048, "region__disc__shape": circle((0.25, 0.25), 0.2), "output__fields": []}
    one, two = (partial(run, CIRCLE, ranks=n, time__end=0.01, **keys) for n in (1, 2))
    print(f"2048^2, interface in one quadrant: efficiency {ratio(one, two) / 2:.2f} on 2 ranks")
    for count in (4, 16, 64):
        summary = run(CIRCLE, ranks=count, time__end=1e-4, **keys).summary
        work = np.array(summary["work_per_rank"]) / np.mean(summary["work_per_rank"])
        print(f"{count} ranks as {summary['process_grid']}: work {work.min():.2f} to {work.max():.2f} of the mean, "
              f"{(summary['peak_bytes_per_rank'] - summary['base_bytes_per_rank']) / 1e6:.1f} MB beyond MPI's own, "
              f"{summary['messages_per_step']} messages and {summary['bytes_per_step'] / 1e3:.0f} kB a step")


def space(run):
    case = bare(200, 12, 3, region=[{"shape": circle((0.5, 0.5, 0.5), 0.15), "medium": {"epsilon": 2.56}}])
    predicted = float(re.search(r"\((\d+) bytes", cfmax("check", run.path_of(case)).stdout)[1])
    cases = {100: bare(100, 60, 3), 200: bare(200, 12, 3), 400: bare(400, 6, 3), "sphere": case}
    rounds = [{name: run(one).summary for name, one in cases.items()} for _ in range(3)]

    def median(measure):
        return np.median([measure(summaries) for summaries in rounds])

    peak = {name: summary["peak_bytes_per_rank"] for name, summary in rounds[0].items()}
    print(f"200^3 with a sphere: step {median(lambda s: per_step(s['sphere']) / per_step(s[200])):.2f} x, "
          f"set-up {median(lambda s: s['sphere']['seconds']['setup'] / per_step(s[200])):.0f} steps, "
          f"memory {peak['sphere'] / peak[200]:.2f} x, check predicts {predicted / peak['sphere']:.2f} of it")
    for n in (100, 200, 400):
        print(f"{n}^3: {median(lambda s: s[n]['cell_steps_per_second']) / 1e6:.0f} M cell-steps/s, "
              f"{median(lambda s: s[n]['cell_steps_per_second'] / s[200]['cell_steps_per_second']):.2f} x that of 200^3; "
              f"{peak[n] / n**3:.0f} B a cell, {(peak[n] - rounds[0][n]['base_bytes_per_rank']) / n**3:.0f} beyond MPI's own")


#: For each cell-step of a plain tile, without its margins: bytes through each level, and arithmetic operations.
DEMANDS = {2: {"memory": 48, "L3": 48, "L2": 72, "arithmetic": 66}, 3: {"memory": 96, "L3": 672, "L2": 672, "arithmetic": 218}}


def roofline(run):
    words = subprocess.check_output([BUILD / "bin" / "cfmax_limits"], text=True).split()
    limits = dict(zip(words[::2], map(float, words[1::2])))
    print("billions a second:", *(f"{name} {rate / 1e9:.0f}" for name, rate in limits.items()))
    for cells, steps, dim in ((256, 4000, 2), (4096, 20, 2), (200, 12, 3)):
        rate = best(run, bare(cells, steps, dim))["cell_steps_per_second"]
        roofs = {name: limits[name] / demand for name, demand in DEMANDS[dim].items() if name != "memory" or cells**dim > 1e6}
        print(f"{cells}^{dim}: {rate / 1e6:.0f} M cell-steps/s, {rate / min(roofs.values()):.0%} of the lowest roof;",
              *(f"{name} {roof / 1e6:.0f}" for name, roof in roofs.items()))


def routes(run):
    """What the routes of the 3-D sweep give. A little loss makes every tile general."""
    rates = subprocess.check_output([BUILD / "bin" / "cfmax_fusion", "200"]).split()
    print("200^3, 1, 2 and 4 stages a pass:", *(f"{float(rate) / 1e6:.0f}" for rate in rates), "M cell-steps/s")
    for name, tables in (("plain tiles", {}), ("general tiles", {"medium": {"sigma": 1e-3}}),
                         ("with pml", {"boundary": {"all": "pml"}})):
        print(f"200^3, {name}: {best(run, bare(200, 8, 3, **tables))['cell_steps_per_second'] / 1e6:.0f} M cell-steps/s")


def efficiency(run):
    for cells, steps, center, radius in ((2048, 100, (0.25, 0.25), 0.2), (200, 30, (0.25, 0.25, 0.25), 0.15)):
        case = bare(cells, steps, len(center), region=[{"shape": circle(center, radius), "medium": {"epsilon": 4}}])
        for name, keys in SCHEMES.items():
            one, two = (partial(run, case, ranks=n, **keys) for n in (1, 2))
            print(f"{cells}^{len(center)}, {name}, a dielectric off to one side: efficiency {ratio(one, two, 3) / 2:.2f} on 2 ranks")


def leapfrog(run):
    for name, keys in SCHEMES.items():
        summary = run(bare(200, 12, 3), **keys).summary
        print(f"200^3, {name}: {summary['peak_bytes_per_rank'] / 200**3:.1f} B a cell")
    scenes = {"a metal cylinder": {"type": "cylinder", "center": [0.5] * 3, "axis": [0, 0, 1], "radius": 0.457, "height": 0.913},
              "a metal L": {"type": "box", "min": [0.012] * 3, "max": [0.988] * 3}}
    for (name, shape), inside in zip(scenes.items(), ([], [{"shape": box((0.5, 0.5, -1), (2, 2, 2)), "medium": "pec"}])):
        summary = run(bare(30, 100, 3, region=[{"shape": {**shape, "invert": True}, "medium": "pec"}, *inside]),
                      **SCHEMES["double"]).summary
        print(f"30^3 inside {name}: set-up {summary['seconds']['setup']:.1f} s, {summary['cell_steps_per_second'] / 1e6:.1f} "
              f"M cell-steps/s, {summary['peak_bytes_per_rank'] / 1e6:.0f} MB")


BENCHMARKS = {"sweep": sweep, "jumps": jumps, "setup": setup, "cad": cad, "dielectric": dielectric, "open": open_domain,
              "ranks": ranks, "efficiency": efficiency, "space": space, "routes": routes, "leapfrog": leapfrog,
              "roofline": roofline}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or BENCHMARKS:
        folder = tempfile.mkdtemp()
        BENCHMARKS[chosen](Runner(folder))
        shutil.rmtree(folder)
        sys.stdout.flush()
