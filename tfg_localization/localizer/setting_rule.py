"""What one setting means, and which values it accepts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tfg_localization.localizer.reals import NotANumberError, real


@dataclass(frozen=True)
class Rule:
    """`kind` is the type of the value, or of its items."""

    description: str
    kind: type
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    is_list: bool = False
    lengths: tuple[int, ...] = ()

    @property
    def accepts(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        span = f" from {self.limits[0]:g} to {self.limits[1]:g}" if self.limits else ""
        if not self.is_list:
            return {bool: "true or false", str: "text", float: f"a number{span}"}[self.kind]
        count = " or ".join(str(length) for length in self.lengths if length)
        items = "names" if self.kind is str else f"numbers{span}"
        return f"a list of {count} {items}" if count else f"a list of {items}"

    def convert(self, value: object) -> object:
        """Return the value in its declared type, or raise ValueError."""
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not self.is_list:
            return self._item(value)
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, (list, tuple)) or len(items) not in (self.lengths or [len(items)]):
            raise ValueError
        return tuple(self._item(item) for item in items)

    def _item(self, value: object) -> object:
        if isinstance(value, np.bool_):
            value = bool(value)
        if self.limits:
            try:
                number = real(value)
            except NotANumberError:
                raise ValueError from None
            if isinstance(value, bool) or not self.limits[0] <= number <= self.limits[1]:
                raise ValueError
            return number
        if not isinstance(value, self.kind) or (self.choices and value not in self.choices):
            raise ValueError
        return value
