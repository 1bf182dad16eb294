"""The CSV file beside each figure, from which it can be drawn again."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.errors import InputError
from mpsymint.records.header_lines import header_bytes
from mpsymint.records.trajectory_file import read_header
from mpsymint.storage.disk import PathLike, read_bytes
from mpsymint.storage.sealed import VERSION
from mpsymint.studies.figure_plan import INITIAL_CONDITIONS, PLANETS, CurvePlan, FigurePlan
from mpsymint.studies.figure_points import DIGITS, STAND_IN_BITS, Points, points_of

FORMAT = "mpsymint figure"
_OLD_COLUMNS = "system,eps,scheme,bits,step_over_cost,energy_error"
_COLUMNS = f"{_OLD_COLUMNS},run_at_bits"


def _label(curve: CurvePlan, step: Exact) -> str:
    """Return the cells of a row that say which point it is."""
    system = f"{PLANETS},1" if curve.problem == PLANETS else f"pendulum,{curve.problem}"
    return f"{system},{curve.scheme},{curve.bits},{exact_text(step)}"


def _checksum(span: str, lines: Iterable[str]) -> str:
    """Return the checksum of a file's span and rows."""
    return hashlib.sha256("\n".join([span, *lines]).encode()).hexdigest()


def figure_bytes(figure: FigurePlan, points: Points, is_complete: bool = True) -> bytes:
    """Return a figure's file. It has a checksum only if no run failed."""
    lines = [_COLUMNS] + [
        f"{_label(curve, step)},{scientific(error, DIGITS)},"
        f"{STAND_IN_BITS if (curve, step) in points.borrowed else curve.bits}"
        for curve in figure.curves
        for step, error in points.errors[curve].items()
    ]
    header = {
        "format": FORMAT,
        "version": str(VERSION),
        "span": str(points.span),
        "start": INITIAL_CONDITIONS,
    }
    if is_complete:
        header["sha256"] = _checksum(header["span"], lines)
    return header_bytes(header) + "".join(f"{line}\n" for line in lines).encode()


def read_points(folder: PathLike, figures: dict[str, FigurePlan]) -> Points:
    """Return the points that a folder holds for these figures, by name."""
    files = [_read(Path(folder) / f"{name}.csv", figure) for name, figure in figures.items()]
    points = Points(files[0].span)
    for file in files:
        if file.span != points.span:
            raise InputError(
                f"the figures in {folder} have different spans, {points.span:,} and {file.span:,}: "
                "choose those of one span with --only"
            )
        points.errors |= file.errors
        points.borrowed |= file.borrowed
    return points


def _read(path: Path, figure: FigurePlan) -> Points:
    """Return the points in one figure's file, or refuse a file that is not whole."""
    if not path.is_file():
        raise InputError(
            f"there is no {path}: give a folder that figures wrote, and choose the figures in it with --only"
        )
    header, offset = read_header(path, FORMAT)  # its refusal of a newer version must reach the user
    try:
        lines = read_bytes(path)[offset:].decode().strip().splitlines()
        if lines[:1] == [_OLD_COLUMNS] and "sha256" not in header:
            # Earlier releases wrote no checksum, and ran every point at its curve's own precision.
            lines = [f"{line},{line.split(',')[3]}" for line in lines]
        elif header["sha256"] != _checksum(header["span"], lines):
            raise ValueError
        points = Points(int(header["span"]), {curve: {} for curve in figure.curves})
        by_label = {_label(*point): point for point in points_of(figure.curves)}
        for label, error, bits in (line.rsplit(",", 2) for line in lines[1:]):
            curve, step = by_label[label]
            points.errors[curve][step] = exact(error)
            if int(bits) != curve.bits:
                points.borrowed.add((curve, step))
    except (InputError, IndexError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} is not the whole data of {path.stem}, as it is edited, damaged, "
            "or from a run with failures: compute that figure again"
        ) from error
    return points
