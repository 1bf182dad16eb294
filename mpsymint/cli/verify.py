"""The command `mpsymint verify`, which recomputes files and compares them with what they hold."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpsymint.cli.display import say

SUMMARY = "recompute a file or a folder, and name the first wrong value"
DETAILS = (
    "A trajectory or a reference table is recomputed from its own header, and a file of proved digits is "
    "proved again. In a folder every .csv file is verified, and so is the manifest if there is one. The exit "
    "status is 1 if any file is wrong."
)
EXAMPLE = "reference_data"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument(
        "path", metavar="PATH", help="Verify this trajectory file, reference table or folder."
    )
    parser.add_argument(
        "--prove",
        action="store_true",
        help="Also prove digits that were only checked. In a folder with a manifest, redo the proofs of the "
        "files that it marks as proved. This needs the prove extra, and is off by default.",
    )


def execute(options: Namespace) -> int:
    """Verify the files and print each fault, and return the exit status."""
    from mpsymint.reference import verify as verification

    results = list(verification.verify(Path(options.path), progress=True, prove=options.prove))
    wrong = [f"WRONG {path}: {problem}" for path, problem in results if problem]
    say(
        "\n".join([*wrong, f"{len(results) - len(wrong)} of {len(results)} files recomputed and found right"])
    )
    return int(bool(wrong))
