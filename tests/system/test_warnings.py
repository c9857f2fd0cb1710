"""A case that would mislead is named before any step, and a good one is not."""
import pytest

from harness import RUNS, box, box_case, cfmax, circle, set_flags
from open_cases import PULSE, cylinder_case, dipole, open_case, probe


def flux(low, high, frequencies=(1,)):
    return {"name": "f", "type": "flux", "min": low, "max": high, "frequencies": frequencies}


def guide(**tables):
    return box_case([60, 20], 400, size=(3, 1), **{"boundary": {"x": "pml"}, "source": [dipole((1.5, 0.5), "Jz", frequency=0.7)],
                                                   "monitor": [flux((2, 0), (2, 1), [0.7, 0.9])], **tables})


SHEET = {"type": "plane_wave", "shape": box((1, -1), (9, 2)), "direction": [1, 0], "pulse": PULSE}
DIPOLE = open_case(1, 20, 40, source=[dipole((0, 0), "Jz")], monitor=[flux((0.5, -0.9), (0.5, 0.9))])
CYLINDER = cylinder_case(20, "TMz", "pec")
PLATES = [{"shape": box((-9, 0.5), (9, 0.6)), "medium": "pec"}, {"shape": box((-9, -0.6), (9, -0.5)), "medium": "pec"}]
PULSED = "exp(-(t - 7)^2)*sin(6*t)"
DOUBTFUL = [
    (DIPOLE, {"source__source1__at": [1.2, 0]}, "inside the absorbing layer"),
    (DIPOLE, {"current__Jz": f"exp(-50*((x + 1.3)^2 + y^2))*{PULSED}"}, "strongest near"),
    (DIPOLE, {"current__Jz": f"exp(-2000*(x^2 + y^2))*{PULSED}"}, "varies within a cell"),
    (DIPOLE, {"current__Jz": f"step(0.01 - abs(x))*{PULSED}"}, "zero at every node"),
    (DIPOLE, {"monitor__f__max": [0.5, 1.4]}, "lies in the absorbing layer"),
    (DIPOLE, {"monitor": [probe("p", (0, -1.1))]}, "lies in the absorbing layer"),
    (DIPOLE, {"monitor": [{"type": "spectrum", "min": [1.1, 0], "max": [1.4, 0], "frequencies": [1]}]}, "lies in the absorbing layer"),
    (DIPOLE, {"source__source1__at": [0.4, 0]}, "too near the dipole"),
    (DIPOLE, {"monitor": [probe("p", (0.05, 0))]}, "too near the dipole"),
    (DIPOLE, {"boundary__y_min": "pec", "source__source1__at": [0, -1.6]}, "image cancels it"),
    (DIPOLE, {"source__source1__pulse": {"frequency": 1e9, "bandwidth": 1e9}}, 'units = "SI"'),
    (DIPOLE, {"source": [{"type": "dipole", "at": [0, 0], "component": "Jz", "waveform": "sin(2*pi*40*t)"}]}, "cannot resolve"),
    (DIPOLE, {"source": [{"type": "dipole", "at": [0, 0], "component": "Jz", "waveform": "exp(-(t*1e9 - 5)^2)"}]}, "cannot resolve"),
    (DIPOLE, {"current__Jz": "exp(-20*(x^2 + y^2))*sin(90*t)"}, "cannot resolve"),
    (DIPOLE, {"source__source1__pulse": {"frequency": 1, "bandwidth": 1e-3}}, "after the run has ended"),
    (DIPOLE, {"source": []}, "nothing drives"),
    (DIPOLE, {"boundary__pml_cells": 2}, "echoes"),
    (DIPOLE, {"monitor__f__frequencies": [1e-5]}, "the wave is so long"),
    (DIPOLE, {"region": [{"shape": box((0.4, -0.95), (0.6, 0.95)), "medium": "pec"}]}, "lies in a conductor"),
    (DIPOLE, {"region": PLATES, "monitor": [flux((0.5, -0.5), (0.5, 0.5), [0.48])]}, "below the cut-off 0.5"),
    (guide(), {"monitor__f__frequencies": [0.47]}, "below the cut-off 0.5"),
    (guide(), {"monitor__f__frequencies": [0.505]}, "just above the cut-off 0.5"),
    (guide(), {"boundary__y": "periodic", "monitor__f__frequencies": [0.99]}, "below the cut-off 1"),
    (guide(), {"source": [SHEET]}, "ignores the pec wall y_min"),
    (guide(), {"source": [SHEET], "boundary__y": "pmc", "grid__polarization": "TEz"}, "ignores the pmc wall"),
    (guide(), {"source": [{**SHEET, "direction": [-1, 0]}], "boundary__y": "periodic"}, "nothing launches the wave"),
    (CYLINDER, {"boundary__y_min": "pec"}, "ignores the pec wall y_min"),
    (CYLINDER, {"boundary__y": "periodic"}, "far field is that of free space"),
    (CYLINDER, {"source__source1__shape": circle((0.3, 0), 0.1), "region__region1__shape": circle((-0.3, 0), 0.2)}, "does not light"),
    (CYLINDER, {"source": [*CYLINDER["source"], dipole((0.75, 0.75), "Jz")]}, "other sources"),
    (CYLINDER, {"source": [{"type": "plane_wave", "shape": circle((0, 0), 0.55), "direction": [1, 0],
                            "waveform": "exp(-t^2)*sin(6*t)"}]}, "already reached"),
    (CYLINDER, {"monitor": [flux((0.5, -0.7), (0.5, 0.7))]}, "adds total to scattered"),
    (CYLINDER, {"region__region1__medium": {"sigma": 200}, "time__courant": 0.1}, "skin depth"),
    (CYLINDER, {"monitor__s__frequencies": [1, 4]}, "points per wavelength")]
GOOD = [
    (DIPOLE, {}), (CYLINDER, {}), (guide(), {}),
    (DIPOLE, {"current__Jz": f"exp(-50*x^2)*{PULSED}"}),
    (DIPOLE, {"boundary__y_min": "pec", "source__source1__at": [0, -1.6], "source__source1__component": "Mx"}),
    (DIPOLE, {"monitor": [{"type": "spectrum", "min": [-1.6, -1.6], "max": [1.6, 1.6], "frequencies": [1]}]}),
    (guide(), {"source": [SHEET], "boundary__y": "pmc"}),
    (guide(), {"source": [SHEET], "grid__polarization": "TEz"}),
    (guide(), {"source": [SHEET], "boundary": {"x_min": "pml", "y": "periodic"}, "monitor__f__frequencies": [0.99],
               "region": [{"shape": box((1.5, 0), (1.8, 1)), "medium": {"epsilon": 2}}]}),
    *((case, {}) for case in sorted(RUNS.rglob("*.toml")))]


@pytest.mark.parametrize("case, keys, words", DOUBTFUL, ids=[words for *_, words in DOUBTFUL])
def test_check_names_the_cause(run, case, keys, words):
    done = cfmax("check", run.path_of(case), *set_flags(keys))
    assert done.returncode == 0 and words in done.stderr and ".toml" in done.stderr


@pytest.mark.parametrize("case, keys", GOOD)
def test_a_good_case_gets_no_warning(run, case, keys):
    done = cfmax("check", run.path_of(case), *set_flags(keys))
    assert (done.returncode, done.stderr) == (0, "")


def test_a_stiff_medium_is_refused_with_its_skin_depth(run):
    output = run(CYLINDER, status=2, region__region1__medium={"sigma": 2000}, output={"fields": ["Ez"]})
    assert "skin depth" in output.messages


def test_a_flux_surface_at_the_least_distance_from_a_dipole_is_right(run):
    near, far = (run(DIPOLE, monitor=[{"name": "f", "type": "flux", "shape": box((-half, -half), (half, half)), "frequencies": [1]}])
                 for half in (0.2, 0.8))
    print(near.table("f")["flux"] / far.table("f")["flux"] - 1)
    assert near.table("f")["flux"] == pytest.approx(far.table("f")["flux"], rel=1e-3) and near.messages == ""
