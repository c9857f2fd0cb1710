"""Pictures of S-parameters, and of the modes of ports."""
import csv
from pathlib import Path
from typing import Any, Dict, List, Tuple

import numpy as np

from .fields import COMPONENTS, draw_plane, open_file
from .gallery import Gallery, panels

#: Of the entries of S, the largest are drawn, down to so many decibels.
MOST_ENTRIES = 16
DEPTH = 80


def curves_in(path: Path, labels: Tuple[str, str], columns: List[str]) -> Dict[Tuple[str, str], Any]:
    """For each pair of labels, the columns by rising frequency."""
    rows: Dict[Tuple[str, str], List[List[float]]] = {}
    with path.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            rows.setdefault((row[labels[0]], row[labels[1]]), []).append([float(row[name]) for name in ["frequency", *columns]])
    return {key: np.array(sorted(values)).T for key, values in rows.items()}


def draw_s_parameters(gallery: Gallery) -> None:
    curves = curves_in(gallery.folder / "s_parameters.csv", ("to", "from"), ["re", "im"])
    largest = sorted(curves, key=lambda key: -float(np.hypot(*curves[key][1:]).max()))[:MOST_ENTRIES]
    figure, (size, phase) = panels(2, 1, 7, 2.8)
    for to, source in (key for key in curves if key in largest):
        frequency, real, imaginary = curves[to, source]
        style = ".-" if len(frequency) < 30 else "-"
        size.plot(frequency, 20 * np.log10(np.maximum(np.hypot(real, imaginary), 10 ** (-DEPTH / 20))), style,
                  label=f"{source} → {to}")
        phase.plot(frequency, np.degrees(np.arctan2(imaginary, real)), style)
    for panel, label in ((size, "|S| (dB)"), (phase, "phase (degrees), for exp(−iωt)")):
        panel.set(xlabel="frequency", ylabel=label)
        panel.grid(alpha=0.3)
    size.legend(ncol=1 + len(largest) // 7)
    gallery.save(figure, "s_parameters")


def draw_indices(gallery: Gallery) -> None:
    figure, (panel,) = panels(1, 1, 6, 3.8)
    for (port, mode), curve in curves_in(gallery.folder / "ports.csv", ("port", "mode"), ["n_eff"]).items():
        panel.plot(*curve, ".-", label=f"port {port}, mode {mode}")
    panel.set(xlabel="frequency", ylabel="n_eff")
    panel.grid(alpha=0.3)
    panel.legend()
    gallery.save(figure, "ports")


def draw_mode(gallery: Gallery, file: Any, port: str, mode: int) -> None:
    """In the middle of the band. Each component is real or imaginary without loss, and its larger part is drawn."""
    middle = len(file["frequency"]) // 2
    present = [name for name in COMPONENTS if name in file]
    figure, axes = panels((len(present) + 2) // 3, min(3, len(present)), 4, 3)
    for panel, name in zip(axes, present):
        values = file[name][mode, middle]
        values = max(values.real, values.imag, key=lambda part: float(np.abs(part).max()))
        coordinates = [axis[...] for _, axis in sorted(file["coordinates"][name].items())]
        normal = int(np.argmin([len(axis) for axis in coordinates]))
        if len(coordinates) == 2:
            panel.plot(coordinates[1 - normal], values.ravel())
            panel.set_xlabel("xy"[1 - normal])
        else:
            draw_plane(panel, values.squeeze(2 - normal), coordinates[:normal] + coordinates[normal + 1:], normal, {})
        panel.set_title(name)
    figure.suptitle(f"port {port}, mode {mode + 1}: n_eff = {file['n_eff'][mode, middle].real:.6g} "
                    f"at frequency {file['frequency'][middle]:.6g}")
    gallery.save(figure, f"port_{port}_{mode + 1}")


def draw_ports(gallery: Gallery) -> None:
    if not (gallery.folder / "ports").is_dir():
        return
    if (gallery.folder / "s_parameters.csv").exists():
        draw_s_parameters(gallery)
    draw_indices(gallery)
    for path in sorted((gallery.folder / "ports").glob("*.h5")):
        with open_file(path) as file:
            for mode in range(len(file["n_eff"])):
                draw_mode(gallery, file, path.stem, mode)
