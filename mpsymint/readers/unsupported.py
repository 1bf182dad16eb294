"""File formats that are recognised but not read, each with advice on what to give instead."""

import re

_TABLE = "write the bodies as a table with the columns name,m,x,y,z,vx,vy,vz"
_HORIZONS = "ask JPL Horizons for vector tables of these bodies and the planets, at one epoch"
_MERCURY = "give big.in, or its folder"
_RUN = (
    "read a run with load_trajectory, or continue it with  mpsymint resume FILE . In Python, "
    "load_trajectory(FILE).system is the system from which it started"
)
_OF_A_RUN = "give the system of that run, or read the run's trajectory file with load_trajectory or resume"

_BY_FIRST_BYTES = (
    (rb"DAF/|NAIF/DAF|DAS/|DAFETF|KPL/", "a SPICE kernel", _HORIZONS),
    (rb"JPL Planetary Ephemeris|KSIZE= *\d+ +NCOEFF", "a JPL ephemeris", _HORIZONS),
    (rb"SIMPLE  = ", "a FITS file", f"{_TABLE} (astropy.table can)"),
    (rb"\x89HDF\r\n", "an HDF5 or netCDF-4 file", f"{_TABLE} (h5py or xarray can read it)"),
    (rb"CDF[\x01\x02\x05]", "a netCDF file", f"{_TABLE} (xarray can read it)"),
    (rb"PAR1[\x00-\x08\x15]", "a Parquet file", f"{_TABLE} (pandas can)"),
    (rb"ARROW1\0", "an Arrow or Feather file", f"{_TABLE} (pandas can)"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _TABLE),
    (rb"SQLite format 3\0", "an SQLite database", _TABLE),
    (rb"REBOUNDx Binary File", "REBOUNDx's file of forces", "give the REBOUND archive beside it"),
    (rb"%PDF-", "a PDF document", _TABLE),
    (rb"\x0c[56][ab]", "MERCURY's compressed output (xv.out or ce.out)", _MERCURY),
)
_PACKED_DATE = r"[I-L]\d\d[1-9A-C][1-9A-V]"
_NUMBER = r"[-+.\d][-+.\deE]*"
_BY_TEXT = (
    (r'\A"?# format = mpsymint trajectory', "a trajectory file that mpsymint wrote", _RUN),
    (r'\A"?# format = mpsymint elements', "a run's orbital elements, which mpsymint wrote", _OF_A_RUN),
    (r'\A\{\s*"format": *"mpsymint checkpoint', "the checkpoint of a run of mpsymint", _OF_A_RUN),
    (r'\A("?# format = |\{\s*"format": *")mpsymint ', "a file of results that mpsymint wrote", _TABLE),
    (r"\A<(?s:.{0,2000}?)VOTABLE", "a VOTable", f"{_TABLE} (astropy.table can)"),
    (r"(?i)\A<(!doctype html|html)", "a web page", "save the data themselves, as plain text"),
    (r"\A<(\?xml|system>)", "an XML file", _TABLE),
    (
        r'\A(\[\s*)?\{\s*"[^"\n]*"\s*:|\A\[\s*\[',
        "JSON, and no answer of Horizons with a vector table",
        _TABLE,
    ),
    (
        r"\AMINOR PLANET CENTER ORBIT DATABASE|"
        rf"^\w[\w~]{{4,6}} +([-\d.]+ +){{0,2}}{_PACKED_DATE}( +[\d.]+){{7}}",
        "a file of the Minor Planet Center's orbits (MPCORB)",
        _HORIZONS,
    ),
    (
        r"^(\d{4}[PDI]|[CPDXA][I-L]\d\d\w{4})( +\w{1,7})? +\d{4} \d\d +\d\d?\.\d{4}( +[\d.]+){5}",
        "a file of the Minor Planet Center's comet orbits",
        _HORIZONS,
    ),
    (r"^1 [ \w]{5}[UCS] .{55,}\n2 [ \w]{5} ", "a set of two-line elements (TLE)", f"use SGP4, and {_TABLE}"),
    (r"\ACCSDS_O[EPM]M_VERS", "a CCSDS orbit message", _TABLE),
    (r"^(Input file Format:|Time step in days =)", "GENGA's param.dat", f"{_TABLE}, the star first"),
    (
        rf"\A\s*({_NUMBER}[ \t]*\n\s*){{3}}({_NUMBER}[ \t]+){{5}}{_NUMBER}(\s*\Z|\s+{_NUMBER}[ \t]*$)",
        "TTVFast's input",
        "write the bodies as a table with the columns name,m,P,e,inc,Omega,omega,M, the star first, and for "
        "its Jacobi elements add the line  # elements = wisdom-holman",
    ),
    (r"\A\S+\nTime \((days|years)\) ", "one body's output from MERCURY (.aei)", _MERCURY),
    (r"\A\)O\+_0\d", "a file of MERCURY's that holds no bodies", _MERCURY),
    (
        r"^(Multiple major-bodies match|Matching small-bodies|No ephemeris for target|API SOURCE: NASA/JPL)",
        "an answer of Horizons without a table",
        "ask again for a vector table, naming the body by its number",
    ),
)


def unsupported_format(data: bytes, preview: list[str], name: str) -> tuple[str, str] | None:
    """Return a description of the file and the advice for it, or None if it is in none of these formats.

    `preview` holds the file's first lines, and `name` is its name without the folder.
    """
    for signature, kind, cure in _BY_FIRST_BYTES:
        if re.match(signature, data):
            return kind, cure
    length = int.from_bytes(data[:4], "little")
    is_record = 8 <= length <= 64 and data[4 + length : 8 + length] == data[:4]
    if is_record or (name.lower() == "bin.dat" and b"\0\0" in data[:32]):
        return "Fortran's binary output, such as the bin.dat of Swifter or SWIFT", "give pl.in, or its folder"
    text = "\n".join(line[:300] for line in preview[:100])
    return next(((kind, cure) for pattern, kind, cure in _BY_TEXT if re.search(pattern, text, re.M)), None)
