"""mpsymint truth"""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "solve the equations of motion, with every digit checked"
EXAMPLE = "pythagorean --until 10 --digits 30 --every 1 -o truth.csv"


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_system(parser, "system")
    parser.add_argument("--until", metavar="T", help="the last time; negative goes backwards")
    parser.add_argument(
        "--digits", type=arguments.whole, required=True, metavar="D", help="digits that must agree"
    )
    parser.add_argument("--every", metavar="T", help="time between outputs")
    parser.add_argument("--times", metavar="T,T,...", help="further output times")
    parser.add_argument("--method", metavar="M", help="taylor (the default) or extrapolation")
    parser.add_argument("--cross-check", action="store_true", help="demand that both methods agree")
    parser.add_argument("--prove", action="store_true", help="prove the digits by an enclosure")
    events = parser.add_argument_group("events, each of which gets a row")
    events.add_argument(
        "--when", metavar="FORMULA", help="where this passes through zero, such as x or Mercury.z"
    )
    direction = events.add_mutually_exclusive_group()
    for name in ("rising", "falling"):
        direction.add_argument(
            f"--{name}", dest="direction", action="store_const", const=name, help=f"only where it is {name}"
        )
    events.add_argument("--pericentres", metavar="BODY", help="where it is nearest to the first body")
    events.add_argument(
        "--transits", metavar="BODY", help="where it passes before the first body, seen from +z"
    )
    arguments.add_trajectory_output(parser)
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    from mpsymint.cli.inputs import system_of
    from mpsymint.cli.outcome import budget_of, carry_out
    from mpsymint.ground_truth import checked_flow

    times = (options.times or "").replace(",", " ").split()
    with budget_of(options) as budget:
        flow = checked_flow(
            system_of(options),
            options.digits,
            budget,
            until=options.until,
            every=options.every,
            times=times,
            method=options.method,
            cross_check=options.cross_check,
            prove=options.prove,
            **arguments.given(options, "when", "direction", "pericentres", "transits"),
        )
        if options.plot and not options.every and not times and not flow.events:
            raise InputError("--plot needs states on the way: give the time between them with --every")
        return carry_out(flow, options)
