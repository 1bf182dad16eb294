"""Reading a folder that holds a run of MERCURY or Swifter."""

import shutil
from pathlib import Path

import pytest

from mpsymint.readers import input_file
from mpsymint.readers.recordings import recording_of
from mpsymint.readers.tables.table import TableOptions
from tests.support.helpers import ROOT
from tests.support.programs import MERCURY, SWIFTER, edited

WHM = edited(SWIFTER, "param.in", "OUT_TYPE", "BIN_OUT bin.dat\nOUT_TYPE")


@pytest.mark.parametrize(("run", "inputs"), [("mercury_mvs_elements", MERCURY), ("swifter_whm_tp", WHM)])
def test_each_input_file_is_parsed_once(run, inputs, monkeypatch):
    shutil.copytree(ROOT / "tests/data/runs" / run, "run")
    for name, text in inputs.items():
        Path("run", name).write_text(text)
    parsed, decode = [], input_file.decode_lines

    def counting(data, name, encoding):
        parsed.append(Path(name).name)
        return decode(data, name, encoding)

    monkeypatch.setattr(input_file, "decode_lines", counting)
    with recording_of("run", None, TableOptions()) as recording:
        assert recording.step == 20
    assert sorted(name for name in parsed if name in inputs) == sorted(inputs)
