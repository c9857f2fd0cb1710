"""Shapes from the layers of a GDSII layout, laid out and merged by gdstk or gdspy."""
import importlib
import math
import struct
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .errors import BadInput, CaseWarning, Error
from .gds_stream import Layer, Layout, Record, record
from .tables import FileName, Number, Polygon, Prism, Shape

#: The libraries' tolerances suit micrometres, so they work in those.
MICROMETRE = 1e-6
#: Merged outlines are rounded to the file's grid over a power of ten, up to this one.
MOST_REFINEMENT = 4
#: The merge multiplies differences of coordinates as 64-bit integers, so they stay below this.
LARGEST_COORDINATE = 2**29


def library_for_layouts() -> Any:
    for name in ("gdstk", "gdspy"):
        try:
            return importlib.import_module(name)
        except ImportError:
            continue
    raise Error("read_gds needs gdstk or gdspy; install python3-gdspy, or cfmax[gds] with pip")


def laid_out(library: Any, content: bytes) -> list[Any]:
    """The outlines of a file's one top cell, in micrometres."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder) / "layer.gds"
        path.write_bytes(content)
        if library.__name__ == "gdstk":
            return [polygon.points for top in library.read_gds(str(path), unit=MICROMETRE).top_level()
                    for polygon in top.get_polygons()]
        tops = library.GdsLibrary(unit=MICROMETRE).read_gds(str(path), units="convert").top_level()
        return [outline for top in tops for outline in top.get_polygons()]


def merged(library: Any, outlines: list[Any], grid: float) -> list[Any]:
    """Their union, in which a slit joins each hole to its rim. `grid` is that of the file."""
    points = np.concatenate(outlines)
    middle = np.round((points.min(axis=0) + points.max(axis=0)) / 2 / grid) * grid
    reach = max(np.abs(points - middle).max(), grid)
    step = grid / 10.0 ** min(MOST_REFINEMENT, math.floor(math.log10(LARGEST_COORDINATE * grid / reach)))
    whole = [np.round((outline - middle) / step) for outline in outlines]
    if library.__name__ == "gdstk":
        union = [polygon.points for polygon in library.boolean(whole, [], "or", precision=1)]
    else:
        found = library.boolean(whole, None, "or", precision=1, max_points=0)
        union = found.polygons if found else []
    return [(outline + np.round(middle / step)) * step for outline in union]


def open_layout(path: FileName) -> Layout:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise BadInput(f"cannot be read ({error.strerror}); check its name") from None
    if content[:4] != record(Record.HEADER, bytes(2))[:4]:
        raise BadInput("is not a GDSII file; export the layout as GDSII, without compression")
    return Layout(content)


def cell_named(layout: Layout, name: str | None) -> str:
    tops = layout.tops()
    if name is None and len(tops) == 1:
        return tops[0]
    if name not in layout.cells:
        raise BadInput(f"name a cell with cell=; it has: {', '.join(sorted(layout.cells) if name or not tops else tops) or 'none'}")
    return name


def outlines_on(path: FileName, layer: int | tuple[int, int], name: str | None) -> list[Any]:
    wanted = list(layer) if isinstance(layer, Iterable) else [layer]

    def is_wanted(found: Layer) -> bool:
        return list(found[:len(wanted)]) == wanted
    layout = open_layout(path)
    cell = cell_named(layout, name)
    layers = layout.layers_within(cell)
    if not any(map(is_wanted, layers)):
        raise BadInput(f"the cell has nothing on layer {layer}; as (layer, datatype) it has: {', '.join(map(str, layers)) or 'none'}")
    if layout.has_absolute_turns(cell):
        warnings.warn(f"{path}: absolute turns are taken as relative; flatten it", CaseWarning, stacklevel=3)
    library = library_for_layouts()
    outlines = laid_out(library, layout.excerpt(cell, is_wanted))
    if not outlines:
        raise BadInput(f"what the cell has on layer {layer} has no area; give its paths a width")
    return merged(library, outlines, layout.grid / MICROMETRE)


def read_gds(path: FileName, layer: int | tuple[int, int], *, from_: Number | None = None, to: Number | None = None,
             cell: str | None = None, unit: float = MICROMETRE) -> list[Shape]:
    """The outlines on a layer, or on a (layer, datatype): prisms along z with `from_` and `to`, and else polygons.

    References are laid out, and outlines that touch are merged. `unit` is the metres in the case's unit of length.
    """
    if (from_ is None) != (to is None):
        raise BadInput("read_gds: give both from_ and to for prisms, or neither for polygons")
    try:
        outlines = outlines_on(path, layer, cell)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
    except (ValueError, LookupError, ArithmeticError, struct.error) as error:
        raise BadInput(f"{path}: is not a whole GDSII file ({error}); export it again") from None
    polygons = [Polygon(vertices=[[float(f"{x * MICROMETRE / unit:.13g}") for x in vertex] for vertex in outline])
                for outline in outlines]
    return [polygon if to is None else Prism(base=polygon, from_=from_, to=to) for polygon in polygons]
