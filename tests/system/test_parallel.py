"""Serial equals parallel."""
import h5py
import numpy as np
import pytest

from harness import box, box_case, cfmax, circle, difference, regular_polygon
from jump_cases import explicit_case, manufactured_case
from material_cases import conducting_sphere, noise, random_scene, random_scene_3d
from open_cases import cylinder_case, dipole, open_case, probe
from optics_cases import layer, periodic_case


def monitored_case():
    case = cylinder_case(20, "TEz", {"epsilon": 2.25})
    case["source"].append(dipole((0.75, -0.7), "Jy"))
    case["monitor"] += [probe("p", (0.1, 0.39)), {"name": "e", "type": "energy"},
                        {"name": "f", "type": "flux", "min": [0.7, 0.2], "max": [0.7, 0.5], "frequencies": [1]},
                        {"name": "spectrum", "type": "spectrum", "min": [-0.5, -0.5], "max": [0.3, 0.6], "frequencies": [1]}]
    return {**case, "time": {"end": 12}, "output": {"every": 5}}


def corners_case():
    return box_case(72, 0.5, "TEz", boundary={"x": "periodic", "y": "pmc"}, initial=noise("TEz"),
                    region=[{"shape": box((0.75, 0.5), (1.1, 2)), "medium": "pec"},
                            {"shape": regular_polygon((0.42, 0.3), 0.17, 3), "medium": {"epsilon": 3}}])


METAL = {"epsilon": 2, "poles": [{"plasma": 2, "damping": 0.1}, {"plasma": 1, "frequency": 1.5, "damping": 0.3}]}


def grating_case():
    """Patches with poles and a conservative body, both across a Bloch wall."""
    case = periodic_case(32, "TEz", 25, [layer({"index": 1.5}, -0.5), {"shape": circle((0.1, -0.07), 0.25), "medium": METAL},
                                         {"shape": regular_polygon((0.98, -0.6), 0.2, 5), "medium": {**METAL, "epsilon": 4}}],
                         [1, 1.2], 1, bandwidth=2, below=0.95)
    case["monitor"] += [probe("p", (0.01, 0.1)), {"name": "e", "type": "energy"}]
    return {**case, "time": {"end": 10}, "output": {}}


def particle_on_layers_case():
    shapes = [box([-half] * 2, [half] * 2) for half in (0.45, 0.6)]
    return {**open_case(0.75, 24, 9, "TEz", region=[layer(METAL, -0.2), {"shape": circle((0, 0), 0.2), "medium": {"index": 2}}],
                        source=[{"type": "plane_wave", "shape": shapes[0], "direction": [0.4, -1],
                                 "pulse": {"frequency": 1, "bandwidth": 2}}],
                        monitor=[{"name": kind, "type": kind, "shape": shapes[1], "frequencies": [1]}
                                 for kind in ("scattering", "far_field")]), "output": {}}


def metal_lattice_case():
    return box_case(18, 0.3, None, (1, 1, 1), boundary={"all": "periodic", "z": "pmc", "bloch": [0.2, -0.4, 0]}, initial=noise(None),
                    region=[{"shape": circle((0.1, 0.9, 0), 0.34), "medium": METAL}])


# The box has faces along the cuts, and a corner where four subdomains meet.
ON_CUTS = [box((0.5, 0.5), (0.8, 1)), circle((0, 0.25), 0.25)]
CASES = {
    "jumps": lambda: manufactured_case("TMz", ON_CUTS),
    "paper": lambda: manufactured_case("TMz", ON_CUTS, scheme={"preset": "paper"}),
    "walls": lambda: manufactured_case("TEz", ON_CUTS, {"x": "magnetic", "y": "electric"}),
    "charges": lambda: explicit_case("TEz", "surface"),
    "smooth": lambda: {**random_scene(0), "output": {}},
    "thin": lambda: {**random_scene(7), "output": {}},
    "corners": corners_case,
    "monitors": monitored_case,
    "grating": grating_case,
    "layers": particle_on_layers_case,
    "lattice": metal_lattice_case,
    "sphere": lambda: conducting_sphere("TM", 2.5),
    "cylinder": lambda: {**random_scene_3d(7), "output": {}}}


def assert_same_output(one, other):
    assert len(one.snapshots()) == len(other.snapshots())
    for number in range(len(one.snapshots())):
        assert difference(one.fields(number), other.fields(number)) < 1e-11
    for path in one.folder.glob("*.csv"):
        a, b = (np.loadtxt(output.folder / path.name, delimiter=",", skiprows=1) for output in (one, other))
        assert a.shape == b.shape and np.abs(a - b).max() < 1e-11 * max(1, np.abs(a).max())
    for path in one.folder.glob("*.h5"):
        with h5py.File(path) as a, h5py.File(other.folder / path.name) as b:
            assert difference(*({name: file[name][...] for name in file if name != "coordinates"} for file in (a, b))) < 1e-11


@pytest.mark.parametrize("counts", [(4,), pytest.param((2, 3, 5, 6, 8), marks=pytest.mark.study)])
@pytest.mark.parametrize("name", CASES)
def test_rank_counts_agree(run, stepper, name, counts):
    case = CASES[name]()
    serial = run(case)
    in_space = len(case["grid"]["min"]) == 3
    for ranks in counts[-1:] if in_space else counts:
        parallel = run(case, ranks=ranks)
        print(ranks, difference(serial.fields(), parallel.fields()))
        assert parallel.summary["patches"] == serial.summary["patches"]
        assert_same_output(serial, parallel)


@pytest.mark.parametrize("walls", ["periodic", "pmc"])
def test_slabs_that_exchange_whole_planes_agree(run, stepper, walls):
    case = box_case([34, 30, 90], 0.2, size=(1, 1, 3), boundary={"all": walls}, initial=noise(None))
    serial = run(case)
    for ranks in (2, 3):
        parallel = run(case, ranks=ranks)
        assert parallel.summary["process_grid"] == [1, 1, ranks]
        assert parallel.summary["messages_per_step"] >= (6 if stepper == "rk4" else 1)
        assert_same_output(serial, parallel)


@pytest.mark.parametrize("options, shape", [(["-da_processors_x", 4], [4, 1]), (["-da_processors_y", 2], [2, 2]),
                                            (["-da_processors_x", 1, "-da_processors_y", 4], [1, 4])])
def test_petsc_options_choose_the_process_grid(run, options, shape):
    case = CASES["jumps"]()
    parallel = run(case, "--", *options, ranks=4)
    assert parallel.summary["process_grid"] == shape
    assert_same_output(run(case), parallel)


def test_the_dmda_on_one_rank_and_options_that_it_cannot_take(run):
    case = run.path_of(box_case([20, 14], 0.1))
    assert "M 21 N 15 m 1 n 1 w 1 s 6" in cfmax("run", case, "--out", run.folder / "seen", "--", "-dm_view").stdout
    assert "-da_processors_x" in run(case, "--", "-da_processors_x", 3, ranks=2, status=2).messages
    assert "-da_grid_x: the case sets this" in run(case, "--", "-da_grid_x", 30).messages


def test_a_restart_keeps_the_wait_for_the_spectra(run, stepper):
    case = {**monitored_case(), "time": {"end": 1e9, "until_decayed": 1e-6}, "output": {}}
    whole = run(case)
    first = run(case, ranks=2, checkpoint__steps=whole.summary["steps"] - 40)
    sorted((first.folder / "checkpoints").iterdir())[-1].unlink()
    assert_same_output(whole, run(case, "--restart", ranks=3, out=first.folder))


def test_a_restart_carries_layers_and_monitors(run, stepper):
    case = monitored_case()
    first = run(case, ranks=2, checkpoint__steps=170)
    sorted((first.folder / "checkpoints").iterdir())[-1].unlink()
    assert_same_output(run(case), run(case, "--restart", ranks=3, out=first.folder))


@pytest.mark.parametrize("first_ranks, later_ranks", [(2, 3), pytest.param(8, 1, marks=pytest.mark.study)])
def test_a_restart_in_three_dimensions(run, slow_stepper, first_ranks, later_ranks):
    case = open_case(0.45, 20, 1, None, layer=4, initial=noise(None), source=[dipole((0.3, 0.3, 0.3), "My", bandwidth=15)],
                     region=[{"shape": circle((-0.12, -0.1, -0.13), 0.17), "medium": "pec"}], output={},
                     monitor=[probe("p", (0.1, 0.2, 0)), {"name": "f", "type": "flux", "shape": circle((0, 0, 0), 0.42),
                                                          "frequencies": [1, 2]}])
    first = run(case, ranks=first_ranks, checkpoint__steps=25)
    sorted((first.folder / "checkpoints").iterdir())[-1].unlink()
    assert_same_output(run(case), run(case, "--restart", ranks=later_ranks, out=first.folder))


@pytest.mark.parametrize("name", ["grating", "layers"])
def test_poles_bloch_walls_and_layers_restart(run, stepper, name):
    first = run(CASES[name](), ranks=2, checkpoint__steps=290)
    sorted((first.folder / "checkpoints").iterdir())[-1].unlink()
    assert_same_output(run(CASES[name]()), run(CASES[name](), "--restart", ranks=3, out=first.folder))
