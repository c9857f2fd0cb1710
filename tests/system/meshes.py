"""Triangle meshes as arrays by facet, corner and axis, and STL files of them."""
import itertools

import numpy as np
from scipy.spatial import ConvexHull


def hull(points):
    """With the normals outward."""
    facets = points[ConvexHull(points).simplices]
    inward = np.einsum("ij,ij->i", normals(facets), facets[:, 0] - points.mean(axis=0)) < 0
    facets[inward] = facets[inward, ::-1]
    return facets


def normals(facets):
    return np.cross(facets[:, 1] - facets[:, 0], facets[:, 2] - facets[:, 0])


def box_mesh(low, high):
    return hull(np.array(list(itertools.product(*zip(low, high))), float))


def sphere_mesh(radius, count):
    """About `count` facets, with corners on a Fibonacci spiral."""
    k = np.arange(count // 2 + 2) + 0.5
    z, angle = 1 - 2 * k / len(k), np.pi * (1 + 5**0.5) * k
    return hull(radius * np.c_[np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z])


def binary_stl(facets, header=b"solid, though binary"):
    records = np.zeros(len(facets), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    records["corners"] = facets
    return header.ljust(80) + np.array(len(facets), "<u4").tobytes() + records.tobytes()


def text_stl(facets, name="part"):
    rows = ["facet normal 0 0 0\n outer loop\n" + "".join(f"  vertex {x:.16e} {y:.16e} {z:.16e}\n" for x, y, z in facet)
            + " endloop\nendfacet\n" for facet in facets]
    return f"solid {name}\n{''.join(rows)}endsolid {name}\n"


def revolved(profile, sides=48, twist=0.0):
    """About x, of points (x, r), from the axis back to it or round a loop. Each ring is `twist` sides further round."""
    rings = []
    for k, (x, r) in enumerate(profile):
        angle = 2 * np.pi * (np.arange(sides) + k * twist) / sides
        rings.append(np.c_[np.full(sides, x), r * np.cos(angle), r * np.sin(angle)])
    a, b = np.array(rings[:-1]), np.array(rings[1:])
    c, d = np.roll(a, -1, axis=1), np.roll(b, -1, axis=1)
    facets = np.concatenate([np.stack([a, c, b], axis=2), np.stack([c, d, b], axis=2)]).reshape(-1, 3, 3)
    return facets[np.linalg.norm(normals(facets), axis=1) > 0]
