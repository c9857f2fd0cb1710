"""time.until_decayed ends every run, and what a run says of its end is true."""
import numpy as np
import pytest

from harness import Output, box, box_case, cfmax
from open_cases import dipole, open_case, probe

ENDLESS = {"end": 1e9, "until_decayed": 1e-9}
FLUX = {"name": "f", "type": "flux", "shape": box((-0.4, -0.4), (0.4, 0.4)), "frequencies": [0.8, 1]}


def driven(waveform, **tables):
    return {**open_case(0.5, 12, 1, "TEz", layer=8, **tables), "time": ENDLESS,
            "source": [{"type": "dipole", "at": [0, 0], "component": "Jx", "waveform": waveform}]}


def trapping(**tables):
    """A second dipole rings for ever in a closed box, which the flux does not see."""
    walls = [{"shape": box((0.55, -0.45), (1.35, 0.45)), "medium": "pec"}, {"shape": box((0.7, -0.3), (1.2, 0.3))}]
    return {**open_case(1.5, 14, 1, layer=8, region=walls, monitor=[FLUX], **tables), "time": ENDLESS,
            "source": [dipole((0, 0), "Jz", bandwidth=2), dipole((0.95, 0), "Jz", bandwidth=2)]}


def test_a_trapped_wave_does_not_hold_up_settled_spectra(run):
    output, whole = run(trapping()), run(trapping(), time={"end": 600})
    assert output.summary["time"] < 400 and "until_decayed" not in output.messages and "time.end" not in output.messages
    assert output.table("f")["flux"] == pytest.approx(whole.table("f")["flux"], rel=1e-3)


@pytest.mark.parametrize("case, words", [
    (driven("exp(-4*(t - 3)^2)", monitor=[probe("p", (0.4, 0.1))]), "levelled off"),
    (driven("sin(2*pi*t)*(1 - exp(-t^4))", monitor=[probe("p", (0.4, 0.1))]), "a source is on until the end"),
    ({**box_case(12, 1, source=[dipole((0.3, 0.4), "Jz")], output={"fields": []}), "time": ENDLESS}, "no wall or medium absorbs")])
def test_energy_that_stays_ends_the_run_with_its_cause(run, case, words):
    output = run(case)
    assert output.summary["time"] < 1e4 and words in output.messages and "raise" not in output.messages


def test_a_restart_gives_up_at_the_same_step(run, tmp_path):
    case, folder = driven("exp(-4*(t - 3)^2)", checkpoint={"steps": 1000}), tmp_path / "parts"
    whole = run(case)
    run(case, out=folder)
    max((folder / "checkpoints").glob("*.h5")).unlink()
    assert "levelled off" in run(case, "--restart", out=folder).messages
    assert Output(folder).summary["steps"] == whole.summary["steps"]


def test_a_sharp_resonance_is_waited_for(run):
    """Between two sheets of high permittivity. What is not reflected is passed, at its own frequency too."""
    sheets = [{"shape": box((x, -1), (x + 0.05, 1)), "medium": {"epsilon": 25}} for x in (1.45, 1.75, 2.3, 2.6)]
    case = box_case([160, 2], 1, size=(4, 0.05), boundary={"x": "pml", "y": "periodic"}, region=sheets, output={"fields": []},
                    source=[{"type": "plane_wave", "shape": box((0.8, -1), (9, 1)), "direction": [1, 0],
                             "pulse": {"frequency": 1, "bandwidth": 1.2}}],
                    monitor=[{"name": name, "type": "flux", "min": [x, 0], "max": [x, 0.05],
                              "frequencies": np.linspace(0.97, 1.03, 61)}
                             for name, x in (("before", 1.1), ("after", 3.2))])
    output = run(case, time=ENDLESS)
    before, after = output.table("before")["flux"], output.table("after")["flux"]
    assert np.abs(before - after).max() < 1e-3 * after.max() and "until_decayed" not in output.messages


def test_a_run_that_decay_has_ended_is_not_told_to_raise_its_end(run):
    case = open_case(0.5, 12, 1e4, layer=8, source=[dipole((0, 0), "Jz")], monitor=[FLUX])
    output = run(case, time__until_decayed=1e-2)
    assert output.summary["time"] < 1e3 and output.messages == ""


def test_resonances_find_the_end_of_the_sources_in_silence(run):
    case = box_case(20, 60, source=[dipole((0.3, 0.4), "Jz")], output={"fields": []},
                    monitor=[{"name": "m", "type": "resonances", "at": [0.6, 0.7], "band": [0.5, 0.9]}])
    output = run(case)
    assert output.table("m")["frequency"] == pytest.approx([np.sqrt(0.5)], rel=1e-4) and output.messages == ""
    assert cfmax("check", run.path_of(case), "--set", "monitor.m.from=1").stderr == ""
