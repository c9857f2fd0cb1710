"""Cases with ports, and their exact S-parameters."""
import csv

import numpy as np
from scipy.optimize import brentq

from harness import box

#: 20% wide, for a metal guide of width 1: its first two modes start at 0.5 and 1.
BAND = {"from": 0.675, "to": 0.825, "count": 7}


def port(name, direction, at, low, high, **more):
    """`low` and `high` are the window's corners along the other axes."""
    axis = "xyz".index(direction[1])
    return {"name": name, "direction": direction, "min": np.insert(np.array(low, float), axis, at),
            "max": np.insert(np.array(high, float), axis, at), **more}


def guide_case(low, high, per_unit, boundary, polarization=None, half=1.5, band=BAND, modes=1, window=None, **tables):
    """Along x, with ports at -half and half, and the layer a little farther out."""
    length = half + 0.25 + 12 / per_unit
    length = np.ceil(length * per_unit - 1e-9) / per_unit
    grid = {"min": [-length, *low], "max": [length, *high], "cells": round(2 * length * per_unit)}
    if polarization:
        grid["polarization"] = polarization
    window = window or (low, high)
    return {"grid": grid, "boundary": {"x": "pml", **boundary}, "output": {"fields": []}, "s_parameters": {"frequencies": band},
            "port": [port("in", "+x", -half, *window, modes=modes), port("out", "-x", half, *window, modes=modes)], **tables}


def metal_guide(per_unit, dim=2, **more):
    return guide_case([0] * (dim - 1), [1, 0.4][:dim - 1], per_unit, {}, "TMz" if dim == 2 else None, **more)


def slab_guide(per_unit, polarization, epsilon=4, width=0.33, **more):
    return guide_case([-3], [3], per_unit, {"y": "pml"}, polarization, band={"from": 0.585, "to": 0.715, "count": 5},
                      region=[{"shape": box([-9, 0.013 - width / 2], [9, 0.013 + width / 2]), "medium": {"epsilon": epsilon}}], **more)


def iris(low, high, thickness, dim=2):
    """A wall across the metal guide, open from y = low to high."""
    return [{"shape": box([-thickness / 2, y[0], -1][:dim], [thickness / 2, y[1], 2][:dim]), "medium": "pec"}
            for y in ((-1, low), (high, 2))]


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def matrix_of(output):
    """The frequencies, and S by frequency, to and from."""
    rows = rows_of(output.folder / "s_parameters.csv")
    frequencies, to, sources = (list(dict.fromkeys(row[key] for row in rows)) for key in ("frequency", "to", "from"))
    values = np.array([complex(float(row["re"]), float(row["im"])) for row in rows])
    return np.array(frequencies, float), values.reshape(len(frequencies), len(to), len(sources))


def indices_of(output, name="in", mode=1):
    rows = [row for row in rows_of(output.folder / "ports.csv") if row["port"] == name and row["mode"] == str(mode)]
    return np.array([[float(row[key]) for row in rows] for key in ("frequency", "n_eff")])


def defects(matrices):
    """How far S is from symmetric, and from unitary."""
    turned = matrices.transpose(0, 2, 1)
    return np.abs(matrices - turned).max(), np.abs(turned.conj() @ matrices - np.eye(matrices.shape[1])).max()


def slab_index(frequency, polarization, epsilon=4, width=0.33):
    ratio = 1 if polarization == "TMz" else epsilon

    def mismatch(n):
        inside, outside = np.sqrt(epsilon - n * n), np.sqrt(n * n - 1)
        return np.pi * frequency * width * inside - np.arctan2(ratio * outside, inside)
    return brentq(mismatch, 1, np.sqrt(epsilon) - 1e-12, xtol=1e-14)


def beta_of(frequency, cut_off=0.5, epsilon=1):
    return 2 * np.pi * np.sqrt(epsilon * frequency**2 - cut_off**2 + 0j)


def plug(frequency, epsilon, start, end, half=1.5):
    """S of a plug that fills the metal guide."""
    outside, inside = beta_of(frequency), beta_of(frequency, epsilon=epsilon)
    r, turn = (outside - inside) / (outside + inside), np.exp(1j * inside * (end - start))
    back, through = np.array([r * (1 - turn**2), turn * (1 - r * r)]) / (1 - (r * turn) ** 2)
    leads = np.exp(1j * outside * np.array([half + start, half - end]))
    return np.array([[back, through], [through, back]]) * np.outer(leads, leads)


def irises(frequency, walls, half=1.5, terms=240):
    """S by mode matching, for walls (start, end, low, high) across the metal guide."""
    def modes(width, count):
        return np.arange(1, count + 1) * np.pi / width, beta_of(frequency, np.arange(1, count + 1) / (2 * width))

    def then(one, other):
        (a11, a12, a21, a22), (b11, b12, b21, b22) = one, other
        forth, back = (np.linalg.inv(np.eye(len(a22)) - x @ y) for x, y in ((a22, b11), (b11, a22)))
        return a11 + a12 @ back @ b11 @ a21, a12 @ back @ b12, b21 @ forth @ a21, b22 + b21 @ forth @ a22 @ b12

    def line(betas, length):
        through = np.diag(np.exp(1j * betas * length))
        return 0 * through, through, through, 0 * through
    p, wide = modes(1, terms)
    whole, at = line(wide, 0), -half
    for start, end, low, high in walls:
        width = high - low
        q, narrow = modes(width, round(terms * width))
        # The integral of sin(p y) sin(q (y - low)) over the opening, with both of unit norm.
        overlap = np.sqrt(width) * sum(
            -sign * np.sinc((p[:, None] + sign * q) * width / (2 * np.pi))
            * np.cos(p[:, None] * (low + width / 2) + sign * q * width / 2)
            for sign in (-1, 1))
        m = np.sqrt(wide)[:, None] * overlap / np.sqrt(narrow)
        inverse = np.linalg.inv(np.eye(len(q)) + m.T @ m)
        step = 2 * m @ inverse @ m.T - np.eye(terms), 2 * m @ inverse, 2 * inverse @ m.T, 2 * inverse - np.eye(len(q))
        for part in (line(wide, start - at), step, line(narrow, end - start), step[::-1]):
            whole = then(whole, part)
        at = end
    return np.array([part[0, 0] for part in then(whole, line(wide, half - at))]).reshape(2, 2)
