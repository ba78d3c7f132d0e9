% Run in Octave to write kinds_*.mat: one variable of each kind that save knows.
identity = eye(2); permutation = eye(3)(:, [2 3 1]); range = 0:0.1:0.3; empty = zeros(0, 3);
cube = reshape(1:8, 2, 2, 2); truth = [true false]; bytes = uint8([1 2; 3 200]);
floats = single([1.5 2i]); special = [NA Inf -Inf]; global shared; shared = 2;
blank = ''; lines = sprintf('a\n# name: x\nb'); block = ['ab'; 'cd']; greek = 'rate μ';
links = sparse([true false true; false true true]); phases = sparse([0 1i]); none = sparse(2, 3);
nested.a = 1; nested.b.c = 'x'; fieldless = struct(); grid = struct('a', {1 2; 3 4});
mixed = {1 'a'; [1 2] {}};
save_header_format_string('# Created by Octave');
save -text kinds_text.mat
save -v6 kinds_v6.mat
save -v7 kinds_v7.mat
save -v4 kinds_v4.mat identity range block phases
factor = 3; scale = @(x) factor * x; sine = @sin; formula = inline('x + 1'); holder = {1, scale, 2};
save -text objects_text.mat factor scale sine formula holder range
save -v7 objects_v7.mat factor formula range
