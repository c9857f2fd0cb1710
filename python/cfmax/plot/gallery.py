"""A run's folder, and the pictures that are saved into it."""
from pathlib import Path
from typing import Any, Dict, List, Tuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure

Table = Dict[str, Any]

# Monitor names are users' text, and must not be read as mathematics.
matplotlib.rcParams.update({"font.size": 9, "text.parse_math": False, "axes.formatter.useoffset": False})


class Gallery:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.saved: List[str] = []

    def save(self, figure: Figure, name: str) -> None:
        """Also lists the picture, so that `cfmax run --overwrite` knows it as ours."""
        plots = self.folder / "plots"
        plots.mkdir(exist_ok=True)
        while f"{name}.png" in self.saved:
            name += "_"
        figure.savefig(plots / f"{name}.png", dpi=110)
        self.saved.append(f"{name}.png")
        listing = plots / ".cfmax-plots"
        known = set(listing.read_text(encoding="utf-8").split("\n")) if listing.exists() else set()
        listing.write_text("".join(f"{entry}\n" for entry in sorted(known.union(self.saved)) if entry), encoding="utf-8")
        print(plots / f"{name}.png")


def panels(rows: int, columns: int, width: float = 4.4, height: float = 3.5) -> Tuple[Figure, List[Any]]:
    figure = Figure(figsize=(width * columns, height * rows), constrained_layout=True)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def read_table(path: Path) -> Table:
    """The columns of one of our CSV files. A row that a running job has half written is left out."""
    header, *lines = path.read_text(encoding="utf-8", errors="replace").split("\n")
    names = header.split(",")
    try:
        rows = [[float(field) for field in line.split(",")] for line in lines[:-1] if line.count(",") == len(names) - 1]
    except ValueError:
        return {}
    return dict(zip(names, np.array(rows).reshape(-1, len(names)).T))
