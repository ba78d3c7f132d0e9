"""100 solves through `optimizer` against 100 calls of `optimize`, in CPU time on one thread.

Run it as `python benchmarks/optimizer.py`. The two are timed in turns on the same problems, and
their answers are compared. `optimize` is timed with and without building its constraints.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from toolbox import (
    He,
    bmat,
    example_plant,
    eye,
    optimize,
    optimizer,
    sdpsettings,
    sdpvar,
    trace,
    value,
)

SOLVES = 100
Model = Callable[[Any], tuple[list[Any], Any]]


def decay(rate: Any) -> tuple[list[Any], Any]:
    """The smallest Lyapunov matrix for a decay rate: a scalar parameter times a variable."""
    A, P = np.array([[-2.0, 1.0], [0.0, -3.0]]), sdpvar(2)
    return [P >= 0, He(P @ A) + 2 * rate * P <= -eye(2)], trace(P)


def lyapunov(A: Any) -> tuple[list[Any], Any]:
    """The same with a 4 x 4 matrix as the parameter."""
    P = sdpvar(4)
    return [P >= 0, He(P @ A) <= -eye(4)], trace(P)


def feedback(rate: Any) -> tuple[list[Any], Any]:
    """The least gain that gives the X-29 a decay rate."""
    A, B = example_plant("x29")
    Q, Y, bound = sdpvar(4), sdpvar(2, 4), sdpvar(1)
    F = [Q >= eye(4), Q <= 1e3 * eye(4), bmat([[2 * Q - eye(4), Y.T], [Y, bound * eye(2)]]) >= 0]
    return F + [He(A @ Q - B @ Y) + 2 * rate * Q <= 0], bound


def measure(model: Model, parameter: Any, values: Any, solver: str) -> tuple[float, float, float]:
    """Seconds for building, for optimize, and for optimizer with its one build and compilation."""
    ops, clock = sdpsettings(solver=solver), time.process_time
    optimize(*model(values[0]), ops)  # imports
    start = clock()
    F, cost = model(parameter)
    compiled = optimizer(F, cost, ops, parameter, cost)
    building, plain, fast = 0.0, 0.0, clock() - start
    for p in values:
        t0 = clock()
        F, cost = model(p)
        t1 = clock()
        sol = optimize(F, cost, ops)
        t2 = clock()
        answer, problem = compiled.solve(p)
        building, plain, fast = building + t1 - t0, plain + t2 - t1, fast + clock() - t2
        if problem or sol.problem or not np.isclose(answer, value(cost), rtol=1e-5):
            raise SystemExit(f"optimizer and optimize disagree at {p}.")
    return building, plain, fast


def main() -> None:
    matrices = np.random.default_rng(0).normal(size=(SOLVES, 4, 4)) - 5 * np.eye(4)
    cases = [
        (decay, sdpvar(1), np.linspace(0, 1.5, SOLVES)),
        (lyapunov, sdpvar(4, 4, "full"), matrices),
        (feedback, sdpvar(1), np.linspace(0.1, 0.6, SOLVES)),
    ]
    print("problem   solver    build s  optimize s  optimizer s  ratio  ratio without build")
    for model, parameter, values in cases:
        for solver in ("", "cvxopt", "clarabel"):
            building, plain, fast = measure(model, parameter, values, solver)
            print(
                f"{model.__name__:<10}{solver or 'default':<9}{building:8.2f}{plain:12.2f}"
                f"{fast:13.2f}{fast / (building + plain):7.2f}{fast / plain:21.2f}"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
