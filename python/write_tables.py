"""Prints cfmax/tables.py, from the table of keys in src/problem/keys.cpp.

usage: /usr/bin/python3 python/write_tables.py build > python/cfmax/tables.py
"""
import importlib.util
import sys
import sysconfig
import textwrap
from pathlib import Path
from typing import NamedTuple

HEADING = '''"""A class for each table of a case. python/write_tables.py makes this file from the table of keys."""
from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Union

from .table import Table

if TYPE_CHECKING:
    from numpy import floating, integer
    from numpy.typing import NDArray

#: Text is a formula.
Number = Union[float, str, "floating[Any]", "integer[Any]"]
Whole = Union[int, str, "integer[Any]"]
Numbers = Union[Sequence[Number], "NDArray[Any]"]
Points = Union[Sequence[Numbers], "NDArray[Any]"]
FileName = Union[str, os.PathLike[str]]'''
VALUES = {"number": "Number", "whole": "Whole", "numbers": "Numbers", "points": "Points", "text": "str", "file": "FileName",
          "flag": "bool",
          "constants": "dict[str, Number]"}
#: The tables with a class for each `type`.
FAMILIES = ("shape", "source", "monitor")
#: Types that have no key of their own.
BARE_TYPES = {"monitor": ["energy"]}
#: What a case always has as an attribute, so that `case.time.end = 5` works.
SECTIONS = ("grid", "time", "boundary", "scheme", "medium", "output", "checkpoint")
WIDTH = 120


class Key(NamedTuple):
    table: str
    names: str
    types: str
    holds: str
    fallback: str
    description: str


def class_name(name: str) -> str:
    return name.title().replace("_", "").replace(" ", "")


def annotation(kind: str) -> str:
    if kind.startswith("["):
        return f"Sequence[{annotation(kind[1:-1])}]"
    return " | ".join(VALUES.get(part) or class_name(part) for part in kind.split("|"))


def attribute(key: Key, name: str, kind: str) -> str:
    if key.table == "top level" and kind.startswith("["):
        return f"{name}s: list[{annotation(kind[1:-1])}] = field(default_factory=list)"
    if key.table == "top level" and name in (*SECTIONS, "constants"):
        return f"{name}: {annotation(kind)} = field(default_factory={'dict' if name == 'constants' else annotation(kind)})"
    return f"{name}{'_' * (name == 'from')}: {annotation(kind)} | None = None"


def write_class(table: str, type_: str, keys: list[Key], inherited: list[Key]) -> None:
    def kinds(key: Key) -> dict[str, str]:
        return {name: key.holds.replace("own", name) for name in key.names.split()}
    inner = {name: part for key in inherited + keys for name, kind in kinds(key).items()
             for part in kind.strip("[]").split("|") if part not in VALUES}
    print("\n\n@dataclass(kw_only=True, slots=True, repr=False)")
    print(f"class {class_name(type_ or table)}({class_name(table) if type_ else 'Table'}):")
    lines = [textwrap.fill(f"{', '.join(key.names.split())}: {key.description}" + f" Default: `{key.fallback}`." * bool(key.fallback),
                           WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8) for key in keys]
    print(f'    """The {type_ or table} table.', *[""] * bool(lines), *lines, '    """\n', sep="\n")
    print(f"    _type = {type_!r}" if type_ else f"    _table = {table!r}")
    if inner:
        print(textwrap.fill(f"_inner = {inner!r}".replace(": ", ":\0"), WIDTH, initial_indent=" " * 4,
                            subsequent_indent=" " * 14).replace("\0", " "))
    for key in keys:
        for name, kind in kinds(key).items():
            print(f"    {attribute(key, name, kind)}")


def main(build: Path) -> None:
    # The package cannot be imported while its tables are being written.
    spec = importlib.util.spec_from_file_location("_core",
                                                  build / "python" / "cfmax" / f"_core{sysconfig.get_config_var('EXT_SUFFIX')}")
    assert spec
    keys = [Key(*row) for row in importlib.util.module_from_spec(spec).keys()]
    print(HEADING)
    names = []
    for table in sorted(dict.fromkeys(key.table for key in keys), key=lambda name: name == "top level"):
        own = [key for key in keys if key.table == table and (table not in FAMILIES or key.names != "type")]
        common = [key for key in own if table not in FAMILIES or not key.types]
        write_class(table, "", common, [])
        types = list(dict.fromkeys(type_ for key in own if key not in common for type_ in key.types.split())) + BARE_TYPES.get(table,
                                                                                                                               [])
        for type_ in types:
            write_class(table, type_, [key for key in own if type_ in key.types.split()], common)
        names += [table, *types] if table != "top level" else []
    print("\n\n" + textwrap.fill(f"__all__ = {sorted(map(class_name, names))!r}", WIDTH, subsequent_indent=" " * 11))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
