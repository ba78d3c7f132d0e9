% Each cell is one program. Octave's values of its variables are in language.json.
%% precedence
g = 2; a = -g^2; b = 2^-1; c = 2^3^2; d = -[1 2]'; e = ~g == 0; f = 1:2 + 3; h = 1 - 2 - 3; k = 8 / 2 / 2;
l = 2 * -g; m = 1 < 2 < 3; n = 3 > 2 > 1; p = 1 | 0 & 0; q = -g^-g; r = [1 -2]; s = [1 - 2]; t = [g' g']; u = 2\4;
w = [g (1)]; x = [g, -g + 1]; y = 1e3 + 1.e1 + .5 + 007; z = (1:3)' * (1:2);
%% twins that differ in NumPy
A = [1 2; 3 4]; B = [0 1; 1 1i]; a = A * B; b = A .* B; c = B'; d = B.'; e = A / B; f = A ./ (B + 1); g = A^2; h = A.^2;
k = A(2); l = A(:)'; m = A + [10 20]; n = (A > 1) + (A > 2); p = (A > 1) * (A > 1); q = -(A > 1); r = true + true;
s = (A(1) > 0) + (A(2) > 0); t = A(:, 1)' * A(:, 2) * A; u = (A > 1) - (A > 2); w = ones(2, 2, 2) + A .* ones(2, 2, 2) - A;
%% logicals in arithmetic
A = [1 2; 3 4]; a = (A > 1) * 2; a(1, 1) = 0.5; b = 1 + (A > 2); b(2, 2) = 0.25; c = (A > 1) - 1; c = c.^-1;
d = A > 1; d(1, 1) = 7; e = A(d);
%% copies
a = [1 2 3]; b = a; b(1) = 9; c = a; a(2) = 8; d = a'; a(3) = 7; e = a(1:2); a(1) = 6; f = reshape(a, 3, 1); f(1) = 0;
s.x = a; a(1) = 5; t = s; t.x(2) = 0; u = s.x; u(3) = 0; q = {a, s}; r = q; r{1}(1) = 0; r{2}.x = 1; a(2) = 4;
y = [1 2 3]; y([2 3 1]) = y; Y = [1 2; 3 4]; Y([2 1], :) = Y; Y(:, :) = Y'; w = q{1}; w(2) = 0; H = {}; x = [0 0];
for k = 1:3, x(1) = k; H{k} = x; old = x; x(2) = old(1); end
%% copies in calls
a = [1 2 3]; b = changed(a); c = same(a); c(1) = 0; d = same(a); a(2) = 0; [e, f] = both(a); e(1) = 7;
s.v = 1; t = marked(s); h = @same; g = h(a); g(3) = 0; k = @() a; l = k(); l(1) = 5; m = k(); h = 0; k = 0;
function x = changed(x), x(1) = 100; end
function y = same(x), y = x; end
function [p, q] = both(x), p = x + 1; q = p; end
function s = marked(s), s.v = 2; end
%% growth
x(3) = 1; y = []; y(end + 1) = 2; y(end + 1) = 3; Z(2, 3) = 4; c = [1; 2]; c(4) = 1; w = zeros(1, 2); w(2) = 1i;
for k = 1:40, X(:, k) = [k; -k]; t(k) = k / 2; T(:, :, k) = k * eye(2); if k == 20, kept = t; end, end
p(:, :) = [1 2 3]'; R = []; for k = 1:3, R = [R; k k^2]; end
a = t; a(end + 1) = 1; t(end + 1) = 2; q(:, :) = T(1, :, :); m = false(1, 2); m(2) = 5; n(2) = true;
e = []; e(2) = true; for k = 1:2, g(k) = k > 1; end, classes = {class(m), class(n), class(e), class(g)}; s = 'abc'; s(1) = 65;
%% structs
s.a.b = 1; s.a.c(3) = 2; s.lambda = 3; name = 'dyn'; s.(name) = 4; a = s.(name) + s.lambda; b = isfield(s, 'lambda');
for k = 1:3, r(k).x = k; r(k).v(2) = k; end
r(2).extra = 'e'; c = [r.x]; d = {r.x}; e = numel(r); f = r(end).v(end); r(1) = []; g = r(1); g.x = 0; [h, l] = r.x;
u = []; u.f = 1; w = repmat(struct('p', 0), 1, 2); w(1).p = 5; m = struct('shape', {1, 2}); n = [m.shape];
%% cells
c = cell(2, 2); c{2, 1} = 5; c{3} = 'x'; c{1, 3} = [1 2]; a = size(c); d = {}; d{end + 1} = 1; d{end + 1} = {2, 3};
b = d{2}{2}; e = [d(1), {4}]; f = {1, 2, 3}; g = [f{:}]; h = max(f{1:2}); [k, l] = f{2:3}; f(2) = []; m = f';
n = blkdiag(f{:}); p{2}.z = 1; q = {f{:}, 9}; for item = {1, 'a'}, last = item; end
%% branches
r = [];
if [], r(end + 1) = 1; elseif [1 1; 1 0], r(end + 1) = 2; elseif [1 2] > 0, r(end + 1) = 3; else, r(end + 1) = 4; end
x = []; if isempty(x) || x(1) > 0, r(end + 1) = 5; end
for name = {'a', 'b', 'z'}
  switch name{1}
    case 'a', r(end + 1) = 6;
    case {'b', 'c'}, r(end + 1) = 7;
    otherwise, r(end + 1) = 8;
  end
end
n = 2; switch 1 + 1, case n - 1, r(end + 1) = 9; case {n, -1}, r(end + 1) = 10; end
a = 2 && 3; b = 0 || 0;
%% loops
s = 0; for k = 10:-3:1, s = s + k; end
for x = 0:0.1:0.3, s = s + x; end
for col = [1 2; 3 4], s = s + col(2); end
for j = 1:5, if j == 2, continue, end, if j == 4, break, end, j = 10 * j; s = s + j; end
n = 0; while true, n = n + 1; if n > 3, break; end, end
A = 1; for q = 1:3, B = A * A; A = [1 2; 3 4]; end
T = 1; dt = 0.25; y = zeros(1, T / dt); for i = 1:T / dt, y(i) = i; end
%% errors
try, error('my:id', 'value %d', 3); catch err, a = err.message; b = err.identifier; end
x = 1:3; try, c = x(4); catch, c = -1; end
try, d = x(0); catch, d = -2; end
try, e = x(2:5); catch, e = -3; end
try, f = [1 2] * [3 4]; catch, f = -4; end
try, chol(-1); g = 0; catch, g = -5; end
err = 0;
%% anonymous functions
a = 2; f = @(x) a * x; a = 3; b = f(1); for k = 1:3, F{k} = @(x) x + k; end
c = F{1}(0); g = @(h, x) h(h(x)); d = g(f, 1); m = @(x) max(x); [e, l] = m([1 5 2]); n = g(@(x) x * x, [1 2; 3 4]);
v = @(varargin) numel(varargin); p = v(1, 2); w = @(k) [k; k]; q = w(2); s.f = w; r = s.f(1); t = apply(w, 2);
f = 0; F = 0; g = 0; m = 0; v = 0; w = 0; s = 0;
function r = apply(f, n), for k = 1:n, r(:, k) = f(k); end, end
%% arguments and outputs
a = opt(1); b = opt(1, 5); [c, d] = two(3); e = two(3); [~, f] = two(4); g = many(1, 2, 3); [h, k] = spread(); l = fact(5);
m = asked(); [n, p] = asked(); s = struct(); [s.a, s.b] = two(1); x = zeros(1, 2); [x(2), x(1)] = two(2); q = add([true true], [true false]);
function y = opt(a, b), if nargin < 2, b = 10; end, y = a + b; end
function [p, q] = two(x), p = x; if x > 3, q = 0; return, end, q = 2 * x; end
function n = many(first, varargin), n = nargin + 10 * numel(varargin) + varargin{end}; end
function varargout = spread(), for k = 1:nargout, varargout{k} = k; end, end
function y = fact(n), if n <= 1, y = 1; else, y = n * fact(n - 1); end, end
function [a, b] = asked(), a = nargout; if nargout > 1, b = 0; end, end
function c = add(a, b), c = a + b; end
%% global and persistent
global G H
G = 2; H = [1 2]; before = H; bump(); a = G * H; b = [count() count() count()];
function bump(), global G H, G = [1; 2]; H(1) = 5; end
function n = count(), persistent calls, if isempty(calls), calls = 0; end, calls = calls + 1; n = calls; end
%% names that hide others
a = sum([1 2]); sum = 5; b = sum + 1; c = 2 * i; for i = 1:2, end, d = i; lambda = 1; lambda_ = 2; np = 3; e = [np lambda];
range = 2; for k = 1:range, size = k; end, x = 1:4; f = x(end); float = 1; int = 2; index = [1 2]; g = x(index); in = pi; gamma = 0.5; put = 1; x(7) = put;
%% clear and exist
x = [1 2 3]; clear x, x(2) = 1; a = exist('x', 'var'); b = exist('nothing', 'var'); if ~exist('n', 'var'), n = 4; end
for k = 1:2, row(k) = k; kept = row; clear row, end
3 + 4; c = ans;
%% division by zero and powers
z = 0; a = 1 / z; b = z / z; for k = 0:1, c(k + 1) = 1 / k; end
d = z^-1; n = -8; e = n^(1/3); f = 10^400; g = 2^62 * 4; h = [1 2 3] / 2; for k = -1:0, l = k^0.5; end
%% continued lines and comments
A = [1 2 ... first
     3; % second
     4 5 6
     % between
     ];
%{
A = 0;
%}
s = 'it''s % no comment'; t = [s ', ' num2str(3)]; b = A(1, ...
  2); c = {'a' 'b'; 1 -2}; d = [A', A']'; e = A(end, end - 1:end);
