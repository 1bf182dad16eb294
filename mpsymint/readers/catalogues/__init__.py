"""Catalogue exports, as they are downloaded."""

from mpsymint.readers.tables.system_table import Given
from mpsymint.readers.tables.table import TableOptions
from mpsymint.systems.nbody.system import NBody


def catalogue_system(data: bytes, name: str, options: TableOptions, given: Given) -> NBody | None:
    """Return the system in a catalogue's export, or None if the data is no such export."""
    return None
