import warnings

import pytest

from toolbox import ToolboxWarning, sdpsettings


@pytest.fixture(params=["cvxopt", "clarabel"])
def ops(request):
    return sdpsettings(solver=request.param)


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", ToolboxWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield
