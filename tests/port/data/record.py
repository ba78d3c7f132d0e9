"""Record what GNU Octave gives for language.m here, and for tests/mlab/functions.m."""

import json
import re
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
FUNCTIONS = HERE.parents[1] / "mlab" / "functions.m"
ENCODER = """
function e = encoded_(x)
  u = {'UniformOutput', false};
  if ischar(x), e = x;
  elseif iscell(x), e = struct('size', size(x), 'cell', {cellfun(@encoded_, x(:), u{:})});
  elseif isstruct(x) && isscalar(x), e = struct('struct', structfun(@encoded_, x, u{:}));
  elseif isstruct(x), e = encoded_(num2cell(x));
  else, e = struct('size', size(x), 'numbers', sprintf('%.17g ', real(x), imag(x + 0)));
  end
end
"""
REPORT = """
for name_ = who()', found_.(name_{1}) = encoded_(eval(name_{1})); end
disp(jsonencode(found_))
"""


def language():
    """The programs by their titles."""
    cells = re.findall(r"(?ms)^%% (.*?)\n(.*?)(?=^%% |\Z)", (HERE / "language.m").read_text())
    return dict(cells)


def functions():
    """A program for each line, by the names that it calls."""
    _, start, *lines = FUNCTIONS.read_text().splitlines()
    called = (dict.fromkeys(re.findall(r"([a-z]\w+)\(", line)) for line in lines)
    titles = (f"{k} {' '.join(list(names)[:4])}" for k, names in enumerate(called, 3))
    return {
        title: f"{start.partition(': ')[2]}\n{line}"
        for title, line in zip(titles, lines, strict=True)
    }


def run(program):
    script, mark, rest = program.partition("\nfunction ")  # Octave needs functions first
    with tempfile.TemporaryDirectory() as folder:
        text = f"pkg load control\n{ENCODER}{mark}{rest}\n{script}{REPORT}"
        Path(folder, "program.m").write_text(text)
        done = subprocess.run(
            ["octave-cli", "program.m"], cwd=folder, capture_output=True, text=True
        )
    assert done.stdout, program + done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    return {name: x for name, x in found.items() if name != "ans"}


def record(programs, path, without=()):
    rows = []
    for title, program in programs.items():
        found = {name: x for name, x in run(program).items() if name not in without}
        rows.append(f"{json.dumps(title)}: {json.dumps(found)}")
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    record(language(), HERE / "language.json")
    record(functions(), FUNCTIONS.with_suffix(".json"), without=["A", "S", "v", "T"])
