"""mpsymint run"""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "integrate a system with a scheme"
EXAMPLE = "sun-jupiter-saturn --scheme SABAC4 --step 100 --steps 3650 --digits 50 -o run.csv"


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_system(parser, "system")
    arguments.add_method(parser, required=True)
    arguments.add_length(parser, required=True)
    arguments.add_precision(parser, "working digits (default 50), or settled digits with --settle")
    parser.add_argument(
        "--every",
        type=arguments.whole,
        metavar="K",
        help="output each K steps (default: first and last; 1,000 states with --plot)",
    )
    parser.add_argument(
        "--settle", action="store_true", help="raise the precision until no digit holds round-off"
    )
    parser.add_argument(
        "--prove", action="store_true", help="settle the digits by an enclosure, which proves them"
    )
    arguments.add_trajectory_output(parser)
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    from mpsymint.arithmetic.context import DEFAULT_DIGITS, choose_bits
    from mpsymint.cli.inputs import scheme_of, system_of
    from mpsymint.cli.outcome import budget_of, carry_out
    from mpsymint.integrator.plan import Plan, method_for, plan_for
    from mpsymint.integrator.run import Run
    from mpsymint.reports.orbit_plot import PLOTTED_STATES

    method = method_for(
        system_of(options), scheme_of(options.scheme), options.step, options.coordinates, options.backend
    )
    plan = plan_for(method, options.steps, options.until, options.every)
    if options.plot and plan.every is None:
        plan = Plan(method, plan.steps, max(1, plan.steps // PLOTTED_STATES))
    if not options.settle and not options.prove:
        if options.max_seconds is not None or options.max_digits is not None or options.scheduler:
            raise InputError("a budget applies to checked digits only: add --settle, or leave it out")
        return carry_out(Run(plan, choose_bits(options.digits, options.bits)), options)
    if options.bits is not None:
        raise InputError("--settle chooses the bits itself: give the --digits that you want settled")
    from mpsymint.ground_truth import settled_map

    digits = DEFAULT_DIGITS if options.digits is None else options.digits
    with budget_of(options) as budget:
        return carry_out(settled_map(plan, digits, budget, options.prove), options)
