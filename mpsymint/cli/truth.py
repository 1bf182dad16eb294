"""The command `mpsymint truth`, which solves the equations of motion with every digit proved."""

import functools
import re
from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "solve the equations of motion, with every digit proved"
DETAILS = (
    "You name the digits, and the order, the steps and the working precision are chosen for you. Where a "
    "proof is not practical, two runs at different precisions must agree instead, and the report says why. "
    "If the system's units are known, a time may have a unit, as in --until '100 yr'. "
    f"{arguments.RUN_JSON_HELP}"
)
EXAMPLE = "pythagorean --until 10 --digits 30 --every 1 -o truth.csv"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(parser, "system")
    parser.add_argument(
        "--until",
        metavar="T",
        help="The end of the run, which is negative to go backwards. By default it is the last of --times.",
    )
    arguments.add_whole(
        parser, "--digits", "D", "The number of significant digits that must be right.", required=True
    )
    parser.add_argument(
        "--every",
        metavar="T",
        help="The time between states. By default only the first and last are kept, or about 1,000 with "
        "--plot if there are no --times and no events.",
    )
    parser.add_argument("--times", metavar="T,T,...", help="Further times at which to keep a state.")
    parser.add_argument(
        "--method",
        metavar="M",
        help="The way of solving the equations: taylor (the default) or extrapolation.",
    )
    parser.add_argument(
        "--cross-check", action="store_true", help="Run both methods, and demand that they agree."
    )
    arguments.add_proof(parser, "Demand a proof, and stop where there is none.")
    arguments.add_events(parser)
    arguments.add_trajectory_output(parser)
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    """Compute the true flow, report on it, and return the exit status."""
    from mpsymint.cli.inputs import system_of
    from mpsymint.cli.running import budget_of, carry_out
    from mpsymint.ground_truth import checked_flow
    from mpsymint.results.description import Description

    times = _listed_times(options.times or "")
    with budget_of(options) as budget:
        flow_with = functools.partial(
            checked_flow,
            system_of(options),
            options.digits,
            budget,
            until=options.until,
            times=times,
            method=options.method,
            cross_check=options.cross_check,
            prove=options.prove,
            **arguments.given(options, *arguments.EVENTS),
        )
        flow = flow_with(every=options.every)
        has_rows = options.every or times or Description(flow.settings()).events
        if options.plot and not has_rows and flow.until:
            from mpsymint.reports.run_plot import PLOTTED_STATES

            flow = flow_with(every=flow.until / PLOTTED_STATES)
        return carry_out(flow, options)


def _listed_times(text: str) -> list[str]:
    """Split a list of times at its commas and blanks, but keep each unit with its number.

    >>> _listed_times("1, 2.5 -3"), _listed_times("1 yr,36 h 0")
    (['1', '2.5', '-3'], ['1 yr', '36 h', '0'])
    """
    from mpsymint.arithmetic.exact import exact
    from mpsymint.systems.step_counts import has_unit
    from mpsymint.systems.times import refuse_formula_as_time

    times = [time.strip() for time in re.split(r",|\s(?=[-+−.\d])", text) if time.strip()]
    for time in times:
        refuse_formula_as_time(time, "an output time")
    if any(map(has_unit, times)) and any(not has_unit(t) and exact(t, "an output time") for t in times):
        raise InputError(
            "only some of the --times have a unit: give one to each, as in '1 yr,2 yr', or to none"
        )
    return times
