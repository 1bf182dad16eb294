"""Write and read trajectory files, which hold `# key = value` lines and then CSV."""

import codecs
import csv
import functools
import hashlib
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from mpsymint.arithmetic.context import bits_for, context
from mpsymint.arithmetic.exact import exact, nearest_whole, parse_numeral, to_exact
from mpsymint.arithmetic.printing import terminating
from mpsymint.errors import InputError, shown
from mpsymint.records.checkpoints import checkpoint_path, saved_position
from mpsymint.records.exports import StateArray, exporting, is_array_name, warn_of_misleading_name
from mpsymint.records.header_lines import NEWEST, header_bytes, recipe_of, status_of, version_of
from mpsymint.records.names import name_cell, name_from_cell
from mpsymint.records.recipe import names_in_header, reading_header, rebuild_from_file, system_in
from mpsymint.results.continuation import Continuation
from mpsymint.results.description import Description, Event
from mpsymint.results.rebound_export import gravity_of
from mpsymint.results.state import Layout, State
from mpsymint.results.trajectory import Trajectory
from mpsymint.storage.disk import PathLike, check_writable, open_for_reading, replacing
from mpsymint.storage.sealed import VERSION, check_version, read_sealed
from mpsymint.systems.protocol import System

FORMAT = "mpsymint trajectory"
_EVENT_COLUMNS = ("event", "event kind")


def titles(layout: Layout, names_events: bool) -> bytes:
    """Return the line of column titles."""
    names = ["t", *(["body"] if layout.names else []), *layout.columns, *_EVENT_COLUMNS * names_events]
    return (",".join(names) + "\n").encode()


def rows(states: Sequence[State], names_events: bool) -> bytes:
    """Return the CSV rows of states that share one layout."""
    labels = [f",{name_cell(name)}," for state in states[:1] for name in state.layout.names] or [","]
    lines = []
    for state in states:
        t, (kind, name) = state.time_text(), state.event or ("", "")
        end = f",{name_cell(name)},{kind}\n" if names_events else "\n"
        lines += [
            f"{t}{label}{','.join(row)}{end}" for label, row in zip(labels, state.rows(round_trip=True))
        ]
    return "".join(lines).encode()


def write_file(file: BinaryIO, header: dict[str, str], body: Callable[[], Iterable[bytes]]) -> None:
    """Write a header, a checksum, and the bytes that `body` returns.

    The checksum covers every line but its own, so `body` is called twice. An unfinished file has no checksum.
    """
    opening = {"format": FORMAT, "version": str(version_of(header)), **status_of(header)}
    top = header_bytes(opening | recipe_of(header))
    file.write(top)
    if opening["status"] != "unfinished":
        checksum = hashlib.sha256(top)
        for chunk in body():
            checksum.update(chunk)
        file.write(header_bytes({"sha256": checksum.hexdigest()}))
    file.writelines(body())


def write_trajectory(file: BinaryIO, trajectory: Trajectory) -> None:
    """Write a whole trajectory to an open file."""
    names_events = Description(trajectory.header).names_events
    body = [titles(trajectory.final.layout, names_events), rows(trajectory, names_events)]
    write_file(file, trajectory.header, lambda: body)


def save_trajectory(trajectory: Trajectory, path: PathLike, *, force: bool = False) -> None:
    """Write a trajectory to a file, as the `run` and `truth` commands do with `-o`.

    The file is CSV with every digit, under a header that defines the run. `load_trajectory` reads it back.

    A name that ends in .npy gives an array of doubles instead, which `validate` can read but
    `load_trajectory` cannot. The manual's page on file formats describes both.

    Args:
        trajectory: The run to save.
        path: The name of the file.
        force: Whether to overwrite a file that exists. Its checkpoint is removed, unless it fits this run.

    Raises:
        InputError: The file exists, cannot be written, or is being written by another run.

    Example:
        >>> import mpsymint as ms
        >>> ms.save_trajectory(ms.true_flow(ms.Pendulum(), until=1, digits=20), "truth.csv")
        >>> ms.load_trajectory("truth.csv")
        <Trajectory: true flow, agreed digits 20; 2 states, to t = 1>
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"{shown(trajectory)} is not a trajectory: give the run first, and then the path")
    if is_array_name(path):
        with exporting(path, force, StateArray(trajectory.final.layout), lambda: trajectory.header) as add:
            for state in trajectory:
                add(state)
        return
    warn_of_misleading_name(path, "trajectory.plot(path)")
    with replacing(check_writable(path, force)) as file:
        write_trajectory(file, trajectory)
    checkpoint = checkpoint_path(Path(path))
    is_ours = checkpoint.is_file() and (force or read_sealed(checkpoint, "checkpoint"))
    if is_ours and not saved_position(Path(path), *read_header(path)):
        checkpoint.unlink()


def _cleaned(line: bytes) -> bytes:
    return line.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")


def clean_lines(path: PathLike) -> Iterator[bytes]:
    """Yield a file's lines as they were written, even if an editor or git added CRs or a byte-order mark."""
    with open_for_reading(path) as file:
        yield from map(_cleaned, file)


def read_header(path: PathLike, expected: str | None = FORMAT) -> tuple[dict[str, str], int]:
    """Return a file's header and the offset of what follows it. Refuse any format but the `expected` one."""
    header: dict[str, str] = {}
    offset = 0
    with open_for_reading(path) as file:
        for line in map(_cleaned, file):
            if not header and line.startswith(b"\x93NUMPY"):
                raise InputError(
                    f"{path} is a NumPy array, which does not say what run made it: read it with numpy.load, "
                    "or judge it with validate. To keep a run's settings and digits, write a .csv file"
                )
            if not header and line.startswith(b'{"format": "mpsymint checkpoint"'):
                name = str(path).removesuffix(".checkpoint")
                wanted = name if name != str(path) else "the trajectory file that it belongs to"
                raise InputError(
                    f"{path} is the checkpoint of a run, and not its trajectory file: give {wanted}"
                )
            if not (match := re.fullmatch(rb"# (.+?) = (.*)\n", line)):
                break
            header[match[1].decode(errors="replace")], offset = match[2].decode(errors="replace"), file.tell()
    found = header.get("format", "")
    if not found.startswith("mpsymint "):
        raise InputError(f"{path} is not a file that mpsymint wrote: for another code's output, use validate")
    if expected not in (None, found):
        raise InputError(f"{path} has the format {shown(found)}: give a file whose format is {expected!r}")
    if "version" not in header:
        raise InputError(f"the header of {path} is cut short or damaged: make the file again")
    check_version(header["version"], path, NEWEST if found == FORMAT else VERSION)
    return header, offset


def flaw(path: PathLike, header: dict[str, str], allow_stopped: bool = False) -> str | None:
    """Return a message if a file is unfinished, damaged or stopped early, or None if it is whole."""
    run = Description(header)
    if run.status == "unfinished":
        return f"{path} is unfinished: finish it with  mpsymint resume {path}"
    checksum = hashlib.sha256()
    for line in clean_lines(path):
        if not line.startswith(b"# sha256 = "):
            checksum.update(line)
    if checksum.hexdigest() != header.get("sha256"):
        return f"{path} is damaged, cut short or edited (its checksum is wrong): mpsymint resume mends it"
    if run.status != "complete" and not allow_stopped:
        return f"{path} stopped short of its end ({run.reason}): partial=True loads what it has"
    return None


def read_cells(path: PathLike) -> Iterator[list[str]]:
    """Yield the cells of each line, from the column titles on."""
    return (split_row(line) for line in clean_lines(path) if not line.startswith(b"#"))


def split_row(line: bytes) -> list[str]:
    """Return the cells of one line of CSV."""
    text = line.decode(errors="replace").rstrip("\n")
    return next(csv.reader([text.replace("\0", "").replace("\r", "")])) if '"' in text else text.split(",")


def load_trajectory(path: PathLike, *, partial: bool = False) -> Trajectory:
    """Read a trajectory file that mpsymint wrote, with every digit that it holds.

    A file of checked digits holds only the rounded states. So orbital elements and invariants that are
    derived from it have fewer digits than those of the run itself.

    Args:
        path: The name of the file.
        partial: Whether to accept a run that stopped early, as at a collision or when its budget was spent.

    Returns:
        A `Trajectory`, which can be plotted and extended like any other.

    Raises:
        InputError: The file is unfinished, damaged or edited, or mpsymint did not write it.

    Example:
        >>> import mpsymint as ms
        >>> run = ms.integrate(ms.Pendulum(), "SABA2", step=1, steps=3)
        >>> ms.save_trajectory(run, "run.csv")
        >>> ms.load_trajectory("run.csv").final == run.final
        True
    """
    header, offset = read_header(path)
    if problem := flaw(path, header, partial):
        raise InputError(problem)
    with reading_header(path):
        system = system_in(header)
        states = list(read_states(path, header, system))
        position = saved_position(Path(path), header, offset)
    kept = header if Description(header).status == "stopped" else recipe_of(header)
    continuation = Continuation(functools.partial(rebuild_from_file, str(path)), position)
    return Trajectory(states, kept, system, continuation=continuation if system else None)


def read_states(
    path: PathLike, header: dict[str, str], system: System | None, count: int | None = None
) -> Iterator[State]:
    """Yield the states of a whole file, or else the first `count`, which a checkpoint has vouched for."""
    layout, blocks = _blocks(path, header, system)
    run = Description(header)
    states = (_state(block, layout, run) for block in islice(blocks, count))
    return _with_events_marked(states, run, count is None) if len(run.events) == 1 else states


def read_last_state(
    path: PathLike, header: dict[str, str], system: System | None, count: int | None = None
) -> State:
    """Return the last state of a file, or of its first `count`, without converting all the others."""
    layout, blocks = _blocks(path, header, system)
    return _state(deque(islice(blocks, count), maxlen=1)[0], layout, Description(header))


def _blocks(
    path: PathLike, header: dict[str, str], system: System | None
) -> tuple[Layout, Iterator[list[list[str]]]]:
    """Return the layout of a file's states, and an iterator that gives the rows of one state at a time."""
    lines = read_cells(path)
    names = names_in_header(header)
    end = -len(_EVENT_COLUMNS) if Description(header).names_events else None
    layout = Layout(tuple(next(lines)[2 if names else 1 : end]), names, gravity_of(system))
    return layout, iter(lambda: list(islice(lines, len(names) or 1)), [])


def _with_events_marked(states: Iterator[State], run: Description, to_the_end: bool) -> Iterator[State]:
    """Mark the states at times that were not asked for, since a file with one kind of event does not.

    The last row of a file may only be where the run ended, so it is not marked if it can be that.
    """
    listed = set(run.times or ())
    previous = next(states)
    for state in states:
        t = state.exact_t
        is_output = t in listed or bool(
            run.every and (t - run.t0) * run.span > 0 and not (t - run.t0) % run.every
        )
        if not is_output or t == previous.exact_t:  # an event's time may round to an output's
            state.mark(run.events[0])
        yield previous
        previous = state
    if to_the_end and (previous.exact_t == run.until or run.status == "stopped"):
        previous.mark(None)
    yield previous


def _state(block: list[list[str]], layout: Layout, run: Description) -> State:
    """Return the state that is in these rows."""
    first = 2 if layout.names else 1
    t, cells = exact(block[0][0]), [cell for row in block for cell in row[first:][: len(layout.columns)]]
    # A time such as 1/3 is printed rounded, but the header has it exactly.
    spacing = run.every if run.is_true_flow else run.step
    candidates = [run.t0 + nearest_whole((t - run.t0) / spacing) * spacing] if spacing else []
    candidates += [*(run.times or ()), run.until, run.t0]
    nearest = min(candidates, key=lambda candidate: abs(candidate - t))
    t = nearest if terminating(nearest) is None and abs(nearest - t) * 10**18 <= abs(t) else t
    values = tuple(map(exact, cells))
    if run.bits is not None:
        ctx = context(run.bits)
        return State(t, tuple(to_exact(ctx.round(x)) for x in values), layout, ctx.bits)
    digits = tuple((numeral and numeral.digits) or 1 for numeral in map(parse_numeral, cells))
    state = State(t, values, layout, bits_for(run.digits) + 32, digits)
    if run.names_events and (kind := block[0][-1]):
        state.mark(Event(kind, name_from_cell(block[0][-2])))
    return state
