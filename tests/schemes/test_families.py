import csv
import re
from itertools import accumulate

import mpmath
import pytest
from hypothesis import given, strategies as st

import mpsymint as ms
from mpsymint.schemes.blanes import tabulated
from tests.support.helpers import DATA, distance, precisions, schemes

TABLES = list(csv.DictReader((DATA / "paper_tables.csv").read_text().splitlines()[1:]))


def printed_value(text):
    """And its uncertainty: a unit and a half of the last digit of a decimal."""
    if "." in text:
        return mpmath.mpf(text), 1.5 * mpmath.mpf(10) ** -len(text.partition(".")[2])
    return eval(re.sub(r"\d+", r"mpf(\g<0>)", text), {"mpf": mpmath.mpf, "sqrt": mpmath.sqrt}), 1e-98


@pytest.mark.parametrize("name", [f"{family}{n}" for family in ("SABA", "SBAB") for n in range(1, 11)])
def test_tables_one_and_two(name):
    found, rows = ms.scheme(name).coefficients(digits=100), [row for row in TABLES if row["scheme"] == name]
    assert len(rows) == int(name[4:]) + 2
    for row in rows:
        text, index = row["value"], int(row["index"]) - 1
        if row["kind"] == "corrector":
            ours = found.corrector
            if name == "SABA3":  # the misprint: √5 for √15
                assert abs(ours - printed_value(text)[0]) > 0.03
                text = text.replace("sqrt(5)", "sqrt(15)")
        else:  # the paper counts SBAB's drifts from c₂
            ours = found.d[index] if row["kind"] == "d" else found.c[index - name.startswith("SBAB")]
        value, uncertainty = printed_value(text)
        assert abs(ours - value) <= uncertainty, row


@pytest.mark.parametrize("name", ["SABA50", "SBAB50", "SABA49", "SBAB49"])
def test_order_conditions_at_300_digits(name):
    found, n = ms.scheme(name).coefficients(digits=300), int(name[4:])
    nodes = list(accumulate(found.c, initial=mpmath.mpf(0)))[name.startswith("SABA") :]
    misses = [abs((p + 1) * mpmath.fdot(found.d, [x**p for x in nodes]) - 1) for p in range(2 * n + 1)]
    assert max(misses[:-1]) < 1e-299 and misses[-1] > 1e-70
    assert min(found.c + found.d) > 0


@given(schemes, precisions)
def test_coefficients_are_symmetric_and_consistent(name, bits):
    found = ms.scheme(name).coefficients(bits=bits)
    assert found.stages == found.stages[::-1]
    for weights in (found.c, found.d):  # each is off by at most half a unit in its last place
        assert abs(mpmath.fsum(weights) - 1) <= mpmath.fsum(map(abs, weights)) * mpmath.mpf(2) ** -bits


@given(schemes, st.integers(1, 120))
def test_every_printed_digit_is_right(name, digits):
    short, long = (ms.scheme(name).coefficients(digits=d) for d in (digits, 200))
    for (_, weight), (_, precise) in zip(short.stages, long.stages, strict=True):
        unit = mpmath.mpf(10) ** (mpmath.floor(mpmath.log10(abs(precise))) - digits + 1)
        assert abs(mpmath.mpf(str(weight)) - precise) <= unit * mpmath.mpf("0.5000001")


def test_forest_ruth_is_leapfrog_composed_in_both_forms():
    for name, base in (("forest-ruth", "SBAB1"), ("forest-ruth-aba", "SABA1")):
        found, composed = (scheme.coefficients(digits=80) for scheme in (ms.scheme(name), ms.compose(base)))
        assert distance(found.c + found.d, composed.c + composed.d) < 1e-80
    assert abs(ms.scheme("forest-ruth").coefficients(digits=80).c[0] - 1 / (2 - mpmath.cbrt(2))) < 1e-80


def test_compositions_nest_and_count_their_cost():
    nested = ms.compose(ms.compose("SABAC3", 2), 1)
    assert (nested, nested.order, nested.cost) == (ms.scheme("sabac3:m2:m1"), 8, 3 * 5 * 3)


@pytest.mark.parametrize("name", tabulated())
def test_the_2013_schemes_meet_their_conditions_at_200_digits(name):
    table, found = tabulated()[name], ms.scheme(name).coefficients(digits=200)
    kicks = list(zip(found.d, accumulate(found.c)))
    misses = [j * sum(d * g ** (j - 1) for d, g in kicks) - 1 for j in (1, *table["single"])]
    for j, m in table["double"]:
        pairs = sum(
            d * e * g ** (j - 1) * h ** (m - 1) for k, (e, h) in enumerate(kicks) for d, g in kicks[:k]
        )
        misses.append(
            pairs + sum(d * d * g ** (j + m - 2) for d, g in kicks) / 2 - mpmath.mpf(1) / (j * (j + m))
        )
    misses += [sum(d**3 for d in found.d)] * table["cubes_vanish"]
    assert max(map(abs, misses)) < 1e-198
    moved = distance(found.c[: len(table["c"])] + found.d[: len(table["d"])], table["c"] + table["d"])
    assert moved < (1e-29 if name == "ABA864" else 1e-37)
