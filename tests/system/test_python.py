"""The Python package: cases, results, sweeps, layouts and the examples."""
import os
import pickle
import re
import signal
import struct
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gdspy
import h5py
import numpy as np
import pytest

import exact
import harness
from guides import beta_of, matrix_of, metal_guide
from harness import BUILD, ROOT, RUNS, Output, box_case, circle
from test_delivery import shell
from test_parallel import monitored_case

sys.path.insert(0, str(BUILD / "python"))
import cfmax  # noqa: E402

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(BUILD / "python"), "MPLBACKEND": "agg"}
CYLINDER = RUNS / "scattering" / "dielectric_cylinder.toml"
ENDLESS = box_case(64, 1e5, initial={"Ez": "sin(pi*x)*sin(pi*y)"})


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def script(text, *launcher):
    return shell(*launcher, sys.executable, "-c", "import cfmax\n" + text, env=ENVIRONMENT)


def disc(radius, cells=40):
    return cfmax.Case(
        grid=cfmax.Grid(min=(0, 0), max=np.ones(2), cells=np.int64(cells), polarization="TMz"), time=cfmax.Time(end=0.5),
        initial=cfmax.Fields(Ez="sin(pi*x)*sin(pi*y)"), monitors=[cfmax.Probe(name="p", at=[0.3, 0.4])],
        regions=[cfmax.Region(name="disc", shape=cfmax.Circle(center=[0.5, 0.5], radius=radius), medium={"epsilon": 2})])


def test_the_classes_follow_the_table_of_keys():
    assert shell(sys.executable, ROOT / "python" / "write_tables.py", BUILD) == (ROOT / "python" / "cfmax" / "tables.py").read_text()


@pytest.mark.parametrize("path", sorted(RUNS.rglob("*.toml")), ids=lambda path: path.stem)
def test_a_case_survives_the_round_trip(path, tmp_path):
    case = cfmax.Case.load(path)
    case.save("elsewhere/case.toml")
    assert cfmax.Case.load("elsewhere/case.toml") == case == cfmax.Case.from_toml(case.to_toml()) == eval(repr(case), vars(cfmax))
    original = tomllib.loads(path.read_text())
    assert cfmax.table.with_files(original, lambda name: str(path.parent / name)) == tomllib.loads(case.to_toml())


def test_a_saved_case_names_its_files_relative_to_itself(run, tmp_path):
    (tmp_path / "job").mkdir()
    (tmp_path / "job" / "it's.csv").write_text("0.2,0.2\n0.8,0.2\n0.5,0.8\n")
    case = disc(0.2)
    case.regions[0].shape = cfmax.Polygon(file=tmp_path / "job" / "it's.csv")
    case.save("job/case.toml")
    wanted = cfmax.run(case)["p"]["Ez"]
    (tmp_path / "job").rename("moved")
    assert np.array_equal(run(tmp_path / "moved" / "case.toml").table("p")["Ez"], wanted)


def test_errors_are_the_programs(run):
    path = run.path_of(box_case(20, 1, region=[{"name": "disc", "shape": circle((0.5, 0.5), -1)}]))
    with pytest.raises(cfmax.BadInput) as loaded:
        cfmax.Case.load(path)
    assert f"cfmax: {loaded.value}\n" == harness.cfmax("check", path).stderr
    with pytest.raises(cfmax.BadInput, match="^case: region.disc.shape.radius: expected a positive number, got -1$"):
        cfmax.run(disc(-1))
    with pytest.raises(cfmax.BadInput, match="unknown key grid.cels; did you mean grid.cells"):
        cfmax.Grid(cels=3)
    with pytest.raises(cfmax.BadInput, match="shape.radius: expected a real number"):
        cfmax.run(disc(1j))
    with pytest.raises(cfmax.BadInput, match="regions: expected a list of Regions"):
        cfmax.Case(regions=[cfmax.Circle()]).check()
    with pytest.raises(AttributeError):
        disc(0.2).grid.cels = 3
    with pytest.warns(cfmax.CaseWarning, match="under-resolved") as caught:
        assert cfmax.run(disc(0.02)).warnings == [str(caught[0].message)]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_failure_is_an_exception_and_the_next_run_works(ranks, tmp_path):
    case = disc(0.2)
    case.current = cfmax.Currents(Jz="sqrt(0.3 - t)")
    with pytest.raises(cfmax.Error, match="not finite"):
        cfmax.run(case, ranks=ranks)
    steps = []
    result = cfmax.run(disc(0.2), ranks=ranks, progress=lambda progress: steps.append(progress.step))
    assert result.summary["ranks"] == ranks and steps[-1] == result.summary["steps"] and os.listdir(tmp_path) == []
    assert np.abs(result.field("Ez") - cfmax.run(disc(0.2)).field("Ez")).max() < 1e-11


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_kind_of_result_is_the_programs(run):
    path = run.path_of(monitored_case())
    output, result = run(path), pickle.loads(pickle.dumps(cfmax.run(path)))
    assert set(result) == {"s", "s_far", "p", "e", "f", "spectrum"} and result.folder is None
    for name, dataset in result.items():
        assert dataset.identical(cfmax.open(output.folder)[name]) and all("units" in array.attrs
                                                                          for array in dataset.variables.values())
        if name != "spectrum":
            last = output.table(name).dtype.names[-1]
            assert np.array_equal(dataset[last].values.ravel(), output.table(name)[last])
    assert result["s_far"]["rcs"].dims == ("frequency", "phi") and result.field("Hz", "spectrum").dims == ("frequency", "y", "x")
    assert np.array_equal(result.field("Hz", 1), output.fields(1)["Hz"])
    assert np.array_equal(result.field("Ex").x, output.nodes("Ex")[0][0])


def test_ports_and_their_runs(run):
    output = run(metal_guide(20, length_unit=1e-3, monitor=[{"name": "e", "type": "energy"}]))
    result = cfmax.open(output.folder)
    assert np.array_equal(result["s_parameters"]["s"], matrix_of(output)[1]) and result["ports"].frequency.units == "c/mm"
    assert result["ports"]["n_eff"].sel(port="in", mode=1, frequency=0.725) == pytest.approx((1 - (0.5 / 0.725) ** 2) ** 0.5, abs=1e-5)
    assert list(result["e"]["from"]) == ["in", "out"] and result.field("Ez", "ports/in").dims == ("mode", "frequency", "y", "x")


def test_results_by_wavelength_in_a_sweep():
    def guide(per_unit):
        return cfmax.Case.from_toml(harness.write_case(Path("guide.toml"), metal_guide(
            per_unit, s_parameters={"wavelengths": {"from": 1.25, "to": 1.45, "count": 5}})).read_text())
    sweep = cfmax.sweep(guide, [12, 16], "cells")
    matrix = sweep["s_parameters"]["s"].swap_dims(frequency="wavelength")
    assert np.abs(np.abs(matrix.sel({"wavelength": 1.35, "to": "out", "from": "in"})) - 1).max() < 1e-4
    assert sweep.results[0].field("Ez", "in").dims == ("mode", "frequency", "y", "x")


def test_threads_take_turns_in_a_folder_of_any_name():
    os.mkdir(b"caf\xe9")
    os.chdir(b"caf\xe9")
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda k: cfmax.run(disc(0.2), f"run{k}"), range(6)))
    assert all(result["p"].identical(results[0]["p"]) for result in results)


def test_a_folder_may_hold_the_users_files_and_a_later_format_is_refused(run):
    output = run(disc(0.2).to_dict())
    (output.folder / "notes.csv").write_text("frequency,remark\n1,mine\n")
    assert list(cfmax.open(output.folder)) == ["p"] and np.array_equal(cfmax.open(output.folder).field("Ez"), output.fields()["Ez"])
    with h5py.File(output.snapshots()[0], "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(cfmax.BadInput, match="newer cfmax"):
        cfmax.open(output.folder).snapshot()


def test_stepping_gives_the_runs_fields():
    with cfmax.Simulation(disc(0.2)) as simulation:
        x, y = simulation.coordinates("Ez")
        assert np.abs(simulation.field("Ez") - np.sin(np.pi * x) * np.sin(np.pi * y)[:, None]).max() < 1e-14
        simulation.advance(7)
        assert simulation.step == 7 and simulation.time == pytest.approx(7 * simulation.dt)
        with pytest.raises(cfmax.BadInput, match="no component"):
            simulation.field("Ex")
        result = simulation.run()
        assert np.array_equal(simulation.field("Hx"), result.field("Hx")) and result["p"].identical(cfmax.run(disc(0.2))["p"])
    with pytest.raises(cfmax.BadInput, match="closed"):
        simulation.advance()


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_leaves_a_checkpoint(run, tmp_path, ranks):
    path = run.path_of(ENDLESS)
    text = f"""import cfmax
try:
    cfmax.run({str(path)!r}, "kept", ranks={ranks}, progress=lambda progress: open("stepping", "w").close())
except KeyboardInterrupt:
    case = cfmax.Case.load({str(path)!r})
    case.time.end = cfmax.open("kept").summary["time"] + 1
    print(cfmax.run(case, "kept", restart=True).summary["status"])"""
    with subprocess.Popen([sys.executable, "-c", text], env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as child:
        while child.poll() is None and not (tmp_path / "stepping").exists():
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        printed, messages = child.communicate(timeout=300)
    assert printed == "finished\n" and "restarting from" in messages


def test_under_mpirun_with_and_without_mpi4py(tmp_path):
    disc(0.2).save("disc.toml")
    tell = "print(result.summary['ranks'], f\"{result['p']['Ez'].values[-1]:.10f};\", end='')"
    wanted = f"{cfmax.run(disc(0.2))['p']['Ez'].values[-1]:.10f}"
    assert script(f"result = cfmax.run('disc.toml')\n{tell}", "mpirun", "-n", 2).count(wanted) == 2
    split = "from mpi4py import MPI\ncomm = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank // 2)"
    printed = script(f"{split}\nresult = cfmax.run('disc.toml', comm=comm)\n{tell}", "mpirun", "-n", 3)
    assert sorted(printed.split(";")[:3]) == [f"{ranks} {wanted}" for ranks in (1, 2, 2)] and os.listdir(tmp_path) == ["disc.toml"]


def test_an_exception_on_one_rank_ends_all():
    disc(0.2).save("disc.toml")
    text = "import cfmax, os\nrun = cfmax.Simulation('disc.toml')\nassert os.environ['OMPI_COMM_WORLD_RANK'] == '0'\nrun.run()"
    assert subprocess.run(["mpirun", "-n", "2", sys.executable, "-c", text], env=ENVIRONMENT, capture_output=True,
                          timeout=300).returncode


def test_a_sweep_equals_its_runs_and_keeps_them_when_one_fails():
    sweep = cfmax.sweep(disc, np.array([0.2, 0.25, 0.3]), "radius")
    assert np.array_equal(sweep["p"]["Ez"].sel(radius=0.25), cfmax.run(disc(0.25))["p"]["Ez"]) and list(sweep) == ["p"]

    def driven(end):
        case = disc(0.2)
        case.current = cfmax.Currents(Jz=f"sqrt({end} - t)")
        return case
    with pytest.raises(cfmax.SweepError, match="^end = 0.3: .*not finite") as failure:
        cfmax.sweep(driven, [0.3, 9], "end")
    assert failure.value.results[0] is None and failure.value.results[1].summary["status"] == "finished"


def test_twenty_radii_do_not_grow_in_memory():
    if "asan" in os.environ.get("LD_PRELOAD", ""):
        pytest.skip("the sanitizer holds on to what is freed")
    pages = list(map(int, script(f"""case = cfmax.Case.load({str(CYLINDER)!r})
case.grid.cells, case.time = 132, cfmax.Time(end=2)
for k in range(20):
    case.regions[0].shape.radius = 0.3 + 0.005 * k
    cfmax.run(case, progress=False)
    print(open("/proc/self/statm").read().split()[1])""").split()))
    assert len(pages) == 20 and (pages[-1] - pages[3]) * os.sysconf("SC_PAGE_SIZE") < 4e6


def test_a_case_is_drawn_with_its_schemes(tmp_path):
    legend = cfmax.Case.load(CYLINDER).plot().axes[-1].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["ε = 1", "ε = 2.25", "absorbing layer", "patches", "source", "monitor"]
    done = harness.cfmax("check", "--plot", RUNS / "3d" / "torus.toml")
    assert done.stdout.endswith("# picture: out/torus.png\n") and (tmp_path / "out" / "torus.png").read_bytes().startswith(b"\x89PNG")


def test_a_layout_is_flattened_merged_and_scaled(tmp_path):
    library = gdspy.GdsLibrary(unit=1e-9, precision=1e-10)
    part, top = (gdspy.Cell(name, exclude_from_current=True) for name in ("part", "top"))
    part.add([gdspy.Rectangle((0, 0), (100, 200), layer=3), gdspy.Rectangle((100, 0), (200, 200), layer=3), gdspy.Round((0, 0), 50)])
    library.add([top.add(gdspy.CellArray(part, 2, 1, (400, 0), (200, 400))), part])
    library.write_gds("chip.gds")
    prisms = cfmax.read_gds("chip.gds", 3, from_=0, to=0.2)
    assert sorted(sorted(prism.base.vertices) for prism in prisms) == [
        [[x, y] for x in pair for y in (0.4, 0.6)] for pair in ((0.2, 0.4), (0.6, 0.8))] and prisms[0].to == 0.2
    case = disc(0.2)
    case.regions = [cfmax.Region(shape=shape, medium="pec") for shape in cfmax.read_gds("chip.gds", (3, 0))]
    assert case.check().count("# surface of") == 2
    content = (tmp_path / "chip.gds").read_bytes()
    (tmp_path / "skewed.gds").write_bytes(content.replace(struct.pack(">2i", 10000, 4000), struct.pack(">2i", 10000, 6000)))
    assert sorted(min(shape.vertices) for shape in cfmax.read_gds("skewed.gds", 3, unit=1e-3)) == [[2e-4, 4e-4], [6e-4, 5e-4]]
    (tmp_path / "torn.gds").write_bytes(content[:200])
    for arguments, words in ((("chip.gds", 7), r"has: \(0, 0\), \(3, 0\)"), (("torn.gds", 3), "not a whole"),
                             ((CYLINDER, 3), "not a GDSII")):
        with pytest.raises(cfmax.BadInput, match=words):
            cfmax.read_gds(*arguments)


def test_the_examples(tmp_path):
    shell(sys.executable, RUNS / "python" / "stepping.py", env=ENVIRONMENT)
    powers = np.array(shell(sys.executable, RUNS / "python" / "bragg_filter.py", env=ENVIRONMENT).strip("[]\n").split(), float)
    assert np.abs(powers - [bragg_transmission(plugs) for plugs in (1, 2, 3, 5)]).max() < 1e-3
    assert {path.name for path in tmp_path.rglob("*.png")} == {"stepping.png", "bragg_case.png", "bragg_filter.png"}


def bragg_transmission(plugs):
    def line(beta, length):
        return np.array([[np.cos(beta * length), np.sin(beta * length) / beta],
                         [-beta * np.sin(beta * length), np.cos(beta * length)]])
    air = beta_of(0.75)
    (a, b), (c, d) = np.linalg.matrix_power(line(air, 0.45) @ line(beta_of(0.75, epsilon=2.25), 0.25), plugs)
    return abs(2 / (a + d + 1j * (c / air - b * air))) ** 2


def test_the_tutorial_runs_as_written():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python-tutorial.md").read_text(), re.DOTALL)
    printed = script("import warnings\nwarnings.simplefilter('error', cfmax.CaseWarning)\n" + "".join(blocks))
    assert f"{exact.cylinder_widths(2 * np.pi * 0.7, 0.4, 'TMz', 2.25)[0]:.3f}" in printed


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.study)])
def test_pip_installs_it_into_a_new_environment(run, tmp_path, source):
    shell(sys.executable, "-m", "venv", "--system-site-packages", "env")
    clean = {**{key: value for key, value in os.environ.items() if key != "PYTHONPATH"}, "PIP_NO_INDEX": "1", "MPLBACKEND": "agg"}
    if source == "wheel":
        shell("env/bin/pip", "wheel", "--no-deps", ROOT, env={**clean, "CFMAX_BUILD_DIR": str(BUILD)})
    shell("env/bin/pip", "install", next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}", env=clean)
    example = RUNS / "python" / "cylinder.py"
    shell("env/bin/python", example, env=clean)
    assert len(example.read_text().splitlines()) <= 15 and (tmp_path / "out" / "cylinder.png").exists()
    wanted = run(CYLINDER, output={"fields": []}).table("width")
    assert np.array_equal(Output(tmp_path / "out" / "cylinder").table("width"), wanted)
    assert "width.png" in shell("env/bin/cfmax", "plot", "out/cylinder", env=clean)


def test_an_editable_install_runs_the_checkouts_code():
    shell(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "env")
    clean = {**{key: value for key, value in os.environ.items() if key != "PYTHONPATH"}, "PIP_NO_INDEX": "1"}
    shell("env/bin/python", "-m", "pip", "install", "--editable", ROOT, env={**clean, "CFMAX_BUILD_DIR": str(BUILD)})
    disc(0.2).save("disc.toml")
    text = "import cfmax; print(cfmax.running.__file__, cfmax.run('disc.toml', ranks=2).summary['ranks'])"
    assert shell("env/bin/python", "-B", "-c", text, env=clean) == f"{ROOT / 'python' / 'cfmax' / 'running.py'} 2\n"
    assert "cfmax" in shell("env/bin/cfmax", "--version")
