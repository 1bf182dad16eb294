"""Arguments that several commands take.

Numbers stay text, so that none passes through a float. The library checks every value.
"""

import argparse
import re
from typing import Any

from mpsymint.errors import shown

_SYSTEM = (
    "a .toml file with a Hamiltonian, an ODE or forces; a table of bodies; "
    "the input of REBOUND, MERCURY or Swifter; "
    "Horizons vectors; or one of pendulum, henon-heiles, lorenz, arenstorf, sun-jupiter-saturn, "
    "outer-solar-system, solar-system, pythagorean"
)
SCHEME_HELP = (
    "SABAn, SBABn, SABACn, SBABCn, leapfrog, forest-ruth, ABA1064, ...; SABA4:m2 to compose; or FILE.json"
)


def whole(text: str) -> int:
    """Also as 1e6."""
    if not (match := re.fullmatch(r"([+-]?\d{1,30})(?:e\+?(\d{1,2}))?", text, re.I | re.A)):
        raise argparse.ArgumentTypeError(f"give a whole number, not {shown(text)}")
    return int(match[1]) * 10 ** int(match[2] or 0)


def wholes(text: str) -> list[int]:
    return [whole(item) for item in text.split(",") if item]


def add_system(
    parser: Any,
    name: str,
    eps: str = "eps in H = A + eps B (default: the file's, or 0.001 for the pendulum)",
    table: str = "SYSTEM",
) -> None:
    group = parser.add_argument_group("system")
    group.add_argument(name, metavar="SYSTEM", help=_SYSTEM)
    group.add_argument(
        "--G", metavar="G", help="the gravitational constant (default: the file's or its units', or 1)"
    )
    group.add_argument(
        "--units",
        metavar="L,T,M",
        help="such as au,day,Msun: they set G, and are those of the step and the output",
    )
    group.add_argument(
        "--star", metavar="MASS", help="of a central body that the table leaves out, such as 1Msun"
    )
    group.add_argument("--host", metavar="NAME", help="the star whose planets to take from a catalogue")
    group.add_argument(
        "--input-angles", metavar="UNIT", help="degrees or radians, for a table's angles that name no unit"
    )
    group.add_argument(
        "--relativity",
        action="store_true",
        default=None,
        help="add the first body's relativity, with c from the units",
    )
    group.add_argument("--eps", metavar="E", help=eps)
    group.add_argument("--q0", metavar="Q", help="the pendulum's angle (default 0)")
    group.add_argument("--p0", metavar="P", help="the pendulum's momentum (default 1)")
    group.add_argument(
        "--columns", metavar="A,B,...", help=f"the columns of {table}, if it has no header; _ skips one"
    )
    group.add_argument("--encoding", metavar="NAME", help=f"of {table}, if it is not UTF-8 or UTF-16")
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help=f". or , where {table} leaves it open"
    )


def add_method(parser: Any, required: bool, step: str | None = None) -> None:
    parser.add_argument("--scheme", required=required, metavar="S", help=SCHEME_HELP)
    parser.add_argument(
        "--step", required=required and not step, metavar="T", help=step or "exact, such as 100, 0.1 or 1/3"
    )
    parser.add_argument(
        "--coordinates",
        metavar="C",
        help="for N bodies: jacobi (the default), poincare, democratic, cartesian, wisdom-holman or "
        "barycentric",
    )


def add_length(parser: Any, required: bool) -> None:
    group = parser.add_mutually_exclusive_group(required=required)
    group.add_argument("--steps", type=whole, metavar="N", help="steps from t = 0")
    group.add_argument("--until", metavar="T", help="as many whole steps as fit before T")


def add_precision(parser: Any, digits: str) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--digits", type=whole, metavar="D", help=digits)
    group.add_argument("--bits", type=whole, metavar="B", help="working bits, such as 53 or 113")


def add_trajectory_output(parser: Any) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="stream to this CSV file, with checkpoints")
    parser.add_argument("--plot", metavar="FILE", help="orbits and invariants, as .png, .pdf or .svg")
    parser.add_argument(
        "--elements", choices=("jacobi", "heliocentric"), help="print the final orbital elements"
    )
    parser.add_argument("--angles", choices=("radians", "degrees"), help="of --elements (default: radians)")
    add_force(parser)


def add_backend(parser: Any) -> None:
    parser.add_argument(
        "--backend",
        choices=("auto", "compiled", "gmpy2", "mpmath"),
        default="auto",
        help="all give the same bits; auto, the default, compiles when that repays",
    )


def add_budget(parser: Any) -> None:
    add_backend(parser)
    group = parser.add_argument_group("budget for checked digits")
    group.add_argument("--max-seconds", type=float, metavar="S", help="stop after this long (default: never)")
    group.add_argument("--max-digits", type=whole, metavar="D", help="most working digits (default 20,000)")
    group.add_argument(
        "--workers", type=whole, default=2, metavar="N", help="processes (default 2); 1 keeps to one core"
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="bound the steps of a proof on this Dask scheduler"
    )


def add_report(parser: Any, plot: bool = True) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    if plot:
        parser.add_argument("--plot", metavar="FILE", help="a .png, .pdf or .svg")
        add_force(parser)


def add_force(parser: Any) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def add_sweep(parser: Any, cache: bool = True) -> None:
    add_backend(parser)
    group = parser.add_argument_group("jobs")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole, metavar="N", help="processes (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    if cache:
        keeping = group.add_mutually_exclusive_group()
        keeping.add_argument(
            "--cache", metavar="DIR", help="keep finished jobs here (default ~/.cache/mpsymint)"
        )
        keeping.add_argument("--no-cache", action="store_true", help="keep and reuse nothing")


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that the user set, so that defaults stand once, in the library."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}
