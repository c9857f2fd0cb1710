"""Pictures of snapshots and of spectrum monitors, with the interfaces on top."""
from pathlib import Path
from typing import Any, List, Tuple

import h5py
import numpy as np

from .gallery import Gallery, Table, panels, read_table

COMPONENTS = ("Ex", "Ey", "Ez", "Hx", "Hy", "Hz")
MOST_PICTURES = 12
MOST_PIXELS = 1200


def spread(count: int) -> List[int]:
    """At most MOST_PICTURES of the numbers below `count`, with the first and the last."""
    return sorted({round(k) for k in np.linspace(0, count - 1, min(count, MOST_PICTURES))})


def open_file(path: Path) -> Any:
    try:
        return h5py.File(path, "r", locking=False)
    except TypeError:  # h5py before 3.5
        return h5py.File(path, "r")


def read_plane(file: Any, name: str, lead: Tuple[int, ...], normal: int) -> Tuple[Any, List[Any]]:
    """The middle plane across the axis `normal`, thinned to what a picture can show, and its coordinates."""
    axes = [file["coordinates"][name][axis][...] for axis in sorted(file["coordinates"][name])]
    picks: List[Any] = [len(axis) // 2 if a == normal else slice(None, None, 1 + len(axis) // MOST_PIXELS)
                        for a, axis in enumerate(axes)]
    return file[name][(*lead, *picks[::-1])], [axis[picks[a]] for a, axis in enumerate(axes) if a != normal]


def draw_plane(axes: Any, values: Any, coordinates: List[Any], normal: int, interfaces: Table) -> None:
    labels = [label for a, label in enumerate("xyz") if a != normal]
    if min(values.shape) <= 2:
        along = int(values.shape[0] > values.shape[1])
        axes.plot(coordinates[along], np.abs(values.mean(axis=along)) if np.iscomplexobj(values) else values.mean(axis=along))
        axes.set_xlabel(labels[along])
        return
    extent = [end for c in coordinates for end in (1.5 * c[0] - 0.5 * c[1], 1.5 * c[-1] - 0.5 * c[-2])]
    size = float(np.abs(values).max()) or 1.0
    is_complex = np.iscomplexobj(values)
    image = axes.imshow(np.abs(values) if is_complex else values, origin="lower", extent=extent, interpolation="nearest",
                        cmap="viridis" if is_complex else "RdBu_r", vmin=0 if is_complex else -size, vmax=size)
    axes.figure.colorbar(image, ax=axes, shrink=0.85)
    if interfaces:
        shown = interfaces["plane"] == normal
        axes.plot(*(interfaces[label][shown] for label in labels), ".", color="w" if is_complex else "k", markersize=0.5)
    axes.set(xlim=extent[:2], ylim=extent[2:], xlabel=labels[0], ylabel=labels[1])


def draw_file(gallery: Gallery, file: Any, lead: Tuple[int, ...], title: str, name: str) -> None:
    present = [component for component in COMPONENTS if component in file]
    if not present:
        return
    outline = gallery.folder / "view" / "interfaces.csv"
    interfaces = read_table(outline) if outline.exists() else {}
    normals = [2] if file[present[0]].ndim - len(lead) == 2 else [2, 1, 0]
    flat = [a for a in normals if len(normals) > 1 and all(file[name].shape[-1 - a] <= 2 for name in present)]
    if len(flat) == 1:
        # One plane, which may be a mirror where half of the components vanish. The interfaces are those of another.
        normals, interfaces = flat, {}
        present = [name for name in present if np.any(read_plane(file, name, lead, flat[0])[0])] or present
    figure, axes = panels(len(normals), len(present))
    for k, (normal, component) in enumerate((n, c) for n in normals for c in present):
        draw_plane(axes[k], *read_plane(file, component, lead, normal), normal, interfaces)
        place = f", middle {'xyz'[normal]}" if len(normals) > 1 else ""
        axes[k].set_title((f"|{component}|" if file[component].dtype.kind == "c" else component) + place)
    figure.suptitle(title)
    gallery.save(figure, name)


def draw_snapshots(gallery: Gallery) -> None:
    paths = sorted(path for path in (gallery.folder / "fields").glob("*.h5") if path.stem.isdigit())
    for number in spread(len(paths)):
        with open_file(paths[number]) as file:
            draw_file(gallery, file, (), f"t = {file.attrs['time']:.6g}", f"fields_{paths[number].stem}")


def draw_spectra(gallery: Gallery) -> None:
    for path in sorted(filter(h5py.is_hdf5, gallery.folder.glob("*.h5"))):
        with open_file(path) as file:
            for k in spread(len(file.get("frequency", []))):
                draw_file(gallery, file, (k,), f"{path.stem}, frequency {file['frequency'][k]:.6g}", f"{path.stem}_{k}")
