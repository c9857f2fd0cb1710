"""What must hold for any scene, with no reference. Each check raises an AssertionError."""
import re
import shutil

import numpy as np

from guides import defects, indices_of, matrix_of
from harness import Output, cfmax, write_case
from scenes import FAMILIES, Scene, device, radiator

#: A scene that is refused for one of these is drawn again. Any other refusal is a fault.
SLIPS = ("it lies in the conductor", "it is under later regions", "its shape is too near", "its shape runs through")
#: After these warnings a result is not expected to be accurate.
UNRESOLVED = ("under-resolved", "severalfold", "skin depth")
UNSETTLED = ("died down", "may still change", "time.end", "settle")
MOST_ATTEMPTS = 20

#: Of a result's size.
ROUNDING = {"double": 1e-6, "single": 2e-3}
ERROR_OF_GRID = {2: 2e-2, 3: 5e-2}


class Trial:
    """A scene, its `cfmax check`, and its run."""

    def __init__(self, seed, dim, folder):
        self.dim, self.folder = dim, folder
        for attempt in range(MOST_ATTEMPTS):
            self.seed = (seed, attempt)
            self.scene = Scene(self.seed, dim, folder)
            self.checked = cfmax("check", write_case(folder / "check.toml", self.scene.case))
            if not any(slip in self.checked.stderr for slip in SLIPS if self.checked.returncode == 2):
                break
        assert self.checked.returncode == 0, self.checked.stderr
        self.steps = int(re.search(r"# step: dt = \S+, (\d+) steps", self.checked.stdout)[1])
        self.output = self.run("drawn", {**self.scene.case, "checkpoint": {"steps": min(self.steps // 3, 250) + 1}})
        self.rounding = ROUNDING[self.output.summary["precision"]]

    def run(self, name, case, *flags, ranks=1):
        path = write_case(self.folder / f"{name}.toml", case)
        done = cfmax("run", path, "--out", self.folder / name, "--quiet", *flags, ranks=ranks)
        assert done.returncode == 0, f"{name}: {done.stderr}"
        return Output(self.folder / name, done.stderr)

    def variant(self, name, **changes):
        return self.run(name, Scene(self.seed, self.dim, self.folder, **changes).case)

    def warns_of(self, phrases):
        return any(phrase in self.output.messages for phrase in phrases)

    @property
    def has_patches(self):
        return self.output.summary["patches"] > 0


def invariants(output):
    """The results that a mirror leaves alone, each with the size that an error counts against."""
    found = {}
    if (output.folder / "s_parameters.csv").exists():
        found["S"] = matrix_of(output)[1], 1
    if (output.folder / "energy.csv").exists():
        table = output.table("energy")
        found["energy"] = np.interp(np.linspace(0, table["t"][-1], 200), table["t"], table["energy"]), table["energy"].max()
    for name, columns in (("flux", ["flux"]), ("section", ["scattering", "absorption"])):
        if (output.folder / f"{name}.csv").exists():
            values = np.array([output.table(name)[column] for column in columns])
            # A flux out of a closed body is rounding, so it counts against the energy. So does a faint scatterer's.
            found[name] = values, max(np.abs(values).max(), found["energy"][1] if name == "flux" else 1e-4 * (name == "section"))
    for name, column in (("above", "forward"), ("above", "backward"), ("below", "forward"), ("below", "backward")):
        if (output.folder / f"{name}.csv").exists():
            table = output.table(name)
            sums = np.array([table[column][table["frequency"] == f].sum() for f in np.unique(table["frequency"])])
            found[name] = found.get(name, (0,))[0] + sums, 1
    return found


def changes(one, other):
    first, second = invariants(one), invariants(other)
    assert first and first.keys() == second.keys()
    return {name: np.abs(values - second[name][0]).max() / size for name, (values, size) in first.items()}


def assert_same(one, other, tolerance, what):
    for name, change in changes(one, other).items():
        assert change <= tolerance, f"{what}: {name} changes by {change:.1e}"


def check_agrees_with_the_run(trial):
    report, summary = trial.checked.stdout, trial.output.summary
    assert f"dt = {summary['dt']:.9g}," in report, "check has another step"
    assert f"# stepper: {summary['stepper']} in {summary['precision']}" in report, "check has another stepper"
    for surface in summary["surfaces"] if "unless a fit fails" not in report else []:
        assert "# surface of {} against {}: {},".format(*surface["regions"], surface["scheme"]) in report, "check has another scheme"
    if trial.scene.family is device:
        printed = float(re.search(r"# port in.*?n_eff = ([\d.e-]+)", report)[1])
        assert np.abs(indices_of(trial.output)[1] - printed).min() < 1e-5, "check has another index"


def check_passivity(trial):
    if trial.warns_of(UNSETTLED) and "energy" not in invariants(trial.output):
        return
    found, slack = invariants(trial.output), ERROR_OF_GRID[trial.dim]
    if "energy" in found:
        table = trial.output.table("energy")
        after = table["energy"][table["t"] > float(re.search(r"over at t = (\S+)", trial.checked.stdout)[1])]
        rise = (after - np.minimum.accumulate(after)).max()
        assert rise <= 1e-2 * table["energy"].max(), f"the energy rises by {rise / table['energy'].max():.1e}"
    if "S" in found:
        gain = np.linalg.svd(found["S"][0], compute_uv=False).max() - 1
        assert gain < slack / 2, f"S gains {gain:.1e}"
    if "section" in found:
        assert found["section"][0].min() > -slack * found["section"][1], "a cross-section is negative"
    if "above" in found:
        gain = (found["above"][0] + found["below"][0]).max() - 1
        assert gain < slack / 2, f"the orders gain {gain:.1e}"


def tolerance_of_reciprocity(trial, has_patches):
    """In the absorbing layer reciprocity has other weights. A dipole's nodes may reach into it, and a film's plasmons echo."""
    case = trial.scene.case
    has_film = trial.scene.family is radiator and any("poles" in region["medium"] and np.max(region["shape"].get("max", 0)) > 1
                                                      for region in case["region"])
    if has_patches or has_film:
        return ERROR_OF_GRID[trial.dim]
    return max(1e-3 if "pml" in map(str, case["boundary"].values()) else 1e-4, trial.rounding)


def check_reciprocity(trial):
    if trial.scene.family is device and not trial.warns_of(UNSETTLED):
        defect = defects(matrix_of(trial.output)[1])[0]
        assert defect < max(tolerance_of_reciprocity(trial, trial.has_patches), 5e-3), f"S is not reciprocal, by {defect:.1e}"
    if not trial.scene.components or "reads zero" in trial.output.messages:
        return
    outputs = [trial.output, trial.variant("swapped", swapped=True)]
    if outputs[0].schemes != outputs[1].schemes:
        # A source takes the patches from a surface near it, and only one scheme can be reciprocal.
        outputs = [trial.run(f"unpatched_{swapped}", Scene(trial.seed, trial.dim, trial.folder, swapped=swapped).case,
                             "--set=scheme.surfaces=conservative") for swapped in (False, True)]
    if "under-resolved for patches" in outputs[0].messages:
        return
    source, probe = trial.scene.components
    there, back = (output.table("probe") for output in outputs)
    # A probe in a sealed pocket reads rounding, which counts against the field at large.
    size = max(0.1 * np.sqrt(trial.output.table("energy")["energy"].max()),
               *(np.abs(there[name]).max() for name in there.dtype.names[1:]))
    change = np.abs(there[f"E{probe}"] - back[f"E{source}"]).max() / size
    assert change <= tolerance_of_reciprocity(trial, outputs[0].summary["patches"] > 0), f"a dipole and a probe differ by {change:.1e}"


def check_a_cut_changes_nothing(trial):
    assert_same(trial.output, trial.variant("cut", cuts=True), 100 * trial.rounding if not trial.has_patches else 1e-3, "a cut")


def check_a_mirror_changes_nothing(trial):
    """But for the grid's own error, which a finer grid shows where the change is not small."""
    mirrored = trial.variant("mirrored", mirror=trial.seed[0] // (2 * len(FAMILIES)) % trial.dim)
    if trial.warns_of(UNRESOLVED) or np.max(list(changes(trial.output, mirrored).values())) <= ERROR_OF_GRID[trial.dim] / 2:
        return
    case, factor = trial.scene.case, 2 if trial.dim == 2 else 1.5
    finer = trial.run("finer", {**case, "grid": {**case["grid"], "cells": (factor * case["grid"]["cells"]).astype(int)},
                                "boundary": {**case["boundary"], "pml_cells": int(factor * trial.scene.layer_cells)}})
    assert_same(trial.output, mirrored, 2 * np.max(list(changes(trial.output, finer).values())), "a mirror")


def check_a_restart_equals_the_run(trial):
    """From the checkpoint before the last, and now and then on two ranks."""
    folder = shutil.copytree(trial.output.folder, trial.folder / "restarted")
    for run in [folder, *folder.glob("excite_*")]:
        (run / "summary.json").unlink()
        for last in sorted(run.glob("checkpoints/*.h5"))[-1:]:
            last.unlink()
    ranks = 2 if trial.seed[0] % 7 == 0 else 1
    again = trial.run("restarted", {**trial.scene.case, "checkpoint": {"steps": 10**6}}, "--restart", ranks=ranks)
    assert_same(trial.output, again, 1e-10 if ranks == 1 else trial.rounding / 10, "a restart")


CHECKS = [check_agrees_with_the_run, check_passivity, check_reciprocity, check_a_restart_equals_the_run]
#: Each takes a run of its own, so the scenes of a family take them in turn.
CHECKS_IN_TURN = [check_a_cut_changes_nothing, check_a_mirror_changes_nothing]


def faults_of(seed, dim, folder):
    """What the scene of a seed fails, a line for each check."""
    try:
        trial = Trial(seed, dim, folder)
    except AssertionError as error:
        return [f"it does not run: {error}"]
    faults = []
    for check in (*CHECKS, CHECKS_IN_TURN[seed // len(FAMILIES) % 2]):
        try:
            check(trial)
        except AssertionError as error:
            faults.append(f"{check.__name__}: {error}")
    return faults
