"""--check: the port beside a saved workspace."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

from toolbox import ToolboxWarning, port_matlab, save_mat
from toolbox.__main__ import main

A = np.array([[0.0, 1], [-2, -3]])
LYAPUNOV = scipy.linalg.solve_continuous_lyapunov(A.T, -7 * np.eye(2))  # one solution of many
FEASIBILITY = {
    "yalmip": "P = sdpvar(2);\noptimize([P >= eye(2), A'*P + P*A <= -eye(2)]);\nP = value(P);",
    "cvx": "cvx_begin sdp\nvariable P(2,2) symmetric\nP >= eye(2); A'*P + P*A <= 0;\ncvx_end",
    "lmilab": "setlmis([]); X = lmivar(1, [2 1]); lmiterm([1 1 1 X], 1, A, 's');\n"
    "lmiterm([-2 1 1 X], 1, 1); s = getlmis; [tmin, x] = feasp(s);\nP = dec2mat(s, x, X);",
}


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def port_and_check(script, **workspace):
        Path("a.m").write_text(script)
        save_mat("work.mat", **workspace)
        return port_matlab("a.m", check="work.mat", force=True).check

    return port_and_check


def test_every_variable_gets_a_verdict(check, capsys):
    script = "lambda = 2; s.a = {1, 'x'}; tic; t = toc; m = [1 2] > 1;\nfor k = 1:3, end"
    assert check(script, **{"lambda": 2}, s={"a": [1, "x"]}, t=9, m=[False, True], k=3)
    assert main(["port", "a.m", "--check", "work.mat"]) == 0
    rows = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert all(rows[name].endswith("agrees") for name in ("lambda", "s", "m", "k"))
    assert "not compared" in rows["t"]


def test_the_earliest_difference_is_named_with_the_line_that_last_set_it(check):
    script = "z = [1 2];\nif z(1) > 0\n  z(2) = 3;\nelse\n  z(2) = 4;\nend\na = 2 * z;"
    report = check(script, a=[2, 8], z=[1, 4])
    assert not report and report.earliest[:2] == ("z", 3) and "by 1 at (1,2)" in str(report)
    assert main(["port", "a.m", "--check", "work.mat"]) == 1


@pytest.mark.parametrize("saved", [1 + 1e-6, [1, 1], np.nan, "1", {"a": 1}, [1, "a"]])
def test_small_and_gross_differences(saved, check):
    assert check("x = 1;", x=saved).earliest.name == "x"


def test_a_missing_variable_and_a_failure_are_told(check):
    report = check("x = 1;\ny = x(2);", x=1, y=1)
    assert not report and "stopped at line 2" in str(report) and report.earliest.name == "y"


@pytest.mark.parametrize("dialect", FEASIBILITY)
def test_a_feasibility_problem_goes_on_from_matlabs_values(dialect, check):
    script = f"A = [0 1; -2 -3];\n{FEASIBILITY[dialect]}\nK = inv(P) * A;"
    report = check(script, A=A, P=LYAPUNOV, K=np.linalg.solve(LYAPUNOV, A))
    assert report and "goes on from them" in str(report)
    report = check(script, A=A, P=np.diag([9.0, 1]))
    assert not report and "violate constraint" in str(report)


def test_variables_that_were_not_saved_are_solved_for(check):
    script = "x = sdpvar(1); y = sdpvar(1); optimize([1 <= y <= 5, x == 2 * y]); v = value(x);"
    assert check(script, v=9) and not check(script, v=11)


def test_an_optimum_is_compared_by_its_objective(check):
    script = "x = sdpvar(2, 1); optimize([x >= 0, sum(x) >= 1], sum(x)); v = value(x);"
    assert check(script, v=[[0.1], [0.9]])
    assert "give the objective 2" in str(check(script, v=[[1], [1]]))


def test_rand_is_matlabs_and_randn_is_said_not_to_be(check):
    # The first numbers of a new session, as MATLAB's documentation prints them.
    assert check("r = round(rand(1, 3), 4);", r=[0.8147, 0.9058, 0.1270])
    with pytest.warns(ToolboxWarning, match="not its values"):
        report = check("x = f(); y = 2 * x;\nfunction x = f, x = randn; end", y=1)
    assert "randn" in report.earliest.detail
