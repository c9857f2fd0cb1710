"""An evanescent field that reaches the absorbing layer is named where it spoils a result, with the room that it needs."""
import re

import numpy as np
import pytest

import optics
from harness import box, cfmax
from optics_cases import layer, periodic_case

SILVER = {"epsilon": 9, "poles": [{"plasma": 5.3, "damping": 0.06}]}
ADVICE = re.compile(r"evanescent .* layer at y_min.* off by (\S+) of .* out by (\S+),")


def prism(degrees, film, room, polarization="TEz"):
    """The light comes down through glass onto a film, with air beneath."""
    case = periodic_case(100, polarization, degrees, [layer({"index": 1.5}, 9, 0), layer(SILVER, 0, -film)], [1], width=0.02,
                         bandwidth=0.1, below=round(room, 2))
    case["monitor"].pop()
    case["time"]["until_decayed"] = 1e-8
    return case


def error_of(output, degrees, film):
    wanted, _ = optics.stack_powers([2.25, optics.permittivity(SILVER, 1), 1], [film], 1, 3 * np.pi * np.sin(np.radians(degrees)), "H")
    return abs(output.table("above")["forward"][0] - wanted)


@pytest.mark.study
def test_a_plasmon_behind_a_prism(run):
    tight = run(prism(43.6, 0.07, 1.6))
    estimate, room = map(float, ADVICE.search(tight.messages).groups())
    assert estimate / 5 < error_of(tight, 43.6, 0.07) < 1.5 * estimate
    roomy = run(prism(43.6, 0.07, 1.6 + room))
    assert error_of(roomy, 43.6, 0.07) < 1e-3 and "evanescent" not in roomy.messages


def test_the_advice_follows_the_size_of_the_field(run):
    def advice(*arguments):
        done = cfmax("check", run.path_of(prism(*arguments)))
        assert done.returncode == 0
        return ADVICE.search(done.stderr)
    room = float(advice(43.6, 0.07, 1.6)[2])
    # More room; a steeper decay; no total reflection; and no plasmon to raise the field.
    assert not any(advice(*case) for case in ((43.6, 0.07, 1.6 + room), (60, 0.07, 1.6), (30, 0.07, 1.6), (43.6, 0.07, 1.6, "TMz")))


def grating(index, room):
    """Its first orders are cut off, and beneath it they decay slowly."""
    tooth = {"shape": box((0.2, -0.3), (0.6, 0)), "medium": {"index": index}}
    case = periodic_case(40, "TMz", 0, [tooth], [1], width=0.95, bandwidth=0.05, below=0.45)
    more = round(room * 40)
    case["grid"]["min"][1] -= more / 40
    case["grid"]["max"][1] += 2
    case["grid"]["cells"][1] += more + 80
    case["time"]["until_decayed"] = 1e-7
    return case


def test_an_order_that_is_cut_off(run):
    tight = run(grating(2, 0))
    estimate, room = map(float, ADVICE.search(tight.messages).groups())
    roomy = run(grating(2, room))
    assert "evanescent" not in roomy.messages and "evanescent" not in run(grating(1.01, 0)).messages
    changes = [tight.table(name)[way] - roomy.table(name)[way] for name, way in (("above", "forward"), ("below", "backward"))]
    assert estimate / 10 < np.abs(changes).max() < 1.5 * estimate
    assert roomy.table("above")["forward"] + roomy.table("below")["backward"] == pytest.approx(1, abs=1e-3)
