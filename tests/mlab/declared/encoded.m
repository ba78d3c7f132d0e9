% A value as one line: its class, its size, and its entries. A system's are its period and its
% response at two points.
function e = encoded(x)
  head = [class(x) ' ' sprintf('%dx', size(x))(1:end - 1)];
  if isstruct(x) && isscalar(x), x = struct2cell(x); elseif isstruct(x), x = num2cell(x); end
  if iscell(x)
    e = [head ' { ' sprintf('%s ', cellfun(@encoded, x, 'UniformOutput', false){:}) '}'];
    return
  end
  if isa(x, 'lti')
    [A, B, C, D, E] = dssdata(x);
    H = @(s) reshape(C * ((s * E - A) \ B) + D, [], 1);
    x = [max(x.Ts, 0); H(0.3 + 1i); H(2i)];
  end
  x = full(double(x(:).'));
  if isreal(x), entries = sprintf('%.8g,', x); else, entries = sprintf('%.8g%+.8gj,', [real(x); imag(x)]); end
  e = [head ' ' entries(1:end * ~isempty(x)) ';'];
end
