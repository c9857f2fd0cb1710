"""Pictures of bands, diffraction orders, antenna patterns and material fits."""
import json
from typing import Any, List

import numpy as np
from matplotlib.figure import Figure

from .gallery import Gallery, Table, panels, read_table

#: A pattern is drawn down to this many decibels below its peak.
PATTERN_DEPTH = 30
MOST_FREQUENCIES = 5
MOST_ORDERS = 10


def some_frequencies(table: Table) -> Any:
    frequencies = np.unique(table["frequency"])
    return frequencies[np.unique(np.linspace(0, len(frequencies) - 1, MOST_FREQUENCIES).round().astype(int))]


def pattern(table: Table) -> Figure:
    """In 3-D, the cuts through the x-z and the y-z plane, with z upward."""
    cuts: List[Any] = [None] if "theta" not in table else [0, 90]
    figure = Figure(figsize=(4.8 * len(cuts), 4.6), constrained_layout=True)
    decibels = 10 * np.log10(table["directivity"] + 1e-300)
    top = decibels.max(initial=0)
    for number, cut in enumerate(cuts):
        panel: Any = figure.add_subplot(1, len(cuts), number + 1, projection="polar")
        angles = table["phi"] if cut is None else np.where(table["phi"] == cut, table["theta"], 360 - table["theta"])
        for frequency in some_frequencies(table):
            rows = np.flatnonzero((table["frequency"] == frequency) & (cut is None or table["phi"] % 180 == cut))
            rows = rows[np.argsort(angles[rows])][np.arange(-1, len(rows))]
            panel.plot(np.radians(angles[rows]), np.maximum(decibels[rows], top - PATTERN_DEPTH), label=f"{frequency:.4g}")
        if cut is not None:
            panel.set_theta_zero_location("N")
            panel.set_theta_direction(-1)
        panel.set(title="directivity (dB)" + ("" if cut is None else f" at phi = {cut}"), ylim=(top - PATTERN_DEPTH, top + 1))
        panel.legend(title="frequency", loc="lower right")
    return figure


def orders(table: Table) -> Figure:
    """The strongest orders against the frequency; at one frequency, all against their angle."""
    figure, axes = panels(1, 2, 4.8, 3.8)
    for panel, way in zip(axes, ("forward", "backward")):
        panel.set(ylabel=f"{way} efficiency", xlabel="frequency")
        panel.grid(alpha=0.3)
        if len(np.unique(table["frequency"])) < 2:
            panel.plot(table["angle"], table[way], "o")
            panel.set(xlabel="angle (degrees)")
            continue
        rows = {(m, n): (table["m"] == m) & (table["n"] == n) for m, n in set(zip(table["m"], table["n"]))}
        for m, n in sorted(sorted(rows, key=lambda order: -float(table[way][rows[order]].max()))[:MOST_ORDERS]):
            label = f"{m:g}, {n:g}" if table["n"].any() else f"{m:g}"
            panel.plot(table["frequency"][rows[m, n]], table[way][rows[m, n]], ".-", label=label)
        panel.legend(title="order")
    return figure


def draw_bands(gallery: Gallery) -> None:
    path = gallery.folder / "bands.csv"
    table = read_table(path) if path.exists() else {}
    if not len(table.get("point", [])):
        return
    _, first, which = np.unique(table["point"], return_index=True, return_inverse=True)
    vectors = np.c_[table["kx"], table["ky"], table["kz"]][first]
    steps = np.diff(vectors, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    along = np.r_[0, np.cumsum(lengths)]
    turns = np.flatnonzero(np.sum(steps[1:] * steps[:-1], axis=1) < (1 - 1e-9) * lengths[1:] * lengths[:-1]) + 1
    corners = sorted({0, *turns, len(along) - 1})
    figure, (panel,) = panels(1, 1, 6, 4.5)
    panel.plot(along[which], table["frequency"], "o", markersize=3)
    dim = 3 if table["kz"].any() else 2
    panel.set_xticks(along[corners], [", ".join(f"{part:.3g}" for part in vectors[k][:dim]) for k in corners])
    panel.set(xlabel="Bloch vector", ylabel="frequency", title="bands", ylim=(0, None))
    panel.grid(alpha=0.3)
    gallery.save(figure, "bands")


def draw_materials(gallery: Gallery) -> None:
    path = gallery.folder / "view" / "materials.json"
    for number, fit in enumerate(json.loads(path.read_text(encoding="utf-8")) if path.exists() else []):
        table = dict(zip(fit["columns"], np.array(fit["rows"]).T))
        figure, axes = panels(2, 1, 7, 2.6)
        for panel, part, label in zip(axes, ("re", "im"), ("real", "imaginary")):
            panel.plot(table["frequency"], table[part], ".", label="data")
            panel.plot(table["frequency"], table[f"fit_{part}"], label="fit")
            panel.set(xlabel="frequency", ylabel=f"{label} part of epsilon")
            panel.grid(alpha=0.3)
            panel.legend()
        figure.suptitle(fit["region"])
        gallery.save(figure, f"material_{number + 1}")
