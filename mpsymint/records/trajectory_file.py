"""The trajectory format: `# key = value` lines, then CSV. docs/formats.md defines it."""

import codecs
import csv
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

from mpsymint.arithmetic.context import bits_for, context, round_trip_digits
from mpsymint.arithmetic.exact import exact, nearest_whole, parse_numeral, to_exact
from mpsymint.arithmetic.printing import decimal, terminating
from mpsymint.errors import InputError
from mpsymint.integrator.state import Layout, State
from mpsymint.integrator.trajectory import Trajectory
from mpsymint.records.names import name_cell
from mpsymint.records.recipe import digits_in_header, names_in_header, reading_header, system_in
from mpsymint.records.versions import BOOKKEEPING, NEWEST, version_of
from mpsymint.storage.disk import PathLike, check_writable, open_for_reading, replacing
from mpsymint.storage.sealed import VERSION, check_version

FORMAT = "mpsymint trajectory"


def header_bytes(header: dict[str, str]) -> bytes:
    return "".join(f"# {key} = {value}\n" for key, value in header.items()).encode()


def recipe_of(header: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in header.items() if key not in BOOKKEEPING}


def titles(layout: Layout) -> bytes:
    return (",".join(["t", *(["body"] if layout.names else []), *layout.columns]) + "\n").encode()


def rows(states: Sequence[State]) -> bytes:
    """Of states with one layout."""
    labels = [f",{name_cell(name)}," for state in states[:1] for name in state.layout.names] or [","]
    lines = []
    for state in states:
        t = terminating(state.exact_t) or decimal(state.exact_t, max(20, round_trip_digits(state.bits)))
        lines += [f"{t}{label}{','.join(row)}\n" for label, row in zip(labels, state.rows(round_trip=True))]
    return "".join(lines).encode()


def write_file(file: BinaryIO, header: dict[str, str], body: Callable[[], Iterable[bytes]]) -> None:
    """The checksum covers every line but its own. An unfinished file has none."""
    opening = {
        "format": FORMAT,
        "version": str(version_of(header)),
        "status": header.get("status", "complete"),
    }
    if "reason" in header:  # it may quote names, which must not make cells of their own
        opening["reason"] = re.sub(r'[,;"]', lambda match: quote(match[0]), header["reason"])
    top = header_bytes(opening | recipe_of(header))
    file.write(top)
    if opening["status"] != "unfinished":
        checksum = hashlib.sha256(top)
        for chunk in body():
            checksum.update(chunk)
        file.write(header_bytes({"sha256": checksum.hexdigest()}))
    file.writelines(body())


def write_trajectory(file: BinaryIO, trajectory: Trajectory) -> None:
    body = [titles(trajectory.final.layout), rows(trajectory)]
    write_file(file, trajectory.header, lambda: body)


def save_trajectory(trajectory: Trajectory, path: PathLike, *, force: bool = False) -> None:
    """Write the same file as the `run` and `truth` commands do.

    >>> import mpsymint as ms
    >>> ms.save_trajectory(ms.true_flow(ms.Pendulum(), until=1, digits=20), "truth.csv")
    >>> "# status = complete" in Path("truth.csv").read_text()
    True
    """
    with replacing(check_writable(path, force)) as file:
        write_trajectory(file, trajectory)


def clean_lines(file: BinaryIO) -> Iterator[bytes]:
    """Lines as they were written, though an editor or git has since added CRs or a byte-order mark."""
    return (line.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n") for line in file)


def read_header(path: PathLike, expected: str | None = FORMAT) -> tuple[dict[str, str], int]:
    """The header, and the offset of what follows it."""
    header, offset = {}, 0
    with open_for_reading(path) as file:
        for line in clean_lines(file):
            if not (match := re.fullmatch(rb"# (.+?) = (.*)\n", line)):
                break
            header[match[1].decode(errors="replace")], offset = match[2].decode(errors="replace"), file.tell()
    found = header.get("format", "")
    if not found.startswith("mpsymint ") or expected not in (None, found):
        raise InputError(f"{path} is not a file that mpsymint wrote: for another code's output, use validate")
    if "version" not in header:
        raise InputError(f"the header of {path} is cut short or damaged: make the file again")
    check_version(header["version"], path, NEWEST if found == FORMAT else VERSION)
    return header, offset


def flaw(path: PathLike, header: dict[str, str], allow_stopped: bool = False) -> str | None:
    """Why the file is not a whole trajectory, if it is not."""
    if header.get("status") == "unfinished":
        return f"{path} is unfinished: finish it with  mpsymint resume {path}"
    checksum = hashlib.sha256()
    with open_for_reading(path) as file:
        for line in clean_lines(file):
            if not line.startswith(b"# sha256 = "):
                checksum.update(line)
    if checksum.hexdigest() != header.get("sha256"):
        return f"{path} is damaged, cut short or edited (its checksum is wrong): mpsymint resume mends it"
    if header.get("status") != "complete" and not allow_stopped:
        return f"{path} stopped short of its end ({header.get('reason')}): partial=True loads what it has"
    return None


def read_cells(path: PathLike) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and cells, from the column titles on."""
    with open_for_reading(path) as file:
        for number, line in enumerate(clean_lines(file), 1):
            if not line.startswith(b"#"):
                yield number, split_row(line)


def split_row(line: bytes) -> list[str]:
    text = line.decode(errors="replace").rstrip("\n")
    return next(csv.reader([text.replace("\0", "").replace("\r", "")])) if '"' in text else text.split(",")


def load_trajectory(path: PathLike, *, partial: bool = False) -> Trajectory:
    """Read a trajectory file back exactly. `partial` accepts a run that a collision or a budget stopped.

    >>> import mpsymint as ms
    >>> run = ms.integrate(ms.Pendulum(), "SABA2", step=1, steps=3)
    >>> ms.save_trajectory(run, "run.csv")
    >>> ms.load_trajectory("run.csv").final == run.final
    True
    """
    header, _ = read_header(path)
    if problem := flaw(path, header, partial):
        raise InputError(problem)
    lines = (cells for _, cells in read_cells(Path(path)))
    with reading_header(path):
        system = system_in(header)
        names = names_in_header(header)
        skip = 2 if names else 1
        layout = Layout(tuple(next(lines)[skip:]), names)
        states = []
        while block := list(islice(lines, len(names) or 1)):
            states.append(_state(block[0][0], [cell for row in block for cell in row[skip:]], layout, header))
    kept = header if header["status"] == "stopped" else recipe_of(header)
    return Trajectory(states, kept, system)


def _state(time: str, cells: list[str], layout: Layout, header: dict[str, str]) -> State:
    t = exact(time)
    # A time such as 1/3 is printed rounded, but the header has it exactly.
    units = [exact(header[key]) for key in ("step", "every") if key in header][:1]
    candidates = [nearest_whole(t / unit) * unit for unit in units]
    candidates += map(exact, [*header.get("times", "").split(), *header.get("until", "").split()])
    nearest = min(candidates, key=lambda candidate: abs(candidate - t))
    t = nearest if terminating(nearest) is None and abs(nearest - t) * 10**18 <= abs(t) else t
    values = tuple(map(exact, cells))
    if "bits" in header:
        ctx = context(int(header["bits"]))
        return State(t, tuple(to_exact(ctx.round(x)) for x in values), layout, ctx.bits)
    digits = tuple((numeral and numeral.digits) or 1 for numeral in map(parse_numeral, cells))
    return State(t, values, layout, bits_for(digits_in_header(header)) + 32, digits)
