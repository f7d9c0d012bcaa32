"""The file around the page: its style, its scripts, and a policy that allows nothing else."""

from __future__ import annotations

import base64
import hashlib
from functools import cache
from importlib.resources import files

from tfg_localization.offline.report.markup import Markup, tag

# rosdep has no key for it, so a workspace that was set up that way may lack it.
NO_PLOTS = (
    "The report has no plots, since Plotly is missing: "
    "sudo apt install python3-plotly, or pip install plotly"
)


@cache
def plot_library() -> str:
    """plotly.js, as the installed Plotly has it; empty without that."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        return ""
    return str(get_plotlyjs())


def document(title: str, body: Markup) -> str:
    # A browser hashes a script after making its line ends uniform.
    scripts = [plot_library().replace("\r\n", "\n"), _asset("report.js")] if plot_library() else []
    allowed = " ".join(map(_hash, scripts)) or "'none'"
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src {allowed}"
    lines = [
        "<!DOCTYPE html>",
        f'<html lang="en" class="{"" if scripts else "no-plots"}">',
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta http-equiv="x-dns-prefetch-control" content="off">',  # not even for the map's link
        tag("title", title),
        tag("style", Markup(_asset("style.css"))),
        body,
        *(tag("script", Markup(script)) for script in scripts),
        "</html>\n",
    ]
    return "\n".join(lines)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
