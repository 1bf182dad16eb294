"""Tables of bodies in many encodings and layouts, and the messages for faulty ones."""

import io
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms
from tests.support import peers
from tests.support.helpers import system_from_text

CLEAN = """# G = 0.5
name,m,x,y,z,vx,vy,vz
Sun,1.5,0,0,0,0,0,0
Ceres,0.001,1.25,-0.1,0.2,0.05,0.75,-0.125
"""
BODY = CLEAN.split("\n", 1)[1]


def numbers(system):
    return system.G, [(body.m, *body.orbit.values()) for body in system.bodies]


SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted": "# G = 0.5\n" + "\n".join('"' + line.replace(",", '","') + '"' for line in BODY.split()),
    "fortran": CLEAN.replace("0.001", "1.0D-03").replace("1.5", "1.5Q0"),
    "hexadecimal": CLEAN.replace("1.25", "0x1.4p+0"),
    "crlf and a byte-order mark": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "aliases, case and units": CLEAN.replace("name,m,x", "Body,MASS,X (au)"),
    "another order": "# G = 0.5\n" + "\n".join(",".join(line.split(",")[::-1]) for line in BODY.split()),
    "GM": CLEAN.replace(",m,", ",GM,").replace("1.5,", "0.75,").replace("0.001", "0.0005"),
    "a title and empty rows": "My 2 bodies,,,\n\n" + CLEAN.replace("\nCeres", "\n,,,,,,,\n\nCeres"),
    "pasted with its fence": f"```csv\n{CLEAN}```\n",
    "a header in a comment": CLEAN.replace("name", "# name"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_however_it_was_saved(form):
    found = system_from_text(SAME[form])
    assert numbers(found) == numbers(system_from_text(CLEAN)) and found.names == ("Sun", "Ceres")


def test_digits_never_pass_through_a_float():
    digits = "1." + "0123456789" * 12
    assert system_from_text(CLEAN.replace("1.25", digits)).bodies[1].orbit["x"] == Fraction(digits)


def test_no_header_with_columns_and_g_overridden():
    found = system_from_text("1 0 0 0 0\n0.1 2 0 0 0.5\n", columns="m,x,y,vx,vy", G="1/3")
    assert numbers(found) == (Fraction(1, 3), [(1, 0, 0, 0, 0, 0, 0), (Fraction(1, 10), 2, 0, 0, 0, 0.5, 0)])


def test_a_legacy_code_page():
    with pytest.warns(ms.MpsymintWarning, match="cp1252"):
        assert system_from_text(CLEAN.replace("Ceres", "Cérès").encode("cp1252")).names[1] == "Cérès"
    assert (
        system_from_text(CLEAN.replace("Ceres", "Церера").encode("cp1251"), encoding="cp1251").names[1]
        == "Церера"
    )


def test_npy():
    file = io.BytesIO()
    np.save(file, np.array([[1, 0, 0, 0, 0, 0, 0], [0.1, 2, 0, 0, 0, 0.5, 0]]))
    assert system_from_text(file.getvalue(), columns="m x y z vx vy vz").bodies[1].m == Fraction(0.1)


def test_a_table_of_elements():
    found = system_from_text("name,m,a,e,i (deg),Omega,omega,M\nSun,1\nEarth,0,1,0.1,10,20,30,40\n")
    orbit = {"a": 1, "e": "0.1", "inc": 10, "Omega": 20, "omega": 30, "M": 40}
    assert found.initial(99) == ms.NBody(
        [ms.Body("Sun", 1), ms.Body("Earth", 0, **orbit)], angles="degrees"
    ).initial(99)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.25", "1e999999999"), "line 4: the exponent"),
        (CLEAN.replace("1.25", "nan"), "line 4: x is 'nan'"),
        (CLEAN.replace("1.25", "__import__('os')"), "line 4: x is"),
        (CLEAN.replace("1.25", ""), "line 4: x is empty"),
        (CLEAN.replace("1.25", "1,25"), "line 4: 9 cells"),
        (CLEAN.replace("0.001", "-1"), "line 4: .*negative mass"),
        (CLEAN.replace("1.25,-0.1,0.2", "0,0,0"), "line 4: .*same place"),
        (CLEAN.replace(",vy,", ",x,"), "line 2: .*both mean x"),
        (CLEAN.replace("Sun", '"The\nSun"'), "line 3: a quote is not closed"),
        (CLEAN + "# G = 2\n", "line 5: G was set otherwise"),
        ("name;m;x;y;vx;vy\na;1;0;0;0;0\nb;0;1,250;0;0;1\n", "line 3: .*decimals or thousands"),
        ("name,m,a,e,inc\nSun,1,0,0,0\nb,0,1,0,2\n", "line 1: the angles need one unit"),
        ("1 0 0 0 0 0 0\n1 1 0 0 0 1 0\n", "line 1: .*--columns"),
        ("", "no rows"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_names_file_line_and_cause(text, message):
    with pytest.raises(ms.InputError, match=f"system.csv.*{message}"):
        system_from_text(text)


def test_a_rebound_simulation_and_its_file(planets):
    sim = peers.simulation(planets, 100)
    sim.save_to_file("sim.bin")
    assert numbers(ms.load_system(sim)) == numbers(ms.load_system("sim.bin"))
    assert ms.load_system(sim).bodies[1].orbit["x"] == Fraction(-3.5023653)
    sim.softening = 0.1
    with pytest.raises(ms.InputError, match="softening"):
        ms.load_system(sim)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#VALUE!"])
@pytest.mark.parametrize("delimiter", [",", ", ", "\t", "  "])
def test_a_spreadsheets_error_is_no_comment(error, delimiter):
    for row in (f"{error},2,0.1,30", f"0.001,2,0.1,{error}"):
        text = f"m,a,e,M\n1,0,0,0\n0.001,1,0.1,20\n{row}\n".replace(",", delimiter)
        with pytest.raises(ms.InputError, match=f"line 4: .* is '{error}'"):
            system_from_text(text, input_angles="degrees")
    Path("rows.csv").write_text(f"t,q,p\n0,0,1\n{error},0.5,1\n1,1,1\n".replace(",", delimiter))
    with pytest.raises(ms.InputError, match=f"line 3: the time is '{error}'"):
        ms.validate("rows.csv", ms.Pendulum(), "SABA1", step="0.5")
