"""HTML from its parts. Plain strings are escaped; only `tag` makes markup."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any


class Markup(str):
    """Text that is already HTML."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """Write `class_` for class, and `data_view` for data-view."""
    opening = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
    )
    content = "".join(c if isinstance(c, Markup) else escape(c) for c in children)
    return Markup(f"<{name}{opening}>{content}</{name}>")


def unbroken(amounts: str) -> str:
    """A line may break only after a comma."""
    return ", ".join(part.replace(" ", "\u00a0") for part in amounts.split(", "))


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> Markup:
    lines = [tag("tr", *(tag("th", cell) for cell in header))]
    lines += [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("div", tag("table", *lines), class_="scroll")


def figure(
    title: str, caption: str, plot: Mapping[str, Any], *extras: str, size: str = ""
) -> Markup:
    """report.js draws the plot. Its data lies in an attribute, where nothing can end a script."""
    data = json.dumps(plot, separators=(",", ":"), allow_nan=False)
    return tag(
        "figure",
        tag("figcaption", tag("h3", title), tag("p", caption)),
        tag("div", class_=f"plot {size}", role="img", aria_label=title, data_plot=data),
        *extras,
    )
