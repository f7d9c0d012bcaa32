"""The troubleshooting page's entries for a report's problems, so that help needs no network."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from urllib.parse import quote

from tfg_localization.offline.report.markup import Markup, tag
from tfg_localization.offline.wording.problems import HELP_PAGE

_TABLE = re.compile(r"(?m)^(\|.*)\n\|[-:| ]+\n((?:\|.*\n?)+)")
_LINK = re.compile(r"\[([^]]+)\]\(([^)#]*)[^)]*\)")
_LEVEL = re.compile(r"^\*\*Error\.\*\* ")  # the problem's own badge says its level


def help_link(code: str) -> Markup:
    return tag("a", "Help", href=f"#{_anchor(code)}", aria_label=f"Help on {code}")


def help_section(codes: Iterable[str]) -> str:
    items = [_item(code) for code in dict.fromkeys(codes)]
    if not items:
        return ""
    return tag(
        "section",
        tag("h2", "Help on these problems"),
        tag("p", f"From tfg_localization's {HELP_PAGE}, which lists every code."),
        tag("ul", *items, class_="list help"),
    )


def _item(code: str) -> Markup:
    paragraphs = [
        tag("p", tag("b", f"{heading}: "), *_inline(text))
        for heading, text in _rows().get(code, ())
    ]
    missing = [tag("p", "That page has no entry for this code.")]
    return tag("li", tag("h3", tag("code", code)), *(paragraphs or missing), id=_anchor(code))


def _anchor(code: str) -> str:
    return f"help-{quote(code, safe='')}"


@cache
def _rows() -> dict[str, list[tuple[str, str]]]:
    """By code, each further cell of its row with its column's heading."""
    # In the source tree this file is a link to the page in docs/, and installing copies it.
    page = files(__package__).joinpath("troubleshooting.md")
    rows: dict[str, list[tuple[str, str]]] = {}
    for header, body in _TABLE.findall(page.read_text(encoding="utf-8") if page.is_file() else ""):
        for codes, *cells in map(_cells, body.splitlines()):
            entry = list(zip(_cells(header)[1:], cells, strict=False))
            rows |= dict.fromkeys(re.findall("`(.+?)`", codes), entry)
    return rows


def _cells(row: str) -> list[str]:
    return row.strip("| ").split(" | ")


def _inline(markdown: str) -> list[str]:
    """Code stays code. A link becomes the name of its page, which the reader may not have."""

    def named(link: re.Match[str]) -> str:
        text, page = link.groups()
        return f"{text} ({'' if '://' in page else 'docs/'}{page})" if page else text

    text = _LINK.sub(named, _LEVEL.sub("", markdown)).replace("**", "").rstrip(".") + "."
    return [tag("code", part) if k % 2 else part for k, part in enumerate(text.split("`"))]
