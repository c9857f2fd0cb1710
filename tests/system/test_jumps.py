"""Known jumps and walls."""
import numpy as np
import pytest

import exact
from harness import RUNS, box, box_case, circle, order, regular_polygon
from jump_cases import MEDIUM, blob, explicit_case, explicit_error, inside_tables, manufactured_case, values_at

BOTH = pytest.mark.parametrize("polarization", ["TMz", "TEz"])
CELLS = (32, 64)


def assert_fourth_order(errors, size=3e-6, cells=CELLS):
    print(errors, order(cells, errors))
    assert errors[-1] < size and order(cells, errors) > 3.8


@BOTH
@pytest.mark.parametrize("form", ["jump", "surface", "charges"])
def test_explicit_data_on_a_level_set(run, polarization, form):
    outputs = [run(explicit_case(polarization, form), grid__cells=n) for n in CELLS]
    assert outputs[0].messages == ""
    assert_fourth_order([explicit_error(output, polarization) for output in outputs])


@BOTH
def test_surface_currents_on_a_box_whose_faces_hold_nodes(run, polarization):
    case = explicit_case(polarization, "surface", box((0.25, 0.25), (0.75, 0.75)))
    level = "(Abs(x + y - 1) + Abs(x - y))/2 - 0.25"
    assert_fourth_order([explicit_error(run(case, grid__cells=n), polarization, level) for n in CELLS])


SCENES = {
    "nested": [circle((0.5, 0.5), 0.3), circle((0.5, 0.5), 0.29), box((0.4, 0.4), (0.6, 0.55))],
    "overlapping": [regular_polygon((0.4, 0.5), 0.25, 3), {"type": "ellipse", "center": [0.6, 0.5], "radii": [0.2, 0.1]}],
    "wrapped": [circle((0, 0.95), 0.25), box((-1, 0.4), (3, 0.5))],
    "inverted": [circle((0.5, 0.5), 0.25, invert=True), circle((0.5, 0.5), 0.02)]}


@BOTH
@pytest.mark.parametrize("scene", SCENES)
def test_several_regions_on_oblong_cells(run, polarization, scene):
    case = manufactured_case(polarization, SCENES[scene])
    assert_fourth_order([run(case, grid__cells=[n, n * 3 // 2]).error for n in CELLS])


@BOTH
@pytest.mark.parametrize("walls", [("electric", "electric"), ("magnetic", "magnetic"), ("electric", "magnetic")])
def test_prescribed_walls(run, polarization, walls):
    fields = exact.smooth_fields(1, polarization)
    table = exact.table(*fields, polarization)
    boundary = {axis: {"type": wall, **{k: v for k, v in table.items() if k[0] == "EH"[wall == "magnetic"]}}
                for axis, wall in zip("xy", walls)}
    case = box_case(32, 0.4, polarization, (1, 0.75), medium=MEDIUM, boundary=boundary, exact=table,
                    **inside_tables(fields, polarization))
    assert_fourth_order([run(case, grid__cells=n).error for n in CELLS])


@BOTH
def test_an_interface_that_meets_walls(run, polarization):
    case = manufactured_case(polarization, [circle((0.1, 0.13), 0.4)], {"x": "electric", "y": "magnetic"})
    assert_fourth_order([run(case, grid__cells=n).error for n in CELLS])


@pytest.mark.parametrize("wall, polarization", [("pec", "TMz"), ("pmc", "TEz")])
def test_plain_walls_with_a_current_that_is_no_mirror_image(run, wall, polarization):
    x, y, t = exact.x, exact.y, exact.t
    along = [0, 0, 4 * exact.sp.sin(exact.sp.pi * x) * y * (1 - y) * exact.sp.cos(2 * x * t + 3 * t)]
    fields = (along, [0] * 3) if wall == "pec" else ([0] * 3, along)
    case = box_case(32, 0.4, polarization, medium=MEDIUM, boundary={"all": wall},
                    exact=exact.table(*fields, polarization), **inside_tables(fields, polarization))
    assert_fourth_order([run(case, grid__cells=n).error for n in CELLS])


def test_the_divergence_keeps_its_value_away_from_interfaces(run):
    output = run(RUNS / "sheet.toml", grid__cells=90, boundary__all="periodic")
    hx, hy = (output.fields()[name] for name in ("Hx", "Hy"))

    def slope(f, axis):
        return 27 * (f - np.roll(f, 1, axis)) - np.roll(f, -1, axis) + np.roll(f, 2, axis)
    x, y = output.nodes("Hy")[0], output.nodes("Hx")[1]
    far = np.abs(np.hypot(x - 0.6, y - 0.5) - 0.2) > 0.08
    assert np.abs(hx).max() > 0.05
    assert np.abs(slope(hx, 1) + slope(hy, 0))[far].max() < 1e-12


@BOTH
def test_probes_and_energy_respect_interfaces_and_walls(run, polarization):
    places = {"outside": (0.752, 0.5), "inside": (0.5, 0.251), "corner": (0.004, 1)}
    monitors = [{"name": name, "type": "probe", "at": at} for name, at in places.items()]
    case = manufactured_case(polarization, [circle((0.5, 0.5), 0.25)], {"x": "electric", "y": "magnetic"},
                             monitor=[*monitors, {"name": "energy", "type": "energy"}])
    outer, inner = case["exact"], case["region"][0]["exact"]

    def density(table, at):
        return sum(MEDIUM["epsilon" if k[0] == "E" else "mu"] * values_at(f, at, 0.4) ** 2 for k, f in table.items()) / 2
    s, w = (np.array(np.polynomial.legendre.leggauss(40)) + [[1], [0]]) / 2
    r, angle = np.meshgrid(s / 4, 2 * np.pi * s)
    disc = (0.5 + r * np.cos(angle), 0.5 + r * np.sin(angle))
    energy = w @ (density(outer, np.meshgrid(s, s)) + (density(inner, disc) - density(outer, disc)) * r * np.pi / 2) @ w
    errors = []
    cells = (32, 64, 128)
    for output in (run(case, grid__cells=n) for n in cells):
        assert len(output.table("inside")) == output.summary["steps"] + 1
        errors.append([abs(output.table("energy")["energy"][-1] - energy),
                       max(np.abs(output.table(name)[k] - values_at(f, at, output.table(name)["t"])).max()
                           for name, at in places.items() for k, f in (inner if name == "inside" else outer).items())])
    assert_fourth_order([e[0] for e in errors], 1e-7, cells)
    assert_fourth_order([e[1] for e in errors], 1e-6, cells)


@pytest.mark.study
def test_explicit_jumps_in_three_dimensions(run):
    errors = [explicit_error(run(explicit_case(None, "surface"), grid__cells=n), None) for n in (24, 48)]
    print(errors, order((24, 48), errors))
    assert errors[-1] < 5e-5 and order((24, 48), errors) > 3.6


@BOTH
@pytest.mark.parametrize("medium", [{"epsilon": 5, "mu": 1.5, "sigma": 0.5}, "pec"])
def test_jumps_on_a_material_interface(run, polarization, medium):
    case = manufactured_case(polarization, [blob(polarization)], media=[medium])
    assert_fourth_order([run(case, grid__cells=n).error for n in CELLS], 3e-5)
