"""The steps shared by the commands that call a study, print its report and may plot it."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, TypeVar

from mpsymint.cli.display import show
from mpsymint.cli.inputs import executor_of
from mpsymint.reports.plots import check_plot
from mpsymint.reports.report import Report

Result = TypeVar("Result", bound=Report)


def reported(options: Namespace, study: Callable[..., Result], *arguments: Any, **settings: Any) -> Result:
    """Call a study with a progress bar, print its report, and return that.

    If the command has the options, they choose the study's executor, and the report is plotted.
    """
    if plot := getattr(options, "plot", None):
        check_plot(plot, options.force)
    if "scheduler" in options:
        with executor_of(options) as executor:
            report = study(*arguments, **settings, executor=executor, progress=True)
    else:
        report = study(*arguments, **settings, progress=True)
    show(report, options)
    if plot:
        report.plot(plot, force=options.force)  # type: ignore[attr-defined]
    return report
