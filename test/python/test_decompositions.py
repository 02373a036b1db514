"""QR, eigenvalues, singular values and the exponential, against SciPy and finite differences."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, Literal

import mpmath as mp
import numpy as np
import pytest
import scipy.linalg
from numpy.typing import NDArray

import dsmooth

Doubles = NDArray[np.float64]
Backend = Literal["jit", "c", "interp"]
Shape = tuple[int, int]

# `flat` gives all the results of a function as one vector. Second derivatives take the modes in each order.
DERIVATIVES = """
let forward (m: Matrix) (d: Matrix) : Vector = snd (jvp flat m d)
let back (m: Matrix) (w: Vector) : Matrix = snd (vjp flat m w)
let forwardForward (m: Matrix) (d: Matrix) (e: Matrix) : Vector = snd (jvp (fun m -> forward m d) m e)
let forwardBack (m: Matrix) (w: Vector) (e: Matrix) : Matrix = snd (jvp (fun m -> back m w) m e)
let backForward (m: Matrix) (d: Matrix) (w: Vector) : Matrix = snd (vjp (fun m -> forward m d) m w)
let backBack (m: Matrix) (w: Vector) (e: Matrix) : Matrix = snd (vjp (fun m -> back m w) m e)
"""

FLAT = {
    "QR": "let (q, r) = matrixQR m in vectorConcat (matrixFlatten q) (matrixFlatten r)",
    "Eigh": "let (values, v) = matrixEigh m in vectorConcat values (matrixFlatten v)",
    "SVD": "let (u, s, v) = matrixSVD m in vectorConcat (vectorConcat (matrixFlatten u) s) (matrixFlatten v)",
    "Exp": "matrixFlatten (matrixExp m)",
}

# The large ones, which the interpreter skips, are on both sides of the sizes at which the JIT calls a kernel.
SMALL: list[Shape] = [(1, 1), (2, 2), (3, 3), (1, 3), (3, 1), (4, 2), (2, 4)]
LARGE: list[Shape] = [
    (5, 9),
    (9, 5),
    (17, 17),
    (64, 64),
    (150, 150),
    (140, 70),
    (70, 140),
    (300, 2),
    (2, 300),
    (400, 100),
]

on_each_backend = pytest.mark.parametrize("backend", ["jit", "c", "interp"])


@functools.cache
def program(name: str, backend: Backend) -> dsmooth.Program:
    source = f"let main (m: Matrix) = matrix{name} m\nlet flat (m: Matrix) = {FLAT[name]}\n{DERIVATIVES}"
    return dsmooth.compile(source, backend=backend)


def shapes(name: str, backend: Backend) -> list[Shape]:
    every = SMALL if backend == "interp" else SMALL + LARGE
    return [(rows, cols) for rows, cols in every if rows == cols or name in ("QR", "SVD")]


def normal(*shape: int, seed: int = 0) -> Doubles:
    return np.random.default_rng([seed, *shape]).standard_normal(shape)


def rotation(n: int, seed: int = 0) -> Doubles:
    return np.asarray(np.linalg.qr(normal(n, n, seed=seed))[0], np.float64)


def assert_close(found: Any, expected: Any, tolerance: float) -> None:
    """Relative to the largest element, or to 1."""
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(found, expected, 0, tolerance * np.abs(expected).max(initial=1))


def leading_signs(vectors: Doubles) -> Doubles:
    first = np.argmax(np.abs(vectors) >= (1 - 1e-8) * np.abs(vectors).max(axis=0), axis=0)
    return np.asarray(np.sign(vectors[first, np.arange(len(first))]))


def reference(name: str, m: Doubles) -> list[Any]:
    """SciPy's results, with our signs."""
    if name == "QR":
        q, r = scipy.linalg.qr(m, mode="economic")
        return [q * np.sign(np.diag(r)), (r.T * np.sign(np.diag(r))).T]
    if name == "Eigh":
        values, v = scipy.linalg.eigh((m + m.T) / 2)
        return [values, v * leading_signs(v)]
    if name == "SVD":
        u, s, vt = scipy.linalg.svd(m, full_matrices=False)
        return [u * leading_signs(vt.T), s, vt.T * leading_signs(vt.T)]
    return [scipy.linalg.expm(m)]


def awkward(rows: int, cols: int) -> Iterator[Doubles]:
    """Matrices whose largest element is about 1 or less."""
    m, k = normal(rows, cols) / 4, min(rows, cols)
    grades = 10.0 ** -np.add.outer(np.linspace(0, 20, rows), np.linspace(0, 20, cols))
    yield from (
        m,
        0 * m,
        np.ones_like(m),
        np.eye(rows, cols),
        -np.eye(rows, cols)[::-1],
        np.eye(rows, cols, 1),
    )
    yield from (m * grades, m * grades[::-1, ::-1], m * grades**7, np.eye(rows, cols) + 1e-15 * m)
    yield normal(rows, k // 2) @ normal(k // 2, cols) / k
    yield np.triu(np.tril(np.round(3 * m), 1))
    yield m * (np.arange(cols) % 2)
    # At 150 by 150, faer loses nine digits on this one.
    yield np.triu(np.tril(np.random.default_rng(20).choice([0, 1, 1e-8, 1e-16, 1e-31], m.shape), 1))


def assert_orthonormal(columns: Doubles) -> None:
    assert_close(columns.T @ columns, np.eye(columns.shape[1]), 1e-13)


def slope(f: Callable[[Doubles], Any], m: Doubles, direction: Doubles) -> Any:
    """By central differences of fourth order."""
    step = 1e-3 / max(m.shape)
    near, far = (f(m + k * step * direction) - f(m - k * step * direction) for k in (1, 2))
    return (8 * near - far) / (12 * step)


@on_each_backend
@pytest.mark.parametrize("name", FLAT)
def test_values_are_scipys(name: str, backend: Backend) -> None:
    for shape in shapes(name, backend):
        m = normal(*shape)
        found = program(name, backend)(m)
        for part, expected in zip([found] if name == "Exp" else found, reference(name, m), strict=True):
            assert part.shape == expected.shape
            assert_close(part, expected, 1e-11)


@on_each_backend
@pytest.mark.parametrize("scale", [1.0, 1e-8, 1e-300, 1e300])
@pytest.mark.parametrize("name", ["QR", "Eigh", "SVD"])
def test_awkward_matrices_are_rebuilt(name: str, scale: float, backend: Backend) -> None:
    for m in (m for shape in shapes(name, backend) for m in awkward(*shape)):
        m = m / (np.abs(m).max() or 1)
        found = program(name, backend)(m * scale)
        assert_orthonormal(found[name == "Eigh"])
        if name == "QR":
            q, r = found
            assert (np.diag(r) >= 0).all()
            assert not np.tril(r, -1).any()
            assert_close(q @ (r / scale), m, 1e-12)
            continue
        u, s, v = (found[1], *found) if name == "Eigh" else found
        assert (np.diff(s if name == "Eigh" else [0, *s[::-1]]) >= 0).all()
        assert (leading_signs(v) == 1).all()
        assert_orthonormal(v)
        assert_close(u * (s / scale) @ v.T, (m + m.T) / 2 if name == "Eigh" else m, 1e-12)


@on_each_backend
@pytest.mark.parametrize("name", FLAT)
def test_what_is_not_finite_makes_every_result_nan(name: str, backend: Backend) -> None:
    for rows, cols in shapes(name, backend):
        for special in np.nan, np.inf, -np.inf:
            m = np.eye(rows, cols)
            m[0, -1] = special
            assert np.isnan(program(name, backend).flat(m)).all()


@on_each_backend
@pytest.mark.parametrize("name", FLAT)
def test_first_derivatives_match_differences(name: str, backend: Backend) -> None:
    f = program(name, backend)
    for shape in shapes(name, backend):
        m, d = normal(*shape), normal(*shape, seed=1)
        tangent = f.forward(m, d)
        assert_close(tangent, slope(f.flat, m, d), 1e-7)
        w = normal(len(tangent))
        assert_close(np.vdot(f.back(m, w), d), w @ tangent, 1e-10)


@on_each_backend
@pytest.mark.parametrize("name", FLAT)
def test_second_derivatives_match_differences(name: str, backend: Backend) -> None:
    f = program(name, backend)
    for shape in shapes(name, backend):
        m, d, e = (normal(*shape, seed=seed) for seed in range(3))
        curvature = f.forwardForward(m, d, e)
        assert_close(curvature, slope(functools.partial(f.forward, d=d), m, e), 1e-7)
        w = normal(len(curvature))
        product = f.forwardBack(m, w, e)
        assert_close(np.vdot(product, d), w @ curvature, 1e-9)
        assert_close(f.backForward(m, e, w), product, 1e-10)
        assert_close(f.backBack(m, w, e), product, 1e-10)


def sizes(backend: Backend) -> list[int]:
    return [4] if backend == "interp" else [4, 120]


@on_each_backend
def test_repeated_eigenvalues_spoil_only_their_own_vectors(backend: Backend) -> None:
    f = program("Eigh", backend)
    for n in sizes(backend):
        values, v = np.array([1.0, 1.0, *range(2, n)]), rotation(n)
        m = v * values @ v.T
        d, is_simple = normal(n, n), values > 1
        tangent = f.forward(m, d)[n:].reshape(n, n)
        assert np.isnan(tangent[:, ~is_simple]).all()
        assert_close(tangent[:, is_simple], slope(lambda at: f(at)[1], m, d)[:, is_simple], 1e-7)
        w = normal(n, n, seed=1) * is_simple
        assert_close(np.vdot(f.back(m, [*0 * values, *w.flat]), d), np.nansum(w * tangent), 1e-10)
        assert np.isnan(f.back(m, normal(n + n * n))).any()
        # The logarithm of the determinant.
        assert_close(f.back(m, [*1 / values, *0 * w.ravel()]), np.linalg.inv(m), 1e-12)
        assert_close(f.forward(m, d)[:n] @ (1 / values), np.trace(np.linalg.solve(m, d)), 1e-12)
        with pytest.raises(dsmooth.RunError, match="needs eigenvalues that are distinct"):
            f.forwardForward(m, d, d)


@on_each_backend
@pytest.mark.parametrize("more", [(0, 0), (2, 0), (0, 2)])
def test_repeated_singular_values_spoil_only_their_own_vectors(more: Shape, backend: Backend) -> None:
    f = program("SVD", backend)
    for k in sizes(backend):
        rows, cols = k + more[0], k + more[1]
        for last in 1.0, 0.0:
            s = np.array([*range(k - 1, 1, -1), last, last])
            m = rotation(rows)[:, :k] * s @ rotation(cols, seed=1)[:k]
            d, is_simple = normal(rows, cols), s > 1
            is_vector = np.repeat([True, False, True], [rows * k, k, cols * k])
            is_defined = np.tile(is_simple, rows + 1 + cols)
            tangent = f.forward(m, d)
            assert np.isnan(tangent[is_vector & ~is_defined]).all()
            assert_close(tangent[is_defined], slope(f.flat, m, d)[is_defined], 1e-7)
            w = normal(len(tangent)) * is_defined
            assert_close(np.vdot(f.back(m, w), d), np.nansum(w * tangent), 1e-10)
            assert np.isnan(f.back(m, normal(len(tangent)))).any()
            # Half the sum of the squares.
            assert_close(f.back(m, np.tile(s, rows + 1 + cols) * ~is_vector), m, 1e-12)
            with pytest.raises(dsmooth.RunError, match="needs singular values that are distinct"):
                f.forwardForward(m, d, d)


@on_each_backend
@pytest.mark.parametrize("more", [(0, 0), (2, 0), (0, 2)])
def test_qr_has_derivatives_up_to_the_first_dependent_column(more: Shape, backend: Backend) -> None:
    f = program("QR", backend)
    for k in sizes(backend):
        rows, cols = k + more[0], k + more[1]
        m, d = normal(rows, cols), normal(rows, cols, seed=1)
        m[:, 2] = 0.3 * m[:, 0] - m[:, 1]
        is_early = np.arange(k) < 2
        is_defined = np.concatenate(
            [np.tile(is_early, rows), (is_early[:, None] | np.tri(k, cols, -1, bool)).flat]
        )
        tangent = f.forward(m, d)
        assert np.isnan(tangent[~is_defined]).all()
        assert_close(tangent[is_defined], slope(f.flat, m, d)[is_defined], 1e-7)
        w = normal(len(tangent))
        assert_close(np.vdot(f.back(m, w * is_defined), d), np.nansum(w * tangent), 1e-10)
        assert np.isnan(f.back(m, w)).any()


STIFF = [
    [[1, 1e8], [0, -1]],
    [[-1e10, 1], [0, -1]],
    [[-300, 1], [2, -301]],
    [[0, 0, 0], [1e9, 0, 0], [1, 1e9, 0]],
    [[-1e6, 1, 0], [1e6, -2, 1e-3], [0, 1, -1e-3]],
    [[0, 30], [-30, 0]],
    [[1e-300, 1e-300], [-1e-300, 0]],
]


@on_each_backend
@pytest.mark.parametrize("m", STIFF)
def test_each_element_of_a_stiff_exponential_is_accurate(m: list[list[float]], backend: Backend) -> None:
    with mp.workprec(2200):
        exact = np.array(mp.expm(mp.matrix(m)).tolist(), float)
    np.testing.assert_allclose(program("Exp", backend)(m), exact, 1e-12, 0)


@on_each_backend
@pytest.mark.parametrize("scale", [0.0, 1e-9, 0.01, 0.7, 1.3, 9.0])
def test_derivatives_of_the_exponential_are_accurate_at_any_norm(scale: float, backend: Backend) -> None:
    f = program("Exp", backend)
    m, d, zero = scale * normal(3, 3), normal(3, 3, seed=1), np.zeros((3, 3))
    series = scipy.linalg.expm(np.block([[m, d, zero], [zero, m, d], [zero, zero, m]]))
    assert_close(f.forward(m, d), series[:3, 3:6].ravel(), 1e-13)
    assert_close(f.forwardForward(m, d, d), 2 * series[:3, 6:].ravel(), 1e-13)
