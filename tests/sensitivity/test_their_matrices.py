"""Reading another code's matrix of derivatives, and judging it."""

import json
from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms

RIGHT = np.array([[1.5, 2.25], [0.0, 1.5]])


@pytest.fixture(scope="module")
def shear():
    """The flow of a Jordan block, whose derivative is exp(log 1.5) [[1, 1.5], [0, 1]]."""
    system = ms.ODE({"a": "log(1.5)*a + 1.5*b", "b": "log(1.5)*b"}, {"a": 1, "b": 1})
    return ms.derivatives(system, until=1, digits=20)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2.25\n0,1.5\n",
        "1.5, 2.25,\r\n0, 1.5,\r\n\r\n",
        "\ufeff1,5;2,25\n0;1,5",
        "1,5 2,25\n0,0 1,5",
        "# by a and b\n 1.5D+00\t2.25D+00\n 0.0\t0x1.8p0  # the last row\n",
        "[[1.5  2.25]\n [0.   1.5 ]]",
        ",0,1\n0,1.5,2.25\n1,0.0,1.5\n",
        "b a\n2.25 1.5\n1.5 0",
        "output,b,a\nb,1.5,0\na,2.25,1.5",
    ],
)
def test_ordinary_ways_to_write_a_matrix(shear, text):
    Path("theirs.txt").write_text(text, encoding="utf-8", newline="")
    comparison = shear.compare("theirs.txt")
    assert comparison.agrees and comparison.digits == [20, 20]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("1.5 2.25\n0", "line 2"),
        ("1.5 nan\n0 1.5", "line 1"),
        ("1.5,,2.25\n0,1,1.5", "empty"),
        (",2.25\n0,1.5", "line 1: entry 1 is empty"),
        ("1.5 2.25 0 1.5", "1 × 4"),
    ],
)
def test_faulty_matrices_are_refused(shear, text, cause):
    Path("theirs.txt").write_text(text)
    with pytest.raises(ms.InputError, match=cause):
        shear.compare("theirs.txt")


def test_digits_and_the_worst_entry(shear):
    comparison = shear.compare(RIGHT + np.array([[1.5e-9, 0], [0, 2.25e-5]]))
    assert comparison.agrees and comparison.digits == [9, 5] and comparison.worst == ("b", "b")
    assert shear.compare(shear.matrix).digits == [20, 20]
    assert "it is 1.5000225" in repr(comparison)


def test_faults_are_named_only_where_they_explain_the_numbers(shear):
    def faults(matrix):
        np.save("theirs.npy", matrix)
        comparison = shear.compare("theirs.npy")
        assert not comparison.agrees
        return comparison.transposed, comparison.wrong_signs

    assert faults(RIGHT.T) == (True, [])
    assert faults(RIGHT * [1, -1]) == (False, ["b"])
    assert faults((RIGHT * [-1, 1]).T.astype("f4")) == (True, ["a"])
    assert faults(RIGHT * -7) == faults(np.zeros((2, 2))) == (False, [])


def test_the_command_compares_and_keeps_its_result_if_it_cannot(cli):
    line = "derivatives pendulum --eps 0 --until 2 --digits 9 --json --compare theirs.txt"
    Path("theirs.txt").write_text("1 0\n2 1")
    result = cli(line)
    assert result.status == 1 and json.loads(result.out)["comparison"]["transposed"]
    Path("theirs.txt").write_text("2 1")
    assert cli(f"{line} --wrt p").status == 0
    result = cli(line)
    assert result.status == 2 and json.loads(result.out)["matrix"][0] == ["1.00000000", "2.00000000"]
