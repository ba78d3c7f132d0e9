"""The Python on the pages about networks and simulation runs."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest


@pytest.mark.parametrize(("page", "name"), [("networks", "pinned"), ("simulation", "run")])
def test_page(page, name):
    text = (Path(__file__).parents[2] / "docs" / f"{page}.md").read_text(encoding="utf-8")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    plt.close("all")
    assert name in names
