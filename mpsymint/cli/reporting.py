"""What the commands that sweep, report and plot share."""

from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from mpsymint.cli.display import show
from mpsymint.cli.inputs import executor_of
from mpsymint.reports.plots import check_plot

if TYPE_CHECKING:
    from mpsymint.studies.roundoff import Roundoff
    from mpsymint.studies.slopes import Slopes
    from mpsymint.validation.verdict import Validation

Plottable = TypeVar("Plottable", bound="Slopes | Roundoff | Validation")


def reported(options: Namespace, study: Callable[[Any], Plottable]) -> Plottable:
    """Run `study` on the chosen executor, then print its report and plot it."""
    if options.plot:
        check_plot(options.plot, options.force)
    with executor_of(options) as executor:
        report = study(executor)
    show(report, options)
    if options.plot:
        report.plot(options.plot, force=options.force)
    return report
