"""The steps shared by the commands that run many jobs, print a report and may plot it."""

from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from mpsymint.cli.display import show
from mpsymint.cli.inputs import executor_of
from mpsymint.reports.plots import check_plot
from mpsymint.type_names import ExecutorLike

if TYPE_CHECKING:
    from mpsymint.studies.roundoff import Roundoff
    from mpsymint.studies.slopes import Slopes
    from mpsymint.validation.verdict import Validation

Plottable = TypeVar("Plottable", bound="Slopes | Roundoff | Validation")


def reported(options: Namespace, study: Callable[[ExecutorLike | int | None], Plottable]) -> Plottable:
    """Run `study` on the executor that the options choose, print and plot its report, and return that."""
    if options.plot:
        check_plot(options.plot, options.force)
    with executor_of(options) as executor:
        report = study(executor)
    show(report, options)
    if options.plot:
        report.plot(options.plot, force=options.force)
    return report
