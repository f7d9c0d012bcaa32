"""report.html: a verdict in words, then the plots, in one page that needs no network."""

from tfg_localization.offline.report.page import render

__all__ = ["render"]
