"""The options that several commands share.

Numbers stay text here, so that none passes through a float. The library checks every value.
"""

import argparse
import re
from argparse import ArgumentParser
from typing import Any, TypeAlias

from mpsymint.errors import shown

Options: TypeAlias = argparse._ActionsContainer  # noqa: SLF001 (argparse has no public name for it)
"""A parser, or a group of its options."""

DEFAULT_WORKERS = 2
EVENTS = ("when", "direction", "pericentres", "transits", "stop_after")
_SYSTEM = (
    "The system. It is a .toml file with a Hamiltonian, an ODE or forces; a table of bodies; the input of "
    "REBOUND, MERCURY or Swifter; vectors from Horizons; or one of the built-in systems pendulum, "
    "henon-heiles, lorenz, arenstorf, sun-jupiter-saturn, outer-solar-system, solar-system and pythagorean. "
    "The three solar systems have ecliptic axes if you add -ecliptic, as in solar-system-ecliptic."
)
SCHEME_HELP = (
    "The scheme, by a name such as SABA4, SBAB3, SABAC4, leapfrog, forest-ruth or ABA1064. A suffix, as in "
    "SABA4:m2, composes it. A FILE.json holds a scheme of your own."
)
RUN_JSON_HELP = (
    "With --json, the keys are version, status (complete, stopped, interrupted, or left its domain), reason, "
    "system, units, description, kind (as in a file's header), accuracy (round-off, checked or, with "
    "--prove, proved), proved (true or false), "
    "compensated (true or false), "
    "bits, digits, working_digits, scheme, coordinates, method, step, steps, until, t (the time reached), "
    "state (the last one), elements, errors, events (their times), event_names (their formulas or bodies), "
    "event_kinds, output_states, output, elements_output and notes. A key that does not apply is null. "
    "Every number but a count is text, to keep its digits. "
    "The keys epoch (the Julian date of t = 0) and julian_dates (those of the events) give dates."
)
_BITS = "The working precision in bits, such as 53 or 113."
_STEP = (
    "The step, which is exact, such as 100, 0.1 or 1/3. If the system's units are known, it may have a unit, "
    "as in '4 day'."
)


def whole(text: str) -> int:
    """Read a whole number, which may be written like 1e6."""
    if not (match := re.fullmatch(r"([+-]?\d{1,30})(?:e\+?(\d{1,2}))?", text, re.I | re.A)):
        raise argparse.ArgumentTypeError(f"give a whole number, not {shown(text)}")
    return int(match[1]) * 10 ** int(match[2] or 0)


def wholes(text: str) -> list[int]:
    """Read whole numbers that are separated by commas."""
    return [whole(item) for item in text.split(",") if item]


def steps_or_time(text: str) -> int | str:
    """Read a whole number of steps. Any other text is left for the library, which knows the step."""
    try:
        return whole(text)
    except argparse.ArgumentTypeError:
        return text


def add_whole(parser: Options, flag: str, metavar: str, help: str, **settings: Any) -> None:
    """Add an option that takes one whole number."""
    parser.add_argument(flag, type=whole, metavar=metavar, help=help, **settings)


def add_system(
    parser: ArgumentParser,
    name: str,
    eps: str = "The eps of H = A + eps B. The default is the file's, or 0.001 for the pendulum.",
    table: str = "SYSTEM",
) -> None:
    """Add the argument `name` for the system, and the options that say how to read it.

    `eps` is the help of --eps, and `table` is what the help calls the file that --columns applies to.
    """
    group = parser.add_argument_group("system")
    group.add_argument(name, metavar="SYSTEM", help=_SYSTEM)
    group.add_argument(
        "--G",
        metavar="G",
        help="The gravitational constant. The default is the file's, or that of its units, or else 1.",
    )
    group.add_argument(
        "--units",
        metavar="L,T,M",
        help="The units of length, time and mass, such as au,day,Msun. They set G, and they are the units of "
        "the step, the times and the output. The default is the file's own.",
    )
    group.add_argument(
        "--star", metavar="MASS", help="The mass of a central body that the table leaves out, such as 1Msun."
    )
    group.add_argument("--host", metavar="NAME", help="The star whose planets are taken from a catalogue.")
    group.add_argument(
        "--input-angles",
        metavar="UNIT",
        help="The unit of a table's angles that name none: degrees or radians.",
    )
    group.add_argument(
        "--relativity",
        action="store_true",
        default=None,
        help="Add the relativistic potential of the first body. It gives the right precession with every "
        "scheme, but the wrong periods, so it does not suit a comparison with an ephemeris. The speed of "
        "light follows from the units, so they must be known.",
    )
    group.add_argument(
        "--post-newtonian",
        action="store_true",
        default=None,
        help="Add the full relativistic force of order 1/c^2, as ephemerides do. It depends on velocity, so "
        "it has a true flow but no map. The units must be known.",
    )
    group.add_argument("--eps", metavar="E", help=eps)
    group.add_argument("--q0", metavar="Q", help="The pendulum's initial angle. The default is 0.")
    group.add_argument("--p0", metavar="P", help="The pendulum's initial momentum. The default is 1.")
    group.add_argument(
        "--columns",
        metavar="A,B,...",
        help=f"The names of the columns of {table}, if it has no header. The name _ skips a column.",
    )
    group.add_argument(
        "--encoding", metavar="NAME", help=f"The text encoding of {table}, if it is not UTF-8 or UTF-16."
    )
    group.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help=f"The decimal mark of {table}, a point or a comma, where its numbers could be read both ways.",
    )


def add_method(parser: Options, required: bool, step: str | None = None) -> None:
    """Add --scheme, --step and --coordinates. If `step` gives the help of --step, that one is optional."""
    parser.add_argument("--scheme", required=required, metavar="S", help=SCHEME_HELP)
    parser.add_argument("--step", required=required and not step, metavar="T", help=step or _STEP)
    parser.add_argument(
        "--coordinates",
        metavar="C",
        help="The coordinates in which N bodies are split: jacobi (the default), poincare, democratic, "
        "cartesian, wisdom-holman or barycentric.",
    )


def add_compensated(parser: Options) -> None:
    """Add --compensated, for a command that makes runs with round-off."""
    parser.add_argument(
        "--compensated",
        action="store_true",
        help="Keep the state by compensated summation, which cuts the round-off of short steps. By default "
        "the sums are plain.",
    )


def add_length(parser: Options, required: bool) -> None:
    """Add --steps and --until, of which only one may be given."""
    group = parser.add_mutually_exclusive_group(required=required)
    add_whole(group, "--steps", "N", "The number of steps.")
    group.add_argument(
        "--until",
        metavar="T",
        help="Take the whole steps that fit before the time T, which may have a unit. The step is never "
        "changed.",
    )


def add_precision(parser: Options, digits: str, bits: str = _BITS) -> None:
    """Add --digits and --bits, each with this help. Only one of them may be given."""
    group = parser.add_mutually_exclusive_group()
    add_whole(group, "--digits", "D", digits)
    add_whole(group, "--bits", "B", bits)


def add_events(parser: ArgumentParser) -> None:
    """Add the options that ask for events, whose names are `EVENTS`."""
    events = parser.add_argument_group("events, each of which gets a row; they may be repeated and mixed")
    events.add_argument(
        "--when",
        action="append",
        metavar="FORMULA",
        help="Find the times when this formula, such as x or Mercury.z, passes through zero. An equation, "
        "such as y=1, will do too.",
    )
    direction = events.add_mutually_exclusive_group()
    for name in ("rising", "falling"):
        direction.add_argument(
            f"--{name}",
            dest="direction",
            action="store_const",
            const=name,
            help=f"Keep only the zeros at which a formula is {name}.",
        )
    events.add_argument(
        "--pericentres",
        action="append",
        metavar="BODY",
        help="Find the times when this body is nearest to the first body.",
    )
    events.add_argument(
        "--transits",
        action="append",
        metavar="BODY",
        help="Find the times when this body passes in front of the first body, as seen from +z. "
        "The name all takes every planet.",
    )
    add_whole(
        events,
        "--stop-after",
        "N",
        "End the run at its N-th event, if it has not come to --until before. --until may then be left out.",
    )


def add_trajectory_output(parser: ArgumentParser) -> None:
    """Add the options that say what `run` and `truth` write and print."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="Write the states to this CSV file as the run goes, with every digit, and with checkpoints for "
        "resume. A name that ends in .npy gives a NumPy array of doubles instead, which cannot be resumed. "
        "Each of its rows is t and then the state.",
    )
    add_run_report(group)


def add_run_report(parser: Options) -> None:
    """Add the options for a plot, orbital elements and JSON, which `run`, `truth` and `resume` share."""
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="Draw the orbits and the errors of the invariants, or else the events, in a .png, .pdf or "
        ".svg file.",
    )
    parser.add_argument(
        "--elements",
        choices=("jacobi", "heliocentric", "wisdom-holman"),
        help="Print the orbital elements of the last state, in this convention.",
    )
    parser.add_argument(
        "--elements-output",
        metavar="FILE",
        help="Write the orbital elements at each output time to this CSV or .npy file. They are Jacobi "
        "elements, unless --elements says otherwise.",
    )
    parser.add_argument(
        "--angles",
        choices=("radians", "degrees"),
        help="The unit of the angles among those elements. The default is radians.",
    )
    add_report(parser, plot=False)
    add_force(parser)


def add_backend(parser: Options) -> None:
    """Add --backend."""
    parser.add_argument(
        "--backend",
        choices=("auto", "compiled", "gmpy2", "mpmath"),
        default="auto",
        help="Where the arithmetic runs. All give the same bits. The default, auto, compiles to machine code "
        "once the work repays that.",
    )


def add_budget(parser: ArgumentParser) -> None:
    """Add --backend, and the options that limit what a checked or proved run may spend."""
    add_backend(parser)
    group = parser.add_argument_group("budget for proved or checked digits")
    group.add_argument(
        "--max-seconds",
        type=float,
        metavar="S",
        help="Stop after this many seconds, and keep what was checked. By default there is no limit.",
    )
    add_whole(
        group, "--max-digits", "D", "Stop if more working digits than this are needed. The default is 20,000."
    )
    add_whole(
        group,
        "--workers",
        "N",
        "The number of processes. The default is 2, and 1 keeps to one core.",
        default=DEFAULT_WORKERS,
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="Share out the steps of a proof on this Dask scheduler."
    )


def add_proof(parser: Options, demand: str) -> None:
    """Add --prove, with the help `demand`, and --no-prove."""
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--prove", action="store_const", const=True, help=demand)
    choice.add_argument(
        "--no-prove",
        dest="prove",
        action="store_const",
        const=False,
        help="Only check the digits against a second run, which is quicker. By default they are proved, and "
        "are checked if the proof cannot finish or would cost far more.",
    )


def add_report(parser: Options, plot: bool = True) -> None:
    """Add --json, and with `plot` also --plot and --force."""
    parser.add_argument(
        "--json",
        action="store_true",
        help="Print only the report, as JSON whose key version names its format.",
    )
    if plot:
        parser.add_argument("--plot", metavar="FILE", help="Draw the result in a .png, .pdf or .svg file.")
        add_force(parser)


def add_force(parser: Options) -> None:
    """Add --force."""
    parser.add_argument("--force", action="store_true", help="Overwrite files that exist.")


def add_sweep(parser: ArgumentParser, cache: bool = True) -> None:
    """Add the options that say where a study's jobs run, and with `cache` where finished ones are kept."""
    add_backend(parser)
    group = parser.add_argument_group("jobs")
    where = group.add_mutually_exclusive_group()
    add_whole(where, "--workers", "N", "The number of processes. The default is one for each core.")
    where.add_argument("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")
    if cache:
        keeping = group.add_mutually_exclusive_group()
        keeping.add_argument(
            "--cache",
            metavar="DIR",
            help="Keep finished jobs in this folder, so that a rerun skips them. The default is "
            "~/.cache/mpsymint.",
        )
        keeping.add_argument("--no-cache", action="store_true", help="Keep no jobs, and reuse none.")


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return the named options that the user set, so that the library's defaults apply to the rest."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}
