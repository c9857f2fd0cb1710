"""Random bodies and media for the generated scenes, as users draw them: often in round numbers, and on each other's faces."""
import numpy as np

import meshes
from harness import box, circle

ENDLESS = (9, 1e3, 1e6, 1e20, np.inf)
GLASS_TABLE = "wavelength (um),n,k\n" + "".join(f"{w:.2f},{1.9 + 0.08 / w**2:.6f},0\n" for w in np.arange(0.8, 8, 0.2))


class Draughtsman:
    """Draws the same bodies from the same generator, whether or not it mirrors them along an axis or cuts them in two."""

    def __init__(self, rng, dim, folder, mirror=None, cuts=False):
        self.rng, self.dim, self.folder, self.cuts = rng, dim, folder, cuts
        self.signs = np.where(np.arange(dim) == mirror, -1, 1)
        self.mirror = mirror
        self.grain = self.pick(0.1, 0.1, 0.05, 0)
        #: By axis, the coordinates of the faces so far.
        self.faces = [[] for _ in range(dim)]
        self.files = 0

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share):
        return self.rng.random() < share

    def number(self, low, high):
        value = self.rng.uniform(low, high)
        return float(np.clip(round(round(value / self.grain) * self.grain, 9), low, high)) if self.grain else value

    def coordinate(self, axis, low, high):
        known = [face for face in self.faces[axis] if low <= face <= high]
        return self.pick(*known) if known and self.chance(0.5) else self.number(low, high)

    def point(self, point):
        return np.array(point, float) * self.signs + 0.0

    def corners(self, low, high):
        return {"min": np.minimum(self.point(low), self.point(high)), "max": np.maximum(self.point(low), self.point(high))}

    def box(self, low, high):
        return box(*self.corners(low, high).values())

    def medium(self, metals=True):
        index = self.pick(1.45, 1.5, 2, 2.5)
        kinds = [{"index": index}] * 4 + [
            {}, {"epsilon": 2, "mu": 1.5}, {"index": index, "sigma": self.pick(0.1, 1, 5)},
            {"epsilon": 1.5, "poles": [{"plasma": 1.5, "frequency": 1.6, "damping": self.pick(0, 0.1)}]},
            {"file": "glass.csv", "band": [0.3, 0.8]}]
        metallic = ["pec"] * 3 + ["pmc", {"epsilon": 3, "poles": [{"plasma": self.pick(1.5, 2), "damping": self.pick(0.02, 0.2)}]}]
        medium = self.pick(*kinds, *metallic * metals)
        if "file" in medium:
            (self.folder / "glass.csv").write_text(GLASS_TABLE)
        return medium

    def layer(self, axis, low, high, medium):
        """It fills the grid along the other axes."""
        far = self.pick(*ENDLESS)
        self.faces[axis] += [low, high]
        along = np.arange(self.dim) == axis
        return self.pieces(np.where(along, max(low, -far), -far), np.where(along, min(high, far), far), medium)

    def pieces(self, low, high, medium, make=None):
        """The regions of a box, or of what `make` draws within it."""
        make = make or self.box
        axis = self.rng.integers(self.dim) if make == self.box else self.dim - 1
        ends = np.clip([low[axis], high[axis]], -0.5, 0.5)
        at = round(ends[0] + self.pick(0.5, 0.5, 0.25, 0.613) * (ends[1] - ends[0]), 9)
        if not self.cuts or not low[axis] < at < high[axis]:
            return [{"shape": make(low, high), "medium": medium}]
        along = np.arange(self.dim) == axis
        return [{"shape": make(low, np.where(along, at, high)), "medium": medium},
                {"shape": make(np.where(along, at, low), high), "medium": medium}]

    def bounds(self, room_low, room_high):
        low = np.array([self.coordinate(a, room_low[a], room_high[a] - 0.2) for a in range(self.dim)])
        high = np.array([self.coordinate(a, low[a] + 0.2, room_high[a]) for a in range(self.dim)])
        for a in range(self.dim):
            self.faces[a] += [low[a], high[a]]
        return low, high

    def body(self, room_low, room_high, metals=True):
        """The regions of one body within a room."""
        low, high = self.bounds(room_low, room_high)
        medium = self.medium(metals)
        middle, half = (low + high) / 2, (high - low) / 2
        kinds = ["box", "box", "box", "round", "round", "oval", "turned", "outline"]
        # In 3-D a formula takes longer to set up than all the rest.
        kind = self.pick("formula", *(kinds if self.dim == 2 else 3 * (kinds + ["rod", "rod", "mesh"])))
        if kind == "box":
            return self.pieces(low, high, medium)
        if kind == "turned":
            return self.turned(middle, half, medium)
        if kind == "outline":
            return self.outline(low, high, medium)
        if kind == "rod":
            return self.rod(middle, half, medium)
        if kind == "round":
            shape = circle(self.point(middle), half.min())
        elif kind == "oval":
            shape = {"type": "ellipse" if self.dim == 2 else "ellipsoid", "center": self.point(middle), "radii": half}
        elif kind == "formula":
            terms = (f"(({name} - ({at:.12g}))/{size:.12g})^4" for name, at, size in zip("xyz", self.point(middle), half))
            shape = {"type": "level_set", "formula": " + ".join(terms) + " - 1"}
        else:
            self.files += 1
            name = f"body{self.files}_{self.mirror}.stl"
            (self.folder / name).write_text(meshes.text_stl(meshes.box_mesh(*self.corners(low, high).values())))
            shape = {"type": "mesh", "file": name}
        # A copy in the same place changes nothing either.
        return [{"shape": shape, "medium": medium}] * (2 if self.cuts else 1)

    def turned(self, middle, half, medium):
        half = half * half.min() / np.linalg.norm(half[:2]) if half.min() > 0.2 else half * 0.7
        degrees = self.pick(45, 30, 20, 90, self.rng.uniform(0, 180)) * np.prod(self.signs[:2])
        return [{**region, "shape": {**region["shape"], "rotate": {"degrees": degrees, "about": self.point(middle)}}}
                for region in self.pieces(middle - half, middle + half, medium)]

    def outline(self, low, high, medium):
        (x0, y0), (x1, y1), (xm, ym) = low[:2], high[:2], (low[:2] + high[:2]) / 2
        vertices = self.pick([(x0, y0), (x1, y0), (xm, y1)], [(x0, y0), (x1, y0), (x0, y1)],
                             [(x0, y0), (x1, y0), (x1, ym), (xm, ym), (xm, y1), (x0, y1)], [(xm, y0), (x1, ym), (xm, y1), (x0, ym)])
        base = {"type": "polygon", "vertices": np.array(vertices) * self.signs[:2]}
        if self.dim == 2:
            return [{"shape": base, "medium": medium}]

        def prism(start, end):
            ends = self.corners(start, end)
            return {"type": "prism", "base": base, "from": ends["min"][2], "to": ends["max"][2]}
        return self.pieces(low, high, medium, prism)

    def rod(self, middle, half, medium):
        axis = self.rng.integers(3)
        radius, direction = np.delete(half, axis).min(), np.eye(3)[axis]
        lengths = [(-0.5, 1), (0.5, 1)] if self.cuts else [(0, 2)]
        return [{"shape": {"type": "cylinder", "center": self.point(middle + at * half[axis] * direction), "axis": direction,
                           "radius": radius, "height": height * half[axis]}, "medium": medium} for at, height in lengths]

    def bodies(self, room_low, room_high, least=1, metals=True):
        count = self.rng.integers(least, 4 if self.dim == 2 else 3)
        return [region for _ in range(count) for region in self.body(room_low, room_high, metals)]
