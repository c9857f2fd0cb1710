"""Against the published errors. The study prints the whole table."""
import csv
from pathlib import Path

import pytest

from harness import RUNS, order

NORMS = {"field_max": 1.5, "field_l1": 1.5, "div_max": 2, "div_l1": 2}
ROWS = list(csv.DictReader((Path(__file__).parent / "paper_errors.csv").read_text().splitlines()[1:]))


@pytest.mark.parametrize("finest", [52, pytest.param(336, marks=pytest.mark.study)])
@pytest.mark.parametrize("shape", ["circle", "star5", "star3", "cusps"])
def test_both_presets(run, shape, finest):
    accurate = {}
    for row in (row for row in ROWS if row["case"] == shape and int(row["cells"]) <= finest):
        cells = int(row["cells"])
        keys = {"grid__cells": cells, "scheme__order": int(row["order"]), "output__fields": []}
        errors = run(RUNS / "paper" / f"{shape}.toml", scheme__preset="paper", **keys).summary["errors"]
        ratios = {norm: errors[norm] / float(row[norm]) for norm in NORMS}
        if row["order"] == "4":
            accurate[cells] = run(RUNS / "paper" / f"{shape}.toml", **keys).error
            assert accurate[cells] < float(row["field_max"]) / 100
        print(shape, "order", row["order"], "cells", cells, *(f"{n} {errors[n]:.2e} ({ratios[n]:.2f})" for n in NORMS),
              f"accurate {accurate[cells]:.2e}" if row["order"] == "4" else "")
        is_outlier = (shape, cells) == ("cusps", 72)
        for norm, factor in NORMS.items():
            assert ratios[norm] < factor and (is_outlier or ratios[norm] > 1 / factor)
    assert order(list(accurate), list(accurate.values())) > 3.8
