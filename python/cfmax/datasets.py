"""Reads the files of a run into Datasets with named axes and units."""
import csv
import io
import json
import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray import Dataset

from . import _core
from .errors import BadInput, Error

COMPONENTS = ("Ex", "Ey", "Ez", "Hx", "Hy", "Hz")
#: The columns that say where a row belongs, and those that hold text.
AXES = ("t", "frequency", "theta", "phi", "m", "n", "to", "from", "port", "mode", "cells")
LABELS = ("to", "from", "port")
WHOLE_NUMBERS = ("m", "n", "mode", "point", "cells")
LIGHT_SPEED = 299792458
LENGTH_NAMES = {1: "m", 1e-2: "cm", 1e-3: "mm", 1e-6: "µm", 1e-9: "nm"}
#: Wavelengths, and the frequencies of a range, are rounded to so many digits, so that 0.7000000000000001 can be selected as 0.7.
RANGE_DIGITS = 15

Units = dict[str, str]


def units_of(case: dict[str, Any]) -> Units:
    """By column. Without `length_unit`, the unit of length is called a."""
    is_si = str(case.get("units", "")).strip().lower() == "si"
    is_flat = len(case.get("grid", {}).get("min", ())) == 2
    unit = case.get("length_unit")
    length = "m" if is_si else "a" if unit is None else LENGTH_NAMES.get(unit, f"({unit} m)")
    per_length = "/m" * is_flat

    def physical(name: str) -> str:
        return name if is_si else "natural"
    return {
        "t": "s" if is_si else f"{length}/c", "frequency": "Hz" if is_si else f"c/{length}",
        **dict.fromkeys(("x", "y", "z", "wavelength"), length), **dict.fromkeys(("kx", "ky", "kz"), f"1/{length}"),
        **dict.fromkeys(("scattering", "absorption", "rcs"), length if is_flat else f"{length}²"),
        **dict.fromkeys(("theta", "phi", "angle"), "degrees"),
        **dict.fromkeys(("q", "directivity", "forward", "backward", "re", "im", "s", "n_eff"), "1"),
        **{name + part: physical("V/m" if name[0] == "E" else "A/m") for name in COMPONENTS for part in ("", "_im")},
        "amplitude": physical("A/m" if str(case.get("grid", {}).get("polarization")).lower() == "tez" else "V/m"),
        "energy": physical(f"J{per_length}"), "flux": physical(f"J·s{per_length}"),
        "power": physical("J·s/(m·rad)" if is_flat else "J·s/sr"),
    }


def labelled(dataset: Dataset, units: Units) -> Dataset:
    if "frequency" in dataset.dims:
        speed = LIGHT_SPEED if units["frequency"] == "Hz" else 1
        dataset = dataset.assign_coords(wavelength=("frequency", rounded((speed / dataset["frequency"]).values)))
    for name, variable in dataset.variables.items():
        if unit := units.get(str(name)) or units.get(str(name).split("_")[0]):
            variable.attrs["units"] = unit
    return dataset


def rounded(frequencies: NDArray[Any]) -> NDArray[Any]:
    return np.array([float(f"{frequency:.{RANGE_DIGITS}g}") for frequency in frequencies])


def read_columns(path: Path) -> dict[str, NDArray[Any]]:
    """A row that a running job has half written is left out."""
    text = path.read_text(encoding="utf-8")
    names, *rows = csv.reader(io.StringIO(text[:text.rfind("\n") + 1], newline=""))
    try:
        return {name: np.array([row[k] for row in rows], str if name in LABELS else float).astype(
            str if name in LABELS else int if name in WHOLE_NUMBERS else float) for k, name in enumerate(names)}
    except (ValueError, IndexError) as error:
        raise BadInput(f"{path}: is not as its run left it ({error}); run the case again") from None


def read_table(path: Path, units: Units, is_range: bool) -> Dataset:
    columns = read_columns(path)
    if "q" in columns:
        # Resonances are found, not asked for, so they are counted.
        dataset = Dataset({name: ("mode", values) for name, values in columns.items()})
        return labelled(dataset.set_coords("frequency"), units)
    if is_range:
        columns["frequency"] = rounded(columns["frequency"])
    axes, places = {}, []
    for name in [name for name in columns if name in AXES]:
        values, first, place = np.unique(columns.pop(name), return_index=True, return_inverse=True)
        # Orders rise; all else keeps the case's order.
        order = np.arange(len(values)) if name in ("m", "n") else np.argsort(first)
        axes[name] = values[order]
        places.append(np.argsort(order)[place])
    dataset = Dataset(coords=axes)
    for name, values in columns.items():
        # An order that does not propagate has no angle, and carries no power.
        full = np.full([len(axis) for axis in axes.values()], 0.0 if name in ("forward", "backward") else np.nan)
        full[tuple(places)] = values
        dataset[name] = list(axes), full
    if "re" in dataset:
        dataset["s"] = dataset["re"] + 1j * dataset["im"]
    return labelled(dataset, units)


def read_fields(path: Path, units: Units, is_range: bool = False) -> Dataset:
    """A snapshot, a spectrum, or the modes of a port."""
    name_of_file = os.fsencode(path)
    has = partial(_core.has_array, name_of_file)

    def read(name: str) -> NDArray[Any]:
        shape, content = _core.read_array(name_of_file, name)
        values: NDArray[Any] = np.frombuffer(content)
        return (values if values.size == math.prod(shape) else values.view(complex)).reshape(shape)

    if (version := _core.read_attribute(name_of_file, "format_version")) > _core.format_version:
        raise BadInput(f"{path}: has format_version {version:g}; open it with a newer cfmax")
    leading: dict[str, Any] = {}
    indices = read("n_eff") if has("n_eff") else None
    if indices is not None:
        leading["mode"] = 1 + np.arange(len(indices))
    if has("frequency"):
        leading["frequency"] = rounded(read("frequency")) if is_range else read("frequency")
    dataset = Dataset(coords=leading or {"t": _core.read_attribute(name_of_file, "time")})
    for name in filter(has, COMPONENTS):
        axes = {f"{axis}_{name}": read(f"coordinates/{name}/{axis}") for axis in "zyx" if has(f"coordinates/{name}/{axis}")}
        dataset = dataset.assign_coords(axes).assign({name: ([*leading, *axes], read(name))})
    if indices is not None:
        dataset["n_eff"] = list(leading), indices
    if leading and units["Ex"] != "natural":
        units = {**units, **{name: f"{units[name]} at unit power" if "mode" in leading else f"{units[name]}·s" for name in COMPONENTS}}
    return labelled(dataset, units)


def read_file(path: Path, units: Units, keys: dict[str, Any]) -> Dataset:
    """`keys` are those of its monitor."""
    is_range = isinstance(keys.get("frequencies"), dict)
    return read_table(path, units, is_range) if path.suffix == ".csv" else read_fields(path, units, is_range)


def is_ours(path: Path) -> bool:
    """The user may keep other files in the folder."""
    if path.suffix == ".h5":
        try:
            return all(_core.has_array(os.fsencode(path), name) for name in ("frequency", "coordinates"))
        except Error:
            return False
    with path.open(encoding="utf-8", errors="replace") as file:
        names = file.readline().strip().split(",")
    return names[0] in (*AXES, "point") and set(names) <= {*AXES, *units_of({}), "point", "field_max", "field_l1", "div_max", "div_l1"}


def readers_in(folder: Path, case: dict[str, Any]) -> Iterator[tuple[str, Callable[[], Dataset]]]:
    monitors = {monitor["name"] + ending: monitor for ending in ("_far", "") for monitor in case.get("monitor", [])}
    for path in sorted([*folder.glob("*.csv"), *folder.glob("*.h5"), *folder.glob("ports/*.h5")]):
        name = path.relative_to(folder).with_suffix("").as_posix()
        if path.is_file() and is_ours(path):
            yield name, partial(read_file, path, units_of(case), monitors.get(name, case.get("s_parameters", {})))


def excitations_in(folder: Path) -> list[Path]:
    runs = [case.parent for case in folder.glob("excite_*/case.toml") if case.parent.name.removeprefix("excite_").isdigit()]
    return sorted(runs, key=lambda run: (len(run.name), run.name))


def excited_in(run: Path) -> str:
    """The label of the mode that a run drives; its folder's name until it has ended."""
    summary = run / "summary.json"
    return str(json.loads(summary.read_bytes()).get("excited", run.name) if summary.exists() else run.name)
