"""Seeded ordinary scenes that mix every feature. A new feature joins a family here, or adds one to FAMILIES."""
import numpy as np

from harness import circle
from scene_bodies import Draughtsman

FREQUENCIES = [0.45, 0.5, 0.55]
PULSE = {"frequency": 0.5, "bandwidth": 1}


class Scene(Draughtsman):
    """`case` is the scene of a seed: as drawn, mirrored, with its bodies cut in two, or with its dipole and probe swapped."""

    def __init__(self, seed, dim, folder, mirror=None, cuts=False, swapped=False):
        super().__init__(np.random.default_rng([dim, *seed]), dim, folder, mirror, cuts)
        self.swapped = swapped
        self.polarization = self.pick("TMz", "TEz") if dim == 2 else None
        self.per_unit = self.pick(20, 20, 25, 30) if dim == 2 else 10
        self.layer_cells = self.pick(8, 10) if dim == 2 else 6
        self.family = FAMILIES[seed[0] % len(FAMILIES)]
        #: The components of the dipole and of the probe, in a scene that has both.
        self.components = None
        self.case = {"length_unit": 1e-6, "scheme": self.scheme(), **self.pick({}, {"output": {"fields": []}}), **self.family(self)}
        if self.case["scheme"]["stepper"] == "rk4":
            self.case["scheme"]["precision"] = "double"

    def scheme(self):
        return {"stepper": self.pick("auto", "auto", "leapfrog", "leapfrog", "rk4"),
                "precision": self.pick("double", "double", "double", "single"),
                "surfaces": self.pick("auto", "auto", "auto", "conservative", "patches")}

    def grid(self, low, high, walls):
        """The layers lie outside `low` and `high`. `walls` has a pair for each axis."""
        layers = self.layer_cells / self.per_unit * (np.array(walls) == "pml")
        corners = self.corners(np.round(low - layers[:, 0], 9), np.round(high + layers[:, 1], 9))
        grid = {**corners, "cells": np.round((corners["max"] - corners["min"]) * self.per_unit).astype(int)}
        boundary = {f"{name}_{end}": kind for name, pair, sign in zip("xyz", walls, self.signs)
                    for end, kind in zip(("min", "max"), pair[::sign])}
        return {"grid": {**grid, **({"polarization": self.polarization} if self.polarization else {})},
                "boundary": {**boundary, "pml_cells": self.layer_cells}}

    def full(self, value):
        return np.full(self.dim, float(value))

    def dipole_and_probe(self, reach):
        names = {"TMz": "z", "TEz": "xy", None: "xyz"}[self.polarization]
        ends = [([self.coordinate(a, -reach, reach) + self.pick(0, 0.01, 0.033) for a in range(self.dim)], self.pick(*names))
                for _ in range(2)][::-1 if self.swapped else 1]
        self.components = [name for _, name in ends]
        return ({"type": "dipole", "at": self.point(ends[0][0]), "component": f"J{ends[0][1]}", "pulse": PULSE},
                {"name": "probe", "type": "probe", "at": self.point(ends[1][0])})


def radiator(scene):
    """A dipole among bodies in the open, perhaps over a ground or a substrate, with films and guides into the layer."""
    up = scene.dim - 1
    walls = [("pml", "pml")] * up + [(scene.pick("pml", "pml", "pec", "pmc"), "pml")]
    regions = []
    if scene.chance(0.4):
        regions += scene.layer(up, -np.inf, scene.number(-0.5, -0.2), scene.medium())
    if scene.chance(0.4):
        bottom = scene.coordinate(up, -0.5, 0.2)
        regions += scene.layer(up, bottom, bottom + scene.number(0.1, 0.3), scene.medium())
    regions += scene.bodies(scene.full(-0.6), scene.full(0.6))
    dipole, probe = scene.dipole_and_probe(0.5)
    return {**scene.grid(scene.full(-0.8), scene.full(0.8), walls), "time": {"end": 30 if scene.dim == 2 else 20},
            "region": regions, "source": [dipole],
            "monitor": [probe, {"name": "energy", "type": "energy"},
                        {"name": "flux", "type": "flux", "shape": scene.box(scene.full(-0.7), scene.full(0.7)),
                         "frequencies": FREQUENCIES}]}


def cavity(scene):
    """A closed or periodic cell. Bodies may reach its walls, and a metal lining may lie a fraction of a cell from them."""
    walls = [scene.pick(("pec", "pec"), ("pec", "pmc"), ("pmc", "pmc"), ("periodic", "periodic")) for _ in range(scene.dim)]
    regions = []
    if scene.chance(0.3):
        skin = 0.6 - scene.pick(0.2, 0.37, 0.5, 0.8, 1, 2) / scene.per_unit
        regions.append({"shape": {**scene.pick(scene.box(scene.full(-skin), scene.full(skin)), circle([0] * scene.dim, skin)),
                                  "invert": True}, "medium": "pec"})
    regions += scene.bodies(scene.full(-0.6), scene.full(0.6))
    dipole, probe = scene.dipole_and_probe(0.4)
    case = scene.grid(scene.full(-0.6), scene.full(0.6), walls)
    bloch = [scene.pick(0.1, 0.25) * (pair[0] == "periodic") for pair in walls]
    if scene.chance(0.5) and any(bloch):
        # A wave that goes the other way has the opposite wave vector.
        case["boundary"]["bloch"] = scene.point(bloch) * (-1 if scene.swapped else 1)
    return {**case, "time": {"end": 30 if scene.dim == 2 else 20}, "region": regions, "source": [dipole],
            "monitor": [probe, {"name": "energy", "type": "energy"},
                        {"name": "modes", "type": "resonances", "at": probe["at"], "band": [0.3, 0.7]}]}


def wave(scene, shape, direction):
    along = {"e": scene.point(scene.pick([0, 1, 0], np.cross(direction, [0, 1, 0])))} if scene.dim == 3 else {}
    return {"type": "plane_wave", "shape": shape, "direction": scene.point(direction), "pulse": PULSE, **along}


def slant(scene, *degrees):
    angle = np.radians(scene.pick(*degrees))
    return [np.sin(angle), *[0] * (scene.dim - 2), -np.cos(angle)]


def scatterer(scene):
    """Bodies in a plane wave, perhaps on a substrate."""
    up = scene.dim - 1
    regions = scene.layer(up, -np.inf, scene.number(-0.3, 0), {"index": 1.5}) if scene.chance(0.3) else []
    regions += scene.bodies(scene.full(-0.4), scene.full(0.4))
    around = scene.box(scene.full(-0.8), scene.full(0.8))
    return {**scene.grid(scene.full(-1), scene.full(1), [("pml", "pml")] * scene.dim),
            "time": {"end": 80 if scene.dim == 2 else 36, "until_decayed": 1e-7}, "region": regions,
            "source": [wave(scene, scene.box(scene.full(-0.61), scene.full(0.61)), slant(scene, 0, 0, 30))],
            "monitor": [{"name": "section", "type": "scattering", "shape": around, "frequencies": FREQUENCIES},
                        scene.pick({"name": "far", "type": "far_field", "shape": around, "frequencies": [0.5]},
                                   {"name": "map", "type": "spectrum", **scene.corners(scene.full(-0.5), scene.full(0.5)),
                                    "frequencies": [0.5]})]}


def grating(scene):
    """A periodic cell on layers, lit from above."""
    up = scene.dim - 1
    low, high = np.append([-0.4] * up, -1.2), np.append([0.4] * up, 1.2)
    regions = scene.layer(up, -np.inf, scene.number(-0.4, 0), {"index": 1.5}) if scene.chance(0.5) else []
    if scene.chance(0.3):
        bottom = scene.coordinate(up, -0.4, 0.2)
        regions += scene.layer(up, bottom, bottom + scene.number(0.1, 0.2), scene.medium())
    regions += scene.bodies(scene.full(-0.4), scene.full(0.4))
    far = scene.pick(9, 1e20, np.inf)

    def orders(name, height):
        return {"name": name, "type": "diffraction", "frequencies": [0.5, 0.55],
                **scene.corners(np.append(low[:up], height), np.append(high[:up], height))}
    return {**scene.grid(low, high, [("periodic", "periodic")] * up + [("pml", "pml")]),
            "time": {"end": 150 if scene.dim == 2 else 60, "until_decayed": 1e-7}, "region": regions,
            "source": [wave(scene, scene.box(scene.full(-far), np.append([far] * up, 0.7)), slant(scene, 0, 0, 15))],
            "monitor": [orders("above", 1), orders("below", -0.9)]}


def device(scene):
    """Bodies between two ports: in a metal guide, a line of two plates, or on a slab."""
    kind = scene.pick("hollow", "hollow", "plates", *["slab"] * (scene.dim == 2))
    across = np.array([1.6] if kind == "slab" else [0.7, 0.3][:scene.dim - 1] if kind == "hollow" else [0.3] * (scene.dim - 1))
    sides = [("pml", "pml")] if kind == "slab" else [("pec", "pec")] * (scene.dim - 1)
    regions, margin = [], 0
    if scene.dim == 2 and kind != "slab":
        scene.polarization = "TMz" if kind == "hollow" else "TEz"
    if kind == "plates" and scene.dim == 3:
        sides[0] = ("pmc", "pmc")
    elif kind == "slab":
        regions = scene.layer(1, -0.2, 0.2, {"index": 2.5})
    elif scene.chance(0.4):
        # The guide is cut out of metal, which the walls lie closely behind.
        margin = scene.pick(0.1, 0.2)
        far = scene.pick(9, 1e20, np.inf)
        regions = [{"shape": scene.box(scene.full(-far), scene.full(far)), "medium": "pec"},
                   *scene.pieces(np.append(-far, -across), np.append(far, across), {})]
    for a, size in enumerate(across):
        scene.faces[a + 1] += [-size, size]
    regions += scene.bodies(np.append(-0.4, -np.minimum(across, 0.7)), np.append(0.4, np.minimum(across, 0.7)))

    def port(name, at):
        return {"name": name, "direction": "+x" if at * scene.signs[0] < 0 else "-x",
                **scene.corners(np.append(at, -across), np.append(at, across))}
    return {**scene.grid(np.append(-1.3, -across - margin), np.append(1.3, across + margin), [("pml", "pml"), *sides]),
            "region": regions, "port": [port("in", -1), port("out", 1)], "s_parameters": {"frequencies": FREQUENCIES},
            **scene.pick({}, {}, {"time": {"end": 150, "until_decayed": 1e-6}})}


FAMILIES = [radiator, cavity, scatterer, grating, device]
