"""The records of a GDSII file, cut down to what shapes one layer of one cell.

gdstk and gdspy each stumble over some records that real files have, and lay out arrays in their own ways. What they get from
here has outlines, paths and plain references alone.
"""
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from .errors import BadInput

MOST_POLYGONS = 100_000
#: Cells within cells.
MOST_LEVELS = 200
#: KLayout and gdsfactory keep their own notes in cells whose names start so.
NOTES = "$$$"
#: The bits of STRANS that make a reference's magnification or angle absolute.
ABSOLUTE = 0x0006

Layer = tuple[int, int]


class Record(IntEnum):
    """Its kind, and the type of its data."""
    HEADER = 0x0002
    BGNLIB = 0x0102
    LIBNAME = 0x0206
    UNITS = 0x0305
    ENDLIB = 0x0400
    BGNSTR = 0x0502
    STRNAME = 0x0606
    ENDSTR = 0x0700
    BOUNDARY = 0x0800
    PATH = 0x0900
    SREF = 0x0A00
    AREF = 0x0B00
    LAYER = 0x0D02
    DATATYPE = 0x0E02
    WIDTH = 0x0F03
    XY = 0x1003
    ENDEL = 0x1100
    SNAME = 0x1206
    COLROW = 0x1302
    STRANS = 0x1A01
    MAG = 0x1B05
    ANGLE = 0x1C05
    PATHTYPE = 0x2102
    BOX = 0x2D00
    BOXTYPE = 0x2E02
    BGNEXTN = 0x3003
    ENDEXTN = 0x3103


PLACING = (Record.STRANS, Record.MAG, Record.ANGLE)
#: The PATHTYPE whose ends have lengths of their own.
EXTENDED_PATH = b"\0\4"
STROKE = (Record.PATHTYPE, Record.WIDTH, Record.BGNEXTN, Record.ENDEXTN)
POINT = struct.Struct(">2i")
#: A record has under 32,768 bytes.
POINTS_IN_RECORD = 4000

#: The data of an element's records, by their kind.
Element = dict[int, bytes]


@dataclass
class Cell:
    shapes: list[tuple[Layer, Element]] = field(default_factory=list)
    references: list[tuple[str, Element]] = field(default_factory=list)


def records_of(content: bytes) -> Iterator[tuple[int, bytes]]:
    at, kind = 0, 0
    while kind != Record.ENDLIB:
        size, kind = struct.unpack_from(">2H", content, at)
        if size < 4 or at + size > len(content):
            raise ValueError("it has no end")
        yield kind, content[at + 4:at + size]
        at += size


def record(kind: int, data: bytes = b"") -> bytes:
    return struct.pack(">2H", 4 + len(data), kind) + data


def name_in(data: bytes) -> str:
    return data.rstrip(b"\0").decode(errors="backslashreplace")


def copies_of(reference: Element) -> tuple[int, int]:
    columns, rows = struct.unpack(">2H", reference[Record.COLROW]) if Record.AREF in reference else (1, 1)
    return columns, rows


def origins_of(reference: Element) -> Iterator[bytes]:
    """An array may have any two vectors."""
    columns, rows = copies_of(reference)
    points = [complex(*point) for point in POINT.iter_unpack(reference[Record.XY])]
    origin, last_column, last_row = points if Record.AREF in reference else points[:1] * 3
    for i in range(columns):
        for j in range(rows):
            place = origin + (last_column - origin) * i / columns + (last_row - origin) * j / rows
            yield POINT.pack(round(place.real), round(place.imag))


def shape_records(shape: Element) -> bytes:
    """Empty if it has no area."""
    given = list(POINT.iter_unpack(shape[Record.XY]))
    points = [point for point, before in zip(given, [None, *given]) if point != before]
    if Record.PATH in shape:
        if len(points) < 2 or not any(shape.get(Record.WIDTH, b"")):
            return b""
        # gdspy takes missing extensions for half a width, and stray ones for meant.
        is_extended = shape.get(Record.PATHTYPE) == EXTENDED_PATH
        ends: Element = {kind: shape.get(kind, bytes(4)) for kind in (Record.BGNEXTN, Record.ENDEXTN)}
        shape = {**shape, **ends} if is_extended else {kind: data for kind, data in shape.items() if kind not in ends}
    elif len(set(points)) < 3:
        return b""
    elif points[0] != points[-1]:
        points.append(points[0])
    return b"".join([record(Record.PATH if Record.PATH in shape else Record.BOUNDARY), record(Record.LAYER, bytes(2)),
                     record(Record.DATATYPE, bytes(2)), *(record(kind, shape[kind]) for kind in STROKE if kind in shape),
                     *(record(Record.XY, b"".join(POINT.pack(*point) for point in points[first:first + POINTS_IN_RECORD]))
                       for first in range(0, len(points), POINTS_IN_RECORD)), record(Record.ENDEL)])


class Layout:
    """Labels, nodes and properties are left out."""

    def __init__(self, content: bytes) -> None:
        self.cells: dict[str, Cell] = {}
        self.units = b""
        cell = Cell()
        element: Element = {}
        for kind, data in records_of(content):
            if kind == Record.UNITS:
                self.units = data
            elif kind == Record.STRNAME:
                cell = self.cells.setdefault(name_in(data), Cell())
            elif kind != Record.ENDEL:
                element[kind] = element.get(kind, b"") + data if kind == Record.XY else data
            else:
                if Record.SREF in element or Record.AREF in element:
                    cell.references.append((name_in(element[Record.SNAME]), element))
                elif element.keys() & {Record.BOUNDARY, Record.PATH, Record.BOX}:
                    datatype = element.get(Record.BOXTYPE if Record.BOX in element else Record.DATATYPE, bytes(2))
                    number, datatype_number = struct.unpack(">2H", element[Record.LAYER] + datatype)
                    cell.shapes.append(((number, datatype_number), element))
                element = {}
        if len(self.units) != 16 or not any(self.units[9:]):
            raise ValueError("it has no units")

    @property
    def grid(self) -> float:
        """The metres in a unit of its coordinates. GDSII's reals have a power of 16 in excess of 64."""
        return int.from_bytes(self.units[9:]) / 2**56 * 16.0 ** ((self.units[8] & 0x7F) - 64)

    def tops(self) -> list[str]:
        """The cells that no other uses, without the empty ones."""
        drawn = {name: cell for name, cell in self.cells.items() if not name.startswith(NOTES)}
        used = {name for cell in drawn.values() for name, _ in cell.references}
        return sorted(name for name, cell in drawn.items() if name not in used and (cell.shapes or cell.references))

    def cells_within(self, top: str) -> list[str]:
        """Each after those that it uses."""
        found: dict[str, None] = {}

        def visit(name: str, users: tuple[str, ...]) -> None:
            if name not in self.cells:
                raise BadInput(f'it uses a cell "{name}" that it does not hold; export it with all its cells')
            if name in users or len(users) > MOST_LEVELS:
                raise BadInput(f'the cell "{name}" holds itself, or lies deeper than the limit of {MOST_LEVELS} cells; flatten it')
            for used, _ in self.cells[name].references:
                if used not in found:
                    visit(used, (*users, name))
            found[name] = None
        visit(top, ())
        return list(found)

    def layers_within(self, top: str) -> list[Layer]:
        return sorted({layer for name in self.cells_within(top) for layer, _ in self.cells[name].shapes})

    def has_absolute_turns(self, top: str) -> bool:
        return any(int.from_bytes(reference.get(Record.STRANS, b"")) & ABSOLUTE
                   for name in self.cells_within(top) for _, reference in self.cells[name].references)

    def excerpt(self, top: str, is_wanted: Callable[[Layer], bool]) -> bytes:
        """A file of the wanted layers alone, with one top cell."""
        names = self.cells_within(top)
        shapes = {name: [shape for layer, shape in self.cells[name].shapes if is_wanted(layer)] for name in names}
        counts: dict[str, int] = {}
        for name in names:
            counts[name] = len(shapes[name]) + sum(counts[used] * columns * rows for used, reference in self.cells[name].references
                                                   for columns, rows in [copies_of(reference)])
        if counts[top] > MOST_POLYGONS:
            raise BadInput(f'the cell "{top}" has more polygons on that layer than the limit of {MOST_POLYGONS}; name a smaller one')
        # gdspy reads names in ASCII alone.
        numbers = {name: b"%08d" % number for number, name in enumerate(names) if counts[name]}
        dates = struct.pack(">12h", *[2000, 1, 1, 0, 0, 0] * 2)
        parts = [record(Record.HEADER, struct.pack(">h", 600)), record(Record.BGNLIB, dates), record(Record.LIBNAME, b"part"),
                 record(Record.UNITS, self.units)]
        for name, number in numbers.items():
            parts += [record(Record.BGNSTR, dates), record(Record.STRNAME, number), *map(shape_records, shapes[name])]
            for used, reference in self.cells[name].references:
                if used in numbers:
                    head = record(Record.SREF) + record(Record.SNAME, numbers[used])
                    head += b"".join(record(kind, reference[kind]) for kind in PLACING if kind in reference)
                    parts += [head + record(Record.XY, origin) + record(Record.ENDEL) for origin in origins_of(reference)]
            parts.append(record(Record.ENDSTR))
        return b"".join([*parts, record(Record.ENDLIB)])
