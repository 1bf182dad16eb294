"""The command `mpsymint derivatives`, which gives the derivatives of a trajectory by its inputs."""

import json
from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.cli.display import say, show
from mpsymint.errors import InputError

SUMMARY = "give the derivatives of a trajectory by its inputs, with every digit proved"
DETAILS = (
    "They are those of the true flow's last state. With --scheme and --step they are those of the exact map, "
    "and with events those of the events' times. With --json, the keys are version, system, kind, until, "
    "digits, proved, inputs, outputs, events (their times), event_names, matrix (a row for each output and a "
    "column for each input) and notes. --compare adds comparison, which has agrees, digits, transposed, "
    "wrong_signs, worst and notes."
)
EXAMPLE = "lorenz --until 5 --digits 30 --wrt x,rho"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(parser, "system")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--until", metavar="T", help="The end of the run, which is negative to go backwards.")
    arguments.add_whole(length, "--steps", "N", "The number of a scheme's steps.")
    arguments.add_whole(
        parser, "--digits", "D", "The number of significant digits that must be right.", required=True
    )
    parser.add_argument(
        "--wrt",
        metavar="NAME,...",
        action="append",
        help="The inputs: initial values, parameters or eps, or for N bodies names such as b.x, b.m and b.P. "
        "The default is the initial state.",
    )
    arguments.add_proof(parser, "Demand a proof, and stop where there is none.")
    arguments.add_method(parser.add_argument_group("the exact map of a scheme"), required=False)
    arguments.add_events(parser)
    output = parser.add_argument_group("output")
    output.add_argument(
        "--compare",
        metavar="FILE",
        help="Count the right digits of another code's matrix, which is text or a .npy file. The exit status "
        "is 1 if it is transposed, or if a column has the wrong sign or no right digit.",
    )
    output.add_argument(
        "-o", "--output", metavar="FILE", help="Write the matrix to this CSV file, which verify recomputes."
    )
    arguments.add_report(output, plot=False)
    arguments.add_force(output)
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    """Compute the derivatives, report on them, and return the exit status."""
    from mpsymint.cli.inputs import executor_of, scheme_of, system_of
    from mpsymint.sensitivity.derivatives import derivatives
    from mpsymint.sensitivity.matrix_file import their_matrix
    from mpsymint.sensitivity.result import writable_path

    theirs = their_matrix(options.compare) if options.compare else None
    if options.output:
        writable_path(options.output, options.force)
    names = "until", "steps", "digits", "step", "coordinates", "prove", "max_seconds", "max_digits", "backend"
    with executor_of(options) as executor:
        result = derivatives(
            system_of(options),
            wrt=options.wrt and ",".join(options.wrt),
            scheme=options.scheme and scheme_of(options.scheme),
            executor=executor,
            progress=True,
            **arguments.given(options, *names, *arguments.EVENTS),
        )
    if options.output:
        result.save(options.output, force=options.force)
    try:
        comparison = theirs and result.compare(theirs)
    except InputError:
        show(result, options)  # a matrix of the wrong shape must not cost the user the result
        raise
    if not comparison:
        show(result, options)
    elif options.json:
        say(
            json.dumps(
                json.loads(result.to_json()) | {"comparison": json.loads(comparison.to_json())}, indent=1
            )
        )
    else:
        say(f"{result}\n\n{comparison}")
    return int(bool(comparison and not comparison.agrees))
