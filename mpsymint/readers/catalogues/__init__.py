"""Systems read from catalogue files, just as they were downloaded."""

import re
from dataclasses import replace

from mpsymint.errors import InputError
from mpsymint.readers.catalogues.exoplanets import exoplanet_system
from mpsymint.readers.catalogues.formats import formatted_table
from mpsymint.readers.catalogues.small_bodies import small_body_system
from mpsymint.readers.tables.system_table import SystemOptions, system_from_table
from mpsymint.readers.tables.table import TableOptions, parse_table
from mpsymint.systems.nbody.system import NBody

_CATALOGUE_HEADING = re.compile(rb"pl_orb(per|smax)|full_name|pdes|spkid", re.I)


def catalogue_system(data: bytes, name: str, options: TableOptions, given: SystemOptions) -> NBody | None:
    """Return the system in a catalogue's export, or None if the data is no such export."""
    table = formatted_table(data, name, options)
    if table is None:
        if options.columns or not (title := _CATALOGUE_HEADING.search(data[:200_000].replace(b"\0", b""))):
            return None
        table = parse_table(data, name, options, of_bodies=True)
        if not table.header:  # A narrow export has too few of the usual headings, so this title must mark it.
            table = parse_table(data, name, replace(options, variables=(title[0].decode(),)), of_bodies=True)
    if table.header and (system := exoplanet_system(table, given)):
        return system
    if given.host is not None:
        raise InputError(f"{name} is no catalogue of planets, and so has no host: leave it out")
    return (table.header and small_body_system(table, given)) or system_from_table(table, given)
