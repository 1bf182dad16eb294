"""Constants for a fast code: each is rounded once, and a compiler reads back exactly that number."""

import json
import re
import shutil
import subprocess
from fractions import Fraction

import mpmath
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.schemes.rounding import correctly_rounded

PAPER = [f"{family}{n}" for family in ("SABA", "SBAB") for n in range(1, 11)]


def fraction(number):
    sign, mantissa, exponent, _ = number._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def nearest(value, bits):
    """Round with Python's own fractions, whose ties go to the even number."""
    unit = Fraction(1)
    while value and abs(value) >= unit * 2**bits:
        unit *= 2
    while value and abs(value) < unit * 2 ** (bits - 1):
        unit /= 2
    return round(value / unit) * unit


def from_hex(text):
    sign, whole, places, exponent = re.fullmatch(r"(-?)0x(\w)\.?(\w*)p([+-]\d+)", text).groups()
    return int(sign + whole + places, 16) * Fraction(2) ** (int(exponent) - 4 * len(places))


def expected(name, bits):
    """Return the high parts and the low parts of the drifts and kicks, from 300 digits."""
    found = ms.scheme(name).coefficients(digits=300)
    true = [Fraction(str(weight)) for weight in found.c + found.d]
    high = [nearest(value, bits) for value in true]
    return high, [nearest(value - part, bits) for value, part in zip(true, high)]


@pytest.mark.parametrize("bits", [4, 24, 53, 113, 201])
@pytest.mark.parametrize(
    "name", ["SABA2", "SABA9", "SBAB4", "SBABC7", "ABA864", "yoshida8", "SABAC3:m2", "SABA1:c5"]
)
def test_constants_are_the_nearest_numbers(name, bits):
    parts = (ms.scheme(name).coefficients(bits=bits, low=low) for low in (False, True))
    assert tuple([fraction(x) for x in part.c + part.d] for part in parts) == expected(name, bits)


def test_seventeen_digits_give_the_wrong_double_and_53_bits_do_not(cli):
    def doubles(name, **precision):
        found = ms.scheme(name).coefficients(**precision)
        return [Fraction(float(str(weight))) for weight in found.c + found.d]

    right = [value for name in PAPER for value in expected(name, 53)[0]]
    twice = [value for name in PAPER for value in doubles(name, digits=17)]
    assert (len(right), sum(a != b for a, b in zip(right, twice))) == (240, 18)
    assert [value for name in PAPER for value in doubles(name, bits=53)] == right
    assert "--bits 53" in cli("coefficients SABA4 --digits 17").err


def test_a_weight_at_or_near_a_tie_is_rounded_once():
    tie, nudge = Fraction(1, 2) + Fraction(1, 2**54), Fraction(1, 2**900)
    for weight, rounded in ((tie, 0.5), (tie - nudge, 0.5), (tie + nudge, 0.5 + 2**-53)):
        assert ms.custom_scheme([weight, 1 - weight], [1]).coefficients(bits=53).c[0] == rounded


def test_an_approximation_near_a_tie_is_refined_and_one_at_a_tie_is_refused():
    def from_below(value):
        return lambda precision: [value - mpq(1, 2 ** (precision + 1))]

    tie = 1 + mpq(1, 2**53)
    assert correctly_rounded(from_below(tie + mpq(1, 2**700)), 53) == [1 + mpq(1, 2**52)]
    with pytest.raises(ms.ComputationError, match="midpoint"):
        correctly_rounded(from_below(tie), 53)


@pytest.mark.parametrize("bits", [5, 24, 53, 64, 150])
def test_hexadecimal_pairs_are_exact(cli, bits):
    data = json.loads(cli(f"coefficients BM4 --bits {bits} --format hex --pairs --json").out)
    found = tuple(list(map(from_hex, part["c"] + part["d"])) for part in (data, data["low"]))
    assert found == expected("BM4", bits)


def test_a_scheme_that_starts_with_a_kick_has_its_drifts_from_c2(cli):
    table = cli("coefficients SBABC3 --digits 5").out
    assert re.findall(r"\b[cd]\d\b", table) == ["d1", "c2", "d2", "c3", "d3", "c4", "d4"]
    assert "drift c3    0.44721" in table  # Table I has c3 = √5/5


def printed_by(compiler, source, tmp_path, *flags):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    path = tmp_path / ("main.c" if compiler == "gcc" else "main.f90")
    path.write_text(source)
    subprocess.run([compiler, *flags, path, "-o", tmp_path / "main"], check=True)
    return subprocess.run([tmp_path / "main"], check=True, capture_output=True, text=True).stdout.split()


def has_wide_types():
    machine = shutil.which("gcc") and subprocess.check_output(["gcc", "-dumpmachine"], text=True)
    return bool(machine and machine.startswith("x86_64") and "linux" in machine)


ARRAYS = [("c", 5), ("d", 6), ("c_low", 5), ("d_low", 6)]
WIDTHS = [11, 24, 53, *(pytest.param(bits, marks=pytest.mark.long) for bits in (64, 100)), 113]


@pytest.mark.parametrize("bits", WIDTHS)
def test_c_reads_back_the_same_numbers(cli, tmp_path, bits):
    if bits > 53 and not has_wide_types():
        pytest.skip("the compiler may have no such type")
    # Each number is printed as three doubles, whose sum is exact.
    loops = "".join(
        f"for (int k = 0; k < {size}; k++) {{ __typeof__(SBABC5_c[0] + 0) x = SBABC5_{name}[k];"
        'for (int part = 0; part < 3; part++) { printf("%a ", (double) x); x -= (double) x; } }\n'
        for name, size in ARRAYS
    )
    constants = cli(f"coefficients SBABC5 --bits {bits} --format c --pairs").out
    source = f"#include <stdio.h>\n{constants}\nint main(void) {{\n{loops}}}\n"
    parts = [Fraction(float.fromhex(word)) for word in printed_by("gcc", source, tmp_path, "-Werror")]
    high, low = expected("SBABC5", bits)
    assert [sum(parts[k : k + 3]) for k in range(0, len(parts), 3)] == high + low


@pytest.mark.parametrize("bits", WIDTHS)
def test_fortran_reads_back_the_same_numbers(cli, tmp_path, bits):
    if bits > 53 and not has_wide_types():
        pytest.skip("the compiler may have no such type")
    constants = cli(f"coefficients SBABC5 --bits {bits} --format fortran --pairs").out
    prints = "".join(f"print '(es260.240e4)', SBABC5_{name}\n" for name, _ in ARRAYS)
    source = f"program main\nimplicit none\n{constants}\n{prints}end program\n"
    high, low = expected("SBABC5", bits)
    assert list(map(Fraction, printed_by("gfortran", source, tmp_path, "-std=f2003"))) == high + low


@pytest.mark.parametrize("bits", [24, 53, 200])
def test_python_reads_back_the_same_numbers(cli, bits):
    names = {}
    with mpmath.workprec(20):
        exec(cli(f"coefficients SBABC5 --bits {bits} --format python --pairs").out, names)
    high, low = expected("SBABC5", bits)
    assert [fraction(mpmath.mpf(x)) for name, _ in ARRAYS for x in names[f"SBABC5_{name}"]] == high + low


def test_julia_holds_the_same_numbers(cli):
    source = cli("coefficients SBABC5 --bits 80 --format julia").out
    literals = re.findall(r'BigFloat\("(\S+)"; precision=80\),  # [cd]\d', source)
    assert list(map(from_hex, literals)) == expected("SBABC5", 80)[0]


@pytest.mark.parametrize("name", ["SABAC3", "SBABC2:m1", "WHCKM"])
def test_a_program_that_follows_the_printed_stages_runs_the_scheme(cli, name):
    printed = {}
    exec(cli(f"coefficients {name} --bits 200 --format python").out, printed)
    prefix = re.sub(r"\W", "_", ms.scheme(name).name)
    q, p, step, eps = mpmath.mpf(0), mpmath.mpf(1), mpmath.mpf("0.5"), mpmath.mpf("0.1")
    for part in ("before_", "", "", "", "after_"):
        flows, weights = (printed.get(f"{prefix}_{part}{key}", ()) for key in ("flows", "weights"))
        for flow, weight in zip(flows, weights, strict=True):
            if flow == "A":
                q += weight * step * p
            elif flow == "B":
                p += weight * step * eps * mpmath.sin(q)
            else:  # {{A,B},B} = sin²q
                p -= weight * step**3 * eps**2 * mpmath.sin(2 * q)
    final = ms.integrate(ms.Pendulum(eps="0.1"), name, step="0.5", steps=3, digits=70).final
    assert max(abs(x - y) for x, y in zip(final, (q, p))) < 1e-55


def test_a_file_name_cannot_break_the_source(cli, tmp_path):
    path = tmp_path / '1 "a\\ b; é.json'
    path.write_text('{"c": ["1/3", "2/3"], "d": ["1"]}')
    names = {}
    exec(cli("coefficients --format python", path).out, names)
    assert names["scheme_1_a_b_c"] == [1 / 3, 2 / 3]


def test_a_constant_that_would_underflow_is_refused(cli):
    result = cli("coefficients --bits 24 --format c", f"A=1e-50 B=1 A=0.{'9' * 50}")
    assert result.status == 2 and "outside the range" in result.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("SABA2 --format c --digits 17", "--bits 53"),
        ("SABA2 --format fortran --bits 200", "113"),
        ("SABA2 --format c --json", "--json"),
        ("SABA2 --bits 0 --format hex", "bits must be"),
    ],
)
def test_refusals(cli, options, words):
    result = cli(f"coefficients {options}")
    assert (result.status, result.out) == (2, "") and words in result.err
