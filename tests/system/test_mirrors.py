"""A wall that stands for a plane of symmetry is named, with its factor. A real one is not."""
import pytest

from harness import RUNS, box, box_case, cfmax, circle
from open_cases import PULSE, dipole, open_case
from optics_cases import layer

FLUX = {"name": "flux", "type": "flux", "shape": box((-0.7, -0.7), (0.7, 0.7)), "frequencies": [1]}
FAR = {**FLUX, "name": "far", "type": "far_field"}
ROD = {"shape": circle((0, 0), 0.2), "medium": {"index": 2}}


def cut(polarization="TMz", **keys):
    """Keys such as `y_min` end the grid at 0 in that wall."""
    walls = {name: keys.pop(name) for name in list(keys) if name.endswith("_min")}
    case = open_case(1, 20, 60, polarization, **keys)
    case["boundary"].update(walls)
    case["grid"]["cells"] = [32 if f"{axis}_min" in walls else 64 for axis in "xyz"[:len(case["grid"]["min"])]]
    for name in walls:
        case["grid"]["min"]["xyz".index(name[0])] = 0
    return case


def warnings_of(run, case):
    """Without the folder, whose name is the test's."""
    done = cfmax("check", run.path_of(case))
    assert done.returncode == 0, done.stderr
    return done.stderr.replace(str(run.folder), "")


def test_the_factors_of_a_quarter_antenna_are_right(run):
    tables = {"region": [ROD], "source": [dipole((0, 0), "Jz")], "monitor": [FLUX, FAR]}
    whole, quarter = run(cut(**tables)), run(cut(x_min="pmc", y_min="pmc", **tables))
    assert "mirror" not in whole.messages
    for words in ("x_min and y_min look like mirror planes", "flux is 1/4", "directivity is 4 times", "16 times the power"):
        assert words in quarter.messages
    assert 4 * quarter.table("flux")["flux"] == pytest.approx(16 * whole.table("flux")["flux"], rel=2e-3)
    assert quarter.table("far")["directivity"].max() == pytest.approx(4 * whole.table("far")["directivity"].max(), rel=2e-3)


def test_the_factor_of_half_a_cross_section_is_right(run):
    tables = {"region": [layer({"index": 1.5}, top=-0.2), ROD], "monitor": [{**FLUX, "name": "s", "type": "scattering"}],
              "source": [{"type": "plane_wave", "shape": box((-0.5, -0.5), (0.5, 0.5)), "direction": [0, -1], "pulse": PULSE}]}
    whole, half = run(cut("TEz", **tables)), run(cut("TEz", x_min="pec", **tables))
    assert "scattering and absorption are 1/2" in half.messages and "mirror" not in whole.messages
    assert 2 * half.table("s")["scattering"] == pytest.approx(whole.table("s")["scattering"], rel=2e-3)


SHEET = {"type": "current", "component": "Jy", "min": [-0.2, 0], "max": [-0.2, 0.2], "pulse": PULSE}
GUIDE = [{"shape": box((-0.4, -0.3), (0.4, 0.3)), "medium": "pec"}, {"shape": box((-0.3, -0.2), (0.5, 0.2))}]
ACROSS = {"name": "flux", "type": "flux", "min": [0.3, 0], "max": [0.3, 0.9], "frequencies": [1]}
SPHERE = {"region": [{**ROD, "shape": circle((0, 0, 0), 0.2)}], "monitor": [{**FAR, "shape": circle((0, 0, 0), 0.7)}]}
DOWN = {"type": "plane_wave", "shape": circle((0, 0), 0.5), "direction": [0, -1], "pulse": PULSE}


@pytest.mark.parametrize("case, words", [
    (cut("TEz", y_min="pec", region=GUIDE, source=[SHEET], monitor=[FAR]), "directivity is 2 times"),
    (cut(y_min="pmc", source=[dipole((0, 0), "Jz")], monitor=[ACROSS]), "flux is 1/2"),
    (cut(None, x_min="pmc", y_min="pmc", z_min="pec", source=[dipole((0, 0, 0), "Jz")], **SPHERE), "directivity is 8 times"),
    (cut(x_min="pmc", y_min="pec", source=[dipole((0, 0.3), "Jz")], monitor=[FAR]), "wall x_min looks like a mirror plane")])
def test_mirrors_are_named(run, case, words):
    assert words in warnings_of(run, case)


@pytest.mark.parametrize("case", [
    RUNS / "optics" / "antenna.toml", RUNS / "devices" / "strip_bend.toml",
    cut("TEz", y_min="pec", source=[SHEET], region=[{"shape": box((-0.3, 0.2), (0.3, 0.3)), "medium": "pec"}], monitor=[FAR, FLUX]),
    cut(x_min="pec", y_min="pec", source=[dipole((0.3, 0.3), "Jz")], monitor=[FAR, FLUX]),
    cut(y_min="pec", region=[ROD], source=[DOWN], monitor=[{**FLUX, "type": "scattering"}]),
    cut(y_min="pmc", source=[dipole((0, 0.3), "Jz")], monitor=[FAR]),
    box_case([60, 20], 400, size=(3, 1), boundary={"x": "pml"}, source=[dipole((1.5, 0.5), "Jz")],
             monitor=[{**ACROSS, "min": [2, 0], "max": [2, 1]}])])
def test_real_walls_and_s_parameters_are_spared(run, case):
    assert "mirror" not in warnings_of(run, case)
