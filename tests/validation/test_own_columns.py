"""Rows of systems without bodies, whose columns have the system's own names."""

import io

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.readers.tables.table import TableOptions
from mpsymint.readers.tables.trajectory_table import from_array, from_file


def system_with(names):
    flows = [lambda state, t, ctx: state] * 2
    return ms.Splitting({name: k + 1 for k, name in enumerate(names)}, flows)


def read(text, names, **options):
    return from_file(io.BytesIO(text.encode()), "rows", system_with(names), TableOptions(**options))


NAMES = ["u", "S I R", "x X", "v x", "time step", "T index", "theta q", "qx x px", "m mu e i", "w1 w2", "θ ω"]


@pytest.mark.parametrize("names", [*map(str.split, NAMES), [f"y{k}" for k in range(12)]], ids="-".join)
@pytest.mark.parametrize(("separator", "comment"), [(",", ""), (" ", ""), (" ", "# "), (";", ""), ("\t", "")])
def test_columns_are_found_by_the_systems_own_names(names, separator, comment):
    rows = np.array([[0.5 * n, *(k + 1 + n / 8 for k in range(len(names)))] for n in range(4)])
    for order in (list(range(len(names) + 1)), list(range(len(names), -1, -1))):
        lines = [comment + separator.join(["t", *names][k] for k in order)]
        found = read("\n".join(lines + [separator.join(map(str, row[order])) for row in rows]), names)
        assert found.clock == "t"
        assert np.array_equal(np.column_stack([found.clocks, found.floats]), rows)
    for array in (rows, rows.T):
        found = from_array(array, "rows", system_with(names), TableOptions())
        assert np.array_equal(found.floats, rows[:, 1:])


def test_another_case_or_an_alias_counts_only_where_one_variable_can_be_meant():
    assert read("Time,PX (m/s),theta\n0,1,2\n1,3,4\n", ["q", "px"]).floats.tolist() == [[2, 1], [4, 3]]
    assert read("0,1\n0.5,3\n", ["u"]).floats.tolist() == [[1], [3]]
    assert read("0 1 2\n1 3 4\n", ["x", "v"], columns="t v x").floats.tolist() == [[2, 1], [4, 3]]
    with pytest.raises(ms.InputError, match="no column holds Ab, aB"):
        read("t,ab,AB,x,y\n0,1,2,3,4\n1,3,4,5,6\n", ["Ab", "aB", "x", "y"])
    with pytest.raises(ms.InputError, match="no column holds T"):
        read("t,x,y\n0,1,2\n1,3,4\n", ["T", "x", "y"])
    with pytest.raises(ms.InputError, match="two columns"):
        read("t,u,u\n0,1,2\n1,3,4\n", ["u"])
