"""Hints for rows of high and low parts, and for single precision that looks like double."""

from pathlib import Path

import mpmath
import numpy as np
import pytest

import mpsymint as ms
from tests.support.fast_code import FastCode, write_csv

PENDULUM = ms.Pendulum("0.25", 1, "0.5")
ROWS = 8
TIMES = np.arange(ROWS) / 2
mp = mpmath.MPContext()
mp.prec = 160


def judged(rows, **options):
    return ms.validate(rows, PENDULUM, "leapfrog", step="0.5", **options)


def hints(report):
    return " ".join(note for note in report.notes if note.startswith("Hint"))


def leapfrog(number=float, sin=np.sin, noise=0):
    q, p, rows = number(1), number(0.5), []
    for k in range(ROWS):
        rows.append((q, p))
        q = q + p / number(4)
        p = p + sin(q) / number(8) + number(noise * (-1) ** k)
        q = q + p / number(4)
    return rows


def split(rows):
    """Return the high and the low parts of rows of mpmath's numbers."""
    return np.array(rows, float), np.array([[float(x - float(x)) for x in row] for row in rows])


def compensated():
    """Return the high and the low parts of a leapfrog in doubles with Kahan's sums."""
    high, low, rows = [1.0, 0.5], [0.0, 0.0], []

    def add(k, change):
        change += low[k]
        total = high[k] + change
        high[k], low[k] = total, change - (total - high[k])

    for _ in range(ROWS):
        rows.append((high.copy(), low.copy()))
        add(0, high[1] / 4)
        add(1, np.sin(high[0]) / 8)
        add(0, high[1] / 4)
    return np.moveaxis(np.array(rows), 1, 0)


def table(header, *columns, form="%.17g"):
    np.savetxt("rows.csv", np.column_stack([TIMES, *columns]), form, ",", header=header, comments="")
    return "rows.csv"


def interleaved(high, low):
    return np.stack([high, low], axis=-1).reshape(len(high), -1)


LAYOUTS = {
    "named": lambda high, low: table("t,q_hi,q_lo,p_hi,p_lo", interleaved(high, low)),
    "named in another order": lambda high, low: table("# t p.hi q.hi p.lo q.lo", high[:, ::-1], low[:, ::-1]),
    "only the lows named": lambda high, low: table("t,q,p,q_low,p_low", high, low),
    "other names": lambda high, low: table("t,q,eq,p,ep", interleaved(high, low)),
    "no header": lambda high, low: table("", high, low),
    "array": lambda high, low: np.column_stack([TIMES, interleaved(high, low)]),
    "array of pairs": lambda high, low: np.stack([high, low], axis=-1),
    "pair of arrays": lambda high, low: np.stack([high, low]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_low_parts_are_reported_and_added_on_request(layout):
    rows = LAYOUTS[layout](*split(leapfrog(mp.mpf, mp.sin)))
    plain, summed = judged(rows, every=1), judged(rows, every=1, arithmetic="double-double")
    assert plain.passed and plain.bits == 53 and "--arithmetic double-double" in hints(plain)
    assert summed.passed and summed.smallest_error_caught < 1e-28 and not hints(summed)


def test_a_fault_in_the_low_parts_shows_only_in_the_sums():
    rows = LAYOUTS["named"](*split(leapfrog(mp.mpf, mp.sin, noise=1e-22)))
    assert judged(rows).passed and judged(rows, arithmetic="double-double").verdict == "fail"


def test_high_parts_with_too_few_digits_are_not_added_to():
    rows = table("t,q,p,q_lo,p_lo", *split(leapfrog(mp.mpf, mp.sin)), form="%.16g")
    with pytest.raises(ms.InputError, match="16 digits, which is too few"):
        judged(rows, arithmetic="double-double")


@pytest.mark.parametrize(("part", "what"), [(0, "q"), (1, "the low part of q")])
def test_a_faulty_cell_in_a_pair_is_named(part, what):
    parts = split(leapfrog(mp.mpf, mp.sin))
    parts[part][0, 0] = np.nan
    with pytest.raises(ms.InputError, match=f"line 2: {what} is 'nan'"):
        judged(LAYOUTS["named"](*parts), arithmetic="double-double")


def test_pairs_of_bodies(planets):
    run = ms.integrate(planets, "SABA2", step=200, steps=4, every=1, bits=130)
    high, low = (x.reshape(5, 3, 6) for x in split([[mp.mpf(str(x)) for x in state] for state in run]))
    names = [f"{axis}_{part}" for axis in ("x", "y", "z", "vx", "vy", "vz") for part in ("hi", "lo")]
    pairs, labels = np.stack([high, low], axis=-1), [(200 * k, body) for k in range(5) for body in range(3)]
    by_body = np.column_stack([labels, pairs.reshape(15, 12)])
    np.savetxt("named.txt", by_body, header=" ".join(["t", "body", *names]))
    np.savetxt("bare.txt", by_body)
    for rows in (pairs, np.concatenate([high, low], axis=2), "named.txt", "bare.txt"):
        report = ms.validate(rows, planets, "SABA2", step=200, every=1, arithmetic="double-double")
        assert report.passed and "sum of its high and its low part" in str(report)


def test_compensated_sums_in_two_columns_or_printed_as_one():
    high, low = compensated()
    assert "compensated sums" in hints(report := judged(table("t,q,cq,p,cp", interleaved(high, low))))
    assert report.passed
    sums = (
        [str(t), *(mp.nstr(mp.mpf(a) + b, 34) for a, b in zip(*row))] for t, *row in zip(TIMES, high, low)
    )
    Path("sums.txt").write_text("\n".join(map(" ".join, sums)))
    assert (report := judged("sums.txt")).verdict == "fail" and "--arithmetic double." in hints(report)
    assert judged("sums.txt", arithmetic="double").passed


@pytest.mark.parametrize("noise", [1e-12, 1e-24])
def test_a_wide_code_with_another_fault_is_not_taken_for_doubles(noise):
    rows = zip(TIMES, leapfrog(mp.mpf, mp.sin, noise))
    Path("wide.txt").write_text("\n".join(f"{t} {mp.nstr(q, 34)} {mp.nstr(p, 34)}" for t, (q, p) in rows))
    assert (report := judged("wide.txt")).verdict == "fail" and not hints(report)


def test_singles_that_are_printed_or_stored_as_doubles(planets):
    singles = np.array(leapfrog(np.float32))
    for rows, word in ((table("t,q,p", singles), "printed"), (np.column_stack([TIMES, singles]), "stored")):
        assert (report := judged(rows)).passed and f"single-precision numbers, {word} as" in hints(report)
        assert (report := judged(rows, arithmetic="single")).passed and not hints(report)
    states = FastCode(planets, "SABA2", np.float32).run(200, 3, 2)
    assert "single" in hints(ms.validate(write_csv("out.csv", states, 400), planets))


def test_a_double_code_that_stores_singles_is_told_of_row_digits():
    rows = table("t,q,p", np.array(leapfrog(), np.float32))
    assert (report := judged(rows, arithmetic="double")).verdict == "fail" and "--row-digits 7" in hints(
        report
    )
    assert (report := judged(rows, arithmetic="double", row_digits=7)).passed and not hints(report)


def test_short_decimals_that_were_read_back_as_doubles():
    singles = np.loadtxt(table("", leapfrog(np.float32), form="%.9g"), delimiter=",")
    assert (report := judged(singles)).verdict == "fail" and "--arithmetic single" in hints(report)
    assert judged(singles, arithmetic="single").passed
    doubles = np.loadtxt(table("", leapfrog(), form="%.11g"), delimiter=",")
    assert "more than 11 digits" in hints(report := judged(doubles)) and "single" not in hints(report)
    assert judged("rows.csv").passed


def test_ordinary_rows_get_no_hint():
    doubles, singles = np.array(leapfrog()), np.array(leapfrog(np.float32))
    errors = np.outer(np.arange(ROWS) % 3 + 2, [2.0**-53, 2.0**-54])
    for rows in (
        lambda: doubles,
        lambda: singles,
        lambda: singles.astype(">f4"),
        lambda: np.rec.fromarrays([TIMES, *singles.T], names="t,q,p"),
        lambda: np.array(leapfrog(noise=1e-7)),
        lambda: table("t,q,p", singles, form="%.9g"),
        lambda: table("t,q,p", doubles, form="%.6g"),
        lambda: table("t,q,p,dE,dL", doubles, errors),
        lambda: table("t,q,p,q_lo,q_hi", doubles, doubles[:, 0] - 0.01, doubles[:, 0] + 0.01),
    ):
        assert not hints(judged(rows(), every=1))
    uniform = np.column_stack([TIMES, 1 + TIMES / 2, 0 * TIMES + 0.5])  # These doubles are singles by chance.
    assert not hints(ms.validate(uniform, ms.Pendulum(0, 1, "0.5"), "leapfrog", step="0.5"))


def test_bounds_are_not_taken_for_parts():
    q, p = np.array(leapfrog()).T
    with pytest.raises(ms.InputError, match="no column holds q"):
        judged(table("t,q_lo,q_hi,p", q - 0.01, q + 0.01, p))
