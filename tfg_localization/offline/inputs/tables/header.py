"""Columns by what their names say, whatever the case, the separators and the prefix.

`field.header.stamp`, `/gps/fix/header/stamp` and `Header_Stamp` all end in the same two words.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import NamedTuple

from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.names import WORD, key_of, words_of
from tfg_localization.offline.inputs.selection import Field
from tfg_localization.offline.inputs.sensors import Column

_UNIT = re.compile(r"[\[(]\s*(?!\d+[\])])([^\[\]()]*?)\s*[\])][\s\"':]*$")  # but not an index
_MATRIX_INDEX = re.compile(r"\[(\d);(\d)\]")  # as PlotJuggler writes it


class Place(NamedTuple):
    """Where a column is."""

    position: int
    unit: str = ""
    item: int | None = None  # of an array that is all in one cell
    has_twin: bool = False
    sign: float = 1.0
    is_everyday: bool = False  # found by a name that is not the project's own
    is_mapped: bool = False  # named by --field


class Header:
    def __init__(self, cells: list[str]) -> None:
        self.cells = cells
        self.units: list[str] = []  # as stated in brackets
        self._named: dict[str, list[Place]] = defaultdict(list)
        self._with_suffix: dict[tuple[str, str], int] = {}  # by name and last words, as in t_ms
        self._prefixes: dict[str, list[str]] = defaultdict(list)  # by what follows them
        for position, cell in enumerate(cells):
            name, unit = _MATRIX_INDEX.sub(r"row\1column\2", cell[:300]), ""
            if stated := _UNIT.search(name):
                name, unit = name[: stated.start()], units.spelling(stated[1])
            self.units.append(unit)
            self._named[key_of(name)].append(Place(position, unit))
            for word in WORD.finditer(name):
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

    def name(self, position: int) -> str:
        """As it is written, without a comment mark or a unit."""
        return _UNIT.sub("", self.cells[position][:300]).strip("#% ")

    def place_of(self, field: Field, name: str) -> Place | None:
        """The column with exactly that name, or else with the same words."""
        exact = [i for i, cell in enumerate(self.cells) if name in (cell.strip(), self.name(i))]
        found = exact or [place.position for place in self._named.get(key_of(name), ())]
        if not found or not (exact or key_of(name)):
            return None
        unit = field.unit or self.unit_of(found[0], field.column)
        return Place(found[0], unit, has_twin=len(found) > 1, sign=field.sign, is_mapped=True)

    def unit_of(self, position: int, column: Column) -> str:
        """As stated in brackets, or else by the last words of the name, as in speed_km_h."""
        words = words_of(self.name(position))
        by_key = {key_of(unit): unit for unit in column.units if len(key_of(unit)) > 1}
        endings = ("".join(words[start:]) for start in range(1, len(words)))
        return self.units[position] or next((by_key[e] for e in endings if e in by_key), "")

    def prefixes(self, column: Column) -> list[str]:
        """All that may stand before this column's name, as it is written."""
        endings = [
            key_of(name) + key_of(unit) for name in column.names for unit in ("", *column.units)
        ]
        found = (prefix for ending in endings for prefix in self._prefixes.get(ending, ()))
        return list({key_of(prefix): prefix for prefix in found}.values())

    def __str__(self) -> str:
        names = ", ".join(filter(None, map(str.strip, self.cells)))
        return names if len(names) < 400 else f"{names:.400}..."
