"""Scheme files in JSON, whether written by a user or by `coefficients --json`."""

import json
from pathlib import Path

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.readers.scheme_file import read_scheme

pytestmark = pytest.mark.filterwarnings("ignore:the (drifts|kicks)")
SBAB2 = {"c": ["1/2", "1/2"], "d": ["1/6", "2/3", "1/6"]}
LEAPFROG = [["A", "1/2"], ["B", "1"], ["A", "1/2"]]


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "own.json").write_text(data if isinstance(data, str) else json.dumps(data))
        return read_scheme(str(tmp_path / "own.json"))

    return read


@pytest.fixture
def printed(cli):
    return lambda name, digits=30: json.loads(cli(f"coefficients {name} --digits {digits} --json").out)


def without(data, *keys):
    return {key: value for key, value in data.items() if key not in keys}


@pytest.mark.parametrize("digits", [15, 16, 50])
@pytest.mark.parametrize(
    "name",
    ["SABA1", "SBAB3", "SABAC4", "SBABC2", "SABAC2:m1", "SBABC3:m2", "SBAB2:m1:m1", "ABA1064", "forest-ruth"],
)
def test_printed_coefficients_read_back(read, printed, name, digits):
    data = printed(name, digits)
    assert [list(stage) for stage in read(data).stages(64)] == [[f, mpq(w)] for f, w in data["stages"]]


def test_few_digits_and_a_users_own_scheme_read_back(read, printed):
    assert read(printed("SBABC1", 3)).corrected and not read(printed("SABA2", 6)).corrected
    Path("mine.json").write_text(json.dumps(SBAB2 | {"corrector": True}))
    assert read(printed("mine.json")).order == 4
    Path("leapfrog.json").write_text('{"c": [1], "d": [0.5, 0.5]}')
    with pytest.warns(ms.MpsymintWarning, match="not those of SABA1"):
        assert read(printed("leapfrog.json")).stages(64)[0].flow == "B"


@pytest.mark.parametrize("name", ["SABA3", "SABAC2", "SABAC2:m1"])
def test_no_edit_of_the_output_is_ignored(read, printed, name):
    data = printed(name)
    edits = [
        {"c": ["0.2", *data["c"][1:]]},
        {"c": data["c"][:-1]},
        {"d": [data["d"][0][:-1] + str((int(data["d"][0][-1]) + 1) % 10), *data["d"][1:]]},
        {"corrector": "0.01"},
        {"corrector": not data["corrected"]},
        {"corrected": not data["corrected"]},
        {"first": "B"},
        {"order": data["order"] + 2},
        {"scheme": "SABA4"},
    ]
    for edit in edits:
        with pytest.raises(ms.InputError, match=f'"{next(iter(edit))}" disagrees'):
            read(data | edit)


def test_without_stages_the_other_keys_are_obeyed(read, printed):
    data = without(printed("SBAB2"), "stages")
    assert not read(data).corrected
    assert read(without(data, "scheme", "order") | {"corrected": True}).order == 4
    assert read({"c": [1], "d": [1], "first": "B"}).stages(64)[0].flow == "B"
    with pytest.raises(ms.InputError, match='"scheme" disagrees'):  # its inner correctors would be lost
        read(without(printed("SABAC2:m1"), "stages"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SBAB2 | {"Corrector": "1/72"}, "unknown key 'Corrector': write \"corrector\""),
        (SBAB2 | {"frist": "B"}, 'write "first"'),
        (SBAB2 | {"xyz": 1}, "'xyz': remove it"),
        ('{"c": [1], "d": [1], "c": [0.5, 0.5]}', "'c' appears twice"),
        (SBAB2 | {"version": 2, "new": 1}, '"version" is later'),
        (SBAB2 | {"version": 1.5}, '"version" must be'),
        (SBAB2 | {"c": "1"}, '"c" must be'),
        (SBAB2 | {"d": [True]}, '"d" must be'),
        (SBAB2 | {"corrector": "yes"}, '"corrector" must be'),
        (SBAB2 | {"corrected": "false"}, '"corrected" must be'),
        (SBAB2 | {"first": ""}, '"first" must be'),
        (SBAB2 | {"first": "A"}, "cannot alternate"),
        (SBAB2 | {"corrected": True}, '"corrected" disagrees'),
        (SBAB2 | {"corrected": False, "corrector": "1/12"}, '"corrector" disagrees'),
        (SBAB2 | {"order": 4}, "whose order is 2"),
        ({"stages": LEAPFROG, "corrector": "1/12"}, '"corrector" disagrees'),
        ({"stages": ["A1", "B1"]}, '"stages" must be'),
        ({"c": [1]}, '"d" is missing'),
        ('{"c": [NaN], "d": [1]}', '"c" must be'),
        ("[1]", "no scheme"),
        ("{", "no scheme"),
    ],
)
def test_refusals_name_the_file_and_the_key(read, data, message):
    with pytest.raises(ms.InputError, match=f"own.json: .*{message}"):
        read(data)
