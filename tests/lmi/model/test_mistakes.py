"""Mistakes are explained in the user's terms."""

# ruff: noqa: F403, F405
import numpy as np
import pytest

from toolbox import InputError, ToolboxWarning
from toolbox.lmi import *

P, X, Y, x, t = sdpvar(2), sdpvar(2, 2, "full"), sdpvar(1, 2), sdpvar(2, 1), sdpvar(1)
A = np.array([[1.0, 2.0], [3.0, 4.0]])


def clashing_blkvar():
    M = blkvar()
    M[0, 0], M[0, 1] = P, sdpvar(3, 1)
    return sdpvar(M)


ERRORS = [
    (lambda: A * P, r"A @ B.*times\(A, B\)"),
    (lambda: P * P, r"A @ B.*times\(A, B\)"),
    (lambda: P + eye(3), "2 x 2 and 3 x 3"),
    (lambda: x + Y, "2 x 1 and 1 x 2.*transposed"),
    (lambda: P >= ones(2, 1), "2 x 2 and 2 x 1"),
    (lambda: P @ Y, "2 x 2 by 1 x 2"),
    (lambda: bmat([[P, Y], [Y, t]]), r"block \(0, 1\) is 1 x 2.*block \(0, 0\).*2 x 2"),
    (lambda: bmat([[P, x], [Y, Y]]), r"block \(1, 1\) is 1 x 2.*block \(0, 1\).*2 x 1"),
    (clashing_blkvar, r"block \(0, 1\) is 3 x 1.*block \(0, 0\) is 2 x 2"),
    (lambda: 0 <= t <= 1, "two constraints"),
    (lambda: (0 <= t) <= 1, "two constraints"),
    (lambda: P > 0, "Strict.*margin"),
    (lambda: eye(2) < P, "Strict.*margin"),
    (lambda: P >> 0, ">="),
    (lambda: t != 1, "not a convex"),
    (lambda: sum(P), r"X.sum\(axis=1\)"),
    (lambda: P.sum(2), "axis must be"),
    (lambda: P(1, 2), "brackets"),
    (lambda: He(A.dot(P)), "A @ X"),
    (lambda: norm(np.r_[x, x]), "bmat"),
    (lambda: np.sqrt(x.T @ x), r"norm\(x\)"),
    (lambda: P[3], r"vec\(X\)"),
    (lambda: P[:], r"vec\(X\)"),
    (lambda: P[2, 2], "count from 0"),
    (lambda: P**2, r"X @ X.*power"),
    (lambda: t**0.5, "whole number"),
    (lambda: t ^ 2, r"\*\*"),
    (lambda: Y / P, "value"),
    (lambda: np.array([[t, x[0]], [x[0], 1]]) >= 0, "bmat"),
    (lambda: Y / A, "mrdivide"),
    (lambda: t / 0, "zero"),
    (lambda: float(t), r"value\(x\)"),
    (lambda: np.linalg.norm(P), r"norm\(X\)"),
    (lambda: np.linalg.inv(P), "Schur"),
    (lambda: np.floor(t), "floor"),
    (lambda: np.linalg.matrix_rank(P), "rank constraints"),
    (lambda: np.cumsum(P), "axis"),
    (lambda: P + "[1 2; 3 4]", "mat"),
    (lambda: trace(Y), "square.*1 x 2"),
    (lambda: lambda_max(X), r"symmetric.*\(0, 1\)"),
    (lambda: norm(x, 3), "p = 1, 2"),
    (lambda: reshape(P, 3, 1), "2 x 2 to 3 x 1"),
    (lambda: mrdivide(A, ones(2)), "singular"),
    (lambda: sdpvar(2, 2, "ful1"), "full"),
    (lambda: sdpvar(2.5), "whole number"),
    (lambda: sdpvar(10**6), "limit"),
    (lambda: sdpvar(2, 2, 3)[0, 1], "3 indices"),
    (lambda: A @ sdpvar(2, 2, 3), "one page"),
    (lambda: P + sdpvar(2, 2, 3), "2 x 2 x 3 with 2 x 2"),
    (lambda: x.copy().__setitem__(10**9, 1), "over the limit"),
    (lambda: assign(P, A), "structure"),
    (lambda: assign(x, [1j, 0]), "structure"),
    (lambda: assign(P, eye(3)), "3 x 3.*2 x 2"),
    (lambda: assign(t * t, 1), "linear"),
    (lambda: optimize([P], t), "M >= 0"),
    (lambda: optimize(P >= 0, t >= 0), "one list"),
    (lambda: optimize(P >= 0, P), "scalar"),
    (lambda: optimize(P >= 0, 1j * t), "complex"),
    (lambda: optimize(P >= 0, sdpsettings()), "third"),
    (lambda: optimize(P >= 0, t, "mosek"), "sdpsettings"),
    (lambda: optimize(P >= 0, objectiv=t), "objective"),
    (lambda: dual([P >= 0, t >= 0]), "one constraint"),
    (lambda: tagged([tag(P >= 0, "positive")], "positiv"), "'positive'"),
    (lambda: bisection([t * P >= eye(2)], trace(P)), "one scalar"),
    (lambda: optimizer([X @ P == A], None, None, t, P), "bilinear"),
    (lambda: optimizer([P >= t * eye(2)], None, None, t, P)([[1], [2]]), "2 x 1.*1 x 1"),
    (lambda: optimizer([t * eye(2) >= P], t, None, P, t)(A), "structure"),
    (lambda: optimizer([t >= x], t, None, [x[0], x[1]], t)([1, 2, 3]), "2 parameter"),
    (lambda: optimizer([t >= x], t, None, x[0] + x[1], t), "fix all"),
]


@pytest.mark.parametrize(("mistake", "words"), ERRORS, ids=[words for _, words in ERRORS])
def test_error_names_the_cause(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake()


REFUSED = [
    (lambda: ([t * P >= eye(2)], t), -4, "Constraint 0.*bilinear.*bisection.*alternation"),
    (lambda: ([t >= 0, tag(x.T @ x >= 1, "ring")], t), -4, "Constraint 1 \\('ring'"),
    (lambda: ([x.T @ x == 1], None), -4, "bilinear"),
    (lambda: ([], x[0] * x[1]), -4, "objective"),
    (lambda: ([], x.T @ np.array([[1, 2], [2, 1]]) @ x), -4, "objective"),
    (lambda: ([], t**4), -4, "objective"),
    (lambda: ([norm(P) >= 1], None), 14, "norm in a nonconvex way"),
    (lambda: ([norm(x) == 1], None), 14, "norm in a nonconvex way"),
    (lambda: ([], -norm(x)), 14, "objective uses norm"),
    (lambda: ([], (norm(x) - 1) ** 2), 14, "norm"),
    (lambda: ([], lambda_max(P) ** 2), 14, "lambda_max"),
    (lambda: ([1 / t >= 1], None), 14, "1/x is convex"),
    (lambda: ([x[0] / t <= 1], None), 14, "cannot multiply a variable"),
    (lambda: ([], t * norm(x)), 14, "norm"),
    (lambda: ([], norm(abs(x) - 1)), 14, "abs"),
    (lambda: ([abs(t) * (1 - eye(2)) <= eye(2)], None), 14, "abs"),
    (lambda: ([P <= eye(2)], logdet(P)), 14, "logdet is concave"),
    (lambda: ([lambda_min(P) <= 1], None), 14, "lambda_min is concave"),
    (lambda: ([He(P @ (np.nan * A)) <= 0], None), -10, "NaN"),
    (lambda: ([t >= 0], np.nan * t), -10, "objective has NaN"),
    (lambda: ([norm(x - np.nan) <= 1], None), -10, "NaN"),
    (lambda: ([t >= np.inf], None), -10, "inf"),
]


@pytest.mark.parametrize(("model", "code", "words"), REFUSED)
def test_a_model_that_cannot_be_solved_gets_a_code_and_a_reason(model, code, words):
    with pytest.warns(ToolboxWarning, match=words) as caught:
        sol = optimize(*model())
    assert sol.problem == code and yalmiperror(code) in sol.info
    assert len(caught) == 1 and caught[0].filename == __file__


def test_a_refused_model_leaves_no_old_values():
    u, v = sdpvar(1), sdpvar(2, 1)
    assign(u, 1)
    assign(v, 1)
    with pytest.warns(ToolboxWarning):
        optimize([norm(v) >= u])
    assert np.isnan(value([u, v.T])).all()


def test_asymmetry_names_the_entry():
    with pytest.warns(ToolboxWarning, match=r"entry \(0, 2\).*entry \(2, 0\).*elementwise"):
        assert (bmat([[P, x], [[-x[0], x[1]], t]]) >= 0).kind == "elementwise"
    Z = sdpvar(2, 2, "full", "complex")
    with pytest.warns(ToolboxWarning, match=r"conjugate.*\.H"):
        assert (Z + Z.T >= 0).kind == "elementwise"


def test_a_comparison_of_plain_matrices_is_not_taken_for_an_lmi():
    with pytest.warns(ToolboxWarning, match=r"sdpvar\(M\) >= 0"):
        optimize([A + A.T >= 0, t >= 0])
    assert optimize([sdpvar(A + A.T) >= 0, t >= 0]).problem == 1


def test_division_after_a_failed_solve_says_so():
    with pytest.warns(ToolboxWarning, match="failed solve"):
        assert np.isnan(mrdivide(value(sdpvar(1, 2)), value(sdpvar(2)))).all()


def test_an_inner_product_added_to_a_matrix_names_outer():
    b = np.array([1.0, 2.0])
    with pytest.warns(ToolboxWarning, match=r"np\.outer"):
        M = He(P @ A) + b @ b.T
    assign(P, 0)
    assert (value(M) == 5).all()
    with pytest.warns(ToolboxWarning, match=r"np\.outer"):
        assert (He(P @ A) <= -b @ b.T).kind == "sdp"
