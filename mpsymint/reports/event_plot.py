"""The old name of `run_plot.plot_outcome`, kept until its callers have switched."""

from mpsymint.reports.event_panels import section_axes, timing_variations
from mpsymint.reports.run_plot import plot_outcome as plot_events

__all__ = ["plot_events", "section_axes", "timing_variations"]
