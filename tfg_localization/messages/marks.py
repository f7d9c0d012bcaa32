"""The variance of -1, with which drivers mark a value as invalid."""

from __future__ import annotations


class InvalidMark:
    """Reads the mark of one quantity on one topic.

    Some drivers give -1 with every good value, and mean only that they know no accuracy. So the
    mark counts once the driver has also sent the quantity without it, or beside a placeholder.
    """

    def __init__(self) -> None:
        self._was_absent = False

    def is_set(self, variance: float, is_placeholder: bool = False) -> bool:
        """`is_placeholder`: whether the value is what a message holds before it is filled in."""
        if variance < 0:
            return self._was_absent or is_placeholder
        self._was_absent = True
        return False
