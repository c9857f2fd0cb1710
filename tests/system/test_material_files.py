"""Poles from files of n and k."""
import re

import numpy as np
import pytest
import tomllib

import optics
from harness import RUNS, bound, box, box_case, cfmax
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
    ("m.csv", "wl (um),n,k\n0.5,1,0\n0.8,1,0\n", "covers 0.5 to 0.8"),
    ("m.csv", "wl (um),n,k\n0.3,1,0\n0.5,0.1\n0.8,1,0\n", "m.csv:3"),
    ("m.csv", "wl (um),n,k\n0.3,1,-2\n0.8,1,-2\n", "sign of k")])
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


#: A made-up semiconductor, whose k falls a thousandfold towards its band edge: wavelength in µm, n and k.
EDGE = np.array([(w, 3.4 + 0.1 / (w * w - 0.14), 0.05 * np.exp(-3 * (w - 0.5) - 15 * (w - 0.5) ** 2))
                 for w in np.linspace(0.4, 1.2, 33)])
EDGE_FILE = "wavelength (um),n,k\n" + "".join(f"{w},{n},{k}\n" for w, n, k in EDGE)


def slab_case(run, text, wavelengths, thickness, cell, **top):
    (run.folder / "m.csv").write_text(text)
    low, high = 1 / max(wavelengths), 1 / min(wavelengths)
    case = box_case([2, round(thickness / cell) + 60], 4000 / low, size=(2 * cell, thickness + 30 * cell), **top,
                    boundary={"x": "periodic", "y": "pml"}, output={"fields": []}, region=[layer({"file": "m.csv"}, thickness, 0)],
                    source=[{"type": "plane_wave", "shape": box((-9, -8 * cell), (9, 1e4)), "direction": [0, 1],
                             "pulse": {"frequency": (low + high) / 2, "bandwidth": 1.3 * (high - low)}}],
                    monitor=[{"name": name, "type": "diffraction", "min": [0, y], "max": [2 * cell, y], "wavelengths": wavelengths}
                             for name, y in (("r", -13 * cell), ("t", thickness + 10 * cell))])
    case["grid"]["min"][1] = -30 * cell
    case["time"]["until_decayed"] = 1e-8
    return case


def check_absorption(output, epsilons, thickness):
    r, t = output.table("r"), output.table("t")
    wanted = [1 - sum(optics.stack_powers([1, epsilon, 1], [thickness], f, 0, "E")) for epsilon, f in zip(epsilons, r["frequency"])]
    assert 1 - r["backward"] - t["forward"] == pytest.approx(wanted, rel=0.03, abs=5e-5) and "warning" not in output.messages


def test_a_slab_absorbs_as_its_file_says_up_to_the_band_edge(run):
    named = EDGE[4:29:4]
    output = run(slab_case(run, EDGE_FILE, named[:, 0], 2, 0.008, length_unit=1e-6))
    index = np.interp(1 / output.table("r")["frequency"], EDGE[:, 0], EDGE[:, 1] + 1j * EDGE[:, 2])
    check_absorption(output, index**2, 2)


def test_a_laminate_from_its_data_sheet(run):
    sheet = "frequency (GHz),Dk,Df\n" + "".join(f"{f},4.4,0.02\n" for f in (1, 5, 20))
    check_absorption(run(slab_case(run, sheet, [30, 60, 90, 150], 30, 0.25, length_unit=1e-3)), [4.4 + 0.088j] * 4, 30)


def test_absorption_is_held_over_a_band_or_its_error_is_named(run):
    wavelengths = np.linspace(0.55, 0.8, 200)
    given = np.interp(wavelengths, EDGE[:, 0], EDGE[:, 1] + 1j * EDGE[:, 2]) ** 2
    band = (1 / 0.8, 1 / 0.55)
    assert optics.permittivity(fitted(run, EDGE_FILE, band=band), 1 / wavelengths).imag == pytest.approx(given.imag, rel=0.1)
    assert "absorption" not in checked(run, EDGE_FILE, band=band).stderr.replace(str(run.folder), "")
    wide = checked(run, EDGE_FILE, band=(1 / 1.1, 1 / 0.5))
    frequency, factor = map(float, re.search(r"at frequency (\S+) the fit absorbs (\S+) times", wide.stderr).groups())
    loss = (np.interp(1 / frequency, EDGE[:, 0], EDGE[:, 1] + 1j * EDGE[:, 2]) ** 2).imag
    assert optics.permittivity(tomllib.loads(wide.stdout)["medium"], frequency).imag == pytest.approx(factor * loss, rel=0.03)


def test_the_faint_loss_of_glass_is_left_out_in_silence(run):
    done = checked(run, "wl (um),n,k\n0.3,1.5,2e-8\n0.8,1.5,1e-8\n")
    assert "0 poles" in done.stdout and "warning" not in done.stderr


def quantities(nm):
    """Of a lossy dielectric, in all the ways that tables give it."""
    index = 2 + 100 / nm + 0.1j * (500 / nm)
    epsilon, hz = index**2, 299792458e9 / nm
    return {"nm": nm, "hz": hz, "khz": hz / 1e3, "mhz": hz / 1e6, "ev": 1239.841984 / nm, "per_cm": 1e7 / nm, "omega": 2 * np.pi * hz,
            "n": index.real, "k": index.imag, "re": epsilon.real, "im": epsilon.imag, "tan": epsilon.imag / epsilon.real,
            "alpha": 4e7 * np.pi * index.imag / nm, "db": 4e7 * np.pi * index.imag / nm / np.log(10),
            "sigma": epsilon.imag * 2 * np.pi * hz * 8.8541878e-12, "row": nm - 399, "other": 1000 - nm,
            "k_other": 0.1 * 500 / (1000 - nm)}


def table_of(heading, form):
    return heading + "\n" + "".join(form.format(**quantities(nm)) + "\n" for nm in range(400, 601, 20))


@pytest.mark.parametrize("heading, form", [
    *((f"wavelength (nm),{names}", "{nm},{re},{im}") for names in (
        "eps',eps''", "ε′,ε″", "ε₁,ε₂", 'e\',e"', "eps1,eps2", "Re(epsilon),Im(epsilon)", "eps_r,eps_i", "epsReal,epsImag",
        "Real permittivity,Imaginary permittivity", '"εr\'","εr"""', "dielectric constant,loss factor ε″")),
    *((f"{axis},n,k", f"{{{key}}},{{n}},{{k}}") for axis, key in (
        ("f (Hz)", "hz"), ("Freq [kHz]", "khz"), ("frequency/MHz", "mhz"), ("E (eV)", "ev"), ("wavenumber (cm^-1)", "per_cm"),
        ("omega (rad/s)", "omega"))),
    ("lambda_nm;Dk;Df", "{nm};{re};{tan}"), ("lambda (nm)\tPermittivity\ttan δ", "{nm}\t{re}\t{tan}"),
    ("wavelength (nm),eps,sigma (S/m)", "{nm},{re},{sigma}"), ("wavelength (nm),n,alpha (1/cm)", "{nm},{n},{alpha}"),
    ("wavelength,n,α\nnm,,cm⁻¹", "{nm},{n},{alpha}"), ("wavelength (nm),n,loss (dB/mm)", "{nm},{n},{db}"),
    ("wavelength (nm) n (300 K) k (300 K)", "{nm} {n} {k}"), ("lambda_nm,n_r,n_i", "{nm},{n},{k}"),
    ("index,wavelength_nm,T (K),n,dn,k,dk,note", "{row},{nm},295,{n},0.01,{k},0.01,ok"),
    ("wavelength (nm),n,wavelength (nm),k", "{nm},{n},{other},{k_other}"),
    ("Energy (eV),Wavelength (nm),e1,e2,n,k", "{ev},{nm},{re},{im},{n},{k}")])
def test_a_table_is_read_by_its_headings(run, heading, form):
    wanted = quantities(460)
    medium = fitted(run, table_of(heading, form), band=(1 / 0.46, 1 / 0.46))
    assert optics.permittivity(medium, 1 / 0.46) == pytest.approx(wanted["re"] + 1j * wanted["im"], rel=1e-4)


@pytest.mark.parametrize("heading, words", [
    ("wl (nm),n_Ag,n_Au", '"n_Ag" and "n_Au"'), ("wl (nm),real,imag", '"real" may be'), ("wl (nm),n,alpha", '"alpha" names no unit'),
    ("wl (nm),n,k (1/cm)", '"k (1/cm)" has a unit'), ("wl (nm),n,k (x10^-3)", "holds a factor"), ("frequency,n,k", '"frequency"'),
    ("wl (nm),eps,loss factor", '"loss factor" may be'), ("wl (nm),eps',mu'", "permeability"),
    ("wl (nm),n,α (10⁴ cm⁻¹)", "holds a factor"), ("wl (nm),n,attenuation (dB/100 m)", "holds a factor"),
    ("wl (nm),n,absorption length / um", "names no unit"), ("wl (nm),psi,phi", '"wl (nm),psi,phi" are not known')])
def test_an_ambiguous_column_is_refused_by_name(run, heading, words):
    done = checked(run, table_of(heading, "{nm},{n},{k}"), band=(1.8, 2))
    assert done.returncode == 2 and "m.csv:1" in done.stderr and words in done.stderr


def test_a_column_that_may_be_the_loss_is_not_dropped_in_silence(run):
    assert '"Dämpfung" is not read' in checked(run, table_of("wl (nm),n,Dämpfung", "{nm},{n},{k}"), band=(1.8, 2)).stderr
    assert '"k" is empty' in checked(run, table_of("wl (nm),n,k", "{nm},{n},"), band=(1.8, 2)).stderr


@pytest.mark.parametrize("name, text", [
    ("m.csv", "wl (um),n,k\n0.3,1.5,0.2\n0.35,1.5,{}\n0.5,1.5,\n0.8,1.5\n"),
    ("m.yml", formula_file(5, "1.5") + "  - type: tabulated k\n    data: |\n      0.3 0.2\n      0.35 {}\n")])
def test_a_short_table_of_k_leaves_n_its_range(run, name, text):
    assert fitted(run, text.format(1e-5), name)["epsilon"] == pytest.approx(2.25)
    for k, status in ((1e-5, 0), (0.1, 2)):
        done = checked(run, text.format(k), name)
        assert done.returncode == status and "table of k covers only 0.3 to 0.35" in done.stderr


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_finds_seeded_poles_behind_scattered_data(run, seed):
    """A metal that the fit's constants were not chosen on, as if measured to 0.5%."""
    rng = np.random.default_rng(seed)
    metal = {"epsilon": rng.uniform(1, 6), "poles": [
        {"plasma": rng.uniform(5, 9), "damping": rng.uniform(0.03, 0.2)},
        {"plasma": rng.uniform(1, 3), "frequency": rng.uniform(2, 3), "damping": rng.uniform(0.5, 1)}]}
    wavelengths = np.linspace(0.4, 0.9, 30)
    wanted = np.array([optics.permittivity(metal, 1 / w) for w in wavelengths])
    index = np.sqrt(wanted.real * (1 + 0.005 * rng.normal(size=30)) + 1j * wanted.imag * (1 + 0.005 * rng.normal(size=30)))
    rows = "".join(f"{w},{n.real},{n.imag}\n" for w, n in zip(wavelengths, index))
    medium = fitted(run, "wavelength (um),n,k\n" + rows, band=(1.12, 2.5))
    found = np.array([optics.permittivity(medium, 1 / w) for w in wavelengths])
    assert np.abs(found / wanted - 1).max() < 0.02
