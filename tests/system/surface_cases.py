"""Cases for the conservative scheme, with their reference values."""
import numpy as np
import scipy.integrate
import scipy.special as special

import exact
from harness import box, box_case, circle, regular_polygon
from material_cases import noise
from open_cases import open_case

CONSERVATIVE = {"surfaces": "conservative"}

#: The lowest resonances of a periodic unit cell with a body of ε = 12. The disc's are from Bessel waves, and the others
#: from graded finite elements.
CELL_MODES = {("disc", "TEz"): [0.40163218, 0.55360286], ("disc", "TMz"): [0.4015535, 0.51175404, 0.54864825, 0.58736479],
              ("tilted square", "TEz"): [0.43621402, 0.60187637],
              ("tilted square", "TMz"): [0.42590004, 0.51945594, 0.56229125, 0.66403064],
              ("square", "TEz"): [0.43595426, 0.60439333], ("square", "TMz"): [0.42344558, 0.51824174, 0.59352399, 0.63703135],
              ("cube", None): [0.48743, 0.61328]}
#: Dauge's benchmarks, as frequencies; for TMz, the eigenvalues of Trefethen and Betcke.
CAVITY_MODES = {name: np.sqrt(squares) / (2 * np.pi) for name, squares in {
    "L, TEz": [1.47562182408, 3.53403136678], "L, TMz": [9.6397238440, 15.197252],
    "thick L": [9.63972384472, 11.3452262252, 13.4036357679], "Fichera": [3.2199, 5.8804]}.items()}


def offset(seed, dim):
    """In cells. Seed 0 leaves the faces on the grid."""
    return np.random.default_rng(seed).uniform(0, 1, 3)[:dim] * (seed > 0)


def resonances(at, modes):
    return [{"name": "r", "type": "resonances", "at": at, "band": [0.8 * modes[0], 1.004 * modes[-1]]}]


def worst_miss(output, modes):
    """Of the modes found, each from the nearest true one. The lowest true one must be among them."""
    misses = np.abs(output.table("r")["frequency"][:, None] / np.array(modes) - 1)
    return max(misses.min(axis=1).max(), misses[:, 0].min())


def periodic_cell(name, polarization, cells, seed):
    dim = 3 if name == "cube" else 2
    center = 0.5 + offset(seed, dim) / cells
    half = 0.25 if dim == 3 else 0.35 / np.sqrt(2)
    shape = {"disc": circle(center, 0.3), "tilted square": regular_polygon(center[:2], 0.35, 4, 0.3)}.get(
        name, box(center - half, center + half))
    pulse = f"exp(-30*((x - 0.37)^2 + (y - 0.58)^2{' + (z - 0.44)^2' * (dim == 3)}))"
    names = ("Ez", "Hz") if dim == 3 else ("Hz",) if polarization == "TEz" else ("Ez",)
    return box_case(cells, 600 if dim == 2 else 200, polarization, size=(1,) * dim, boundary={"all": "periodic"},
                    scheme=CONSERVATIVE, output={"fields": []}, initial=dict.fromkeys(names, pulse),
                    region=[{"shape": shape, "medium": {"epsilon": 12}}],
                    monitor=resonances([0.61, 0.43, 0.57][:dim], CELL_MODES[name, polarization]))


def cavity(name, per_unit, seed):
    """Its walls and edges all lie off the grid, but for the two ends of the thick L."""
    dim = 2 if name.startswith("L") else 3
    low = -1 - (1 + offset(seed, dim)) / per_unit
    high = low + 2 + 3 / per_unit
    inside, corner = np.ones(dim), np.zeros(dim)
    if name == "thick L":
        low[2], high[2], inside[2], corner[2] = 0, 1, 2, 2
    grid = {"min": low, "max": high, "cells": np.round((high - low) * per_unit).astype(int)}
    if dim == 2:
        grid["polarization"] = name[-3:]
    pulse = f"exp(-6*((x - 0.37)^2 + (y + 0.28)^2{' + (z - 0.34)^2' * (dim == 3)}))"
    names = ("Ez", "Hz") if dim == 3 else ("Hz",) if name.endswith("TEz") else ("Ez",)
    return {"grid": grid, "time": {"end": 60 if dim == 3 else 200}, "output": {"fields": []},
            **({"scheme": CONSERVATIVE} if dim == 2 else {}), "initial": dict.fromkeys(names, pulse),
            "region": [{"shape": box(-inside, inside, invert=True), "medium": "pec"},
                       {"shape": box([-2] * dim, corner), "medium": "pec"}],
            "monitor": resonances([0.41, -0.53, 0.27][:dim], CAVITY_MODES[name])}


def filled_disc(epsilon, cells):
    """The case and the frequency of the lowest round TE mode of a metal tube with a dielectric core."""
    omega = exact.roots(lambda w: (exact.matched(0, w, 0.4, "TEz", epsilon, 1) @ exact.on_conductor(0, w, "TEz")).real,
                        0.2, 2, 200)[0]
    mode = omega / (2 * np.pi)
    return {"grid": {"min": [-1.1, -1.1], "max": [1.1, 1.1], "cells": cells, "polarization": "TEz"},
            "time": {"end": 6 / mode}, "output": {"fields": []}, "initial": {"Hz": "exp(-(x^2 + y^2)/0.05)"},
            "scheme": {"stepper": "leapfrog"},
            "region": [{"shape": circle((0, 0), 1, invert=True), "medium": "pec"},
                       {"shape": circle((0, 0), 0.4), "medium": {"epsilon": epsilon}}],
            "monitor": [{"name": "r", "type": "resonances", "at": [0, 0], "band": [0.7 * mode, 1.3 * mode]}]}, mode


def crowded_scene(seed, dim=2, lossy=False):
    """Overlapping bodies of all kinds, with contrasts up to 300, from random fields."""
    rng = np.random.default_rng(seed)

    def shape(radius):
        center = rng.uniform(0.1, 0.9, dim)
        slanted = (regular_polygon(center, radius, rng.integers(3, 7), rng.uniform(0, 2)) if dim == 2 else
                   {"type": "cylinder", "center": center, "axis": rng.normal(size=3), "radius": radius, "height": 0.4})
        aligned = box(center - radius * rng.uniform(0.1, 1, dim), center + radius)
        return [circle(center, radius), aligned, slanted][rng.integers(3)]

    def medium():
        dielectric = {"epsilon": 300 ** rng.uniform(0.1, 1), "sigma": 10 ** rng.uniform(-1, 3) if lossy else 0}
        return ["pec", "pmc", dielectric, {**dielectric, "mu": 30 ** rng.random()}][rng.choice(4, p=[0.15, 0.05, 0.55, 0.25])]
    polarization = ["TEz", "TEz", "TMz"][seed % 3] if dim == 2 else None
    return box_case([28, 24] if dim == 2 else [14, 12, 13], 1, polarization, size=(1,) * dim, scheme=CONSERVATIVE,
                    boundary={axis: str(rng.choice(["pec", "pmc", "periodic"])) for axis in "xyz"[:dim]},
                    region=[{"shape": shape(radius), "medium": medium()} for radius in (0.35, 0.25, 0.15, 0.08)],
                    initial=noise(polarization), monitor=[{"name": "energy", "type": "energy"}], output={"fields": []})


def half_space_field(polarization, medium, k, source, point):
    """The z component at a point in the air over y = 0, from a line current along z in the air, over that of the free
    line at a distance of 1."""
    across, up = point[0] - source[0], point[1] + source[1]
    field = special.hankel1(0, k * np.hypot(across, point[1] - source[1]))
    if medium == "pec":
        return (field + (-1 if polarization == "TMz" else 1) * special.hankel1(0, k * np.hypot(across, up))) / special.hankel1(0, k)

    def reflected(t):
        # Sommerfeld's integral, on a path below the branch points.
        along = k * (t - 0.3j * t * np.exp(-t * t / 4))
        slope = k * (1 - 0.3j * (1 - t * t / 2) * np.exp(-t * t / 4))
        air, glass = (1j * np.sqrt(along**2 - epsilon * k * k) for epsilon in (1, medium["epsilon"]))
        glass /= medium["epsilon"] if polarization == "TEz" else 1
        return 2 / np.pi * (air - glass) / (air + glass) * np.exp(1j * air * up) * np.cos(along * across) / air * slope
    nodes = np.linspace(1e-9, 40 / (k * up) + 6, 40001)
    return (field + scipy.integrate.simpson(reflected(nodes), x=nodes)) / special.hankel1(0, k)


SCATTERED = [0.8, 1]


def cell_and_radius(epsilon, per_wavelength, cells):
    cell = 1 / per_wavelength / (1 if epsilon == "pec" else np.sqrt(np.real(epsilon)))
    return cell, cells * cell


def scatterer_case(polarization, epsilon, per_wavelength, cells):
    """A cylinder, or without a polarization a sphere, with so many cells in its radius. Im ε is that at frequency 1."""
    dim = 2 if polarization else 3
    cell, radius = cell_and_radius(epsilon, per_wavelength, cells)
    inner, outer = (box([-radius - more * cell] * dim, [radius + more * cell] * dim) for more in (3, 6))
    medium = epsilon if epsilon == "pec" else {"epsilon": np.real(epsilon), "sigma": 2 * np.pi * np.imag(epsilon)}
    wave = {"direction": [2, 1]} if dim == 2 else {"direction": [0, 0, 1], "e": [1, 0, 0]}
    return open_case(radius + 8 * cell, 1 / cell, 0, polarization, 12 if dim == 2 else 8,
                     time={"end": 300 if dim == 2 else 30, "until_decayed": 1e-10 if dim == 2 else 1e-7},
                     region=[{"shape": circle(cell * np.array([0.3, -0.17, 0.1][:dim]), radius), "medium": medium}],
                     source=[{"type": "plane_wave", "shape": inner, "pulse": {"frequency": 0.9, "bandwidth": 1.5}, **wave}],
                     monitor=[{"name": "s", "type": "scattering", "shape": outer, "frequencies": SCATTERED}])


def scatterer_error(output, polarization, epsilon, per_wavelength, cells):
    """Of its scattering and its absorption, against the larger."""
    radius = cell_and_radius(epsilon, per_wavelength, cells)[1]

    def series(f):
        medium = epsilon if epsilon == "pec" else np.real(epsilon) + 1j * np.imag(epsilon) / f
        if polarization:
            return exact.cylinder_widths(2 * np.pi * f, radius, polarization, medium)
        return exact.mie_section(2 * np.pi * f, radius, medium if medium == "pec" else np.sqrt(medium.real)), 0
    wanted = np.array([series(f) for f in SCATTERED])
    return np.abs(np.c_[output.table("s")["scattering"], output.table("s")["absorption"]] - wanted).max() / wanted.max()
