"""Names of columns, files and topics, whatever their letter case and separators."""

from __future__ import annotations

import re

WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[^\W_][^\W_A-Z]*")


def words_of(name: str) -> list[str]:
    """`Nav.RateDown` is nav, rate and down."""
    return [word.casefold() for word in WORD.findall(name)]


def key_of(name: str) -> str:
    """The same for `header.stamp`, `header/stamp` and `HeaderStamp`."""
    return "".join(WORD.findall(name)).casefold()


def mentions(name: str, words: str) -> bool:
    """Whether the name has one of these words, which are separated by spaces. imu0 has imu."""
    return any(word.rstrip("0123456789") in words.split() for word in words_of(name))
