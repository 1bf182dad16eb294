"""Recompute a file, or a folder of files, and name the first wrong value in each."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import NamedTuple

from mpsymint.errors import InputError
from mpsymint.integrator.computation import NotReached
from mpsymint.progress import progress_bar
from mpsymint.records import trajectory_file as fmt
from mpsymint.records.checkpoints import checkpoint_path
from mpsymint.records.header_lines import recipe_of
from mpsymint.records.recipe import computation_in, has_own_code
from mpsymint.reference import orbits, tables
from mpsymint.reference.catalogue import CATALOGUE
from mpsymint.reference.manifest import MANIFEST, manifest_bytes, read_manifest
from mpsymint.results.description import Description
from mpsymint.sensitivity import result
from mpsymint.sensitivity.derivatives import derivatives_in
from mpsymint.storage.disk import open_for_reading, write_result
from mpsymint.truth.digits import Budget

_SIGNS_OF_A_RESULT = re.compile(
    rb"format = mpsymint (trajectory|table|manifest|derivatives|orbits)"
    rb"|# kind = (exact map|true flow)|# table = \S+\s*# digits"
)
_FIRST_LINE = f"# format = {fmt.FORMAT}".encode()


class Finding(NamedTuple):
    """What was found about one file. It is right if there is neither a fault nor a reason to skip it."""

    path: Path
    fault: str | None = None
    skipped: str | None = None
    """Why the file is not of a kind that can be recomputed."""


def verify(path: Path, progress: bool, prove: bool = False) -> Iterator[Finding]:
    """Yield what is found about each file at this path.

    With `prove`, digits that were only checked are proved. In a folder with a manifest, that is done for the
    files that the manifest marks as proved.
    """
    if path.name == MANIFEST or (path / MANIFEST).is_file():
        yield from _verify_catalogue(path if path.is_dir() else path.parent, progress, prove)
    elif not path.is_dir():
        yield Finding(path, _verify_file(path, progress, prove))
    elif files := sorted(path.rglob("*.csv")):
        yield from _verify_files(files, progress, prove)
    else:
        raise InputError(f"{path} holds no .csv file: give a file that mpsymint wrote, or a folder of them")


def _verify_files(files: Sequence[Path], progress: bool, prove: bool) -> Iterator[Finding]:
    """Verify the files of a folder that has no manifest. A folder within it is held to its own manifest."""
    catalogues = [file.parent for file in files if file.name == MANIFEST and not _reason_to_skip(file)]
    for file in files:
        if file.name == MANIFEST and file.parent in catalogues:
            try:
                yield from _verify_catalogue(file.parent, progress, prove)
            except InputError as error:
                yield Finding(file, str(error))
        elif not any(folder in file.parents for folder in catalogues):
            reason = _reason_to_skip(file)
            yield Finding(file, None if reason else _in_folder(file, progress, prove), reason)


def _reason_to_skip(path: Path) -> str | None:
    """Return why a file in a folder is not of a kind that can be recomputed, or None if it may be.

    Damage must not get a file skipped. So any sign of a trajectory, a reference table or a manifest counts,
    even in a broken header. So does a checkpoint beside the file, and a file that may have been cut short.
    """
    if path.exists() and not path.is_file():
        return "it is not an ordinary file"
    try:
        with open_for_reading(path) as file:
            start = file.read(4096).replace(b"\0", b"")  # as in UTF-16, or a file that a crash left blank
        if _SIGNS_OF_A_RESULT.search(start):
            header = fmt.read_header(path)[0]
            is_own_code = has_own_code(header) and not fmt.flaw(path, header, allow_stopped=True)
            return "your own code defined its motion, and no file holds that" if is_own_code else None
    except InputError:
        return None
    if _FIRST_LINE.startswith(start.strip()) or checkpoint_path(path).exists():
        return None
    return "it is no trajectory or reference table"


def _in_folder(path: Path, progress: bool, prove: bool) -> str | None:
    """Verify one file of many, and return an error in reading it as its fault, so that the others go on.

    A run at fixed bits has nothing to prove, so it is only recomputed.
    """
    try:
        is_provable = Description(fmt.read_header(path, None)[0]).accuracy != "round-off"
        return _verify_file(path, progress, prove and is_provable)
    except InputError as error:
        return str(error)


def _verify_file(path: Path, progress: bool, prove: bool) -> str | None:
    """Recompute a file from its own header, and return what is wrong with it, or None."""
    header, _ = fmt.read_header(path, None)
    if header["format"] == tables.FORMAT and header.get("table") in tables.TABLES:
        return _first_difference(path, zip(tables.table_bytes(header["table"]).splitlines(keepends=True)))
    if header["format"] == orbits.FORMAT:
        return _first_difference(path, zip(orbits.orbits_bytes().splitlines(keepends=True)))
    if header["format"] == result.FORMAT:
        try:
            right = derivatives_in(header, path, prove, progress).right_lines()
        except NotReached as error:
            return f"it cannot be recomputed to its end: {error}"
        return _first_difference(path, right, rows_only=True)
    if header["format"] != fmt.FORMAT:
        raise InputError(
            f"{path} is no trajectory or reference table, so it cannot be recomputed from itself"
        )
    run = Description(header)
    if run.status == "unfinished":
        return "it is unfinished: finish it with resume"
    if run.status == "stopped":
        return f"it stopped short of its end: {run.reason}"
    recipe = recipe_of(header)
    if prove and run.accuracy == "round-off":
        raise InputError(f"{path} is a run at fixed bits, whose last digits are round-off: leave out --prove")
    if (prove or run.is_proved) and run.accuracy == "checked":  # the check must not stand in for the proof
        recipe |= {"proved digits": recipe.pop("agreed digits"), "method": "taylor"}
    try:
        difference = _first_difference(path, _recomputed(path, recipe, progress), rows_only=True)
    except NotReached as error:
        return f"it cannot be recomputed to its end: {error}"
    return difference or fmt.flaw(path, header)


def _recomputed(path: Path, recipe: dict[str, str], progress: bool) -> Iterator[tuple[bytes, ...]]:
    """Yield the right versions of each line of a trajectory. An exact tie in rounding gives several."""
    computation = computation_in(recipe, path, Budget())
    named = Description(recipe).names_events
    yield (fmt.titles(computation.layout, named),)
    for state in computation.states(progress):
        versions = state, *computation.as_right(state)
        for version in versions:
            version.mark(state.event)
        yield from zip(*(fmt.rows([version], named).splitlines(keepends=True) for version in versions))


def _first_difference(path: Path, right: Iterable[tuple[bytes, ...]], rows_only: bool = False) -> str | None:
    """Describe the first cell in which the file differs from the right lines, or return None.

    `right` has the right versions of each line. With `rows_only`, the file's comment lines are skipped.
    """
    lines = enumerate(fmt.clean_lines(path), 1)
    numbered = ((k, line) for k, line in lines if not (rows_only and line.startswith(b"#")))
    titles: list[str] = []
    for found, expected in zip_longest(numbered, right):
        if found is None:
            return "it ends too soon"
        number, line = found
        if expected is None:
            return f"line {number} is one too many"
        cells, right_cells = fmt.split_row(line), fmt.split_row(expected[0])
        for k, (cell, right_cell) in enumerate(zip_longest(cells, right_cells, fillvalue="nothing")):
            if cell != right_cell and not any([cell] == fmt.split_row(x)[k : k + 1] for x in expected[1:]):
                labels = ", ".join(
                    f"{title} = {text}" for title, text in zip(titles[: min(k, 2)], right_cells)
                )
                column = f", {titles[k]}" if k < len(titles) else ""
                return (
                    f"line {number}{f' ({labels})' if labels else ''}{column}: {cell} should be {right_cell}"
                )
        if not titles and not expected[0].startswith(b"#"):
            titles = right_cells
    return None


def _verify_catalogue(folder: Path, progress: bool, prove: bool) -> Iterator[Finding]:
    """Verify a folder that has a manifest, and yield what is found about each file.

    A file of the catalogue is recomputed from the catalogue, and not from its header, so that an edited
    header is caught too.
    """
    listed = read_manifest(folder)
    present = sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*.csv") if path.name != MANIFEST
    )
    names = list(dict.fromkeys(chain(listed, present)))
    if not listed:
        yield Finding(folder / MANIFEST, "it lists no file")
    with progress_bar("verify", progress) as show:
        for k, name in enumerate(names, 1):
            path = folder / name
            if name not in present:
                yield Finding(path, "it is missing")
                continue
            if name not in listed:
                reason = _reason_to_skip(path)
                yield Finding(path, None if reason else "the manifest does not list it", reason)
                continue
            problem = _against_catalogue(path, name) if name in CATALOGUE else _in_folder(path, False, False)
            if prove and listed[name].proved:
                problem = problem or _verify_file(path, False, prove)
            checksum = hashlib.sha256(b"".join(fmt.clean_lines(path))).hexdigest()
            yield Finding(
                path,
                problem or (None if listed[name].sha256 == checksum else "the manifest has another checksum"),
            )
            show(k / len(names))


def _against_catalogue(path: Path, name: str) -> str | None:
    """Compare a file with the catalogue's, rows first, since a wrong value says more than a checksum."""
    right = CATALOGUE[name]().splitlines(keepends=True)
    rows = (line for line in right if not line.startswith(b"#"))
    return _first_difference(path, zip(rows), rows_only=True) or _first_difference(path, zip(right))


def prove_listed(folder: Path, only: Sequence[str], progress: bool) -> Iterator[tuple[Path, str | None]]:
    """Prove the results that the manifest has not marked yet, and yield each with its fault or None.

    Each is marked as soon as it is proved, so an interrupted call loses little. If `only` names any files,
    the others are left out.
    """
    for name in only or read_manifest(folder):
        entry = read_manifest(folder).get(name) if (folder / MANIFEST).is_file() else None
        if (entry and entry.proved) or fmt.read_header(folder / name, None)[0]["format"] == tables.FORMAT:
            continue
        problem = _verify_file(folder / name, progress, prove=True)
        if entry and not problem:
            marked = read_manifest(folder) | {name: entry._replace(proved=True)}
            write_result(folder / MANIFEST, manifest_bytes(marked), force=True)
        yield folder / name, problem
