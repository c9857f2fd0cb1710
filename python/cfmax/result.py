"""What a run has written, as xarray Datasets."""
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .case import Case
from .errors import BadInput
from .tables import FileName

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def stacked(parts: Sequence["Dataset"], axis: str, labels: Sequence[Any]) -> "Dataset":
    """Where the other axes differ, what a part lacks is NaN."""
    import numpy as np
    import xarray
    if any(axis in part.variables or axis in part.dims for part in parts):
        raise BadInput(f'the results already have a "{axis}"; give the parameter another name')
    are_scalars = all(np.ndim(label) == 0 for label in labels)
    whole = xarray.concat(parts, axis, data_vars="all", coords="different", compat="equals", join="outer")
    return whole.assign_coords({axis: list(labels if are_scalars else map(str, labels))})


class Result(Mapping[str, "Dataset"]):
    """The Datasets of a run, by the stems of their files. Each is read when it is first asked for."""

    def __init__(self, folder: FileName) -> None:
        from . import datasets
        path = Path(folder).absolute()
        if not any((path / name).is_file() for name in ("case.toml", "convergence.csv", "bands.csv")):
            raise BadInput(f"{folder}: holds no run; name a folder that cfmax run, converge or bands wrote")
        #: None if the run kept none.
        self.folder: Path | None = path
        #: summary.json; empty until the run has ended.
        self.summary: dict[str, Any] = json.loads((path / "summary.json").read_bytes()) if (path / "summary.json").exists() else {}
        case = next((file for file in (path / "case.toml", *sorted(path.glob("*/case.toml"))) if file.exists()), None)
        keys = Case._text_in(case).parse() if case else {}
        self._entries: dict[str, Dataset | Callable[[], Dataset]] = dict(datasets.readers_in(path, keys))
        self._snapshots: list[Dataset | Callable[[], Dataset]] = [
            partial(datasets.read_fields, file, datasets.units_of(keys)) for file in sorted(path.glob("fields/[0-9]*.h5"))]
        #: With several excitations, the run of each, by the mode that it drives.
        self.runs = {datasets.excited_in(run): Result(run) for run in datasets.excitations_in(path)}

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", []))

    @property
    def snapshot_count(self) -> int:
        return len(self._snapshots)

    def snapshot(self, number: int = -1) -> "Dataset":
        """The components lie on their own nodes, so each has its own axes, such as x_Ez."""
        if not -len(self._snapshots) <= number < len(self._snapshots):
            raise IndexError(f"the run has {len(self._snapshots)} snapshots; "
                             + ("each of result.runs has its own" if self.runs else "see output.every and output.fields"))
        entry = self._snapshots[number]
        return entry() if callable(entry) else entry

    def field(self, component: str, of: int | str = -1) -> "DataArray":
        """One component on the axes x, y and z: of a snapshot by its number, or of a spectrum or port by its name."""
        fields = self[f"ports/{of}" if of not in self and f"ports/{of}" in self else of] if isinstance(of, str) else self.snapshot(of)
        if component not in fields:
            raise KeyError(f'there is no component "{component}"; there are: {", ".join(map(str, fields))}')
        array = fields[component]
        return array.rename({axis: str(axis)[0] for axis in array.dims if str(axis).endswith(f"_{component}")})

    def __getitem__(self, name: str) -> "Dataset":
        if name not in self:
            raise KeyError(f'the run has no "{name}"; it has: {", ".join(self) or "no monitors"}')
        if name not in self._entries:
            return stacked([run[name] for run in self.runs.values()], "from", list(self.runs))
        entry = self._entries[name]
        self._entries[name] = dataset = entry() if callable(entry) else entry
        return dataset

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._entries, *(name for name in next(iter(self.runs.values()), ())
                                                     if all(name in run for run in self.runs.values()))]))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return f"<cfmax.Result, {self.summary.get('status', 'open')}: {', '.join([*self, f'{self.snapshot_count} snapshots'])}>"

    def _detached(self) -> "Result":
        """Reads everything, so that the folder may go."""
        self._entries = {name: self[name] for name in self._entries}
        self._snapshots = [self.snapshot(number) for number in range(self.snapshot_count)]
        self.runs = {label: run._detached() for label, run in self.runs.items()}
        self.folder = None
        return self


def open(folder: FileName) -> Result:
    """The results in a folder that `cfmax run`, `converge` or `bands` wrote, or is writing."""
    return Result(folder)
