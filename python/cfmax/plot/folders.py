"""`cfmax plot DIR...`: draws what output folders hold into DIR/plots."""
import sys
from pathlib import Path
from typing import List

from .curves import draw_convergence, draw_monitors, draw_scaling
from .fields import draw_snapshots, draw_spectra
from .gallery import Gallery
from .optics import draw_bands, draw_materials
from .ports import draw_ports


def draw(folders: List[Path]) -> int:
    for folder in folders:
        if not any((folder / name).is_file() for name in ("case.toml", "convergence.csv", "bands.csv")):
            print(f"cfmax: {folder}: holds no run; name a folder that cfmax run, converge or bands wrote", file=sys.stderr)
            return 2
    galleries = [Gallery(folder) for folder in folders]
    for gallery in galleries + [Gallery(run) for folder in folders for run in sorted(folder.glob("excite_*/"))]:
        for part in (draw_snapshots, draw_spectra, draw_monitors, draw_convergence, draw_bands, draw_materials, draw_ports):
            part(gallery)
    draw_scaling(galleries)
    if not any(gallery.saved for gallery in galleries):
        print("cfmax: nothing to draw: there are no snapshots and no monitor files", file=sys.stderr)
        return 2
    return 0


def main() -> int:
    try:
        return draw([Path(argument) for argument in sys.argv[1:]])
    except (OSError, ValueError, KeyError) as error:
        print(f"cfmax: plot failed: {error}", file=sys.stderr)
        return 1
