"""The old name of `run_plot.plot_outcome`, kept until its callers have switched."""

from mpsymint.reports.run_plot import PLOTTED_STATES
from mpsymint.reports.run_plot import plot_outcome as plot_run

__all__ = ["PLOTTED_STATES", "plot_run"]
