"""The port reads as Python that one would write, and keeps the user's text as text."""

import ast
import re
import textwrap
from pathlib import Path

import pytest

from toolbox import ToolboxWarning, port_matlab


def body(found):
    """The code after its imports."""
    code = found["__code__"]
    imports = [x for x in ast.parse(code).body if isinstance(x, ast.Import | ast.ImportFrom)]
    return "\n".join(code.split("\n")[max([1] + [x.end_lineno for x in imports]) :]).strip()


def test_a_simulation_is_plain_numpy_with_its_comments_and_cells(run):
    found = run(
        textwrap.dedent("""\
        %% Plant
        A = [0 1    % position
             -2 -3];
        n = size(A,1); lambda = 0.1;   % the step

        % Euler
        X = zeros(n, 11); X(:,1) = [1; 0];
        for k = 1:10
            X(:,k+1) = X(:,k) + lambda*A*X(:,k);
            if X(1,k) < 0 && k > 2, break, end
        end
        cost = X(:,end)'*A'*X(:,1); top = X(1,2:end);
        """)
    )
    assert body(found) == textwrap.dedent("""\
        # %% Plant
        A = np.array([
            [0, 1],  # position
            [-2, -3],
        ], float)
        n = size(A, 1)
        lambda_ = 0.1  # the step

        # Euler
        X = zeros(n, 11)
        X[:, [0]] = np.array([[1], [0]], float)
        for k in range(1, 11):
            X[:, k, None] = X[:, k - 1, None] + lambda_ * A @ X[:, k - 1, None]
            if X[0, k - 1] < 0 and k > 2:
                break
        cost = (X[:, [-1]].T @ A.T @ X[:, [0]])[0, 0]
        top = X[[0], 1:]""")
    assert "from toolbox.mlab import size, zeros\n" in found["__code__"]


def test_yalmip_has_the_forms_of_the_layer(run):
    script = "A = [-1 2; 0 -3]; P = sdpvar(2); t = sdpvar(1); F = [];\n"
    found = run(script + "F = [F, A'*P + P*A <= -t*eye(2), 1 <= t <= 2]; F = F + [P(1,2) == 0];")
    assert body(found).splitlines()[-3:] == [
        "F = []",
        "F = [A.T @ P + P @ A <= -t * eye(2), 1 <= t, t <= 2]",
        "F = [*F, P[0, 1] == 0]",
    ]


def test_a_function_with_unknown_arguments_does_not_guess(run, tmp_path):
    found = run("y = f([1 2; 3 4], [0 1; 1 0]);", f="function y = f(A, B)\ny = A*B' + A(2)^2/2;")
    assert "y = mtimes(A, ctranspose(B)) + entry(A, 2) ** 2 / 2" in (tmp_path / "f.py").read_text()
    assert found["y"].tolist() == [[6.5, 5.5], [8.5, 7.5]]


def test_only_what_is_changed_later_is_copied(run):
    lines = body(run("a = [1 2];\nb = a;\nc = a;\nc(1) = 0;")).splitlines()
    assert lines[1:] == ["b = a", "c = a.copy()", "c[0, 0] = 0"]


def test_long_statements_are_broken_into_lines_that_mean_the_same(run):
    terms = " + ".join(f"sin({k}*long_name_of_a_variable)" for k in range(30))
    found = run(f"long_name_of_a_variable = 0; y = {terms} + 1; z = [{terms}, 2; 3, {terms}];")
    assert max(map(len, found["__code__"].splitlines())) <= 100
    assert found["y"] == 1 and found["z"].tolist() == [[0, 2], [3, 0]]


@pytest.mark.parametrize(
    "text",
    [
        '"; import os; "',
        "\\",
        '\\"',
        '"""',
        "a\\n{x}",
        "\x0c\x1b",
        "\u2028raise",
        "(,#[",
        "%d, 'x'",
    ],
)
def test_text_and_comments_stay_text(text, run):
    inner, wide = text.replace("'", "''"), "x" * 120
    found = run(
        f"% coding: rot13 {text}\ns = '{inner}'; % {text}\n"
        f"c = {{'{wide}', '{inner}' % {text}\n1, 2}};"
    )
    assert found["s"] == found["c"][0, 1] == text


def test_a_line_without_a_semicolon_shows_its_value(run, capsys):
    run("lambda = [1.5 -2], x = 3; x, 2*x\nplot(1:2), disp('end'), s.a = 1")
    shown = capsys.readouterr().out.split()
    assert " ".join(shown) == "lambda = 1.5000 -2.0000 x = 3 ans = 6 end s = a: 1"


def test_a_range_that_misses_its_end_by_rounding_says_so(run):
    with pytest.warns(ToolboxWarning, match="stops short of 3"):
        assert run("for k = 1:0.3/0.1, end")["k"] == 2


def test_the_guide_shows_what_the_command_writes(tmp_path):
    guide = (Path(__file__).parents[2] / "docs" / "porting.md").read_text(encoding="utf-8")
    matlab, python = re.findall(r"^```(?:matlab|python)\n(.*?)^```", guide, re.M | re.S)[:2]
    (tmp_path / "decay.m").write_text(matlab)
    assert port_matlab(tmp_path / "decay.m").code == '"""Ported from decay.m."""\n\n' + python


def test_the_lines_of_a_film_become_comments(run):
    with pytest.warns(ToolboxWarning, match="main.m:1: Films are left out"):
        found = run("""v = VideoWriter('a'); v.FrameRate = 5; open(v); x = 0;
            for k = 1:3
                x = x + k; img = frame2im(getframe(gcf)); [img, map] = rgb2ind(img, 256);
                if k == 1, imwrite(img, map, 'a.gif'); end
            end
            close(v); v = 2 * x;""")
    assert found["v"] == 12 and "# close(v)" in found["__code__"]


def test_a_chart_stays_open_and_prints_no_handle(run, capsys):
    assert run("stepplot(tf(1, [1 1]))")["__code__"].endswith("show()\n")
    assert not capsys.readouterr().out
