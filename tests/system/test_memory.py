"""What `check` says of the memory, against a run's peak."""
import re

import numpy as np
import pytest

from harness import box, box_case, cfmax, circle
from meshes import binary_stl, revolved

GLASS = {"epsilon": 4}
RODS = [circle((0.1 + 0.2 * i + 0.001 * j, 0.1 + 0.2 * j), 0.06) for i in range(5) for j in range(5)]
BALL = circle((0.5, 0.51, 0.49), 0.3)
BLOCK = box((0.3, 0.31, 0.32), (0.5, 0.52, 0.51))


@pytest.mark.parametrize("cells, dim, shapes, surfaces, scheme", [
    pytest.param(400, 2, RODS, "auto", "patches", id="patches in 2-D", marks=pytest.mark.study),
    pytest.param(24, 3, [BALL], "auto", "patches", id="patches in 3-D"),
    pytest.param(80, 3, [BLOCK], "auto", "conservative", id="faces along the axes"),
    pytest.param(80, 3, [{**BLOCK, "rotate": {"degrees": 20}}], "auto", "conservative", id="couplings"),
    pytest.param(16, 3, [{"type": "mesh", "file": "ball.stl", "offset": [0.5] * 3}], "conservative", "conservative", id="a mesh")])
def test_check_foresees_the_peak(run, tmp_path, cells, dim, shapes, surfaces, scheme):
    if "file" in shapes[0]:
        angles = np.linspace(np.pi, 0, 201)
        (tmp_path / "ball.stl").write_bytes(binary_stl(revolved(0.3 * np.c_[np.cos(angles), np.sin(angles).round(12)], 400)))
    case = run.path_of(box_case(cells, 1 / cells, size=(1,) * dim, region=[{"shape": shape, "medium": GLASS} for shape in shapes],
                                scheme={"stepper": "rk4", "surfaces": surfaces}, output={"fields": []}))
    foreseen = float(re.search(r"\((\d+) bytes", cfmax("check", case).stdout)[1])
    output = run(case)
    assert set(output.schemes.values()) == {scheme} and foreseen == pytest.approx(output.summary["peak_bytes_per_rank"], rel=0.15)
