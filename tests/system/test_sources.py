"""Dipoles at surfaces, and currents."""
import numpy as np
import pytest

from harness import bound, box, cfmax, circle, order
from open_cases import PULSE, dipole, open_case, probe, pulse_spectrum
from surface_cases import half_space_field

BOTH = pytest.mark.parametrize("polarization", ["TMz", "TEz"])
GROUNDS = pytest.mark.parametrize("medium", ["pec", {"epsilon": 2.25}])
LEVEL = -0.0137


def phasor(output, name, component):
    """At frequency 1."""
    table = output.table(name)
    return np.sum(table[component] * np.exp(2j * np.pi * table["t"])) * table["t"][1]


def over_ground(per_unit, polarization, medium, source, *monitors):
    ground = [{"shape": box((-9, -9), (9, LEVEL)), "medium": medium}] if medium else []
    return open_case(1.1, per_unit, 20, polarization, region=ground, source=[source], monitor=list(monitors))


@BOTH
@GROUNDS
@pytest.mark.parametrize("cells_up", [0.05, 0.6])
def test_a_dipole_within_a_cell_of_the_ground(run, polarization, medium, cells_up):
    current, field = ("Jz", "Ez") if polarization == "TMz" else ("Mz", "Hz")
    errors = []
    for n in (20, 40):
        source, point = np.array([-0.21, cells_up / n]), np.array([0.43, 0.52])
        output = run(over_ground(n, polarization, medium, dipole(source + [0, LEVEL], current), probe("p", point + [0, LEVEL])))
        free = run(over_ground(n, polarization, None, dipole((-0.5, 0), current), probe("p", (0.5, 0))))
        assert output.messages == ""
        errors.append(abs(phasor(output, "p", field) / phasor(free, "p", field)
                          - half_space_field(polarization, medium, 2 * np.pi, source, point)))
    print(errors)
    assert errors[1] < bound("3.9e-4" if medium == "pec" else "1.1e-3") and (order((20, 40), errors) > 1.5 or errors[0] < 5e-4)


@GROUNDS
@pytest.mark.parametrize("cells_up", [0, 0.6])
def test_an_upright_dipole_within_a_cell_of_the_ground(run, medium, cells_up):
    """Its Hz is the derivative along x of that of a magnetic line current."""
    errors = []
    for n in (20, 40):
        source, point = np.array([-0.21, cells_up / n]), np.array([0.43, 0.52])
        output = run(over_ground(n, "TEz", medium, dipole(source + [0, LEVEL], "Jy"), probe("p", point + [0, LEVEL])))
        free = run(over_ground(n, "TEz", None, dipole((-0.5, 0), "Mz"), probe("p", (0.5, 0))))
        slope = np.diff([half_space_field("TEz", medium, 2 * np.pi, source, point + [dx, 0]) for dx in (-1e-4, 1e-4)])[0] / 2e-4
        errors.append(abs(phasor(output, "p", "Hz") / phasor(free, "p", "Hz") - slope / (2j * np.pi)))
    print(errors)
    assert errors[1] < bound("2.8e-4" if medium == "pec" else "6.7e-3") and order((20, 40), errors) > 1.4


@GROUNDS
@pytest.mark.parametrize("dim", [2, 3])
def test_sources_and_probes_are_reciprocal(run, medium, dim):
    places = {"x": np.array([0.192, 0.25, 0.01])[:dim], "y": np.array([-0.52, 0.3, 0.1])[:dim]}
    body = [{"shape": circle([0] * dim, 0.3), "medium": medium}]
    there, back = (run(open_case(0.6, 14, 11, "TEz" if dim == 2 else None, 8, region=body, source=[dipole(places[one], "J" + one)],
                                 monitor=[probe("p", places[other])])).table("p")["E" + other] for one, other in ("xy", "yx"))
    print(np.abs(there - back).max() / np.abs(there).max())
    assert np.abs(there - back).max() < bound("1e-6") * np.abs(there).max()


def test_a_dipole_beside_patches_rings_a_resonator(run):
    """Resonances do not depend on the source's strength, so the surfaces can keep their patches."""
    output = run({"grid": {"min": [-5, -5], "max": [5, 5], "cells": 100, "polarization": "TMz"}, "time": {"end": 350},
                  "boundary": {"all": "pml", "pml_thickness": 2}, "output": {"fields": []}, "scheme": {"surfaces": "patches"},
                  "region": [{"shape": circle((0, 0), 2), "medium": {"epsilon": 11.56}}, {"shape": circle((0, 0), 1)}],
                  "source": [dipole((1.1, 0), "Jz", frequency=0.15, bandwidth=0.1)],
                  "monitor": [{"name": "r", "type": "resonances", "at": [1.1, 0], "band": [0.1, 0.2], "from": 150}]})
    assert not output.falls_back and np.abs(output.table("r")["frequency"] / 0.14743103 - 1).min() < 1e-4


def current(low, high, **more):
    return {"type": "current", "min": low, "max": high, "component": "Jz", "pulse": PULSE, **more}


def test_a_sheet_of_current_launches_a_mode(run):
    """Between metal walls, Jz = sin(πy)·δ(x) gives Ez = −(k/2β)·sin(πy)·exp(iβ|x|)."""
    errors = []
    for n in (20, 40):
        output = run({"grid": {"min": [-2, 0], "max": [2, 1], "cells": 4 * n, "polarization": "TMz"}, "time": {"end": 45},
                      "boundary": {"x": "pml", "y": "pec", "pml_thickness": 1}, "output": {"fields": []},
                      "source": [current([-0.513, 0], [-0.513, 1], amplitude="sin(pi*y)", pulse={"frequency": 1, "bandwidth": 0.4})],
                      "monitor": [probe("p", (0.4, 0.3))]})
        wanted = pulse_spectrum(1, 1, 0.4) * np.sin(0.3 * np.pi) / np.sqrt(3)
        errors.append(abs(abs(phasor(output, "p", "Ez")) / wanted - 1))
    print(errors)
    assert errors[1] < bound("8.0e-6") and order((20, 40), errors) > 3.5


def test_a_block_of_current_is_the_sum_of_its_parts_and_a_point_is_a_dipole(run):
    def field(*sources):
        return run(open_case(0.8, 20, 12, source=list(sources), monitor=[probe("p", (0.6, 0.5))])).table("p")["Ez"]
    whole = field(current([-0.31, -0.2], [0.12, 0.17], amplitude="1 + x*y"))
    parts = field(current([-0.31, -0.2], [-0.033, 0.17], amplitude="1 + x*y"),
                  current([-0.033, -0.2], [0.12, 0.17], amplitude="1 + x*y"))
    assert np.abs(whole - parts).max() < 1e-7 * np.abs(whole).max()
    point = field(dipole((0.11, 0.02), "Jz"))
    assert np.abs(field(current([0.11, 0.02], [0.11, 0.02], amplitude=2)) - 2 * point).max() < 1e-13
    small = field(current([0.109, 0.019], [0.111, 0.021], amplitude=250000))
    assert np.abs(small - point).max() < 1e-4 * np.abs(point).max()


@pytest.mark.parametrize("source, words", [(current([0.2, 0], [0.1, 0]), "below min"), (current([0, 0], [0, 9]), "grid"),
                                           (current([0, 0.1], [0, 0.3], amplitude="sqrt(-y)"), "not finite"),
                                           (current([0, -0.5], [0, -0.3]), "no current outside conductors")])
def test_a_bad_current_is_refused(run, source, words):
    done = cfmax("run", run.path_of(over_ground(20, "TMz", "pec", source)), "--out", run.folder / "out")
    assert done.returncode != 0 and words in done.stderr and "source" in done.stderr
