"""Trajectories in which each time stands above its bodies. The orbit is the unit circle."""

from math import cos, sin
from pathlib import Path

import pytest

import mpsymint as ms
from mpsymint.readers.tables import trajectory_table

COLUMNS = "m,x,y,z,vx,vy,vz"


def blocks(above, separator=" ", count=4):
    lines = []
    for k in range(count):
        t = k / 2
        lines += [above.format(t=t, k=k, cpu=0.01 * k), separator.join("1000000")]
        lines += [separator.join(map(str, (0, cos(t), sin(t), 0, -sin(t), cos(t), 0))), ""]
    return "\n".join(lines)


def measured(text, columns=COLUMNS, **options):
    Path("system.csv").write_text("name,m,x,y,z,vx,vy,vz\nA,1,0,0,0,0,0,0\nB,0,1,0,0,0,1,0\n")
    Path("out.txt").write_text(text)
    return ms.validate("out.txt", "system.csv", columns=columns, workers=1, **options)


def assert_right(report):
    assert [t for t, _ in report.digits_right] == [0.5, 1, 1.5]
    assert all(digits >= 15 for _, digits in report.digits_right)


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
@pytest.mark.parametrize(
    "above",
    ["{t} 2 0.01", "{t} 2 {cpu}", "{t}", "2\n{t}", "t={t}", "# Time (yr): {t}", "step {k} time {t} E -0.5"],
)
def test_the_time_is_found_above_the_bodies(above, separator):
    report = measured(blocks(above.replace(" ", separator), separator))
    assert_right(report)
    assert (
        "is taken as the time" in report.notes[0]
        and "ignored, and so are not checked: 'm'" in report.notes[1]
    )


@pytest.mark.parametrize(
    "text",
    [
        "Run 7\nm x y z vx vy vz\n" + blocks("{t} 2 {cpu}"),
        "# m x y z vx vy vz\n" + blocks("{t}"),
        blocks("t = {t}\nm x y z vx vy vz"),
        blocks("{t};2;{cpu}", ";").replace(".", ",").replace("\n", "\nm;x;y;z;vx;vy;vz\n", 1),
    ],
    ids=["title", "commented", "repeated", "decimal commas"],
)
def test_a_header_names_the_bodies_columns(text):
    assert_right(measured(text, None))


def test_step_numbers_may_stand_for_times():
    assert_right(measured(blocks("step {k}"), step="0.5"))


def test_a_long_file_in_blocks(monkeypatch):
    monkeypatch.setattr(trajectory_table, "LONG_BYTES", 200)
    assert_right(measured(blocks("{t} 2 {cpu}")))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (blocks("{k} {t}"), "line 1: it is not clear which number is the time"),
        (blocks("snapshot {k}"), "line 1: it is not clear which number is the time"),
        (blocks("{t}").replace("\n1.0\n", "\n\n"), "line 5: this block is not laid out like the first"),
        (blocks("{t}") + "2.0\n1 0 0 0 0 0 0", "line 16: this block is not laid out like the first"),
        (blocks("{t}") + "2.0\n", "line 16: "),
        (blocks("{t}").replace(str(cos(1)), "oops", 1), "line 11: x is 'oops'"),
    ],
    ids=["two counters", "no time", "a time is lost", "a body is lost", "no bodies", "a bad cell"],
)
def test_faults_are_refused_with_their_line(text, said):
    with pytest.raises(ms.InputError, match=said):
        measured(text)
