"""Cases with absorbing layers."""
import numpy as np

import exact
from harness import circle

PULSE = {"frequency": 1, "bandwidth": 1.2}


def open_case(half, per_unit, end, polarization="TMz", layer=12, **tables):
    """A cube of half-side at least `half` about the origin, with the layer outside it."""
    cells = 2 * (int(np.ceil(half * per_unit - 1e-9)) + layer)
    dim = 2 if polarization else 3
    grid = {"min": [-cells / per_unit / 2] * dim, "max": [cells / per_unit / 2] * dim, "cells": cells}
    if polarization:
        grid["polarization"] = polarization
    return {"grid": grid, "time": {"end": end}, "boundary": {"all": "pml", "pml_cells": layer},
            "output": {"fields": []}, **tables}


def dipole(at, component, **pulse):
    return {"type": "dipole", "at": list(at), "component": component, "pulse": {**PULSE, **pulse}}


def pulse_spectrum(f, frequency, bandwidth):
    """Its size; the phase depends on the pulse's delay."""
    return np.sqrt(np.pi / 2) / bandwidth * np.abs(np.exp(-2 * (np.pi * (f - frequency) / bandwidth) ** 2)
                                                   - np.exp(-2 * (np.pi * (f + frequency) / bandwidth) ** 2))


def probe(name, at):
    return {"name": name, "type": "probe", "at": list(at)}


RADIUS = 0.4
ANGLE = 27
FREQUENCIES = [0.7, 0.85, 1]


def cylinder_case(per_unit, polarization, medium, **more):
    direction = [np.cos(np.radians(ANGLE)), np.sin(np.radians(ANGLE))]
    case = open_case(0.8, per_unit, 200, polarization,
                     region=[{"shape": circle((0.013, -0.007), RADIUS), "medium": medium}],
                     source=[{"type": "plane_wave", "shape": circle((0, 0), 0.55), "direction": direction, "pulse": PULSE}],
                     monitor=[{"name": "s", "type": "scattering", "shape": circle((0, 0), 0.68),
                               "frequencies": FREQUENCIES}], **more)
    case["time"]["until_decayed"] = 1e-14
    return case


def permittivity(medium, frequency):
    return medium if medium == "pec" else medium["epsilon"] + 1j * medium.get("sigma", 0) / (2 * np.pi * frequency)


def cylinder_errors(output, polarization, medium):
    """The relative error of the scattering and absorption widths, and of the pattern against its peak."""
    widths, patterns = [], []
    far = output.table("s_far")
    for frequency, *measured in output.table("s"):
        series = (2 * np.pi * frequency, RADIUS, polarization, permittivity(medium, frequency))
        wanted = exact.cylinder_widths(*series)
        widths.append(np.abs(np.subtract(measured, wanted)).max() / wanted[0])
        rows = far[far["frequency"] == frequency]
        pattern = exact.cylinder_pattern(*series, np.radians(rows["phi"] - ANGLE))
        patterns.append(np.abs(rows["rcs"] - pattern).max() / pattern.max())
    return np.max(widths), np.max(patterns)


def sphere_errors(output, index):
    sections, patterns = [], []
    far = output.table("section_far")
    for frequency, scattering, _ in output.table("section"):
        sections.append(abs(scattering / exact.mie_section(2 * np.pi * frequency, 0.3, index) - 1))
        rows = far[far["frequency"] == frequency]
        pattern = exact.mie_pattern(2 * np.pi * frequency, 0.3, index, np.radians(rows["theta"]), np.radians(rows["phi"]))
        patterns.append(np.abs(rows["rcs"] - pattern).max() / pattern.max())
    return np.max(sections), np.max(patterns)


def echo(run, polarization, per_unit=20, courant=0.5, **tables):
    """The largest difference from a box too large to echo, at probes near the layer, over the largest field there."""
    name = "Ez" if polarization == "TMz" else "Hz"
    places = [(0.9, 0.03), (0.9, 0.88), (0.05, 0.9)]
    traces = []
    for half in (1, 9):
        case = open_case(half, per_unit, 16, polarization, source=[dipole((0.02, 0.01), "Jz" if name == "Ez" else "Mz")],
                         monitor=[probe(f"p{k}", at) for k, at in enumerate(places)], **tables)
        output = run(case, time__courant=courant)
        traces.append(np.array([output.table(f"p{k}")[name] for k in range(len(places))]))
    return np.abs(traces[0] - traces[1]).max() / np.abs(traces[1]).max()
