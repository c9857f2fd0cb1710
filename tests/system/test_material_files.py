"""Poles from files of n and k."""
import numpy as np
import pytest
import tomllib

import optics
from harness import RUNS, bound, box_case, cfmax
from optics_cases import layer, periodic_case

GOLD = np.loadtxt(RUNS / "optics" / "gold.csv", delimiter=",", skiprows=2)


def checked(run, text, name="m.csv", band=(1 / 0.7, 1 / 0.4), encoding="utf-8"):
    (run.folder / name).write_bytes(text.encode(encoding))
    return cfmax("check", run.path_of(box_case(20, 1, length_unit=1e-6, medium={"file": name, "band": band})))


def fitted(*arguments, **options):
    done = checked(*arguments, **options)
    assert done.returncode == 0 and "largest error" in done.stdout, done.stderr
    medium = tomllib.loads(done.stdout)["medium"]
    assert medium["epsilon"] >= 1 and all(value >= 0 for pole in medium["poles"] for value in pole.values())
    return medium


def rows(form, table=GOLD):
    return "".join(form.format(nm=nm, um=nm / 1000, n=n, k=k) for nm, n, k in table)


def test_gold_over_the_visible(run):
    medium = fitted(run, (RUNS / "optics" / "gold.csv").read_text())
    errors = [abs(optics.permittivity(medium, 1000 / nm) / (n + 1j * k) ** 2 - 1) for nm, n, k in GOLD if 400 <= nm <= 700]
    assert max(errors) < min(0.03, bound("2.9%")) and len(medium["poles"]) <= 4


@pytest.mark.parametrize("name, text, encoding", [
    ("m.yml", "COMMENTS: x\nDATA:\n  - type: tabulated nk\n    data: |\n" + rows("        {um:.4f} {n} {k}\r\n"), "utf-8-sig"),
    ("m.yml", "DATA:\n- type: tabulated n\n  data: |\n" + rows("    {um:.4f} {n}\n") + "- type: tabulated k\n  data: |\n"
     + rows("    {um:.4f} {k}\n"), "utf-8"),
    ("m.txt", "Wavelength (µm)\tn\tk\r\n" + rows("{um:.4f}\t{n}\t{k}\r\n"), "utf-16"),
    ("m.csv", "Gold\nk;Wellenlänge [µm];n\n" + rows("{k};{um:.4f};{n}\n").replace(".", ","), "cp1252"),
    ("m.dat", "# wavelength (nm) n k\n" + rows("  {nm}   {n}  {k}\n", np.r_[GOLD[::-1], GOLD[5:6]]), "utf-8"),
    ("m.csv", '"lambda","n","k"\n"nm","",""\n' + rows('"{nm}","{n}","{k}"\n') + ",,\n", "utf-8"),
    ("m.csv", "wl,n\n" + rows("{um:.4f},{n}\n") + "\nwl,k\n" + rows("{um:.4f},{k}\n"), "utf-8")])
def test_a_table_as_people_save_it(run, name, text, encoding):
    band = (1 / 0.8, 1 / 0.6)
    clean, saved = fitted(run, "wavelength (nm),n,k\n" + rows("{nm},{n},{k}\n"), band=band), fitted(run, text, name, band, encoding)
    assert optics.permittivity(saved, 1.45) == pytest.approx(optics.permittivity(clean, 1.45), rel=1e-6)


#: The database's formulas, each with made-up coefficients and the index that they give.
FORMULAS = {
    1: ("0 0.6961663 0.0684043 0.4079426 0.1162414 0.8974794 9.896161",  # Silica, after Malitson (1965).
        lambda w: np.sqrt(1 + sum(b / (1 - (c / w) ** 2)
                                  for b, c in ((0.6961663, 0.0684043), (0.4079426, 0.1162414), (0.8974794, 9.896161))))),
    2: ("0.1 1.1 0.01", lambda w: np.sqrt(1.1 + 1.1 * w**2 / (w**2 - 0.01))),
    3: ("2.3 0.01 -2 -0.01 2", lambda w: np.sqrt(2.3 + 0.01 / w**2 - 0.01 * w**2)),
    4: ("2 0.02 0 0.15 2 0.5 2 50 1 -0.001 2",
        lambda w: np.sqrt(2 + 0.02 / (w**2 - 0.0225) + 0.5 * w**2 / (w**2 - 50) - 0.001 * w**2)),
    5: ("1.5 0.004 -2 0.00005 -4", lambda w: 1.5 + 0.004 / w**2 + 0.00005 / w**4),
    6: ("0.0001 5 90", lambda w: 1.0001 + 5 / (90 - w**-2)),
    7: ("1.5 0.004 -0.00005 -0.002 -0.00001 -0.000001",
        lambda w: 1.5 + 0.004 / (w**2 - 0.028) - 0.00005 / (w**2 - 0.028) ** 2 - 0.002 * w**2 - 1e-5 * w**4 - 1e-6 * w**6),
    8: ("0.2 0.1 0.02 -0.001", lambda w: np.sqrt(3 / (0.8 - 0.1 * w**2 / (w**2 - 0.02) + 0.001 * w**2) - 2)),
    9: ("2.5 0.02 0.03 0.002 3 1", lambda w: np.sqrt(2.5 + 0.02 / (w**2 - 0.03) + 0.002 * (w - 3) / ((w - 3) ** 2 + 1)))}


def formula_file(number, coefficients):
    return f"DATA:\n  - type: formula {number}\n    wavelength_range: 0.3 2\n    coefficients: {coefficients}\n"


@pytest.mark.parametrize("number", FORMULAS)
def test_the_nine_formulas(run, number):
    coefficients, index = FORMULAS[number]
    medium, wavelengths = fitted(run, formula_file(number, coefficients), "m.yml"), np.linspace(0.4, 0.7, 200)
    assert np.abs(np.sqrt(optics.permittivity(medium, 1 / wavelengths)) - index(wavelengths)).max() < 1e-4
    assert len(medium["poles"]) <= 2


@pytest.mark.parametrize("name, text, words", [
    ("m.yml", "DATA:\n  - type: tabulated k\n    data: |\n      0.3 1\n      0.8 2\n", "no refractive index"),
    ("m.yml", "DATA:\n  - type: tabulated n2\n    data: |\n      0.3 1e-20\n", "m.yml:2: its type"),
    ("m.yml", "DATA:\n  - type: tabulated nk\n    data: |\n      0.3 1 0\n      0.8 x 0\n", "m.yml:5"),
    ("m.yml", "DATA: [\n", "not valid YAML"), ("m.yml", "DATA: " + "[" * 100000, "not valid YAML"),
    ("m.yml", formula_file(2, "-5"), "no usable index"), ("m.csv", "wavelength,n,k\n0.3,1,0\n0.8,1,0\n", "m.csv:1: the heading"),
    ("m.csv", "0.3,1,0\n0.8,1,0\n", "under a heading"), ("m.csv", "wl (um),n,k\n0.3,1,0\n0.5,#N/A,0\n0.8,1,0\n", "m.csv:3"),
    ("m.csv", "wl (um),n,k\n0.5,1,0\n0.8,1,0\n", "covers 0.5 to 0.8"), ("m.csv", "wl (um),n,k\n0.3,1,-2\n0.8,1,-2\n", "sign of k")])
def test_bad_files_are_refused(run, name, text, words):
    done = checked(run, text, name)
    assert done.returncode == 2 and words in done.stderr and "medium." in done.stderr


@pytest.mark.parametrize("top, medium, words", [
    ({}, {"file": "m.csv", "band": [1, 2]}, "length_unit"), ({"length_unit": 1e-6}, {"file": "m.csv"}, "add band"),
    ({"length_unit": 1e-6}, {"file": "m.csv", "epsilon": 2}, "remove one"), ({}, {"index": 2, "epsilon": 4}, "not both"),
    ({"length_unit": 1, "units": "SI"}, {}, "metres"), ({}, {"poles": [{"plasma": 1, "damping": -1}]}, "positive")])
def test_bad_media_are_refused(run, top, medium, words):
    assert words in run(box_case(20, 1, **top, medium=medium), status=2).messages


def test_a_mirror_from_a_file_in_si_units_restarts_and_plots(run):
    natural = periodic_case(130, "TMz", 0, [layer({"file": str(RUNS / "optics" / "gold.csv")})], [1], below=0.05)
    case = {**natural, "units": "SI", "time": {"end": 1e-12, "until_decayed": 1e-9}, "checkpoint": {"steps": 1000},
            "grid": {**natural["grid"], "min": natural["grid"]["min"] * 6e-7, "max": natural["grid"]["max"] * 6e-7},
            "monitor": [{"name": "r", "type": "diffraction", "min": [0, 2.7e-7], "max": [natural["grid"]["max"][0] * 6e-7, 2.7e-7],
                         "wavelengths": [616.8e-9, 659.5e-9]}]}
    case["source"][0].update(pulse={"frequency": 4.7e14, "bandwidth": 1e15},
                             shape={"type": "box", "min": [-1, -1], "max": [1, 1.8e-7]})
    output = run(case)
    wanted = [abs((index - 1) / (index + 1)) ** 2 for index in (0.21 + 3.272j, 0.14 + 3.697j)]
    assert output.table("r")["forward"] == pytest.approx(wanted, abs=3e-3) and output.summary["materials"][0]["error"] < 0.01
    for again in (case, output.folder / "case.toml"):
        assert "restarting" in cfmax("run", run.path_of(again), "--out", output.folder, "--restart").stderr
    assert cfmax("plot", output.folder).returncode == 0 and (output.folder / "plots" / "material_1.png").exists()
