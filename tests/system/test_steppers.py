"""Leapfrog, single precision, and the choice of stepper. Spectra, stability and ranks have both steppers in their own files."""
import numpy as np
import pytest

import exact
from harness import bound, box_case, circle, difference, order
from jump_cases import explicit_case, explicit_error, manufactured_case
from material_cases import conducting_disc, conducting_sphere, dielectric_disc, noise
from open_cases import cylinder_case, dipole, open_case, probe
from test_parallel import assert_same_output, monitored_case

BOTH = pytest.mark.parametrize("polarization", ["TMz", "TEz"])
LEAPFROG = {"scheme__stepper": "leapfrog"}
SINGLE = {"scheme__precision": "single", **LEAPFROG}
SPECTRUM = {"name": "s", "type": "spectrum", "min": [0.2, 0.2], "max": [0.2, 0.2], "frequencies": [1]}


def spectral_case():
    return open_case(0.4, 16, 20, source=[dipole((0.02, 0.01), "Jz")], monitor=[SPECTRUM])


@pytest.mark.parametrize("keys, chosen", [
    ({}, "leapfrog"), ({"medium__sigma": 0.5}, "leapfrog"), ({"output__fields": ["Ez"]}, "rk4"),
    ({"monitor": [SPECTRUM, probe("p", (0, 0))]}, "rk4"), ({"monitor": [{"type": "energy"}]}, "rk4"),
    ({"time__courant": 0.8}, "rk4"), ({"initial__Ez": "exp(-30*(x^2 + y^2))"}, "rk4"), ({"scheme__stepper": "rk4"}, "rk4")])
def test_auto_takes_leapfrog_where_it_costs_no_accuracy(run, keys, chosen):
    summary = run(spectral_case(), **keys).summary
    assert (summary["stepper"], summary["precision"]) == (chosen, "double")


def test_single_precision_needs_leapfrog(run):
    assert run(spectral_case(), scheme__precision="single").summary["precision"] == "single"
    assert "scheme.precision" in run(spectral_case(), scheme__precision="single", scheme__stepper="rk4", status=2).messages
    in_time = run(spectral_case(), scheme__precision="single", output__fields=["Ez"])
    assert in_time.summary["precision"] == "double" and "needs leapfrog" in in_time.messages


def test_a_step_beyond_leapfrogs_limit_is_refused(run):
    assert "time.courant" in run(spectral_case(), time__courant=0.61, status=2, **LEAPFROG).messages


@BOTH
@pytest.mark.parametrize("medium", ["pec", {"epsilon": 2.25}])
def test_a_width_has_no_error_of_time_and_little_of_rounding(run, polarization, medium):
    case = cylinder_case(40, polarization, medium)
    usual, halved, single = (run(case, **keys) for keys in (LEAPFROG, {"time__courant": 0.2875, **LEAPFROG}, SINGLE))
    changes = [np.abs(other.table("s")["scattering"] / usual.table("s")["scattering"] - 1).max() for other in (halved, single)]
    print(changes)
    assert changes[0] < min(1e-5, bound("7.1e-6")) and changes[1] < bound("3e-7") and single.messages == ""
    assert single.summary["precision"] == "single" and single.summary["time"] < 50


IN_TIME = {
    "conductor": lambda: conducting_disc("TEz"),
    "dielectric": lambda: dielectric_disc("TEz", 4),
    "lossy": lambda: dielectric_disc("TMz", 2.25, sigma=3),
    "jumps": lambda: manufactured_case("TMz", [circle((0.5, 0.5), 0.25)]),
    "jumps and walls": lambda: manufactured_case("TEz", [circle((0.5, 0.5), 0.25)], {"x": "magnetic", "y": "electric"})}


@pytest.mark.parametrize("name", IN_TIME)
def test_fields_are_of_second_order_in_time_and_fourth_in_space(run, name):
    """With a step like h², the error falls like h⁴."""
    case, grids = IN_TIME[name](), (40, 80)
    plain = [run(case, grid__cells=n, **LEAPFROG).error for n in grids]
    refined = [run(case, grid__cells=n, time__courant=4 / n, **LEAPFROG).error for n in grids]
    single = run(case, grid__cells=grids[0], **SINGLE).error
    print(plain, refined, single)
    assert order(grids, plain) > 1.7 and order(grids, refined) > 3.6 and abs(single - plain[0]) < 1e-4
    assert plain[1] < bound("6.8e-3") and refined[1] < bound("5.8e-5")


@BOTH
def test_jumps_given_by_a_surface_table(run, polarization):
    grids = (40, 80)
    errors = [explicit_error(run(explicit_case(polarization, "surface"), grid__cells=n, time__courant=4 / n, **LEAPFROG), polarization)
              for n in grids]
    print(errors)
    assert order(grids, errors) > 3.6 and errors[1] < bound("2.3e-6")


def test_a_coated_sphere_in_time(run):
    case = conducting_sphere("TM", 2.5)
    rk4, leapfrog, single = (run(case, time__courant=0.1, **keys) for keys in ({}, LEAPFROG, SINGLE))
    print(rk4.error, leapfrog.error, difference(leapfrog.fields(), single.fields()))
    assert leapfrog.error < 1.5 * rk4.error and difference(leapfrog.fields(), single.fields()) < 1e-4


def test_probes_and_energy_stand_at_whole_steps(run):
    case = {**conducting_disc("TMz"), "monitor": [probe("p", (0.7, 0.6)), {"name": "e", "type": "energy"}]}
    misses = []
    for courant in (0.4, 0.2):
        rk4, leapfrog = (run(case, time__courant=courant, **keys) for keys in ({}, LEAPFROG))
        misses.append([np.abs(rk4.table(table)[name] - leapfrog.table(table)[name]).max() / np.abs(rk4.table(table)[name]).max()
                       for table, name in (("p", "Ez"), ("p", "Hx"), ("e", "energy"))])
    print(misses)
    assert np.divide(*misses).min() > 3.3 and np.max(misses[1]) < bound("1.8%")


@pytest.mark.parametrize("sigma", [1e3, 1e6, 1e12])
def test_a_loss_of_any_size_is_stable(run, sigma):
    case = box_case(40, 40, initial=noise("TMz"), region=[{"shape": circle((0.51, 0.49), 0.25), "medium": {"sigma": sigma}}],
                    monitor=[{"name": "e", "type": "energy"}], output={"fields": []})
    energy = run(case, **LEAPFROG).table("e")["energy"]
    tenths = [part.max() for part in np.array_split(energy, 10)]
    print(tenths)
    assert np.max(tenths[2:]) < 1.01 * tenths[1]


@BOTH
def test_a_good_conductor_scatters_like_a_perfect_one(run, polarization):
    output = run(cylinder_case(40, polarization, {"epsilon": 1, "sigma": 1e9}), time__end=30)
    wanted = [exact.cylinder_widths(2 * np.pi * f, 0.4, polarization, "pec")[0] for f in output.table("s")["frequency"]]
    error = np.abs(output.table("s")["scattering"] / wanted - 1).max()
    print(error, output.messages)
    assert output.summary["stepper"] == "leapfrog" and "skin" in output.messages and error < bound("18%")


@pytest.mark.parametrize("keys", [LEAPFROG, SINGLE])
def test_a_restart_keeps_its_stepper(run, keys):
    case = monitored_case()
    case["region"][0]["medium"]["sigma"] = 1
    first = run(case, checkpoint__steps=170, **keys)
    sorted((first.folder / "checkpoints").iterdir())[-1].unlink()
    refusal = run(case, "--restart", out=first.folder, scheme__stepper="rk4", status=2).messages
    assert ("changes scheme.precision" if keys == SINGLE else "made by leapfrog") in refusal
    assert_same_output(run(case, **keys), run(case, "--restart", out=first.folder, **{**keys, "scheme__stepper": "auto"}))


def test_ranks_agree_in_single_precision(run):
    serial, parallel = (run(monitored_case(), ranks=ranks, **SINGLE) for ranks in (1, 3))
    assert difference(serial.fields(), parallel.fields()) < 1e-5
