"""Recognition of other programs' files, and of the formats that are named but not read."""

import pickle
import struct
from pathlib import Path

import pytest

from mpsymint.errors import InputError, MpsymintWarning
from mpsymint.readers.programs import read_program_input
from tests.support.programs import MERCURY, SWIFT, SWIFTER, horizons, read

HORIZONS = {"jupiter.txt": horizons("Jupiter Barycenter (5)", [5, 0, 0, 0, 0.007, 0])}


@pytest.mark.parametrize("files", [MERCURY, SWIFTER, SWIFT, HORIZONS], ids=range(4))
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("utf-32", "\r")],
)
def test_however_the_files_were_saved(files, encoding, newline):
    renamed = {name.upper(): text for name, text in files.items()}
    assert read(renamed, encoding=encoding, newline=newline).describe() == read(files).describe()


@pytest.mark.parametrize(
    "text",
    [
        "",
        "name,m,x,y,z,vx,vy,vz\nSun,1,0,0,0,0,0,0\n",
        "1 0 0 0 0 0 0\n1e-3 1 0 0 0 1 0\n",
        "3\n1 0 0 0 0 0 0\n1e-3 1 0 0 0 1 0\n1e-3 2 0 0 0 1 0\n",
        "m a e\n1 0 0\n0 1 0\n0 2 0\n",
        "1 0 0\n0 1 0\n0 2 0\n0 3 0\n",
        "style,m,a,comment\nrocky,1,1,none\n",
        "style m a comment\nrocky 1 1 none\n",
        "Target body name: Earth\n# $$SOE\nm,x,y,z,vx,vy,vz\n",
        "[au] and [day]\nname m a\nDT 1 0\nT0 0 1\n",
    ],
)
def test_tables_fall_through(text):
    assert read({"planets.txt": text}, "planets.txt") is None


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"DAF/SPK \2\0\0\0", "SPICE"),
        (b"SIMPLE  =   T", "FITS"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"PAR1\x15\x04", "Parquet"),
        (pickle.dumps([1]), "pickle"),
        (b'<?xml version="1.0"?>\n<VOTABLE>', "VOTable"),
        ('[\n {"m": 1}]'.encode("utf-16"), "JSON"),
        (b"\x0c6a\xe0\xe0", "xv.out"),
        (b"\n  EARTH\n\n  Time (years)  a  e\n 0 1 0\n", "aei"),
        (struct.pack("<idiiii", 20, 0, 3, 0, 2, 20), "bin.dat"),
        (b"Time step in days = 6\n", "GENGA"),
        (b"00001    3.3   0.15 K2555 188.7 73.2 80.2 10.5 0.079 0.214 2.76  0 MPO1\n", "MPCORB"),
        (b"0001P         1986 02  5.4589  0.5871  0.9673  111.8 58.8 162.2  19860205\n", "comet"),
        (b"1 00001U 00001A   00001.00000000  .00000000  00000-0  00000-0 0  0001\n2 00001  51.6\n", "TLE"),
    ],
)
def test_formats_that_are_not_read_are_named(data, kind):
    with pytest.raises(InputError, match=f"{kind}.*not read as a system: "):
        read_program_input(Path("file"), data, units=None, encoding=None)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"notes.txt": "m,a\n"}, "holds no big.in"),
        (MERCURY | HORIZONS, "Horizons and MERCURY"),
        ({"a.in": SWIFTER["pl.in"], "b.in": SWIFTER["pl.in"]}, "several systems"),
        ({"small.in": MERCURY["small.in"]}, "no big.in"),
    ],
)
def test_folders_without_one_system(files, message):
    with pytest.raises(InputError, match=message):
        read(files)


def test_a_failed_download_is_not_lost_quietly():
    with pytest.warns(MpsymintWarning, match="saturn.txt"):
        read(HORIZONS | {"saturn.txt": "No such body\n"})
