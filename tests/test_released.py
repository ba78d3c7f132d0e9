"""What earlier versions pickled still opens. Never regenerate the files."""

import pickle
from pathlib import Path

import pytest

SAVED = pickle.loads((Path(__file__).parent / "data/results_0.1.0.pickle").read_bytes())


@pytest.mark.parametrize("name", SAVED["texts"])
def test_a_pickled_result_prints_as_it_did(name):
    assert repr(SAVED[name]) == SAVED["texts"][name]


def test_a_pickled_port_opens_with_its_check():
    saved = pickle.loads((Path(__file__).parent / "data/port_0.2.0.pickle").read_bytes())
    port = saved["port"]
    assert str(port.check) == saved["text"] and port.problems[0].line == 3
