"""The manifest, which lists each reference file with its checksum, its command and whether it is proved."""

from pathlib import Path
from typing import NamedTuple

from mpsymint.records.header_lines import header_bytes
from mpsymint.records.trajectory_file import read_cells, read_header
from mpsymint.storage.sealed import VERSION

MANIFEST = "manifest.csv"
_FORMAT = "mpsymint manifest"


class Entry(NamedTuple):
    """What the manifest says about one file."""

    sha256: str
    proved: bool


def read_manifest(folder: Path) -> dict[str, Entry]:
    """Return the entries of a folder's manifest by file name. Without the column `proved`, none is proved."""
    read_header(folder / MANIFEST, _FORMAT)
    rows = (cells for cells in list(read_cells(folder / MANIFEST))[1:] if any(cells))
    return {cells[0]: Entry("".join(cells[1:2]), cells[3:4] == ["yes"]) for cells in rows}


def manifest_bytes(entries: dict[str, Entry]) -> bytes:
    """Return the content of the manifest that lists these entries."""
    rows = (
        f"{name},{sha256},mpsymint reference {name} -o .,{'yes' if proved else 'no'}\n"
        for name, (sha256, proved) in entries.items()
    )
    header = header_bytes({"format": _FORMAT, "version": str(VERSION)})
    return header + "".join(["file,sha256,command,proved\n", *rows]).encode()
