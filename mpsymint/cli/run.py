"""The command `mpsymint run`, which integrates a system with a scheme."""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "integrate a system with a scheme"
DETAILS = (
    "The run has a fixed step and one working precision, so its last digits hold round-off. With --settle "
    "it gives the exact map, which is what the scheme would give with no round-off. It prints the last state "
    f"and the largest errors of the invariants. {arguments.RUN_JSON_HELP}"
)
EXAMPLE = "sun-jupiter-saturn --scheme SABAC4 --step 100 --steps 3650 --digits 50 -o run.csv"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(parser, "system")
    arguments.add_method(parser, required=True)
    arguments.add_length(parser, required=True)
    arguments.add_precision(
        parser,
        "The working precision in digits, or with --settle the digits that must be right. The default is 50.",
    )
    arguments.add_compensated(parser)
    parser.add_argument(
        "--every",
        type=arguments.steps_or_time,
        metavar="K",
        help="Keep a state after each K steps. A time with a unit, such as '1 yr', will do if it is a "
        "multiple of the step. By default only the first and last states are kept, or about 1,000 with "
        "--plot.",
    )
    parser.add_argument(
        "--settle",
        action="store_true",
        help="Give the exact map: raise the working precision until no digit holds round-off.",
    )
    arguments.add_proof(
        parser, "Give the exact map with a proof of its digits, and stop where there is none."
    )
    arguments.add_trajectory_output(parser)
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    """Integrate the system, report on the run, and return the exit status."""
    from mpsymint.arithmetic.context import DEFAULT_DIGITS, choose_bits
    from mpsymint.cli.inputs import scheme_of, system_of
    from mpsymint.cli.running import budget_of, carry_out
    from mpsymint.integrator.plan import Plan, method_for, plan_for
    from mpsymint.integrator.run import Run

    if options.compensated and (options.settle or options.prove):
        raise InputError(
            f"{'--settle' if options.settle else '--prove'} gives the exact map, which has no round-off to "
            "compensate: leave out either it or --compensated"
        )
    system, scheme = system_of(options), scheme_of(options.scheme)
    method = method_for(
        system, scheme, options.step, options.coordinates, options.backend, options.compensated
    )
    plan = plan_for(method, options.steps, options.until, options.every)
    if options.plot and plan.every is None:
        from mpsymint.reports.run_plot import PLOTTED_STATES

        plan = Plan(method, plan.steps, max(1, plan.steps // PLOTTED_STATES))
    if not options.settle and not options.prove:
        if options.max_seconds is not None or options.max_digits is not None or options.scheduler:
            raise InputError("a budget applies to checked digits only: add --settle, or leave it out")
        return carry_out(Run(plan, choose_bits(options.digits, options.bits)), options)
    if options.bits is not None:
        raise InputError("--settle chooses the bits itself: give the --digits that you want settled")
    from mpsymint.ground_truth import checked_map

    digits = DEFAULT_DIGITS if options.digits is None else options.digits
    with budget_of(options) as budget:
        return carry_out(checked_map(plan, digits, budget, options.prove), options)
