"""Columns by what their names say, whatever the case, the separators and the prefix.

`field.header.stamp`, `/gps/fix/header/stamp` and `Header_Stamp` all end in the same two words.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[^\W_][^\W_A-Z]*")
_UNIT = re.compile(r"[\[(]\s*(?!\d+[\])])([^\[\]()]*?)\s*[\])][\s\"':]*$")  # but not an index
_MATRIX_INDEX = re.compile(r"\[(\d);(\d)\]")  # as PlotJuggler writes it


class Column(NamedTuple):
    names: tuple[str, ...]  # the first is the proper one, and wins over the others
    units: Mapping[str, float] = {}  # what the header may state, and its factor to SI
    default: float | None = None  # stands in for the column; None if it is required
    is_text: bool = False
    is_dispensable: bool = False  # what cannot be read of it is left out, not refused


class Place(NamedTuple):
    """Where a column is."""

    position: int
    unit: str = ""
    item: int | None = None  # of an array that is all in one cell
    has_twin: bool = False


def key_of(name: str) -> str:
    return "".join(_WORD.findall(name)).casefold()


class Header:
    def __init__(self, cells: list[str]) -> None:
        self.cells = cells
        self._named: dict[str, list[Place]] = defaultdict(list)
        self._with_suffix: dict[tuple[str, str], int] = {}  # by name and last words, as in t_ms
        self._prefixes: dict[str, list[str]] = defaultdict(list)  # by what follows them
        for position, cell in enumerate(cells):
            name, unit = _MATRIX_INDEX.sub(r"row\1column\2", cell[:300]), ""
            if stated := _UNIT.search(name):
                name, unit = name[: stated.start()], stated[1].casefold()
            self._named[key_of(name)].append(Place(position, unit))
            for word in _WORD.finditer(name):
                before, rest = name[: word.start()], key_of(name[word.start() :])
                self._prefixes[rest].append(before)
                self._with_suffix[key_of(before), rest] = position

    def find(self, prefix: str, column: Column) -> Place | None:
        keys = [key_of(prefix) + key_of(name) for name in column.names]
        for key in keys:
            if places := self._named.get(key):
                return places[0]._replace(has_twin=len(places) > 1)
        for key in keys:
            for unit in column.units:
                if (position := self._with_suffix.get((key, key_of(unit)))) is not None:
                    return Place(position, unit)
        array = re.fullmatch(r"(.*\D)(\d+)", keys[0])
        if array and (places := self._named.get(array[1])):
            return Place(places[0].position, item=int(array[2]))
        return None

    def prefixes(self, column: Column) -> list[str]:
        """All that may stand before this column's name, as it is written."""
        endings = [
            key_of(name) + key_of(unit) for name in column.names for unit in ("", *column.units)
        ]
        found = (prefix for ending in endings for prefix in self._prefixes.get(ending, ()))
        return list({key_of(prefix): prefix for prefix in found}.values())

    def __str__(self) -> str:
        names = ", ".join(cell.strip() for cell in self.cells)
        return names if len(names) < 400 else f"{names:.400}..."
