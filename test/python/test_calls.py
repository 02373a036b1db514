"""Arguments and results."""

import inspect
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsmooth

SOURCE = """
let main (v: Vector) = gradient vectorNorm v
let total (v: Vector) = vectorSum v
let transposed (m: Matrix) = matrixTranspose m
let pick (v: Vector) (at: Array<Index>) (keep: Array<Bool>) =
    build (length at) (fun i -> if keep[i] then v[at[i]] else 0.0)
let scalars (x: Double) (n: Index) (flag: Bool) = (x * 2.0, (n + 1, not flag))
let kinds (n: Card) = (build n (fun i -> i * i), build n (fun i -> i % 2 = 0))
let swap (pairs: Array<Double * Index>) = build (length pairs) (fun i -> (snd pairs[i], fst pairs[i]))
let affine (model: Matrix * Vector) (x: Vector) = vectorAdd (matrixVectorMul (fst model) x) (snd model)
let constant = 42.0
let spin (n: Card) = ifold (fun x i -> sin (x + 1.0)) 0.0 n
"""
PROGRAM = dsmooth.compile(SOURCE)
MATRIX = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"backend": "c"},
        {"backend": "interp"},
        {"optimise": False},
        {"ad_mode": "reverse"},
        {"threads": 2},
    ],
    ids=str,
)
def test_gradient(options: dsmooth.Options) -> None:
    assert_allclose(dsmooth.compile(SOURCE, **options)(np.array([3.0, 4.0])), [0.6, 0.8])


def test_strict_mode_adds_in_order() -> None:
    terms = np.random.default_rng(0).normal(size=1000)
    assert dsmooth.compile(SOURCE, float_mode="strict").total(terms) == np.cumsum(terms)[-1]


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        np.asfortranarray(MATRIX),
        MATRIX[::-1, ::2],
        np.broadcast_to(MATRIX[0], (3, 4)),
        np.frombuffer(b"\0" + MATRIX.tobytes(), offset=1).reshape(3, 4),
        np.frombuffer(MATRIX.tobytes()).reshape(3, 4),
        MATRIX.astype(">f8"),
        MATRIX.astype(np.float32),
        MATRIX.astype(np.uint8),
        MATRIX.tolist(),
    ],
    ids=[
        "c",
        "fortran",
        "strided",
        "broadcast",
        "unaligned",
        "read-only",
        "big-endian",
        "float32",
        "uint8",
        "lists",
    ],
)
def test_every_layout_and_dtype(matrix: Any) -> None:
    assert_array_equal(PROGRAM.transposed(matrix), np.asarray(matrix, np.float64).T, strict=True)


def test_only_strided_arrays_are_copied() -> None:
    def numpy_allocations(vector: Any) -> int:
        tracemalloc.start()
        assert total(vector) == len(vector)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    total, ones = PROGRAM.total, np.ones(1_000_000)
    assert numpy_allocations(ones[::2]) >= ones.nbytes / 2
    assert numpy_allocations(ones) < ones.nbytes / 100


def test_results_are_fresh_and_writable() -> None:
    first, second = PROGRAM.transposed(MATRIX), PROGRAM.transposed(MATRIX)
    first[:] = -1
    assert_array_equal(second, MATRIX.T)


def test_scalars() -> None:
    for arguments in [
        (1.5, 2, True),
        (np.float32(1.5), np.uint8(2), np.True_),
        (np.array(1.5), np.array(2), True),
    ]:
        assert repr(PROGRAM.scalars(*arguments)) == "(3.0, (3, False))"
    assert PROGRAM.scalars(flag=False, n=0, x=1) == (2.0, (1, True))
    assert PROGRAM.constant() == 42.0


def test_integers_and_truth_values() -> None:
    squares, evens = PROGRAM.kinds(3)
    assert_array_equal(squares, np.array([0, 1, 4]), strict=True)
    assert_array_equal(evens, np.array([True, False, True]), strict=True)
    any_bytes = np.array([2, 0, 255], np.uint8).view(bool)
    assert_array_equal(PROGRAM.pick([5, 6, 7], np.array([2, 1, 0], np.int32), any_bytes), [7, 0, 5])


def test_tuples() -> None:
    assert_array_equal(PROGRAM.affine((np.eye(2), [1, 1]), [2, 3]), [3, 4])
    for pairs in [([0.5, 1.5], [1, 2]), [(0.5, 1), (1.5, 2)]]:
        assert [part.tolist() for part in PROGRAM.swap(pairs)] == [[1, 2], [0.5, 1.5]]


def test_empty_arrays() -> None:
    assert PROGRAM.total([]) == 0.0
    assert PROGRAM.transposed([]).shape == (0, 0)
    assert [part.shape for part in PROGRAM.swap([])] == [(0,), (0,)]


def test_threads_share_a_function() -> None:
    vectors = [np.arange(1.0, length) for length in range(2, 200)]
    with ThreadPoolExecutor(4) as pool:
        for vector, slope in zip(vectors, pool.map(PROGRAM, vectors), strict=True):
            assert_allclose(slope, vector / np.linalg.norm(vector))


def test_other_threads_run_during_a_call() -> None:
    # With switching off, the other thread can take the GIL only if a call gives it up.
    spin, woken, ran = PROGRAM.spin, threading.Event(), threading.Event()

    def run_when_woken() -> None:
        woken.wait()
        ran.set()

    other = threading.Thread(target=run_when_woken)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        woken.set()
        assert any(spin(100_000) and ran.is_set() for _ in range(10_000))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_introspection() -> None:
    assert list(PROGRAM)[:2] == ["main", "total"]
    assert PROGRAM["total"] is PROGRAM.total
    assert not hasattr(PROGRAM, "absent")
    assert repr(PROGRAM.affine) == "<dsmooth.Function affine(model: Matrix * Vector, x: Vector) -> Vector>"
    assert_allclose(dsmooth.compile(PROGRAM.main.show())([3, 4]), [0.6, 0.8])


def test_signature() -> None:
    assert str(inspect.signature(PROGRAM.affine)) == "(model, x)"
    assert str(inspect.signature(dsmooth.compile("let f x' lambda = sin x' * lambda").f)) == "(arg0, arg1, /)"
