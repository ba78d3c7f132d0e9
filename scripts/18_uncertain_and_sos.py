"""A gain for a polytope of agents, and a Lyapunov function for a nonlinear agent."""

# %% A mass on a spring, whose stiffness and damping are known only within bounds.
from itertools import product

import numpy as np

from toolbox import *

stiffness, damping = sdpvar(1), sdpvar(1)
A, B = bmat([[0, 1], [-stiffness, -damping]]), mat("[0; 1]")
box = [1 <= stiffness, stiffness <= 4, -0.2 <= damping, damping <= 0.5]
L, mu = example_graph("path", 4, directed=False), 1.0

# One Q proves the rate mu for every mode A - lambda B K and every model. K = Y inv(Q).
Q, Y = sdpvar(2), sdpvar(1, 2)
F = [Q >= eye(2), uncertain(box)]
F += [He(A @ Q - lam * B @ Y) + 2 * mu * Q <= 0 for lam in laplacian_eigs(L)]
print(optimize(F, norm(Y)).info)
K = mrdivide(value(Y), value(Q))

grid = product(np.linspace(1, 4, 5), np.linspace(-0.2, 0.5, 5))
worst = min(sync_rate(replace(A, [stiffness, damping], w), B, K, L) for w in grid)
print(f"K = {K.round(3)} proves the rate {mu}; on a grid of models the worst is {worst:.3f}\n")

# %% A nonlinear agent x' = f(x): the Moore-Greitzer model of a jet engine, under feedback.
x = sdpvar(2, 1)
f = bmat([[-x[1] - 1.5 * x[0] ** 2 - 0.5 * x[0] ** 3], [3 * x[0] - x[1]]])

# V >= |x|^2 and V' <= -|x|^2 / 10 everywhere prove that every solution tends to the origin.
for order in (2, 4):
    v = monolist(x, order, 2)
    c = sdpvar(v.size, 1)
    V = c.T @ v
    F = [sos(V - x.T @ x), sos(-jacobian(V, x) @ f - x.T @ x / 10)]
    sol = solvesos(F, norm(c), parameters=c)
    print(f"A Lyapunov function of degree {order}: {yalmiperror(sol.problem).lower()}")

print("V =", sdisplay(replace(V, c, value(c).round(3))))
V = replace(V, c, value(c))
points = np.random.default_rng(0).normal(scale=3, size=(200, 2))
slowest = max(replace(jacobian(V, x) @ f, x, point) / (point @ point) for point in points)
print(f"At 200 random points, V' / |x|^2 is at most {slowest:.3f}")
