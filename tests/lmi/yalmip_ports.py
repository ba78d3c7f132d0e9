"""The programs of yalmip_cases.json, ported line for line. Each returns its workspace."""

# ruff: noqa: F403, F405
import numpy as np

from toolbox.lmi import *


def form_default_square(ops):
    M, X = np.array([[1, 2], [4, 3]]), sdpvar(2, 2)
    sol = optimize([], norm(X - M, "fro"), ops)
    Xv, nvar = value(X), len(getvariables(X))
    obj = norm(Xv - M, "fro")
    return locals()


def form_full(ops):
    X = sdpvar(2, 2, "full")
    sol = optimize(X == [[1, 2], [4, 3]], sum(vec(X)), ops)
    Xv, nvar = value(X), len(getvariables(X))
    return locals()


def form_rectangular(ops):
    X = sdpvar(2, 3)
    sol = optimize(X >= [[1, 2, 3], [-4, 5, -6]], X.sum(), ops)
    Xv, nvar = value(X), len(getvariables(X))
    return locals()


def form_skew(ops):
    M, X = np.array([[1, 2, 0], [4, 3, -1], [5, 7, 2]]), sdpvar(3, 3, "skew")
    sol = optimize([], norm(X - M, "fro"), ops)
    Xv, nvar = value(X), len(getvariables(X))
    return locals()


def form_diagonal(ops):
    D = sdpvar(2, 2, "diagonal")
    sol = optimize(D >= [[1, 2], [2, 3]], trace(D), ops)
    Dv, nvar = value(D), len(getvariables(D))
    obj = trace(Dv)
    return locals()


def form_hermitian_complex(ops):
    X = sdpvar(2, 2, "hermitian", "complex")
    sol = optimize(X >= [[2, 1 + 2j], [1 - 2j, -1]], real(trace(X)), ops)
    Xv, nvar = value(X), len(getvariables(X))
    return locals()


def form_hermitian_without_complex(ops):
    X = sdpvar(3, 3, "hermitian")
    nvar, is_real, is_sym = len(getvariables(X)), isreal(X), issymmetric(X)
    return locals()


def form_full_complex(ops):
    X = sdpvar(2, 2, "full", "complex")
    sol = optimize(np.array([[1, 1j], [0, 2]]) @ X == [[1 + 1j, 2], [4j, -2]], [], ops)
    Xv, nvar = value(X), len(getvariables(X))
    return locals()


def form_symmetric_complex(ops):
    X = sdpvar(2, 2, "symmetric", "complex")
    nvar, is_herm = len(getvariables(X)), ishermitian(X)
    equals_transpose = len(getvariables(X - X.T)) == 0
    return locals()


def form_complex_alone(ops):
    sdpvar(2, 2, "complex")


def form_toeplitz(ops):
    M, X = np.array([[1, 2, 0], [4, 3, -1], [5, 7, 2]]), sdpvar(3, 3, "toeplitz")
    sol = optimize([], norm(X - M, "fro"), ops)
    Xv, nvar = value(X), len(getvariables(X))
    return locals()


def form_scalar(ops):
    a, b, c, d = sdpvar(1), sdpvar(1, 1), sdpvar(), sdpvar()
    sol = optimize([a >= 1, b >= a + 1, c >= 2 * b, d >= c / 8], a + b + c + d, ops)
    v = value([a, b, c, d])
    return locals()


def form_one_argument(ops):
    X = sdpvar(3)
    sz, nvar, is_sym = [X.shape], len(getvariables(X)), issymmetric(X)
    return locals()


def form_symmetric_nonsquare(ops):
    sdpvar(2, 3, "symmetric")


def ge0_symmetric_is_psd(ops):
    X = sdpvar(2)
    F = [X >= 0, diag(X) == [1, 4]]
    sol = optimize(F, X[0, 1], ops)
    Xv, is_lmi = value(X), F[0].kind == "sdp"
    return locals()


def ge0_full_is_elementwise(ops):
    X = sdpvar(2, 2, "full")
    F = [X >= 0, diag(X) == [1, 4]]
    sol = optimize(F, X[0, 1] + X[1, 0], ops)
    Xv, is_lmi = value(X), F[0].kind == "sdp"
    return locals()


def ge1_symmetric(ops):
    X, C = sdpvar(2), np.array([[2, -1], [-1, 2]])
    F = [X >= 1]
    sol = optimize(F, trace(C @ X), ops)
    Xv = value(X)
    obj, is_lmi = trace(C @ Xv), F[0].kind == "sdp"
    return locals()


def ge_small_symmetric(ops):
    X = sdpvar(3)
    sol = optimize(X >= 1e-3, trace(X), ops)
    Xv = value(X)
    mineig = min(np.linalg.eigvalsh(Xv))
    return locals()


def plus_scalar(ops):
    X, t = sdpvar(2), sdpvar(1)
    assign(X, [[1, 2], [2, 5]])
    assign(t, 10)
    V1, V2, V3 = value(X + 1), value(X + t), value(t - np.array([[1, 2], [3, 4]]))
    return locals()


def le_scalar_variable(ops):
    t = sdpvar(1)
    F = [np.array([[1, 3], [3, 0]]) <= t]
    sol = optimize(F, t, ops)
    tv, is_lmi = value(t), F[0].kind == "sdp"
    return locals()


def colon_elementwise(ops):
    X = sdpvar(2)
    sol = optimize([vec(X) >= 0, X[0, 1] == 3], trace(X), ops)
    Xv = value(X)
    return locals()


def equality_lyapunov(ops):
    A, P = np.array([[-1, 2], [0, -3]]), sdpvar(2)
    sol = optimize(A.T @ P + P @ A == -eye(2), [], ops)
    Pv = value(P)
    return locals()


def equality_scalar_broadcast(ops):
    X = sdpvar(2)
    sol = optimize(X == 2, trace(X), ops)
    Xv = value(X)
    return locals()


def double_inequality_vector(ops):
    x = sdpvar(3, 1)
    F = [-1 <= x, x <= [2, 3, 4]]
    sol = optimize(F, np.array([1, -1, -2]) @ x, ops)
    xv, ncon = value(x), len(F)
    return locals()


def double_inequality_matrix(ops):
    C, X = np.array([[1, 2], [2, -2]]), sdpvar(2)
    F = [eye(2) <= X, X <= 3 * eye(2), trace(X) <= 100]
    sol = optimize(F, trace(C @ X), ops)
    Xv = value(X)
    obj, ncon = trace(C @ Xv), len(F)
    return locals()


def lyapunov_expression(ops):
    A, P = np.array([[0.1, 2, 0], [-3, -0.7, 1], [0.3, 0, -2]]), sdpvar(3)
    E = A.T @ P + P @ A
    assign(P, [[2, 1, 0], [1, 3, -1], [0, -1, 4]])
    Ev, sym_sum, sym_half = value(E), issymmetric(E), issymmetric(A.T @ P)
    is_lmi = (E <= 0).kind == "sdp"
    return locals()


def nonsymmetric_block(ops):
    M, t = np.array([[1, 2], [3, 4]]), sdpvar(1)
    optimize(bmat([[t * eye(2), M], [M.T, t * eye(2)]]) >= 0, t, ops)
    t_intended = value(t)
    F = [bmat([[t * eye(2), M], [M, t * eye(2)]]) >= 0]
    sol = optimize(F, t, ops)
    tv, is_lmi = value(t), F[0].kind == "sdp"
    return locals()


def nearly_symmetric(ops):
    X = sdpvar(2)
    lmi_1e12 = (X + np.array([[0, 1e-12], [0, 0]]) >= 0).kind == "sdp"
    lmi_1e9 = (X + np.array([[0, 1e-9], [0, 0]]) >= 0).kind == "sdp"
    return locals()


def block_concatenation(ops):
    x, t = sdpvar(2, 1), sdpvar(1)
    sol = optimize([bmat([[t, x.T], [x, [[2, 1], [1, 3]]]]) >= 0, sum(x) == 1], t, ops)
    xv, tv = value(x), value(t)
    return locals()


def block_scalar_zero(ops):
    P = sdpvar(2)
    sz = bmat([[P, 0], [0, P]]).shape
    return locals()


def blkvar_fill(ops):
    P, y, t = sdpvar(2), sdpvar(2, 1), sdpvar(1)
    M = blkvar()
    M[0, 0], M[0, 1], M[1, 1], M[2, 2] = P, y, t, eye(2)
    M = sdpvar(M)
    assign(P, [[1, 2], [2, 3]])
    assign(y, [4, 5])
    assign(t, 6)
    Mv = value(M)
    return locals()


def blkvar_lmi(ops):
    A, B, C = np.array([[0, 1], [-2, -1]]), np.array([[0], [1]]), np.array([[1, 0]])
    P, g, M = sdpvar(2), sdpvar(1), blkvar()
    M[0, 0], M[0, 1], M[0, 2], M[1, 1], M[2, 2] = A.T @ P + P @ A, P @ B, C.T, -g, -g
    sol = optimize([sdpvar(M) <= 0, P >= 0], g, ops)
    gv = value(g)
    return locals()


def kron_blkdiag(ops):
    X, y = sdpvar(2, 2, "full"), sdpvar(1, 2)
    assign(X, [[1, 2], [3, 4]])
    assign(y, [5, 6])
    K1, K2 = value(kron([[1, -1], [0, 2]], X)), value(kron(X, [[1, -1], [0, 2]]))
    Bd = value(blkdiag(X, 7, y))
    return locals()


def trace_diag_sum(ops):
    X = sdpvar(3, 3, "full")
    assign(X, [[1, 2, 3], [4, 5, 6], [7, 8, 10]])
    tr, d1, dup, dm = value(trace(X)), value(diag(X)), value(diag(X, 1)), value(diag(X[0, :]))
    s1, s2, srow = value(X.sum(axis=0)), value(X.sum(axis=1)), value(sum(X[1, :]))
    return locals()


def reshape_column_major(ops):
    X = sdpvar(2, 3)
    assign(X, [[1, 2, 3], [4, 5, 6]])
    R, v, x3 = value(reshape(X, 3, 2)), value(vec(X)), value(vec(X)[2])
    Rp = value(repmat(X[:, 0], 1, 2))
    return locals()


def indexing(ops):
    X = sdpvar(3, 3, "full")
    assign(X, [[1, 2, 3], [4, 5, 6], [7, 8, 10]])
    S, last, col = value(X[[0, 2], [1, 2]]), value(X[-1, -2]), value(X[1:, 0])
    masked = value(X[np.array([[1, 1, 0], [0, 0, 1], [1, 0, 0]], bool)])
    return locals()


def assignment_entry(ops):
    X = sdpvar(2)
    assign(X, [[1, 2], [2, 3]])
    Y = X.copy()
    X[0, 1] = 0
    Xv, Yv, is_sym = value(X), value(Y), issymmetric(X)
    return locals()


def assignment_structure(ops):
    X = sdpvar(3)
    X[0, 2] = X[2, 0] = 0
    sol = optimize(X >= [[2, 1, 1], [1, 2, 1], [1, 1, 2]], trace(X), ops)
    Xv, nvar = value(X), len(getvariables(X))
    obj = trace(Xv)
    return locals()


def conjugate_transpose(ops):
    X = sdpvar(2, 2, "full", "complex")
    assign(X, [[1 + 2j, 3 - 1j], [-2j, 4]])
    H, T, R, I = value(X.H), value(X.T), value(real(X)), value(imag(X))
    return locals()


def complex_elementwise(ops):
    z = sdpvar(2, 1, "full", "complex")
    sol = optimize(z >= [1 + 2j, -3 - 1j], sum(real(z)) + sum(imag(z)), ops)
    zv = value(z)
    return locals()


def product_elementwise(ops):
    X, A = sdpvar(2), np.array([[1, 2], [3, 4]])
    assign(X, [[1, 2], [2, 3]])
    E, M = value(times(A, X)), value(A @ X)
    return locals()


def dimension_mismatch(ops):
    return sdpvar(2) + eye(3)


def implicit_expansion(ops):
    return sdpvar(2) + np.array([10, 20])


def norm_vector_objectives(ops):
    A, b = np.array([[1, 0], [1, 1], [1, 2], [1, 4], [1, 7]]), np.array([1, 3, 2, 6, 8])
    x = sdpvar(2, 1)
    r = A @ x - b
    optimize([], norm(r, 1), ops)
    x1, o1 = value(x), value(norm(r, 1))
    optimize([], norm(r, 2), ops)
    x2, o2 = value(x), value(norm(r, 2))
    sol = optimize([], norm(r, np.inf), ops)
    xi, oi = value(x), value(norm(r, np.inf))
    return locals()


def norm_vector_constraints(ops):
    c, x = np.array([3, -4, 1]), sdpvar(3, 1)
    optimize(norm(x, 1) <= 1, c @ x, ops)
    x1 = value(x)
    optimize(norm(x) <= 1, c @ x, ops)
    x2 = value(x)
    sol = optimize(norm(x, np.inf) <= 1, c @ x, ops)
    xi = value(x)
    return locals()


def norm_matrix_constraints(ops):
    C, X = np.array([[1, 2, 0.5], [-3, 1, 4]]), sdpvar(2, 3)
    J = -times(C, X).sum()
    optimize(norm(X, 1) <= 1, J, ops)
    X1 = value(X)
    optimize(norm(X, 2) <= 1, J, ops)
    X2 = value(X)
    optimize(norm(X, np.inf) <= 1, J, ops)
    Xi = value(X)
    sol = optimize(norm(X, "fro") <= 1, J, ops)
    Xf = value(X)
    return locals()


def norm_nonconvex(ops):
    x = sdpvar(2, 1)
    sol = optimize([norm(x) >= 1, -2 <= x, x <= 2], sum(x), ops)
    return locals()


def lambda_max_objective(ops):
    t = sdpvar(1)
    M = np.array([[2, 1], [1, 0]]) + t * np.array([[1, 0], [0, -2]])
    sol = optimize([], lambda_max(M), ops)
    tv, obj = value(t), max(np.linalg.eigvalsh(value(M)))
    return locals()


def quadratic_objective(ops):
    x = sdpvar(2, 1)
    J = x.T @ np.array([[2, 1], [1, 3]]) @ x + np.array([1, -2]) @ x + 5
    sol = optimize(sum(x) >= 1, J, ops)
    xv, obj = value(x), value(J)
    return locals()


def quadratic_with_lmi(ops):
    X = sdpvar(2)
    e = vec(X) - [1, 2, 2, -2]
    sol = optimize(X >= 0, e.T @ e, ops)
    Xv, obj = value(X), value(e.T @ e)
    return locals()


def logdet_objective(ops):
    X = sdpvar(2)
    sol = optimize([X >= 0, trace(np.array([[2, 1], [1, 3]]) @ X) <= 2], -logdet(X), ops)
    Xv = value(X)
    ld = np.log(np.linalg.det(Xv))
    return locals()


def geomean_matrix(ops):
    X, C = sdpvar(3), np.array([[2, 1, 0], [1, 3, 1], [0, 1, 4]])
    sol = optimize([X >= 0, trace(C @ X) <= 3], -geomean(X), ops)
    Xv, gm = value(X), value(geomean(X))
    return locals()


def geomean_vector(ops):
    x = sdpvar(3, 1)
    sol = optimize(np.array([1, 2, 4]) @ x <= 3, -geomean(x), ops)
    xv, gm = value(x), value(geomean(x))
    return locals()


def feasibility(ops):
    A, P = np.array([[0, 1], [-2, -3]]), sdpvar(2)
    F = [P >= eye(2), A.T @ P + P @ A <= -eye(2)]
    sol = optimize(F, [], ops)
    feasible = all(check(F) >= -1e-7)
    return locals()


def homogeneous_lyapunov_trap(ops):
    A, P = np.array([[1, 1], [0, 2]]), sdpvar(2)
    sol = optimize([P >= 0, A.T @ P + P @ A <= 0], [], ops)
    p_is_tiny = norm(value(P)) < 1e-6
    return locals()


def infeasible_lmi(ops):
    A, P = np.array([[1, 1], [0, -2]]), sdpvar(2)
    sol = optimize([P >= eye(2), A.T @ P + P @ A <= -eye(2)], trace(P), ops)
    return locals()


def unbounded_lmi(ops):
    P = sdpvar(2)
    sol = optimize(P >= eye(2), -trace(P), ops)
    return locals()


def value_before_solve(ops):
    X = sdpvar(2)
    Xv, ev, cv = value(X), value(trace(X) + 1), value([1, 2])
    return locals()


def value_not_in_problem(ops):
    x, y = sdpvar(2, 1), sdpvar(1)
    sol = optimize(x[0] >= 2, x[0], ops)
    xv, yv, sv = value(x), value(y), value(x[0] + y)
    return locals()


def value_persists(ops):
    x, y = sdpvar(1), sdpvar(1)
    optimize(x >= 2, x, ops)
    sol = optimize(y >= 5, y, ops)
    xv, yv = value(x), value(y)
    return locals()


def value_after_infeasible(ops):
    x = sdpvar(1)
    optimize(x >= 7, x, ops)
    F = [x >= 2, x <= 1]
    sol = optimize(F, x, ops)
    is_nan, kept_old, violated = np.isnan(value(x)), abs(value(x) - 7) < 1e-4, min(check(F)) < 0
    return locals()


def assign_values(ops):
    P, x = sdpvar(2), sdpvar(2, 1)
    assign(P, [[2, 1], [1, 3]])
    assign(x, [3, -4])
    Ev, nv, qv = value(2 * P - eye(2)), value(norm(x)), value(x.T @ P @ x)
    return locals()


def assign_inconsistent(ops):
    assign(sdpvar(2), [[1, 2], [4, 3]])


def check_residuals(ops):
    P, x = sdpvar(2), sdpvar(2, 1)
    F = [P >= 0, P <= 5 * eye(2), x >= [0, -1], x == [1, 1], norm(x) <= 6]
    assign(P, [[1, 2], [2, 1]])
    assign(x, [3, -4])
    res = vec(check(F))
    return locals()


def dual_lmi(ops):
    t = sdpvar(1)
    F = [t * eye(2) >= [[1, 2], [2, -2]]]
    sol = optimize(F, t, ops)
    Z, tv = dual(F[0]), value(t)
    return locals()


def dual_elementwise(ops):
    x = sdpvar(2, 1)
    F = [x >= [1, 0], np.array([1, 1]) @ x <= 4]
    sol = optimize(F, np.array([2, -3]) @ x, ops)
    xv, z1, z2 = value(x), dual(F[0]), dual(F[1])
    return locals()


def dual_elementwise_matrix(ops):
    X = sdpvar(2, 3)
    F = [X >= 1]
    sol = optimize(F, times([[1, 2, 3], [4, 5, 6]], X).sum(), ops)
    Z = dual(F[0])
    return locals()


def dual_equality(ops):
    x, c = sdpvar(2, 1), np.array([2, 3])
    F = [sum(x) == 1, x >= 0]
    optimize(F, c @ x, ops)
    z_expr_left = dual(F[0])
    G = [1 == sum(x), x >= 0]
    sol = optimize(G, c @ x, ops)
    z_expr_right = dual(G[0])
    return locals()


def dual_complex_lmi(ops):
    t = sdpvar(1)
    F = [t * eye(2) >= [[1, 2j], [-2j, -2]]]
    sol = optimize(F, t, ops)
    Z, tv = dual(F[0]), value(t)
    return locals()


def tags(ops):
    A, P = np.array([[-1, 2], [0, -3]]), sdpvar(2)
    F = [tag(P >= 0, "positive"), tag(A.T @ P + P @ A <= -eye(2), "decrease")]
    sol = optimize(F, trace(P), ops)
    Z, res, ncon = dual(tagged(F, "decrease")), check(tagged(F, "positive"))[0], len(F)
    return locals()


def bisection_decay(ops):
    A, P, a = np.array([[0, 1], [-4, -1.4]]), sdpvar(2), sdpvar(1)
    F = [P >= eye(2), A.T @ P + P @ A <= -2 * a * P]
    sol = bisection(F, -a, sdpsettings(ops, "bisection.solver", ops.solver))
    av = value(a)
    return locals()


def bisection_as_solver(ops):
    A, P, a = np.array([[0, 1], [-4, 0.6]]), sdpvar(2), sdpvar(1)
    F = [P >= eye(2), A.T @ P + P @ A <= 2 * a * P]
    sol = optimize(F, a, sdpsettings(ops, "solver", "bisection", "bisection.solver", ops.solver))
    av = value(a)
    return locals()


def optimizer_scalar(ops):
    A, P, a = np.array([[-2, 1], [0, -3]]), sdpvar(2), sdpvar(1)
    solver = optimizer([P >= 0, A.T @ P + P @ A + 2 * a * P <= -eye(2)], trace(P), ops, a, P)
    P0 = solver(0)
    P1, flag1 = solver.solve(1)
    P3, flag3 = solver.solve(2.5)
    P3_is_nan = np.isnan(P3).all()
    return locals()


def optimizer_matrix(ops):
    A, P = sdpvar(2, 2, "full"), sdpvar(2)
    solver = optimizer([P >= 0, A.T @ P + P @ A <= -eye(2)], trace(P), ops, A, [P, trace(P)])
    (Pv, tr), flag = solver.solve([[0, 1], [-2, -3]])
    return locals()


def bilinear_to_sdp_solver(ops):
    A, B, P, K = np.array([[0, 1], [2, 0]]), np.array([[0], [1]]), sdpvar(2), sdpvar(1, 2)
    sol = optimize([P >= eye(2), (A + B @ K).T @ P + P @ (A + B @ K) <= -eye(2)], trace(P), ops)
    return locals()


def strict_inequality(ops):
    return [sdpvar(2) > 0]


def solver_missing(ops):
    x = sdpvar(1)
    sol = optimize(x >= 1, x, sdpsettings(ops, "solver", "mosek"))
    return locals()


def lyapunov_min_trace(ops):
    A, P = np.array([[0, 1, 0], [0, 0, 1], [-2, -4, -3]]), sdpvar(3)
    sol = optimize([P >= 0, A.T @ P + P @ A <= -eye(3)], trace(P), ops)
    Pv = value(P)
    obj = trace(Pv)
    return locals()


def state_feedback(ops):
    A, B = np.array([[0, 1], [2, -1]]), np.array([[0], [1]])
    Q, Y, g = sdpvar(2), sdpvar(1, 2), sdpvar(1)
    F = [eye(2) <= Q, Q <= 10 * eye(2), A @ Q + Q @ A.T + B @ Y + Y.T @ B.T + Q <= 0]
    sol = optimize(F + [bmat([[Q, Y.T], [Y, g]]) >= 0], g, ops)
    gv = value(g)
    rate_ok = max(real(np.linalg.eigvals(A + B @ mrdivide(value(Y), value(Q))))) <= -0.5 + 1e-4
    return locals()


def hinf_norm(ops):
    A, B = np.array([[0, 1], [-4, -0.8]]), np.array([[0, 1], [1, 0]])
    C, D, P, g = np.array([[1, 0]]), np.array([[0.1, 0]]), sdpvar(2), sdpvar(1)
    M = bmat([[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -g * eye(2), D.T], [C, D, -g]])
    sol = optimize([P >= 0, M <= 0], g, ops)
    gv = value(g)
    return locals()


def polytopic_stability(ops):
    V = np.array([[[0, 1], [-2, -1]], [[0, 1], [-3, -1.5]], [[-0.2, 1], [-1.5, -2]]])
    P, F = sdpvar(2), []
    for i in range(3):
        F = F + [V[i].T @ P + P @ V[i] <= -eye(2)]
    F = F + [P >= 0]
    sol = optimize(F, trace(P), ops)
    obj, ncon = value(trace(P)), len(F)
    return locals()


def complex_lyapunov(ops):
    Ak = np.array([[0, -2], [2, 0]]) - (1 + 1j) * np.array([[0], [1]]) @ np.array([[-1, 3]])
    P = sdpvar(2, 2, "hermitian", "complex")
    sol = optimize([P >= 0, Ak.conj().T @ P + P @ Ak <= -eye(2)], real(trace(P)), ops)
    Pv = value(P)
    obj = real(trace(Pv))
    return locals()
