"""mpsymint verify"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpsymint.cli.display import say

SUMMARY = "recompute a file or a folder, and name the first wrong value"
EXAMPLE = "reference_data"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a trajectory, a reference table, or a folder of them")
    parser.add_argument(
        "--prove", action="store_true", help="prove checked digits; in reference data, redo its proofs"
    )


def execute(options: Namespace) -> int:
    from mpsymint.reference import verify as verification

    results = list(verification.verify(Path(options.path), progress=True, prove=options.prove))
    wrong = [f"WRONG {path}: {problem}" for path, problem in results if problem]
    say(
        "\n".join([*wrong, f"{len(results) - len(wrong)} of {len(results)} files recomputed and found right"])
    )
    return int(bool(wrong))
