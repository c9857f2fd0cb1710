"""The base of the classes that stand for a case's tables."""
import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

from . import _core
from .errors import BadInput

Self = TypeVar("Self", bound="Table")

#: The classes, by the name of their table and their `type`.
CLASSES: dict[tuple[str, str], type["Table"]] = {}
#: Python has no attribute `from`, and a list reads better in the plural.
ATTRIBUTES = {"from": "from_", "region": "regions", "source": "sources", "monitor": "monitors", "port": "ports"}
KEYS = {attribute: key for key, attribute in ATTRIBUTES.items()}


class Table:
    """An attribute that is None is a key left out. Values are checked when the case is, by the program's own reader."""

    __slots__ = ()
    _table: ClassVar[str] = ""
    _type: ClassVar[str] = ""
    #: For each key that may hold tables, their kind.
    _inner: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        # A user's own subclass does not take the place of ours.
        if cls.__module__.startswith(f"{__package__}."):
            CLASSES[cls._table, cls._type] = cls

    def __new__(cls: type[Self], *_: Any, **values: Any) -> Self:
        known = cls._attributes()
        for name in values:
            if name not in known and cls.__module__.startswith(f"{__package__}."):
                raise BadInput(_core.unknown_key("" if cls._table == "top level" else cls._table, name, cls._type, known))
        return object.__new__(cls)

    @classmethod
    def _attributes(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls) if field.init]

    def __repr__(self) -> str:
        given = ((name, getattr(self, name)) for name in self._attributes())
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in given if value is not None)})"

    def to_dict(self) -> dict[str, Any]:
        """As the case file has it."""
        values = {KEYS.get(name, name): getattr(self, name) for name in self._attributes()}
        return dict(plain({"type": self._type or None, **values}))

    @classmethod
    def _from_dict(cls: type[Self], values: Mapping[str, Any]) -> Self:
        def typed(value: Any, table: str) -> Any:
            if isinstance(value, list):
                return [typed(item, table) for item in value]
            if not isinstance(value, dict):
                return value
            kind = CLASSES.get((table, str(value.get("type", "")).strip().lower())) or CLASSES.get((table, ""))
            return kind._from_dict(value) if kind else value
        return cls(**{ATTRIBUTES.get(key, key): typed(value, cls._inner[key]) if key in cls._inner else value
                      for key, value in values.items() if key != "type" or not cls._type})


def plain(value: Any) -> Any:
    """In dictionaries, lists, text and numbers."""
    if isinstance(value, Table):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, (list, tuple, range)):
        return [plain(item) for item in value]
    if hasattr(value, "__array__"):
        return value.__array__().tolist()
    return value


def with_files(value: Any, change: Callable[[str], str]) -> Any:
    """A copy of plain values, with each `file` changed."""
    if isinstance(value, list):
        return [with_files(item, change) for item in value]
    if not isinstance(value, dict):
        return value
    return {key: item if key == "constants" else change(item) if key == "file" and isinstance(item, str) else with_files(item, change)
            for key, item in value.items()}
