"""Cases with poles, Bloch walls and layers. Lengths are in micrometres where a metal is meant."""
import numpy as np

import exact
import optics
from harness import box, box_case, circle
from open_cases import dipole, open_case

#: Wires of radius 0.025 with a plasmon near frequency 2.9 and 2.8.
DRUDE = {"epsilon": 3.7, "poles": [{"plasma": 6.4, "damping": 0.1}]}
LORENTZ = {"epsilon": 1.5, "poles": [{"plasma": 2.8, "frequency": 2.2, "damping": 0.15}]}
WIRE_FREQUENCIES = {"from": 2.2, "to": 3.4, "count": 49}


def particle_case(cells, medium, polarization="TEz", radius=0.025, frequencies=WIRE_FREQUENCIES, layer=12):
    """A wire, or without a polarization a sphere, of so many cells in radius."""
    h, dim = radius / cells, 2 if polarization else 3
    wave = {"direction": [0.8, 0.6]} if polarization else {"direction": [0, 0, 1], "e": [1, 0, 0]}
    half = radius + (16 if polarization else 9) * h
    case = open_case(half, 1 / h, 400, polarization, layer,
                     region=[{"name": "particle", "shape": circle(np.array([0.23, -0.11, 0.17][:dim]) * h, radius),
                              "medium": medium}],
                     source=[{"type": "plane_wave", "shape": circle([0] * dim, radius + 3 * h), **wave,
                              "pulse": {"frequency": 2.8, "bandwidth": 6}}],
                     monitor=[{"name": "s", "type": "scattering", "shape": circle([0] * dim, radius + 6 * h),
                               "frequencies": frequencies}])
    case["time"]["until_decayed"] = 1e-9
    return case


def particle_errors(table, medium, polarization="TEz", radius=0.025):
    """Of scattering and absorption, each against its peak."""
    def series(f):
        epsilon = optics.permittivity(medium, f)
        if polarization:
            return exact.cylinder_widths(2 * np.pi * f, radius, polarization, epsilon)
        return optics.mie_sections(2 * np.pi * f, radius, np.sqrt(epsilon))
    wanted = np.array([series(f) for f in table["frequency"]])
    return np.abs(np.c_[table["scattering"], table["absorption"]] - wanted).max(axis=0) / wanted.max(axis=0)


def lattice_case(cells, polarization, bloch, center=(0.513, 0.478), radius=0.2, epsilon=11.56, end=300, band=(0.1, 0.65)):
    dim = len(center)
    component = {"TMz": "Jz", "TEz": "Mz", None: "Jx"}[polarization]
    return box_case(cells, end, polarization, (1,) * dim, boundary={"all": "periodic", "bloch": list(bloch)}, output={"fields": []},
                    region=[{"shape": circle(center, radius), "medium": {"epsilon": epsilon}}],
                    source=[dipole((np.array(center) + [0.31, 0.17, 0.11][:dim]) % 1, component, frequency=0.45, bandwidth=1.5)],
                    monitor=[{"name": "modes", "type": "resonances", "at": (np.array(center) + [-0.27, 0.36, 0.29][:dim]) % 1,
                              "band": list(band), "from": 11}])


def periodic_case(per_unit, polarization, degrees, regions, frequencies, width=None, bandwidth=1.0, below=0.6, azimuth=0):
    """A wave comes down the last axis onto regions that lie below 0. The monitors are `above` and `below`."""
    dim, layer = 2 if polarization in ("TMz", "TEz") else 3, 12 / per_unit
    width = width or 4 / per_unit
    low, high = np.array([0] * (dim - 1) + [-below - 0.2 - layer]), np.array([width] * (dim - 1) + [0.6 + layer])
    theta, phi = np.radians([degrees, azimuth])
    direction = np.r_[np.sin(theta) * np.array([np.cos(phi), np.sin(phi)][:dim - 1]), -np.cos(theta)]
    wave = {"type": "plane_wave", "shape": box([-9] * dim, [9] * (dim - 1) + [0.3]), "direction": direction,
            "pulse": {"frequency": 1, "bandwidth": bandwidth}}
    grid = {"min": low, "max": high, "cells": np.round((high - low) * per_unit).astype(int)}
    if dim == 2:
        grid["polarization"] = polarization
    else:
        across = np.array([-np.sin(phi), np.cos(phi), 0])
        wave["e"] = across if polarization == "s" else np.cross(direction, across)
    return {"grid": grid, "time": {"end": 2000, "until_decayed": 1e-10}, "boundary": {"all": "periodic", "xyz"[dim - 1]: "pml"},
            "output": {"fields": []}, "region": regions, "source": [wave],
            "monitor": [{"name": name, "type": "diffraction", "min": [*low[:-1], at], "max": [*high[:-1], at],
                         "frequencies": frequencies}
                        for name, at in (("above", 0.45), ("below", -below))]}


def layer(medium, top=0.0, bottom=-9.0, dim=2):
    return {"shape": box([-9] * (dim - 1) + [bottom], [9] * (dim - 1) + [top]), "medium": medium}


def fresnel_error(run, per_unit, polarization, degrees, medium, frequencies=(1, 1.1), **more):
    dim = 2 if polarization in ("TMz", "TEz") else 3
    output = run(periodic_case(per_unit, polarization, degrees, [layer(medium, -0.23 / per_unit, dim=dim)], frequencies, **more))
    wanted = np.array([optics.stack_powers([1, optics.permittivity(medium, f)], [], f, 2 * np.pi * np.sin(np.radians(degrees)),
                                           "E" if polarization in ("TMz", "s") else "H") for f in frequencies])
    errors = [output.table("above")["forward"] - wanted[:, 0]]
    if "poles" not in medium:
        errors.append(output.table("below")["backward"] - wanted[:, 1])
    return np.abs(errors).max(), output


def directions_of(table):
    phi = np.radians(table["phi"])
    if "theta" not in table.dtype.names:
        return np.c_[np.cos(phi), np.sin(phi)]
    theta = np.radians(table["theta"])
    return np.c_[np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]


def antenna_case(per_unit, component, dim, below=None, height=0.2):
    """`below` is None, "wall", "pec" for a region, or a permittivity."""
    polarization = None if dim == 3 else "TMz" if component in ("Jz", "Mx", "My") else "TEz"
    case = open_case(0.6, per_unit, 60, polarization, source=[dipole([0.03, -0.02][:dim - 1] + [height], component, bandwidth=2)],
                     monitor=[{"name": "far", "type": "far_field", "shape": box([-0.45] * dim, [0.45] * dim), "frequencies": [1]}])
    case["time"]["until_decayed"] = 1e-10
    if below == "wall":
        case["grid"]["min"][-1] = 0
        case["boundary"]["xyz"[dim - 1] + "_min"] = "pec"
    elif below:
        case["region"] = [layer(below if below == "pec" else {"epsilon": below}, dim=dim)]
    return case
