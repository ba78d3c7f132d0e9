"""Make random programs of subscripts, assignments and operators, and record what Octave gives.

python record_random.py [programs [seed [file]]]

Octave tries each statement, and only those that it accepts stay in the program. The programs
avoid what Octave and MATLAB read differently, such as the order of complex numbers.
"""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

RECORD = Path(__file__).with_name("random_programs.json")
NAMES = "abcdefg"
DRIVER = """
function run_all(programs)
  for p = 1:numel(programs), printf('%s\\n', jsonencode(run_one(programs{p}))); end
end
function out = run_one(lines_)
  kept_ = {}; a = []; b = []; c = []; d = []; e = []; f = []; g = []; z = 1i; s = struct(); q = {};
  for n_ = 1:numel(lines_)
    old_ = {a, b, c, d, e, f, g, z, s, q}; lastwarn('');
    try
      evalc(lines_{n_});
      all_ = [{a, b, c, d, e, f, g, z}, struct2cell(s)', q(:)'];
      sound_ = @(x) (isnumeric(x) || islogical(x)) && numel(x) < 50 && all(abs(x(:)) < 1e6);
      assert(isempty(lastwarn()) || any(strfind(lastwarn(), 'converted to logical')));
      assert(all(cellfun(sound_, all_)) && isstruct(s) && isscalar(s));
      assert(all(cellfun(@isreal, all_([1:7, 9:end]))));
      kept_{end + 1} = lines_{n_};
    catch
      [a, b, c, d, e, f, g, z, s, q] = old_{:};
    end
  end
  names_ = {'a', 'b', 'c', 'd', 'e', 'f', 'g', 'z'}; values_ = {a, b, c, d, e, f, g, z};
  for n_ = fieldnames(s)', names_{end + 1} = ['s.' n_{1}]; values_{end + 1} = s.(n_{1}); end
  for n_ = 1:numel(q), names_{end + 1} = sprintf('q{%d}', n_); values_{end + 1} = q{n_}; end
  show_ = @(x) {size(x), sprintf('%.15g ', real(x), imag(x + 0))};
  out = struct('lines', {kept_}, 'names', {names_}, 'values', {cellfun(show_, values_, 'Uni', 0)});
end
run_all(jsondecode(fileread('programs.json')))
"""
UNARY = "-{} ({})' {}.' ~{} abs({}) sum({}) sum({},2) max({}) min({},[],2) cumsum({}) sort({})"
UNARY += " numel({}) size({}) size({},2) length({}) diag({}) any({}) all({}) find({}) fliplr({})"
UNARY += " mod({},3) round({}/2) fix({}/2)"
UNARY += " floor({}/2) {}.^2 (eye(3)*{})^2 2.^mod({},3) {}/2 {}./4 prod({})"
UNARY += " repmat({},1,2) reshape({},1,[]) isempty({}) nnz({}) triu({}) squeeze({})"
UNARY += " unique([reshape({},[],1);1])"
BINARY = "{}+{} {}-{} {}*{} {}.*{} {}>{} {}<={} {}=={} {}~={} {}&{} {}|{} [{},{}] [{};{}]"
BINARY += " {}+{} {}*{} max({},{}) kron(sum({},3),sum({},3)) cat(3,{},{}) blkdiag({},{})"


class Writer:
    def __init__(self, seed):
        self.random, self.counters = random.Random(seed), []
        self.pick = self.random.choice

    def literal(self):
        rows, columns = self.pick([1, 1, 2, 3, 3]), self.pick([1, 2, 3, 3])
        grid = [[str(self.random.randint(-3, 5)) for _ in range(columns)] for _ in range(rows)]
        return "[" + "; ".join(map(" ".join, grid)) + "]"

    def place(self):
        return self.pick([*NAMES, *NAMES, "s.u", "s.v", "q{1}", "q{2}"])

    def subscript(self, simple=False):
        k = self.pick([*self.counters * 3, "1", "2", "3"])
        forms = [k, k, k, ":", ":", "end", "end+1", "end-1", f"{k}+1", f"1:{k}", f"{k}:end", "[]"]
        if simple:  # Octave does not check the size of what is assigned to no page at all
            return self.pick(forms[:10])
        forms += ["[2 1]", "[1;3]", "end:-1:1", "1:2:end", f"2*{k}-1:2*{k}", f"{self.place()}>1"]
        return self.pick([*forms, "[1 2;2 1]", f"{k}:1", "logical([1 0 1])"])

    def part(self):
        count = self.pick([1, 1, 1, 2, 2, 2, 2, 3])
        found = [self.subscript(count == 3) for _ in range(count)]
        return f"{self.place()}({','.join(found)})"

    def value(self, depth=2):
        kind = self.random.random()
        if not depth or kind < 0.3:
            number = self.pick([*self.counters, str(self.random.randint(0, 4)), "true"])
            return self.pick([self.place(), self.place(), self.part(), self.part(), number])
        if kind < 0.35:
            return self.pick([self.literal(), "zeros(2,3)", "ones(3,1)", "eye(3)", "(1:3)"])
        form = self.pick((UNARY if kind < 0.6 else BINARY).split())
        return "(" + form.format(*(self.value(depth - 1) for _ in range(2))) + ")"

    def statement(self, depth=2):
        kind = self.random.random()
        if depth and kind < 0.12:
            self.counters.append(counter := "ij"[depth - 1])
            body = " ".join(self.statement(depth - 1) for _ in range(self.pick([1, 1, 2])))
            self.counters.pop()
            return f"for {counter} = {self.pick(['1:2', '1:3', '3:-1:2'])}, {body} end"
        if depth and kind < 0.2:
            return f"if {self.value(1)}, {self.statement(0)} else, {self.statement(0)} end"
        if kind < 0.26:
            x, k = self.place(), self.subscript()
            forms = [f"{x}({k},:) = [];", f"{x}(:,{k}) = [];", f"{x} = {x}(:); {x}({k}) = [];"]
            forms = forms[:2] if k == ":" else forms
            return self.pick(forms)
        if kind < 0.32:
            x, y = self.value(1), self.value(1)
            return self.pick([f"z = {x} + 1i*{y};", f"z = z'*{x};", f"z(2) = {x};", "z = z.';"])
        return (
            f"{self.part() if kind < 0.7 else self.place()} = {self.value(self.pick([0, 1, 2]))};"
        )

    def program(self):
        starts = [f"{name} = {self.literal()};" for name in [*NAMES, "s.u", "s.v", "q{1}", "q{2}"]]
        return starts + [self.statement() for _ in range(45)]


def record(count=60, seed=0, path=RECORD):
    programs = [Writer(f"{seed} {k}").program() for k in range(int(count))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "programs.json").write_text(json.dumps(programs))
        Path(folder, "driver.m").write_text(f"1;{DRIVER}")
        done = subprocess.run(
            ["octave-cli", "driver.m"], cwd=folder, capture_output=True, text=True
        )
    found = done.stdout.splitlines()
    assert len(found) == len(programs), done.stderr
    Path(path).write_text("[\n" + ",\n".join(found) + "\n]\n")


if __name__ == "__main__":
    record(*sys.argv[1:])
