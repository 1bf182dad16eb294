"""The command `mpsymint verify`, which recomputes files and compares them with what they hold."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpsymint.cli.display import note, say

SUMMARY = "recompute a file or a folder, and name the first wrong value"
DETAILS = (
    "A trajectory or a reference table is recomputed from its own header, and a file of proved digits is "
    "proved again. In a folder every .csv file is verified, and so is the manifest if there is one. A "
    "file that cannot be recomputed, such as a table of bodies or of elements, is reported as skipped, "
    "unless a manifest lists it. The exit status is 1 if any file is wrong, or if none could be verified."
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
        "files that it marks as proved. This is off by default.",
    )


def execute(options: Namespace) -> int:
    """Verify the files and print each fault, and return the exit status."""
    from mpsymint.reference import verify as verification

    findings = list(verification.verify(Path(options.path), progress=True, prove=options.prove))
    skipped = [f"skipped {found.path}: {found.skipped}" for found in findings if found.skipped]
    wrong = [f"WRONG {found.path}: {found.fault}" for found in findings if found.fault]
    tried = len(findings) - len(skipped)
    total = f"{tried - len(wrong)} of {tried} files recomputed and found right"
    say("\n".join([*skipped, *wrong, f"{total}, and {len(skipped)} skipped" if skipped else total]))
    if not tried:
        note(f"error: nothing in {options.path} could be verified: give files that run or truth wrote")
    return int(bool(wrong) or not tried)
