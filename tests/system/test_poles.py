"""Drude and Lorentz media."""
import subprocess

import numpy as np
import pytest
import tomllib
from scipy.special import hankel1

import optics
from harness import BUILD, RUNS, bound, box, box_case, cfmax, circle, order, regular_polygon
from material_cases import noise
from open_cases import dipole, open_case, probe, pulse_spectrum
from optics_cases import DRUDE, LORENTZ, fresnel_error, particle_case, particle_errors, periodic_case, layer

STUDY = pytest.mark.study
#: Of the sphere, between its planes of symmetry.
QUARTER = {"grid__min": [0, 0, -120], "boundary__x_min": "pec", "boundary__y_min": "pmc"}


@pytest.mark.parametrize("medium, cells, figure", [
    (LORENTZ, (6, 9), "2.9e-4"), pytest.param(LORENTZ, (10, 20), "5e-6", marks=STUDY),
    pytest.param(DRUDE, (10, 20), "1.3e-5", marks=STUDY)])
def test_a_wire_through_its_plasmon(run, slow_stepper, medium, cells, figure):
    errors = [particle_errors(run(particle_case(n, medium)).table("s"), medium).max() for n in cells]
    print(errors, order(cells, errors))
    assert errors[-1] < bound(figure) and order(cells, errors) > 3.5


def test_the_silver_wire(run):
    output = run(RUNS / "optics" / "silver_wire.toml")
    errors = particle_errors(output.table("width"), DRUDE)
    print(errors)
    assert output.messages == "" and output.schemes == {"wire": "patches"} and errors.max() < bound("4.3e-4")


@pytest.mark.parametrize("keys, figure", [
    ({**QUARTER, "grid__cells": 24}, "6e-3"),
    pytest.param({}, "6e-3", marks=STUDY), pytest.param({**QUARTER, "grid__cells": 36}, "7e-4", marks=STUDY)])
def test_the_gold_sphere(run, keys, figure):
    output = run(RUNS / "optics" / "gold_sphere.toml", **keys)
    table = output.table("section")
    for column in ("scattering", "absorption"):
        table[column] *= 4 if "grid__min" in keys else 1
    errors = particle_errors(table, tomllib.loads((output.folder / "case.toml").read_text())["region"][0]["medium"], None, 40)
    print(errors)
    assert output.schemes == {"gold": "patches"} and errors.max() < bound(figure)


@pytest.mark.parametrize("polarization", ["TMz", "TEz"])
@pytest.mark.parametrize("degrees", [0, pytest.param(45, marks=STUDY), pytest.param(70, marks=STUDY)])
def test_a_drude_mirror(run, slow_stepper, polarization, degrees):
    metal = optics.drude_with_index(0.22 + 6.71j, 1)
    errors = [fresnel_error(run, n, polarization, degrees, metal, below=0.05)[0] for n in (100, 200)]
    print(errors)
    assert errors[1] < bound("1e-6") and order((100, 200), errors) > 3.5


@pytest.mark.parametrize("medium", [{"epsilon": 2, "poles": [{"plasma": 0.6, "damping": 0.1}, {"plasma": 1, "frequency": 1.8}]},
                                    {"sigma": 0.5, "poles": [{"plasma": 1.5, "frequency": 2, "damping": 0.3}]}])
def test_a_line_source_in_a_background_that_fills_the_layer(run, slow_stepper, medium):
    def error(per_unit):
        case = open_case(0.8, per_unit, 60, medium=medium, source=[dipole((0, 0), "Jz")], time={"end": 60, "courant": 0.15},
                         monitor=[{"name": "f", "type": "flux", "shape": circle((0, 0), 0.6), "frequencies": [1]}])
        k = 2 * np.pi * np.sqrt(optics.permittivity(medium, 1))
        flux = np.pi * 1.2 * (np.pi / 2 * hankel1(0, 0.6 * k) * np.conj(1j * k / 4 * hankel1(1, 0.6 * k))).real
        return abs(run(case).table("f")["flux"][0] / (flux * pulse_spectrum(1, 1, 1.2) ** 2) - 1)
    errors = [error(n) for n in (20, 30)]
    print(errors)
    assert errors[1] < bound("2.5e-4") and order((20, 30), errors) > 3


def test_a_film_with_poles_and_conductivity(run, stepper):
    medium = {"epsilon": 2, "sigma": 2, "poles": [{"plasma": 2, "damping": 0.2}]}
    wanted = optics.stack_powers([1, optics.permittivity(medium, 1), 1], [0.3], 1, np.pi, "H")
    output = run(periodic_case(60, "TEz", 30, [layer(medium, 0.004, -0.296)], [1]), time__courant=0.2)
    errors = np.subtract([output.table("above")["forward"][0], output.table("below")["backward"][0]], wanted)
    print(errors)
    assert not output.falls_back and np.abs(errors).max() < bound("3e-5")


@pytest.mark.parametrize("medium, figure", [(DRUDE, "33%"), ({"poles": [{"plasma": 9, "frequency": 5, "damping": 0.1}]}, "4.7%")])
def test_the_passive_average_warns_on_a_curved_surface(run, medium, figure):
    output = run(particle_case(10, medium), scheme__surfaces="conservative", time__until_decayed=1e-6)
    errors = particle_errors(output.table("s"), medium)
    print(errors)
    assert "first order" in output.messages and errors.max() < bound(figure)


def metal_scene(seed, steps, loss=1.0):
    """By the seed modulo 4: an ellipse, a polygon, a box on a film that touches a conductor, or a hole."""
    rng, cells = np.random.default_rng(seed), 48
    unit = np.exp(rng.uniform(np.log(0.05), np.log(0.6))) * cells / (2 * np.pi)
    poles = [(0.8, 0, 0.006), (0.4, 0.3, 0.08), (0.5, 0.45, 0.1)][:rng.integers(1, 4)]
    metal = {"epsilon": rng.choice([1, rng.uniform(1, 9)]),
             "poles": [{"plasma": a * unit, "frequency": b * unit, "damping": loss * c * unit} for a, b, c in poles]}
    center = rng.uniform(0.45, 0.55, 2)
    ellipse = {"type": "ellipse", "center": center, "radii": rng.uniform(0.2, 0.26, 2), "angle": rng.uniform(0, 180)}
    regions = [[(ellipse, metal)], [(regular_polygon(center, 0.25, rng.integers(3, 7), rng.uniform(0, 2)), metal)],
               [(box((-1, -1), (2, 0.3)), {"index": 1.5}), (box((0.3, 0.3), center), metal), (circle(center, 0.1), "pec")],
               [({**ellipse, "invert": True}, metal)]][seed % 4]
    polarization = "TMz" if seed % 5 == 4 else "TEz"
    return box_case(cells, steps * 0.4 / cells, polarization, initial=noise(polarization), output={"fields": []},
                    region=[{"shape": shape, "medium": medium} for shape, medium in regions],
                    monitor=[{"name": "e", "type": "energy"}])


def rise_of(energy):
    """Of its means over twentieths of the run, above the lowest so far."""
    means = np.array([part.mean() for part in np.array_split(energy, 20)])
    return np.max(means / np.minimum.accumulate(means)) - 1


@pytest.mark.parametrize("seed, steps", [*((seed, 4000) for seed in range(4)),
                                         *(pytest.param(seed, 200000, marks=STUDY) for seed in range(6))])
def test_nothing_grows_with_a_metals_loss(run, stepper, seed, steps):
    output = run(metal_scene(seed, steps), time__courant=0.4)
    energy = output.table("e")["energy"]
    print(output.schemes, energy[-1] / energy[0], rise_of(energy))
    assert output.summary["steps"] >= steps and energy[-1] < energy[0] and rise_of(energy) < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_lossless_poles_conserve_the_energy(run, seed):
    output = run(metal_scene(seed, 3000, loss=0), scheme__stepper="leapfrog")
    energy = output.table("e")["energy"][1:]
    assert set(output.schemes.values()) == {"conservative"} and np.ptp(energy) < 1e-11 * energy[0]


@STUDY
@pytest.mark.parametrize("plasma", [0.2, 1, 2.2])
def test_the_largest_eigenvalue_of_a_step(run, stepper, plasma):
    case = box_case(18, 100, "TEz", scheme={"stepper": stepper}, output={"fields": []},
                    region=[{"shape": circle((0.513, 0.478), 0.29),
                             "medium": {"poles": [{"plasma": plasma, "damping": plasma / 400}]}}])
    done = subprocess.run([BUILD / "bin" / "cfmax_step_matrix", run.path_of(case)], capture_output=True, check=True)
    entries = np.frombuffer(done.stdout)
    largest = np.abs(np.linalg.eigvals(entries.reshape(round(len(entries) ** 0.5), -1))).max()
    print(largest - 1)
    assert b"patches" in done.stderr and abs(largest - 1) < 1e-6


def test_the_energy_includes_the_poles(run, stepper):
    """A uniform field rings at the plasma frequency, and hands all its energy to the current."""
    case = box_case(8, 1, boundary={"all": "periodic"}, medium={"poles": [{"plasma": 1}]}, initial={"Ez": 1},
                    monitor=[{"name": "e", "type": "energy"}, probe("p", (0.5, 0.5))])
    output = run(case, time__courant=0.02)
    assert np.abs(output.table("p")["Ez"] - np.cos(2 * np.pi * output.table("p")["t"])).max() < 1e-4
    assert np.abs(output.table("e")["energy"] - 0.5).max() < 1e-4


@pytest.mark.parametrize("given", [{}, {"time__courant": 0.5}])
def test_a_fast_pole_shortens_the_step_and_says_so(run, stepper, given):
    case = box_case(24, 2, "TEz", initial=noise("TEz"), monitor=[{"name": "e", "type": "energy"}],
                    region=[{"name": "fast", "shape": circle((0.5, 0.5), 0.3),
                             "medium": {"epsilon": 2, "poles": [{"plasma": 60, "frequency": 40, "damping": 1}]}}])
    output = run(case, **given)
    energy = output.table("e")["energy"]
    assert "the poles of fast shorten the step" in output.messages and output.summary["dt"] < 0.2 / 24
    assert energy[-1] < energy[1]


def test_poles_take_memory_only_where_they_are(run):
    def bytes_for(radius):
        case = box_case(2000, 1, scheme={"surfaces": "conservative", "stepper": "leapfrog"}, output={"fields": []},
                        region=[{"shape": circle((0.5, 0.5), radius), "medium": {"poles": [{"plasma": 1}] * 8}}])
        return float(cfmax("check", run.path_of(case)).stdout.split(" bytes)")[0].rsplit("(")[-1])
    assert bytes_for(0.5) - bytes_for(0.01) == pytest.approx(np.pi / 4 * 2000**2 * 8 * 16, rel=0.2)


def test_single_precision_agrees(run):
    tables = [run(particle_case(6, LORENTZ), scheme__precision=kind).table("s")["absorption"] for kind in ("double", "single")]
    assert 0 < np.abs(tables[0] - tables[1]).max() < 1e-4 * tables[0].max()
