"""Layers of GDSII files, written record by record as layout tools write them."""
import struct
import sys

import numpy as np
import pytest

from harness import BUILD, box_case

sys.path.insert(0, str(BUILD / "python"))
import cfmax  # noqa: E402

#: A grid of 1 nm, in a user's unit of 1 µm.
UNITS = bytes.fromhex("3e4189374bc6a7f03944b82fa09b5a54")
PROPERTY = [(0x2B02, [1]), (0x2C06, "größe")]


def record(kind, data=b""):
    if isinstance(data, str):
        data = data.encode() + bytes(len(data.encode()) % 2)
    elif not isinstance(data, bytes):
        data = np.array(data).astype(">i4" if kind & 0xFF == 3 else ">u2").tobytes()
    return struct.pack(">2H", 4 + len(data), kind) + data


def element(kind, *records):
    return record(kind) + b"".join(record(*one) for one in records) + record(0x1100)


def xy(*points):
    return 0x1003, np.round(1000 * np.array(points))


def rectangle(x, y, width, height, *more, layer=1, kind=0x0800):
    corners = [(x, y), (x, y + height), (x + width, y + height), (x + width, y), (x, y)]
    return element(kind, (0x0D02, [layer]), (0x0E02 if kind == 0x0800 else 0x2E02, [0]), xy(*corners), *more)


def reference(name, at=(0, 0), *more):
    return element(0x0A00, (0x1206, name), xy(at), *more)


def array(name, counts, points, *more):
    return element(0x0B00, (0x1206, name), *more, (0x1302, counts), xy(*points), *PROPERTY)


@pytest.fixture(params=["gdstk", "gdspy"])
def read(request, tmp_path, monkeypatch):
    """Writes cells and reads a layer, with each library alone."""
    pytest.importorskip(request.param)
    monkeypatch.setitem(sys.modules, "gdspy" if request.param == "gdstk" else "gdstk", None)

    def outlines(cells, layer=1, **options):
        body = b"".join(record(0x0502, [1] * 12) + record(0x0606, name) + b"".join(elements) + record(0x0700)
                        for name, elements in cells.items())
        path = tmp_path / "chip.gds"
        path.write_bytes(record(0x0002, [600]) + record(0x0102, [1] * 12) + record(0x0206, "chip") + record(0x0305, UNITS)
                         + body + record(0x0400) + bytes(100))
        return [np.array(shape.vertices) for shape in cfmax.read_gds(path, layer, **options)]
    return outlines


def area(outline):
    x, y = (outline - outline[0]).T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@pytest.mark.parametrize("size, at", [(0.25, 0), (250, 0), (5000, 0), (250, 150000), (100000, 0)])
def test_a_pad_and_its_feeds_merge_at_any_size(read, size, at):
    parts = np.array([[0, 0, 1, 1], [0.4, -0.4, 0.08, 0.8], [0.4, 0.8, 0.08, 0.6]]) * size + [at, at, 0, 0]
    (outline,) = read({"top": [rectangle(*part) for part in parts]})
    assert len(outline) == 12 and area(outline) == pytest.approx(1.064 * size**2, rel=1e-9)
    assert outline.min(axis=0) == pytest.approx([at, at - 0.4 * size], abs=1e-7)


def test_a_wide_frame_keeps_its_hole(read, run):
    (outline,) = read({"top": [rectangle(100, 100, 800, 100), rectangle(100, 800, 800, 100), rectangle(100, 100, 100, 800),
                               rectangle(800, 100, 100, 800)]}, unit=1e-3)
    assert area(outline) == pytest.approx(0.8**2 - 0.6**2)
    run(box_case(40, 0.01, region=[{"shape": {"type": "polygon", "vertices": outline}, "medium": {"index": 2}}]))


def test_notes_labels_nodes_and_properties_are_passed_over(read):
    label = element(0x0C00, (0x0D02, [1]), (0x1602, [0]), xy((0, 0)), (0x1906, "50 Ω"))
    turned = element(0x0C00, (0x0D02, [1]), (0x1602, [0]), (0x1701, [15]), (0x1A01, [6]), xy((0, 0)), (0x1906, ""))
    node = element(0x1500, (0x0D02, [1]), (0x2A02, [0]), xy((0, 0)))
    cells = {"$$$CONTEXT_INFO$$$": [reference("top", (0, 0), *PROPERTY), reference("gone")], "spare": [],
             "maß": [rectangle(0, 0, 1, 2, *PROPERTY), label, turned, node],
             "top": [reference("maß", (-5, 0), *PROPERTY), array("maß", [3, 1], [(0, 0), (6, 0), (0, 2)])]}
    outlines = read(cells)
    assert sorted(outline[:, 0].min() for outline in outlines) == [-5, 0, 2, 4] and [*map(area, outlines)] == [2] * 4
    assert len(read(cells, cell="maß")) == 1


def test_a_mirrored_turned_and_skewed_array(read):
    quarter_turn = (0x1C05, bytes.fromhex("425a000000000000"))
    outlines = read({"part": [rectangle(0, 0, 2, 1)],
                     "top": [array("part", [2, 2], [(0, 0), (10, 2), (0, 20)], (0x1A01, [0x8000]), quarter_turn)]})
    assert sorted([*outline.min(axis=0), *outline.max(axis=0)] for outline in outlines) == [
        [x, y, x + 1, y + 2] for x, y in ((0, 0), (0, 10), (5, 1), (5, 11))]


@pytest.mark.parametrize("ends, extra", [([], 0), ([(0x2102, [2])], 1), ([(0x2102, [4]), (0x3003, [2000]), (0x3103, [500])], 2.5)])
def test_paths_and_boxes(read, ends, extra):
    path = element(0x0900, (0x0D02, [1]), (0x0E02, [0]), *ends, (0x0F03, [1000]), xy((0, 0), (10, 0), (10, 0), (10, 5)), *PROPERTY)
    line = element(0x0900, (0x0D02, [1]), (0x0E02, [0]), xy((0, 9), (10, 9)))
    assert sorted(map(area, read({"top": [path, line, rectangle(20, 0, 1, 3, kind=0x2D00)]}))) == pytest.approx([3, 15 + extra])


def test_only_the_wanted_layer_counts_against_the_limit(read):
    cells = {"fill": [rectangle(0, 0, 1, 1, layer=9)],
             "top": [rectangle(0, 0, 1, 1), array("fill", [1000, 1000], [(0, 0), (2000, 0), (0, 2000)])]}
    assert len(read(cells)) == 1
    with pytest.raises(cfmax.BadInput, match="limit of 100000"):
        read(cells, layer=9)


@pytest.mark.parametrize("cells, words", [
    ({"top": [reference("a")], "a": [reference("a")]}, "holds itself"), ({"top": [reference("gone")]}, '"gone" that it does not hold'),
    ({"a": [rectangle(0, 0, 1, 1)], "b": [rectangle(0, 0, 1, 1)]}, "cell=; it has: a, b"),
    ({"top": [rectangle(0, 0, 0, 1)]}, "no area"), ({"top": [element(0x0800, (0x0D02, [1]))]}, "not a whole")])
def test_bad_layouts_are_refused(read, cells, words):
    with pytest.raises(cfmax.BadInput, match=f"chip.gds: .*{words}"):
        read(cells)
