"""Small input files in the formats of MERCURY, Swifter, SWIFT and Horizons."""

import csv
import struct
from pathlib import Path

from gmpy2 import mpq

from mpsymint.readers.programs import read_program_input
from tests.support.helpers import ROOT

JUPITER = (
    "-5.394668400177522 -0.799940060826745 0.124034269478065\n"
    "1.017430886009646D-03 -7.114767972297869D-03 6.788739409026838D-06\n"
)
SATURN = (
    "-2.023594923525499 -9.836589990338709 0.2515230776758679\n"
    "5.160849399720572d-3 -1.147589054910672d-3 -1.852057559666422d-4\n"
)
AT_REST, PARTICLE = "0.0 0.0 0.0\n0.0 0.0 0.0\n", "2.5 0.0 0.1\n0.0 0.011 0.001\n"

BIG_CARTESIAN = (
    ")O+_06\n style = Cartesian\n epoch = 0.0\n) two giants\n"
    f" JUPITER m=9.547919384243222D-04 r=3.d0 d=1.33\n{JUPITER} 0 0 0\n"
    f" SATURN m = 2.858859806661029D-04\n{SATURN} 3*0.\n"
)
BIG_ELEMENTS = (
    ")O+_06\n style = Asteroidal\n epoch = 0.0\n"
    " INNER m=9.5d-4\n 5.2 0.048 1.3 274.0 100.5 20.0 0. 0. 0.\n"
    " OUTER m=2.9d-4\n 9.55, 0.054, 2.5, 339.0\n 113.7 317.0\n 0. 0. 0.\n"
)
SMALL = ")O+_06\n style = Cometary\n COMET ep=0.0\n 2.1 0.3 12.0 40.0 80.0 -150.0 0. 0. 0.\n"
MERCURY_PARAM = (
    ")O+_06; algorithm = mvs; start = 0.0; stop = 2000; interval = 200; step = 20; accuracy = 1d-12; "
    "halt = no; merge = no; break up = no; clock = years; from start = no; precision = high; spare; "
    "relativity = no; own force = no; escape = 100; radius = 0.005; central mass = 1.0; "
    "J2 = 0; J4 = 0; J6 = 0; spare; spare; changeover = 3; dumps = 500; checks = 100;"
).replace(";", "\n")
MERCURY = {"big.in": BIG_ELEMENTS, "small.in": SMALL, "param.in": MERCURY_PARAM}

GM_SUN, GM_JUPITER, GM_SATURN = "0.0002959122082855911", "2.8253459095242127e-07", "8.45971518567983e-08"
SWIFTER = {
    "pl.in": f"3\n1 {GM_SUN}\n{AT_REST}2 {GM_JUPITER} 0.01\n{JUPITER}3 {GM_SATURN} 0.01\n{SATURN}",
    "tp.in": f"1\n4\n{PARTICLE}",
    "param.in": "! a short run\nT0 0.0\nTSTOP 2000.0\nDT 20.0 ! days\nPL_IN pl.in\nTP_IN tp.in\n"
    "IN_TYPE ASCII\nISTEP_OUT 10\nOUT_TYPE REAL8\nCHK_CLOSE no\nRHILL_PRESENT yes\n",
}
SWIFT = {
    "pl.in": f"3\n{GM_SUN} 0.0 0.0\n{AT_REST}{GM_JUPITER} 0.001\n{JUPITER}{GM_SATURN} 0.001\n{SATURN}",
    "tp.in": f"1\n{PARTICLE}0 0 0\n0 0\n0.0 0.0 0.0\n0.d0 0.d0\n",
    "param.in": "0.d0 2000.d0 20.d0\n200. 2000.\nT T F F T F\n-1. 100. -1. -1. T\nbin.dat\nunknown\n",
}


def horizons(
    target, state, *, centre="Sun (10)", units="AU-D", style="labelled", dates=("2451545.0",), data=""
):
    """Return the text of a Horizons vector table, whose state gains 1 in x from each date to the next.

    `style` is the layout of the rows, and `data` is text to put in the header.
    """
    rows = []
    for k, date in enumerate(dates):
        x, y, z, vx, vy, vz = (f"{float(value): .16E}" for value in (float(state[0]) + k, *state[1:]))
        rows.append(
            {
                "labelled": f"{date} = A.D. 2000 TDB\n X ={x} Y ={y} Z ={z}\n VX={vx} VY={vy} VZ={vz}\n"
                " LT= 1.0 RG= 2.0 RR=-3.0\n",
                "bare": f"{date} = A.D. 2000 TDB\n {x} {y} {z}\n {vx} {vy} {vz}\n 1.0 2.0 -3.0\n",
                "csv": f"{date}, A.D. 2000, 64.2, {x}, {y}, {z}, {vx}, {vy}, {vz},\n",
            }[style]
        )
    legend = "JDTDB\n X Y Z\n VX VY VZ\n LT RG RR"
    if style == "csv":
        legend = "JDTDB, Calendar Date (TDB), delta-T, X, Y, Z, VX, VY, VZ,"
    return (
        f"{data}\n****\nTarget body name: {target}  {{source: DE440}}\nCenter body name: {centre}\n"
        f"Center-site name: BODY CENTER\nOutput units    : {units}\n"
        "Output type     : GEOMETRIC cartesian states\n"
        f"Reference frame : ICRF\n****\n{legend}\n****\n$$SOE\n{''.join(rows)}$$EOE\n****\n"
    )


def read(files, name=None, *, units=None, encoding="utf-8", newline="\n"):
    """Save the files in a new folder, and return the system in the named file, or else in the folder."""
    folder = Path(f"input{len(list(Path().glob('input*')))}")
    folder.mkdir()
    for file, text in files.items():
        (folder / file).write_text(text, encoding=encoding, newline=newline)
    if name is None:
        return read_program_input(folder, None, units=units, encoding=None)
    return read_program_input(folder / name, (folder / name).read_bytes(), units=units, encoding=None)


def edited(files, name, old, new):
    """Return a copy of the files in which the first `old` in one of them is replaced by `new`."""
    assert old in files[name]
    return files | {name: files[name].replace(old, new, 1)}


def distance_from_first_output(system, run):
    """Return how far the system starts from the state that the real program first wrote in this run.

    It is the largest error in a component of a position or velocity, relative to that vector's largest one.
    """
    lines = (ROOT / "tests/data/program_starts.csv").read_text(encoding="utf-8").splitlines()
    rows = [[mpq(cell) for cell in row[2:]] for row in csv.reader(lines) if row[0] == run]
    theirs, ours = [x for row in rows for x in row], system.initial(128)
    assert not any(ours[:6]) and len(ours) == 6 + len(theirs)
    return max(abs(ours[6 + k] - x) / max(map(abs, theirs[k - k % 3 :][:3])) for k, x in enumerate(theirs))


def _field(kind, *content, is_list=True):
    """Return the bytes of one field of a rebx.bin, which holds either a list of fields or a value."""
    data = b"".join(content) + (struct.pack("<i4xq", 8, 0) if is_list else b"")
    return struct.pack("<i4xq", kind, len(data)) + data


def rebx_file(forces, particles, operators=(), version="5.1.0"):
    """Return the bytes of a rebx.bin.

    `forces` maps each force's name to its parameters, and `particles` lists the parameters of each particle.
    """

    def name(text):
        return _field(5, text.encode() + b"\0", is_list=False)

    def parameter(key, value):
        kind, layout = {float: (1, "<d"), int: (2, "<i"), tuple: (8, "<3d")}[type(value)]
        data = struct.pack(layout, *(value if kind == 8 else [value]))
        return _field(
            4, _field(6, struct.pack("<i", kind), is_list=False), name(key), _field(7, data, is_list=False)
        )

    def parameters(given):
        return _field(17, *(parameter(*item) for item in given.items()))

    structure = [
        _field(18),
        _field(19, *(_field(25, name(key), parameters(given)) for key, given in forces.items())),
        _field(20),
        _field(21, *(_field(16, name(key)) for key in forces)),
        _field(22),
        _field(23, *(_field(13, name(key)) for key in operators)),
    ]
    bodies = (
        _field(2, _field(9, struct.pack("<i", k), is_list=False), parameters(given))
        for k, given in enumerate(particles)
    )
    header = f"REBOUNDx Binary File. Version: {version}".encode().ljust(64, b"\0")
    return header + _field(26, _field(3, *structure), _field(24, *bodies))
