"""The parts of the language give what Octave gave."""

import json

import pytest
from port.data import record
from porting import assert_workspace

PROGRAMS = record.language()
RECORDED = json.loads((record.HERE / "language.json").read_text())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy's, about Inf and NaN
@pytest.mark.parametrize("title", PROGRAMS)
def test_program(title, run):
    assert_workspace(run(PROGRAMS[title]), RECORDED[title])
