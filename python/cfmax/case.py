"""A whole case: to and from TOML, checked, and drawn."""
import json
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core
from .errors import BadInput, CaseWarning
from .ranks import MOST_RANKS, count_of
from .table import Table, with_files
from .tables import FileName, Monitor, Port, Region, Source, TopLevel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The tables and lists that a case always has as attributes. Empty ones are left out of its file.
OPTIONAL_PARTS = ("time", "boundary", "scheme", "medium", "output", "checkpoint", "constants", "region", "source", "monitor", "port")
LISTS: dict[str, type[Table]] = {"regions": Region, "sources": Source, "monitors": Monitor, "ports": Port}


class Case(TopLevel):
    """The top level of a case file. A `file` is relative to the working directory; loading makes it absolute."""

    __slots__ = ("_loaded",)
    #: The text that it was read from, and what that gave. While they agree, messages name that file and its lines.
    _loaded: tuple[_core.CaseText, dict[str, Any]]

    @classmethod
    def load(cls, path: FileName) -> "Case":
        """Reads a case file, and refuses it as `cfmax run` would."""
        return cls._read(cls._text_in(path))

    @staticmethod
    def _text_in(path: FileName) -> _core.CaseText:
        name = os.fsencode(path)
        return _core.CaseText(_core.read_text(name), name.decode(errors="replace"), os.path.abspath(os.path.dirname(name)))

    @classmethod
    def from_toml(cls, text: str) -> "Case":
        return cls._read(_core.CaseText(text.removeprefix("\ufeff"), "case", os.getcwdb()))

    @classmethod
    def _read(cls, text: _core.CaseText) -> "Case":
        text.validate()
        case = cls._from_dict(with_files(text.parse(), text.path_of))
        case._loaded = text, case.to_dict()
        return case

    def to_dict(self) -> dict[str, Any]:
        for name, kind in LISTS.items():
            items = getattr(self, name)
            if not isinstance(items, (list, tuple)) or any(isinstance(item, Table) and not isinstance(item, kind) for item in items):
                raise BadInput(f"case: {name}: expected a list of {kind.__name__}s" + ", each with its shape" * (kind is Region))
        return {key: value for key, value in super().to_dict().items() if key not in OPTIONAL_PARTS or value not in ({}, [])}

    def to_toml(self) -> str:
        """With absolute file names, so that the text runs from any folder."""
        return _core.to_toml(with_files(self.to_dict(), os.path.abspath))

    def save(self, path: FileName) -> None:
        """Files in or below that folder are named relative to it, so that the folder can be copied to a cluster."""
        folder = Path(os.path.abspath(path)).parent

        def relocated(name: str) -> str:
            file = Path(os.path.abspath(name))
            return str(file.relative_to(folder) if file.is_relative_to(folder) else file)
        text = _core.to_toml(with_files(self.to_dict(), relocated))
        folder.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text, encoding="utf-8")

    def check(self, ranks: int = 1) -> str:
        """What `cfmax check` prints below the case. It raises and warns as that does."""
        return self._preview(count_of("ranks", ranks, 1, MOST_RANKS), False)[0]

    def plot(self) -> "Figure":
        """The geometry, the absorbing layer, sources, monitors, ports, and each surface's scheme."""
        from matplotlib import pyplot

        from .plot.sketch import draw_sketch
        sketch = json.loads(self._preview(1, True)[1])
        figure = pyplot.figure()
        draw_sketch(figure, sketch)
        if "inline" in pyplot.get_backend():
            # A notebook would show it twice.
            pyplot.close(figure)
        return figure

    def _preview(self, ranks: int, draws: bool) -> tuple[str, str]:
        report, doubts, sketch = _core.preview(self._text(), ranks, draws)
        for doubt in doubts:
            warnings.warn(doubt, CaseWarning, stacklevel=3)
        return report, sketch

    def _text(self) -> _core.CaseText:
        values = self.to_dict()
        if hasattr(self, "_loaded") and self._loaded[1] == values:
            return self._loaded[0]
        return _core.CaseText(_core.to_toml(values), "case", os.getcwdb(), has_lines=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.to_dict() == other.to_dict()
