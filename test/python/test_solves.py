"""Products, factorisations and solves against SciPy, below and above the sizes at which kernels start."""

import functools

import numpy as np
import pytest
from scipy import linalg

import dsmooth

SOURCE = """
let f (a: Matrix, b: Matrix) : Matrix = BODY
let size (x: Matrix * Matrix) = let y = f x in sum (length y) (fun i -> vectorSum (vectorMap y[i] sin))
let main (x: Matrix * Matrix) (dx: Matrix * Matrix) =
    (jvp f x dx, gradient size x, snd (jvp (gradient size) x dx))
let value (x: Matrix * Matrix) = f x
let back (x: Matrix * Matrix) (cotangent: Matrix) = snd (vjp f x cotangent)
"""


def cholesky(a):
    return linalg.cholesky(a, lower=True)


def by_columns(solve):
    return f"matrixTranspose (matrixMap (matrixTranspose b) (fun column -> {solve} a column))"


def first_column(solve):
    return f"vectorToMatrix ({solve} a (matrixTranspose b).[0])"


# The F-smooth text, SciPy's function, and whether the matrix should need pivoting.
FUNCTIONS = {
    "product": ("matrixMul (matrixTranspose a) b", lambda a, b: a.T @ b, False),
    "cholesky": ("matrixCholesky a", lambda a, _: cholesky(a), False),
    "cholesky solve": ("matrixCholeskySolve a b", lambda a, b: linalg.cho_solve((a, True), b), False),
    "lower": ("matrixSolveLower a b", lambda a, b: linalg.solve(np.tril(a), b), False),
    "upper": ("matrixSolveUpper a b", lambda a, b: linalg.solve(np.triu(a), b), False),
    "lower vector": (first_column("matrixSolveLower"), lambda a, b: linalg.solve(np.tril(a), b).T[:1], False),
    "solve": ("matrixSolve a b", linalg.solve, True),
    "solve vector": (first_column("matrixSolve"), lambda a, b: linalg.solve(a, b).T[:1], True),
    "solve columns": (by_columns("matrixSolve"), linalg.solve, True),
    "inverse": ("matrixInverse a", lambda a, _: linalg.inv(a), True),
    "lu": ("fst (matrixLU a)", lambda a, _: linalg.lu_factor(a)[0], True),
    "log det": ("[| [| matrixLogDet a |] |]", lambda a, _: np.array([[np.log(linalg.det(a))]]), False),
    "det": ("[| [| matrixDet a |] |]", lambda a, _: np.array([[linalg.det(a)]]), True),
}


@functools.cache
def program(name, **options):
    return dsmooth.compile(SOURCE.replace("BODY", FUNCTIONS[name][0]), **options)


def system(n, columns, is_pivoted=False):
    rng = np.random.default_rng(n)
    a = np.eye(n) + rng.uniform(-0.5, 0.5, (n, n)) / n
    return (rng.permutation(a) if is_pivoted else a), rng.normal(size=(n, columns))


def slope(function, x, dx, step=1e-4):
    """By differences of the fourth order."""

    def at(multiple):
        return np.asarray(function(*(part + multiple * step * d for part, d in zip(x, dx, strict=True))))

    return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step)


def dot(x, y):
    return sum(np.vdot(a, b) for a, b in zip(x, y, strict=True))


@pytest.mark.parametrize("backend", ["jit", "c"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_values_and_derivatives(name, backend):
    _, exact, is_pivoted = FUNCTIONS[name]
    main = program(name, backend=backend).main
    for n, columns in [(1, 1), (3, 2), (3, 20), (13, 5), (17, 17), (70, 33)]:
        x = system(n, columns, is_pivoted)
        dx, other = (tuple(np.cos(phase * part * n) / n for part in x) for phase in (7, 11))
        (value, tangent), gradient, curvature = main(x, dx)
        np.testing.assert_allclose(value, exact(*x), rtol=1e-11, atol=1e-13)
        np.testing.assert_allclose(tangent, slope(exact, x, dx), rtol=1e-7, atol=1e-9)
        expected = slope(lambda a, b: np.sin(exact(a, b)).sum(), x, other)
        assert dot(gradient, other) == pytest.approx(expected, rel=1e-7, abs=1e-8)
        expected = slope(lambda a, b, dx=dx, other=other: dot(main((a, b), dx)[1], other), x, dx)
        assert dot(curvature, other) == pytest.approx(expected, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("name", ["product", "cholesky", "solve"])
def test_threads_agree_with_one(name):
    x = system(300, 200, FUNCTIONS[name][2])
    np.testing.assert_allclose(program(name, threads=2).value(x), FUNCTIONS[name][1](*x), atol=1e-12)


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize("name", ["cholesky", "lower", "cholesky solve"])
def test_the_other_triangle_is_not_read(name, n):
    a, b = system(n, 4)
    expected = FUNCTIONS[name][1](a, b)
    a[np.triu_indices(n, 1)] = np.nan
    np.testing.assert_allclose(program(name).value((a, b)), expected, atol=1e-13)
    by_a, _ = program(name).back((a, b), np.ones_like(expected))
    assert np.isfinite(by_a).all()
    assert not np.triu(by_a, 1).any()


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize(
    "name", ["product", "cholesky", "lower", "solve", "solve vector", "inverse", "log det"]
)
def test_a_nan_reaches_the_value_but_a_zero_cotangent_wins(name, n):
    a, b = system(n, 4)
    a[n - 1, 1] = np.nan
    value = program(name).value((a, b))
    assert np.isnan(value).any()
    assert not any(part.any() for part in program(name).back((a, b), np.zeros_like(value)))


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize(
    ("name", "message"),
    [("solve", "singular"), ("inverse", "singular"), ("log det", "singular"), ("lower", "zero at 2")],
)
def test_a_singular_matrix_is_an_error(name, message, n):
    a, b = system(n, 4)
    a[2] = 0 if name == "lower" else 0.3 * a[0] + 0.7 * a[1]
    with pytest.raises(dsmooth.RunError, match=message):
        program(name).value((a, b))


@pytest.mark.parametrize("n", [3, 40])
def test_scaling_columns_does_not_make_a_matrix_singular(n):
    a, b = system(n, 1)
    scales = np.logspace(-100, 100, n)
    np.testing.assert_allclose(scales[:, None] * program("solve").value((a * scales, b)), linalg.solve(a, b))


@pytest.mark.parametrize("n", [3, 40])
def test_the_pivot_that_is_not_positive_is_named(n):
    a, b = system(n, 1)
    a[2, 2] = -1
    with pytest.raises(dsmooth.RunError, match="pivot 2 is not positive"):
        program("cholesky").value((a, b))
