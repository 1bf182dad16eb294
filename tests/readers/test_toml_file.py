"""Systems given by formulas in .toml files."""

from pathlib import Path

import pytest
from gmpy2 import mpq

import mpsymint as ms
from tests.support.helpers import DATA

TEXT = """name = "Pendule à θ"  # a comment
A = "p^2/2"
B = '''
  -cos(θ)
  + k*θ'''
eps = 0.1

[parameters]
k = 1_000.000_000_000_000_000_000_000_1e-3

[coordinates]
"θ" = "1/3"

[momenta]
p = -0.1
"""


def load(text, name="system.toml", **options):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return ms.load_system(name, **options)


def test_numbers_are_exact():
    system = load(TEXT)
    assert (system.eps, *system.initial(64)) == (mpq(1, 10), mpq(1, 3), mpq(-1, 10))
    assert system.describe()["parameter k"] == "1.0000000000000000000000001"
    assert (system.name, system.columns) == ("Pendule à θ", ("θ", "p"))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_way_a_file_was_saved_does_not_matter(encoding, newline):
    saved = TEXT.rstrip().replace("\n", newline).replace("= ", "=\u00a0").encode(encoding)
    assert load(saved, "SYSTEM.TOML").describe() == load(TEXT).describe()


def test_the_columns_of_an_ode_are_in_the_order_of_its_state():
    system = load('[equations]\nx = "1"\ny = 2\n[state]\ny = 0\nx = 0', "my flow.toml")
    assert (system.name, system.columns) == ("my flow", ("y", "x"))
    assert [rate.value for rate in system.field().rates] == [2, 1]


@pytest.mark.parametrize("name", ["henon-heiles", "lorenz", "arenstorf"])
def test_the_built_in_systems_are_those_of_the_cases(name):
    built_in, case = ms.load_system(name), ms.load_system(DATA / "equations" / f"{name}.toml")
    assert (built_in.field(), built_in.start) == (case.field(), case.start)
    assert ms.load_system(built_in.name).describe() == built_in.describe()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT.replace("[momenta]", "[momentum]"), "unknown key 'momentum': did you mean 'momenta'"),
        (TEXT.replace("A =", "a ="), "did you mean 'A'"),
        ("zzz = 1\n" + TEXT, "the keys are A, B, H"),
        (TEXT + "[state]", "a Hamiltonian has no state"),
        (TEXT.partition("[momenta]")[0], r"needs a table \[momenta\]"),
        (TEXT.replace("eps = 0.1", "") + "eps = 0.1", r"eps stands in the table \[momenta\]"),
        (TEXT.replace("eps = 0.1", "").replace("k = ", "eps = 0.1\nk = "), "above the first"),
        ('[coordinates]\nq = 1\n[momenta]\np = 1\nH = "p"', "H stands in the table"),
        (TEXT.replace('"1/3"', "1/3"), "line 12.*put quotes"),
        (TEXT.replace('"θ"', "θ"), "line 12.*not ASCII"),
        (TEXT + "p = 1", "each key once"),
        (TEXT.replace("-0.1", "nan"), "finite number"),
        (TEXT.replace("-0.1", "true"), "finite number"),
        (TEXT.replace("-0.1", "1979-05-27"), "must be a number or a formula"),
        (TEXT.replace("-0.1", "1e999999"), "out of range"),
        (TEXT.replace("-0.1", "1e" + "9" * 30), "too long"),
        (TEXT.replace("-0.1", "[" * 5000), "nested"),
        (TEXT.replace("k*θ", "kθ"), "B: unknown name 'kθ'"),
        ("", "states no system"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_refused_with_their_name(text, words):
    with pytest.raises(ms.InputError, match=rf"^system\.toml: .*{words}"):
        load(text)


@pytest.mark.parametrize("option", [{"G": 1}, {"units": "au,day,Msun"}, {"star": 1}, {"decimal": ","}])
def test_the_options_of_tables_are_refused(option):
    with pytest.raises(ms.InputError, match="a system of formulas has no"):
        load(TEXT, **option)
