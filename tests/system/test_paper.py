"""Against the published errors. The study prints the whole table."""
import csv
from pathlib import Path

import pytest

from harness import RUNS, bound, order

NORMS = {"field_max": 1.5, "field_l1": 1.5, "div_max": 2, "div_l1": 2}
AT_96_CELLS = {"circle.toml": "2.7e-7", "star5.toml": "1.5e-6", "star3.toml": "2.5e-7", "cusps.toml": "2.5e-7"}
ROWS = list(csv.DictReader((Path(__file__).parent / "paper_errors.csv").read_text().splitlines()[1:]))


@pytest.mark.parametrize("finest", [52, pytest.param(336, marks=pytest.mark.study)])
@pytest.mark.parametrize("name", AT_96_CELLS)
def test_both_presets(run, name, finest):
    shape = Path(name).stem
    accurate = {}
    for row in (row for row in ROWS if row["case"] == shape and int(row["cells"]) <= finest):
        cells = int(row["cells"])
        keys = {"grid__cells": cells, "scheme__order": int(row["order"]), "output__fields": []}
        errors = run(RUNS / "paper" / name, scheme__preset="paper", **keys).summary["errors"]
        ratios = {norm: errors[norm] / float(row[norm]) for norm in NORMS}
        if row["order"] == "4":
            accurate[cells] = run(RUNS / "paper" / name, **keys).error
            assert accurate[cells] < float(row["field_max"]) / 100
        print(shape, "order", row["order"], "cells", cells, *(f"{n} {errors[n]:.2e} ({ratios[n]:.2f})" for n in NORMS),
              f"accurate {accurate[cells]:.2e}" if row["order"] == "4" else "")
        is_outlier = (shape, cells) == ("cusps", 72)
        for norm, factor in NORMS.items():
            assert ratios[norm] < factor and (is_outlier or ratios[norm] > 1 / factor)
    assert order(list(accurate), list(accurate.values())) > 3.8
    assert run(RUNS / "paper" / name, grid__cells=96, output__fields=[]).error < bound(AT_96_CELLS[name])
