"""Shapes from the layers of a GDSII layout, read by gdspy."""
import io
import struct
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .errors import BadInput, CaseWarning, Error
from .tables import FileName, Number, Polygon, Prism, Shape

#: Every file starts with a HEADER record and ends with an ENDLIB record, before its padding.
FIRST_BYTES = b"\x00\x06\x00\x02"
LAST_BYTES = b"\x00\x04\x04"
MOST_POLYGONS = 100_000
#: gdspy's tolerances suit micrometres, so it works in those. Merged outlines are rounded to this many.
MICROMETRE = 1e-6
MERGE_PRECISION = 1e-7
#: Of what gdspy passes over, that which changes the geometry.
LOSSES = {"BOX": "BOX elements are left out; save them as polygons", "Absolute": "absolute turns are taken as relative; flatten it"}


def parse(content: bytes) -> Any:
    try:
        import gdspy
    except ImportError:
        raise Error("read_gds needs gdspy; install python3-gdspy, or cfmax[gds] with pip") from None
    library = type("Library", (gdspy.GdsLibrary,), {})(unit=MICROMETRE)
    copies = 0

    def references_of_array(xy: Any, columns: int, rows: int, **placing: Any) -> list[Any]:
        nonlocal copies
        copies += columns * rows
        if copies > MOST_POLYGONS:
            raise BadInput(f"its arrays have more copies than the limit of {MOST_POLYGONS}; export the device alone")
        origin, last_column, last_row = xy.reshape(3, 2)
        return [library._create_reference(xy=origin + i / columns * (last_column - origin) + j / rows * (last_row - origin), **placing)
                for i in range(columns) for j in range(rows)]
    # gdspy's own arrays are rectangular, but a file's may have any two vectors.
    library._create_array = references_of_array
    return library.read_gds(io.BytesIO(content), units="convert")


def open_library(path: FileName) -> Any:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise BadInput(f"{path}: cannot be read ({error.strerror}); check its name") from None
    if not content.startswith(FIRST_BYTES):
        raise BadInput(f"{path}: is not a GDSII file; export the layout as GDSII, without compression")
    try:
        if not content.rstrip(b"\0").endswith(LAST_BYTES):
            raise ValueError("it has no end")
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            library = parse(content)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, struct.error) as error:
        raise BadInput(f"{path}: is not a whole GDSII file ({error}); export it again") from None
    for word, loss in LOSSES.items():
        if any(word in str(remark.message) for remark in remarks):
            warnings.warn(f"{path}: {loss}", CaseWarning, stacklevel=3)
    return library


def count_polygons(path: FileName, cell: Any, counts: dict[str, float]) -> float:
    """With all its references laid out. A cell that holds itself has no end."""
    if isinstance(cell, str):
        raise BadInput(f'{path}: it uses a cell "{cell}" that it does not hold; export it with all its cells')
    if cell.name not in counts:
        counts[cell.name] = float("inf")
        counts[cell.name] = len(cell.polygons + cell.paths) + sum(count_polygons(path, use.ref_cell, counts)
                                                                  for use in cell.references)
    return counts[cell.name]


def cell_named(path: FileName, library: Any, name: str | None) -> Any:
    # gdspy renamed this in version 1.5.
    cells = library.cells if hasattr(library, "cells") else library.cell_dict
    used = {getattr(use.ref_cell, "name", None) for cell in cells.values() for use in cell.references}
    # KLayout keeps its own notes in a cell of this kind.
    tops = sorted(top for top in cells if top not in used and not top.startswith("$$$"))
    cell = cells.get(tops[0] if name is None and len(tops) == 1 else name)
    if cell is None:
        raise BadInput(f"{path}: name a cell with cell=; it has: {', '.join(sorted(cells) if name else tops) or 'none'}")
    if count_polygons(path, cell, {}) > MOST_POLYGONS:
        raise BadInput(f'{path}: the cell "{cell.name}" has more polygons than the limit of {MOST_POLYGONS}; name a smaller one')
    return cell


def read_gds(path: FileName, layer: int | tuple[int, int], *, from_: Number | None = None, to: Number | None = None,
             cell: str | None = None, unit: float = MICROMETRE) -> list[Shape]:
    """The outlines on a layer, or on a (layer, datatype): prisms along z with `from_` and `to`, and else polygons.

    References are laid out, and outlines that touch are merged. `unit` is the metres in the case's unit of length.
    """
    if (from_ is None) != (to is None):
        raise BadInput("read_gds: give both from_ and to for prisms, or neither for polygons")
    layers = cell_named(path, open_library(path), cell).get_polygons(by_spec=True)
    wanted = list(layer) if isinstance(layer, Iterable) else [layer]
    outlines = [outline for spec, found in layers.items() if list(spec[:len(wanted)]) == wanted for outline in found]
    if not outlines:
        raise BadInput(f"{path}: the cell has nothing on layer {layer}; as (layer, datatype) it has: "
                       + (", ".join(f"({number}, {datatype})" for number, datatype in sorted(layers)) or "none"))
    import gdspy
    merged = gdspy.boolean(outlines, None, "or", precision=MERGE_PRECISION, max_points=0)
    polygons = [Polygon(vertices=[[float(f"{x * MICROMETRE / unit:.13g}") for x in vertex] for vertex in outline])
                for outline in (merged.polygons if merged else [])]
    return [polygon if to is None else Prism(base=polygon, from_=from_, to=to) for polygon in polygons]
