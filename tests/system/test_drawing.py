"""Geometry as it is drawn: faces that abut, coincide or lie close to a wall, and sizes that stand for endless ones."""
import numpy as np
import pytest

from guides import defects, matrix_of, metal_guide, port
from harness import bound, box, box_case, cfmax, circle, difference
from material_cases import noise
from open_cases import dipole, open_case, probe
from optics_cases import periodic_case
from surface_cases import CAVITY_MODES, CONSERVATIVE, cavity, worst_miss

INF = np.inf
GLASS = {"index": 2}


def fields_with(run, *regions, dim=2, **tables):
    polarization = "TEz" if dim == 2 else None
    output = run(box_case(20 if dim == 2 else 10, 0.3, polarization, size=(1,) * dim, initial=noise(polarization), scheme=CONSERVATIVE,
                          region=[{"shape": shape, "medium": medium} for shape, medium in regions], **tables))
    return output.fields()


@pytest.mark.parametrize("medium", [GLASS, "pec", {"poles": [{"plasma": 1.2, "damping": 0.1}]}])
def test_a_guide_drawn_in_pieces_is_the_same_to_a_dipole_and_a_probe(run, medium):
    def results(*ends):
        height = 0.28 if medium == "pec" else 0.22
        output = run(open_case(0.8, 24, 20, "TEz", source=[dipole((0.01, height), "Jy", frequency=0.5)],
                               region=[{"shape": box((low, -0.25), (high, 0.25)), "medium": medium} for low, high in ends],
                               monitor=[probe("p", (0.05, height + 0.1 if medium == "pec" else -0.15))]))
        assert set(output.schemes) == {f"region{k + 1}" for k in range(len(ends))}
        return output.table("p")["Ey"]
    whole = results((-3, 3))
    for pieces in (((-3, 0), (0, 3)), ((-3, 0.1 + 0.2), (0.3, 3)), ((0, 3), (-3, 0.05))):
        assert np.abs(results(*pieces) - whole).max() < 1e-9 * np.abs(whole).max()


def test_a_notch_of_the_background_is_the_same_as_the_outline_that_it_leaves(run):
    outline = {"type": "polygon", "vertices": [(0.2, 0.2), (0.8, 0.2), (0.8, 0.53), (0.47, 0.53), (0.47, 0.8), (0.2, 0.8)]}
    tables = {"source": [dipole((0.5, 0.56), "Jx", bandwidth=40)]}
    notched = fields_with(run, (box((0.2, 0.2), (0.8, 0.8)), GLASS), (box((0.47, 0.53), (0.9, 0.8)), {}), **tables)
    assert difference(notched, fields_with(run, (outline, GLASS), **tables)) < 1e-6


def test_a_substrate_drawn_in_pieces_is_a_layer(run):
    def reflected(*ends):
        regions = [{"shape": box((low, -9), (high, 0)), "medium": GLASS} for low, high in ends]
        return run(periodic_case(30, "TMz", 20, regions, [1])).table("above")["forward"]
    assert reflected((-9, 0.05), (0.05, 0.1), (0.1, 0.14))[0] == pytest.approx(reflected((-9, 9))[0], rel=1e-9)


@pytest.mark.parametrize("walls", ["pec", "pmc"])
@pytest.mark.parametrize("polarization, mode", [("TMz", 0.5**0.5), ("TEz", 0.5)])
@pytest.mark.parametrize("skin", [0.03, 0.37, 0.5, 0.85])
def test_a_cavity_within_a_cell_of_the_walls(run, walls, polarization, mode, skin):
    def miss(spare):
        low, cells = -(skin + spare) / 16, 17 + 2 * spare
        output = run({"grid": {"min": [low] * 2, "max": [low + cells / 16] * 2, "cells": cells, "polarization": polarization},
                      "time": {"end": 60}, "scheme": CONSERVATIVE, "boundary": {"all": walls},
                      "initial": {"Ez" if polarization == "TMz" else "Hz": "exp(-9*((x - 0.3)^2 + (y - 0.25)^2))"},
                      "region": [{"shape": box((0, 0), (1, 1), invert=True), "medium": "pec"}],
                      "monitor": [{"name": "r", "type": "resonances", "at": [0.27, 0.39], "band": [0.9 * mode, 1.1 * mode]}]})
        assert output.messages == ""
        return worst_miss(output, [mode])
    # A face on a line of nodes has the largest error, in any grid.
    assert miss(0) == pytest.approx(miss(2), abs=1e-8) and miss(0) < (5e-4 if skin == 0.5 else 2e-4)


def test_a_thick_l_within_a_cell_of_the_walls(run):
    low = np.array([-1 - 0.37 / 20, -1 - 0.2 / 20, 0])
    output = run(cavity("thick L", 20, 0), grid={"min": low, "max": low + (2.05, 2.05, 1), "cells": [41, 41, 20]})
    assert worst_miss(output, CAVITY_MODES["thick L"]) < min(4e-4, bound("2.5e-4"))


def test_a_magic_tee_whose_arms_start_at_the_centre(run):
    wide, high = 11.43, 5.08
    output = run({"grid": {"min": [-40, -14, -7], "max": [40, 44, 39], "cells": [40, 29, 23]},
                  "boundary": {"x": "pml", "y_max": "pml", "z_max": "pml", "pml_cells": 6}, "output": {"fields": []},
                  "s_parameters": {"wavelengths": [28, 30, 32], "excite": ["left", "sum"]},
                  "port": [port("left", "+x", -23, (-wide, -high), (wide, high)),
                           port("right", "-x", 23, (-wide, -high), (wide, high)),
                           port("sum", "-y", 27, (-wide, -high), (wide, high)),
                           port("difference", "-z", 22, (-high, -wide), (high, wide))],
                  "region": [{"shape": box([-INF] * 3, [INF] * 3), "medium": "pec"},
                             {"shape": box((-INF, -wide, -high), (INF, wide, high))},
                             {"shape": box((-wide, 0, -high), (wide, INF, high))},
                             {"shape": box((-high, -wide, 0), (high, wide, INF))}]})
    found = np.abs(matrix_of(output)[1][1])
    print(found)
    assert np.abs(found[:, 0] - (0.090, 0.502, 0.572, 0.642)).max() < 0.015 and found[3, 1] < 1e-3
    assert np.abs((found**2).sum(axis=0) - 1).max() < 1e-2


@pytest.mark.parametrize("height", [0.2, 0.4])
def test_a_rod_in_or_on_a_substrate_keeps_its_energy(run, height):
    rod = {"type": "cylinder", "center": [-0.1, -0.2, height], "radius": 0.2, "axis": [0, 1, 0], "height": 0.6}
    output = run({"grid": {"min": [-0.8] * 3, "max": [0.8] * 3, "cells": 20}, "time": {"end": 1}, "scheme": {"stepper": "leapfrog"},
                  "initial": noise(None), "monitor": [{"name": "energy", "type": "energy"}], "output": {"fields": []},
                  "region": [{"shape": box([-2] * 3, [2, 2, 0.2]), "medium": {"index": 1.45}}, {"shape": rod, "medium": GLASS}]})
    energy = output.table("energy")["energy"]
    assert np.ptp(energy) < 1e-12 * energy[0]


def test_a_slot_in_a_turned_plate_stays_open_however_long_that_is(run):
    def matrix(length):
        turn = {"degrees": 20, "about": [0, 0.5]}
        return matrix_of(run(metal_guide(40, half=0.9, band=[0.7, 0.8, 0.9], region=[
            {"shape": box((0.03, -length), (0.14, length), rotate=turn), "medium": "pec"},
            {"shape": box((0.03, 0.2), (0.14, 0.8), rotate=turn)}])))[1]
    short = matrix(3)
    assert np.abs(np.abs(short[:, 1, 0]) - (0.689, 0.845, 0.932)).max() < 3e-3 and max(defects(short)) < 1e-3
    for length in (1e6, 1e20, INF):
        assert np.abs(matrix(length) - short).max() < 1e-6


def turned(dim):
    return {"degrees": 25, "about": [0.5] * dim, **({"axis": [1, 2, 0.5]} if dim == 3 else {})}


@pytest.mark.parametrize("dim, shape", [
    (2, lambda far: box((-far, -far), (far, 0.43), rotate=turned(2))),
    (2, lambda far: box((-far, -far), (far, 0.43), rotate={"degrees": 25, **({"about": [0, 0.43]} if far < 99 else {})})),
    (2, lambda far: {"type": "polygon", "vertices": [(0.3, 0.4), (far, 0.4), (far, far), (0.3, far)], "rotate": turned(2)}),
    (3, lambda far: box((-far, 0.3, 0.2), (far, 0.62, far), rotate=turned(3))),
    (3, lambda far: {"type": "cylinder", "center": [0.5] * 3, "axis": [1, 1, 0.3], "radius": 0.27, "height": far,
                     "rotate": {"degrees": 9}}),
    (3, lambda far: {"type": "prism", "base": box((0.3, -far), (0.6, far)), "from": -far, "to": 0.7, "rotate": turned(3)})])
def test_an_endless_size_is_the_same_as_a_long_one(run, dim, shape):
    wanted = fields_with(run, (shape(4), GLASS), dim=dim)
    for far in (1e20, INF):
        assert difference(fields_with(run, (shape(far), GLASS), dim=dim), wanted) < 1e-6


def test_an_endless_strip_along_the_diagonal_of_a_periodic_cell(run):
    def strip(far, degrees=45):
        return box((-far, 0.4), (far, 0.63), rotate={"degrees": degrees, "about": [0.5, 0.5]})
    walls = {"boundary": {"all": "periodic"}}
    assert difference(fields_with(run, (strip(INF), GLASS), **walls), fields_with(run, (strip(2), GLASS), **walls)) < 1e-6
    assert "periods" in run(box_case(20, 1, region=[{"shape": strip(INF, 20), "medium": GLASS}], **walls), status=2).messages


def test_an_endless_window_ends_in_the_walls(run):
    def flux(low, high):
        return run(open_case(0.5, 20, 15, source=[dipole((0, 0), "Jz")], monitor=[
            {"name": "f", "type": "flux", "min": [0.3, low], "max": [0.3, high], "frequencies": [1]}]),
            boundary__y="pec").table("f")["flux"]
    assert flux(-INF, 1e20) == flux(-1.1, 1.1)


@pytest.mark.parametrize("shape", [circle((5, 5), 1), circle((1.3, 1.3), 0.4), box((1, 0), (2, 1)),
                                   {"type": "level_set", "formula": "x + 3"}])
def test_a_region_outside_the_grid_is_a_warning(run, shape):
    case = box_case(20, 0.3, initial=noise("TMz"))
    output = run(case, region=[{"name": "stray", "shape": shape, "medium": {"poles": [{"plasma": 0.1}]}}])
    assert "region.stray" in output.messages and "outside the grid" in output.messages
    assert difference(output.fields(), run(case).fields()) < 1e-12


@pytest.mark.parametrize("wire", [{"type": "cylinder", "center": [0.5, 0.5, 0.5], "axis": [0, 0, 1], "radius": 0.01, "height": 0.7},
                                  box((0.49, 0.49, 0.2), (0.51, 0.51, 0.9))])
def test_a_wire_that_the_grid_loses_is_called_that(run, wire):
    """By its own name, though it is one with the ground that it stands on."""
    regions = [{"name": "ground", "shape": box([-9] * 3, (9, 9, 0.2)), "medium": "pec"},
               {"name": "wire", "shape": wire, "medium": "pec"}]
    said = cfmax("check", run.path_of(box_case(12, 1, size=(1, 1, 1), region=regions))).stderr
    assert "region.wire" in said and "lose" in said and "severalfold" in said


@pytest.mark.parametrize("polarization, component, at", [("TEz", "Jy", (0.01, 0.064)), ("TMz", "Jz", (-0.027, 0.027))])
def test_a_dipole_beside_a_metal_corner(run, polarization, component, at):
    def field(per_unit):
        return run(open_case(0.6, per_unit, 16, polarization, scheme={**CONSERVATIVE, "stepper": "leapfrog"},
                             source=[dipole(at, component, frequency=0.5)], monitor=[probe("p", (-0.4, 0.3))],
                             region=[{"shape": box((0, -0.4), (0.4, 0)), "medium": "pec"}])).table("p")["E" + component[1]]
    error = abs(np.abs(field(30)).max() / np.abs(field(120)).max() - 1)
    print(error)
    assert error < 0.1


def test_a_metal_box_with_nodes_on_its_corners_is_its_own_mirror_image(run):
    def field(side):
        return run(open_case(0.6, 20, 12, scheme=CONSERVATIVE, source=[dipole((0.3 * side, 0.3), "Jz", frequency=0.5)],
                             monitor=[probe("p", (0.4 * side, -0.1))],
                             region=[{"shape": box((-0.225, -0.225), (0.225, 0.225)), "medium": "pec"}])).table("p")["Ez"]
    assert np.abs(field(1) - field(-1)).max() < 1e-6 * np.abs(field(1)).max()
