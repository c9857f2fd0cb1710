"""Ports on TEM lines, from kilohertz up."""
import numpy as np
import pytest

from guides import defects, indices_of, matrix_of, port
from harness import Output, box, cfmax

LIGHT = 299792458
MM = 1e-3
WIDE = [1e3, 1e6, 1e9, 18e9]
BANDS = [WIDE, [1e3, 1e4], [1e8, 2e8]]


def line(low, high, cells, frequencies, regions, window=None, boundary=(), modes=1, **tables):
    """16 mm along x, with ports 5 mm apart. Places across it are in millimetres."""
    ends = [np.multiply(corner, MM) for corner in window or (low, high)]
    grid = {"min": np.multiply([-8, *low], MM), "max": np.multiply([8, *high], MM), "cells": [32, *cells]}
    if len(low) == 1:
        grid["polarization"] = "TEz"
    return {"units": "SI", "grid": grid, "boundary": {"x": "pml", "pml_cells": 8, **dict(boundary)}, "output": {"fields": []},
            "s_parameters": {"frequencies": frequencies, "excite": ["in"]}, "region": regions,
            "port": [port("in", "+x", -2.5 * MM, *ends, modes=modes), port("out", "-x", 2.5 * MM, *ends, modes=modes)], **tables}


def bar(low, high, medium="pec"):
    return {"shape": box([-1, *np.multiply(low, MM)], [1, *np.multiply(high, MM)]), "medium": medium}


def wire(y, radius, **more):
    return {"shape": {"type": "cylinder", "center": [0, y * MM, 0], "axis": [1, 0, 0], "radius": radius * MM, "height": 1, **more},
            "medium": "pec"}


def coax(frequencies, **more):
    """A quarter of it, filled with PTFE. The ports lie on the faces of the absorbing layer."""
    return line([0, 0], [2.4, 2.4], [12, 12], frequencies, [wire(0, 2.05, invert=True), wire(0, 0.75)],
                boundary={"y_min": "pmc", "z_min": "pmc", "pml_cells": 11}, **{"medium": {"epsilon": 2.1}, **more})


def plates(frequencies, medium, start=0, end=1e3, **more):
    return line([0], [3], [6], frequencies, [{"shape": box([start * MM, -1], [end * MM, 1]), "medium": medium}], **more)


def microstrip(frequencies):
    """Half of it, open above and at the side."""
    return line([0, 0], [7, 6], [20, 24], frequencies, [bar([-9, -9], [9, 0.5], {"epsilon": 4.4}), bar([-0.5, 0.5], [0.5, 0.8])],
                window=([0, 0], [4.9, 4.5]), boundary={"y_min": "pmc", "y_max": "pml", "z_max": "pml", "pml_cells": 6})


def assert_passes(output, index, bound):
    frequencies, matrices = matrix_of(output)
    assert np.abs(indices_of(output)[1] / index - 1).max() < bound
    assert np.abs(matrices[:, 0]).max() < bound and np.abs(np.abs(matrices[:, 1]) - 1).max() < bound
    assert np.abs(np.angle(matrices[:, 1, 0]) / (2 * np.pi * frequencies * index * 5 * MM / LIGHT) - 1).max() < 2 * bound


@pytest.mark.parametrize("frequencies", BANDS)
def test_a_coaxial_line_has_no_cut_off(run, frequencies):
    output = run(coax(frequencies))
    assert_passes(output, np.sqrt(2.1), 1e-3)
    assert output.messages == "" and output.summary["time"] < 3e-9


@pytest.mark.parametrize("frequencies", BANDS[:2])
def test_a_step_in_parallel_plates(run, stepper, frequencies):
    output = run(plates(frequencies, {"epsilon": 2.1}))
    wanted = (np.sqrt(2.1) - 1) / (np.sqrt(2.1) + 1)
    assert np.abs(np.abs(matrix_of(output)[1][:, 0, 0]) - wanted).max() < 1e-4 and output.messages == ""


def test_a_resistor_across_a_line(run):
    """1 mm of 2 S/m has the conductance 2e-3 S for each square, against the line's 1/377."""
    output = run(plates([1e3, 1e5], {"sigma": 2}, -0.5, 0.5), s_parameters__excite=["in", "out"])
    load = 2e-3 * 376.730313
    assert np.abs(matrix_of(output)[1] - np.array([[-load, 2], [2, -load]]) / (2 + load)).max() < 1e-3 and output.messages == ""


def test_a_lossy_line_has_its_index_in_every_decade(run):
    frequencies = 10. ** np.arange(3, 11)
    done = cfmax("check", run.path_of(coax(frequencies, medium={"epsilon": 2.1, "sigma": 1e-3})))
    wanted = np.sqrt(2.1 + 1e-3j / (2 * np.pi * 1e3 * 8.8541878e-12))
    assert float(done.stdout.split("n_eff = ")[1].split()[0]) == pytest.approx(wanted.real, rel=1e-3) and done.stderr == ""


def test_the_tail_of_a_lossy_line_is_summed(run):
    output = run(plates([1e3, 1e8, 1e10], {"sigma": 1e-3}, start=-1e3))
    frequencies, matrices = matrix_of(output)
    wanted = np.exp(2j * np.pi * frequencies * np.sqrt(1 + 1e-3j / (2 * np.pi * frequencies * 8.8541878e-12)) * 5 * MM / LIGHT)
    assert np.abs(matrices[1:, 0]).max() < 1e-3 and np.abs(matrices[1:, 1, 0] - wanted[1:]).max() < 1e-3
    assert "acts as a conductor below frequency 1.8e+07" in output.messages


@pytest.mark.parametrize("cells", [8, 10, 20])
def test_a_stripline_has_its_medium_s_index_or_a_warning(run, cells):
    case = line([-4, -1], [4, 1], [32, cells], [1e3, 1e9], [bar([-0.75, -0.1], [0.75, 0.1])], medium={"epsilon": 2.2})
    done = cfmax("check", run.path_of(case))
    excess = float(done.stdout.split("n_eff = ")[1].split()[0]) / np.sqrt(2.2) - 1
    assert excess > -5e-3 and (excess > 5e-3) == ("above the 1.4832 of its media" in done.stderr) and (cells < 20 or excess < 1e-4)


def test_a_higher_mode_of_a_coaxial_line_is_followed_from_kilohertz(run):
    wide, narrow = (cfmax("check", run.path_of(coax(band, modes=2))) for band in ([1e3, 55e9], [55e9]))
    indices = [float(done.stdout.split("mode 2:")[1].split("n_eff = ")[1].split()[0]) for done in (wide, narrow)]
    assert indices[0] == pytest.approx(indices[1], rel=1e-3) and "abruptly" not in wide.stderr


def test_a_higher_mode_is_cut_off_beside_a_tem_mode(run):
    output = run(plates([1e3, 1e9, 55e9], {"epsilon": 1}, modes=2), s_parameters__excite=["in:1"], time={"end": 2e-9})
    assert np.abs(indices_of(output)[1] - 1).max() < 1e-3 and "mode 2 is cut off below frequency 4.99" in output.messages
    assert np.abs(indices_of(output, mode=2)[1] - [0, 0, np.sqrt(1 - (LIGHT / 6e-3 / 55e9) ** 2)]).max() < 2e-2


@pytest.mark.parametrize("frequencies", [[1e3, 1e8, 5e9], pytest.param([1.8e9, 2e9], marks=pytest.mark.study)])
def test_an_open_microstrip_is_matched(run, frequencies):
    output = run(microstrip(frequencies))
    assert_passes(output, indices_of(output)[1][0], 1e-2)
    assert 1.65 < indices_of(output)[1][0] < 1.85 and output.summary["time"] < 2e-8


def test_check_and_the_run_find_the_same_true_mode(run):
    """The grid has slow waves of its own beside a thin strip."""
    regions = [bar([-9, -9], [9, 0.254], {"epsilon": 3.66}), bar([-0.3, 0.254], [0.3, 0.271])]
    case = line([0, 0], [3, 2.5], [12, 25], [9e9, 10e9], regions, boundary={"y_min": "pmc"}, time={"end": 1e-12})
    checked = float(cfmax("check", run.path_of(case)).stdout.split("n_eff = ")[1].split()[0])
    assert 1.6 < checked < np.sqrt(3.66) and checked == pytest.approx(indices_of(run(case))[1][0], rel=1e-5)


@pytest.mark.study
def test_open_twin_wires_have_their_own_mode_first(run):
    case = line([-9, 0], [9, 9], [54, 27], [1e3, 1e9], [wire(-0.9, 0.55), wire(0.9, 0.55)], window=([-7, 0], [7, 7]),
                boundary={"y": "pml", "z_min": "pmc", "z_max": "pml", "pml_cells": 6})
    output = run(case)
    assert_passes(output, 1, 1e-2)
    assert "same index" not in output.messages


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_low_band_restarts(run, tmp_path, ranks):
    case, folder = plates([1e3, 1e4], {"epsilon": 2.1}), tmp_path / "job"
    del case["s_parameters"]["excite"]
    run(case, "--wall-time", "0:00:00.001", out=folder, status=3)
    run(case, "--restart", out=folder, ranks=ranks)
    matrices = matrix_of(Output(folder))[1]
    assert np.abs(matrices - matrix_of(run(case))[1]).max() < 1e-10 and max(defects(matrices)) < 1e-5


def test_a_mode_outside_a_tube_is_named(run):
    case = line([-8, -5], [8, 5], [16, 10], [18e9], [bar([-7, -4], [7, 4]), bar([-5.5, -2.5], [5.5, 2.5], {"epsilon": 1})])
    assert "mode 1 lies outside the guide" in cfmax("check", run.path_of(case)).stderr
    for entry in case["port"]:
        entry["min"][1:], entry["max"][1:] = (-6 * MM, -3 * MM), (6 * MM, 3 * MM)
    done = cfmax("check", run.path_of(case))
    assert done.stderr == ""
    assert float(done.stdout.split("n_eff = ")[1].split()[0]) == pytest.approx(np.sqrt(1 - (LIGHT / 22e-3 / 18e9) ** 2), rel=1e-2)
