"""Nothing grows: films and gaps in the absorbing layer, and the watch on the energy."""
import numpy as np
import pytest

from guides import matrix_of, port
from harness import bound, box, difference
from open_cases import dipole

SILVER = {"epsilon": 3.7, "poles": [{"plasma": 6.4, "damping": 0.02}]}
ENERGY = {"name": "energy", "type": "energy"}


def film_case(end, half=(0.3, 0.2), layer=12):
    """A dipole 30 nm over 20 nm of silver, on cells of 5 nm."""
    return {"grid": {"min": [-half[0], -half[1]], "max": half, "cells": round(400 * half[0]), "polarization": "TEz"},
            "time": {"end": end}, "boundary": {"all": "pml", "pml_cells": layer}, "scheme": {"stepper": "leapfrog"},
            "region": [{"shape": box((-9, -0.02), (9, 0)), "medium": SILVER}],
            "source": [dipole((0, 0.03), "Jy", frequency=2, bandwidth=2)],
            "monitor": [{"name": "up", "type": "flux", "min": [-0.2, 0.1], "max": [0.2, 0.1], "wavelengths": [0.5, 0.6]}]}


@pytest.mark.parametrize("end", [60, pytest.param(1000, marks=pytest.mark.study)])
def test_a_film_in_the_layer_gives_the_flux_of_a_wide_grid(run, end):
    wanted = run(film_case(14, (0.9, 0.3), 36)).table("up")["flux"]
    output = run(film_case(end))
    error = np.abs(output.table("up")["flux"] / wanted - 1).max()
    print(wanted, error)
    assert abs(wanted[0] - 0.218) < 1e-3 and error < min(0.02, bound("0.7%")) and output.messages == ""


def layered_noise(seed, dim):
    """A film, a gap or a half-space with poles, from fields that hold every wave of the grid. Cells are 1 wide."""
    rng = np.random.default_rng([11, seed])
    plasma = 10 ** rng.uniform(-1.8, -0.8)
    pole = {"plasma": plasma, "frequency": rng.choice([0, 0, 0.3, 1]) * plasma, "damping": rng.choice([0, 0.002, 0.02]) * plasma}
    media = [{"epsilon": rng.choice([1, 1, 3.7, 9]), "poles": [pole]}, {"epsilon": rng.choice([1, 2.25, 12])}][::rng.choice([1, -1])]
    half = np.array([26, 24] if dim == 2 else [10, 9, 12])
    low = rng.choice([-99, -1.3, -2, -4.6, -9])
    turn = {"degrees": rng.choice([0, 0, 20]), "about": [0] * dim, **({"axis": "y"} if dim == 3 else {})}
    shape = box([-999] * (dim - 1) + [low], [999] * (dim - 1) + [0.2], rotate=turn)
    return {"grid": {"min": -half, "max": half, "cells": 2 * half, **({"polarization": "TEz"} if dim == 2 else {})},
            "boundary": {"all": "pml", "pml_cells": rng.choice([8, 12]) if dim == 2 else 6}, "output": {"fields": []},
            "medium": media[0], "region": [{"shape": shape, "medium": media[1]}],
            "source": [dipole([0.3, 0.1, 0.4][:dim], "My" if dim == 3 else "Mz",
                              frequency=plasma * rng.choice([0.08, 0.3, 0.7]), bandwidth=1)],
            "initial": {"Hz" if dim == 2 else "Hy": "1e-2*sin(1e4*x^2 + 3e3*(y + 0.3)^2 + x*y)" if dim == 2 else
                        "1e-2*sin(1e4*x^2 + 3e3*(z + 0.3)^2 + x*z)"}}


@pytest.mark.parametrize("dim, seeds, end", [(2, range(4), 3000), pytest.param(2, range(4, 40), 10000, marks=pytest.mark.study),
                                             pytest.param(3, range(4), 6000, marks=pytest.mark.study)])
def test_seeded_films_and_gaps_do_not_grow(run, slow_stepper, dim, seeds, end):
    for seed in seeds:
        energy = run(layered_noise(seed, dim), time__end=end, monitor=[ENERGY]).table("energy")["energy"]
        tenths = [part.max() for part in np.array_split(energy, 10)]
        # Waves at a cut-off swing between the layer and the rest, and take a few per cent of the first energy with them.
        assert max(tenths[1:]) < tenths[0] and tenths[-1] < max(tenths[1], 0.1 * tenths[0]) * 1.5, seed


@pytest.mark.parametrize("core, cladding, cell, width, frequency, figure", [
    ({}, SILVER, 0.005, 8, 1.67, "1.9e-3"),
    ({"poles": [{"plasma": 10, "frequency": 3.05}]}, {"index": 1.444}, 0.03, 10, 0.645, "5e-5")])
def test_a_guide_with_poles_hardly_echoes(run, core, cladding, cell, width, frequency, figure):
    half = np.array([34, 40]) * cell
    output = run({"grid": {"min": -half, "max": half, "cells": 68, "polarization": "TEz"}, "boundary": {"x": "pml"},
                  "medium": cladding, "region": [{"shape": box((-9, -width * cell / 2), (9, width * cell / 2)), "medium": core}],
                  "s_parameters": {"frequencies": frequency * np.array([0.9, 1, 1.1]), "excite": ["in"]},
                  "port": [port("in", "+x", -5 * cell, [-half[1]], [half[1]]), port("out", "-x", 5 * cell, [-half[1]], [half[1]])]})
    echo = np.abs(matrix_of(output)[1][:, 0, 0]).max()
    print(echo)
    assert echo < bound(figure)


def test_the_damping_is_the_same_on_three_ranks_and_after_a_restart(run, stepper):
    case = {**layered_noise(1, 2), "output": {"fields": ["Hz"]}, "checkpoint": {"steps": 100}, "time": {"end": 100, "courant": 0.25}}
    first = run(case, time__end=50)
    assert difference(run(case).fields(), run(case, "--restart", out=first.folder, ranks=3).fields()) < 1e-12


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_that_grows_fails_and_says_where(run, ranks):
    """Slanted slats carry waves that run backwards, which the layer amplifies."""
    slats = [box((x - 0.1, -9), (x + 0.1, 9), rotate={"degrees": 45, "about": [x, 0]}) for x in 0.35 * np.arange(-6, 7)]
    case = {"grid": {"min": [-2, -1], "max": [2, 1], "cells": 80, "polarization": "TEz"}, "time": {"end": 400},
            "boundary": {"x": "pml", "pml_cells": 24}, "source": [dipole((0.13, 0.1), "Mz", frequency=0.5, bandwidth=1)],
            "region": [{"shape": shape, "medium": {"epsilon": 12}} for shape in slats],
            "monitor": [{"name": "f", "type": "flux", "min": [0.5, -1], "max": [0.5, 1], "frequencies": [0.5]}]}
    output = run(case, status=1, ranks=ranks)
    assert "the energy grows" in output.messages and "absorbing layer" in output.messages
    assert output.summary["status"] == "failed" and not (output.folder / "f.csv").exists()


def test_a_source_that_goes_on_may_pump_a_cavity(run):
    case = {"grid": {"min": [0, 0], "max": [1, 1], "cells": 16, "polarization": "TMz"}, "time": {"end": 300}, "monitor": [ENERGY],
            "source": [{"type": "dipole", "at": [0.4, 0.4], "component": "Jz", "waveform": "sin(pi*sqrt(2)*t)"}]}
    energy = run(case).table("energy")["energy"]
    assert energy[-1] > 50 * energy[len(energy) // 10]
