"""report.html: a verdict, what went wrong where, and the plots, in one page that works offline."""

from tfg_localization.offline.report.document import NO_PLOTS, plot_library
from tfg_localization.offline.report.page import render

__all__ = ["NO_PLOTS", "plot_library", "render"]
