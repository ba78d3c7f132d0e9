import warnings

import pytest

from toolbox import ToolboxWarning


@pytest.fixture(autouse=True)
def no_stray_warnings():
    """Fast gains are often fragile, which has its own tests. No other warning may pass unasked."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ToolboxWarning)
        warnings.simplefilter("error", RuntimeWarning)
        warnings.filterwarnings("ignore", ".*is fragile", ToolboxWarning)
        yield
