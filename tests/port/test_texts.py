"""eval and assignin, and live scripts."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from toolbox import InputError, port_matlab
from toolbox.mlab import NotPortedError


@pytest.mark.parametrize(
    ("program", "wanted"),
    [
        ("for k = 1:3, eval(['P' num2str(k) ' = k^2 * eye(1);']); end; y = [P1 P2 P3];", [1, 4, 9]),
        (
            "A1 = [1 2]; A2 = [3 4]; y = 0; for k = 1:2, y = y + eval(sprintf('A%d', k)); end",
            [4, 6],
        ),
        ("a = [1 2]; b = a; eval('a(1) = 5; c = a; c(2) = 0;'); y = [a b c];", [5, 2, 1, 2, 5, 0]),
        ("n = 2; eval('n = [1 2; 3 4];'); y = n(2, :) * n;", [15, 22]),
        ("[y, k] = eval('max([4 7])'); y = [y k];", [7, 2]),
        ("size = 3; lambda = 2; eval('y = [size lambda numel(1:4)];');", [3, 2, 4]),
        ("x = 1; eval('clear x'); y = exist('x', 'var');", 0),
        ("eval('[a, y] = both(2);');\nfunction [a, b] = both(x)\na = x; b = 3 * x;\nend", 6),
        (
            "y = f(2);\nfunction y = f(n)\nfor k = 1:n, eval(sprintf('x%d = k * n;', k)); end\n"
            "g = @(n) n + x2; y = [x1, g(1)];\nend",
            [2, 5],
        ),
        ("eval('i = 4; alpha = 2;'); y = [i, alpha, j^2];", [4, 2, -1]),
        ("assignin('base', 'y', 4); y = y + 1;", 5),
        (
            "y = 1; f(); y = y * z;\nfunction f\nassignin('base', 'y', [1 2]);\n"
            "assignin('caller', 'z', evalin('base', 'y(2)'));\nend",
            [2, 4],
        ),
        ("f = str2func('@(x) 2 * x'); g = str2func('abs'); y = f(g(-2));", 4),
        (
            "F = []; for k = 1:2, eval(sprintf('p%d = sdpvar(1); F = [F, p%d >= k];', k, k)); end\n"
            "optimize(F, p1 + p2); y = round(value([p1 p2]), 5);",
            [1, 2],
        ),
    ],
    ids=lambda x: x[:40] if isinstance(x, str) else "",
)
def test_text_is_ported_when_its_line_runs(program, wanted, run):
    assert np.array_equal(np.atleast_2d(run(program)["y"]), np.atleast_2d(wanted))


def test_text_calls_a_file_beside_the_script(run):
    assert run("eval(['y = twice(' '21);']);", twice="function y = twice(x)\ny = 2*x;")["y"] == 42


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        ("system(''touch made'')", NotPortedError, "acts on the computer"),
        ("y = open(''made'', ''w'')", NotPortedError, "no such function"),
        ("y = sort(sdpvar(2, 1))", NotPortedError, "sort takes"),
        ("if 1, break; end", NotPortedError, "cannot leave"),
        ("global g", NotPortedError, "global is not ported"),
        ("y = (1", InputError, "ends too early"),
    ],
)
def test_text_meets_the_same_refusals(text, error, cause, run):
    with pytest.raises(error, match=cause):
        run(f"eval('{text}');")
    assert not Path("made").exists()


def test_text_from_a_file_stays_text(run):
    found = run("t = 'y = 1;'; save('a.mat', 't'); s = load('a.mat'); z = str2double(s.t);")
    assert "y" not in found and np.isnan(found["z"])


def write_live_script(path, body, head=""):
    spaces = (
        'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
        'xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"'
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        text = f"{head}<w:document {spaces}><w:body>{body}</w:body></w:document>"
        archive.writestr("matlab/document.xml", text)


def paragraph(style, *runs):
    texts = "".join(f"<w:r><w:t><![CDATA[{text}]]></w:t></w:r>" for text in runs)
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/></w:pPr>{texts}</w:p>'


def test_a_live_script_ports_with_its_text_as_comments(tmp_path):
    newer = "<mc:AlternateContent><mc:Choice>{}</mc:Choice>"
    newer += "<mc:Fallback>{}</mc:Fallback></mc:AlternateContent>"
    parts = [
        paragraph("title", "Dämpfung"),
        paragraph("text", "First ", "this,\nx = 9"),
        paragraph("code", "x = 1;\ny = twice(", "x);"),
        newer.format(paragraph("heading4", "Again"), paragraph("heading3", "Again")),
        paragraph("CodeExampleLine", "y = 0;"),
    ]
    write_live_script(tmp_path / "a.mlx", "".join(parts))
    write_live_script(
        tmp_path / "twice.mlx", paragraph("code", "function y = twice(x)\ny = 2 * x;\nend")
    )
    port = port_matlab(tmp_path / "a.mlx")
    assert port.code.endswith(
        "# %% Dämpfung\n# First this,\n# x = 9\nx = 1\ny = twice(x)\n# %% Again\n# y = 0;\n"
    )
    assert [x.path.name for x in port_matlab(tmp_path)] == ["a.py", "twice.py"]


def test_a_live_script_that_cannot_be_read_is_named_with_the_cause(tmp_path):
    path = tmp_path / "a.mlx"
    for body, head, cause in [
        ("<w:p>", "", "damaged"),
        (" " * 11_000_000, "", "limit"),
        ("", "<!DOCTYPE a []>", "declares a type"),
    ]:
        write_live_script(path, body, head)
        with pytest.raises(InputError, match=cause):
            port_matlab(path)
    path.write_text("x = 1;")
    with pytest.raises(InputError, match=r"a\.mlx is not ported: it is no live script"):
        port_matlab(path)
