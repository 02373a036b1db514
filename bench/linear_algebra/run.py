"""Times linear algebra on one core: functions beside SciPy and NumPy, and gradients beside JAX."""

import argparse
import ctypes
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import lapack

import dsmooth

# The paper's benchmark has the stopwatch, the tables and the calls through the C ABI.
sys.path.insert(0, str(Path(__file__).parents[1] / "paper"))
import native
from run import Call, markdown, race
from workloads import Doubles

PROGRAMS = Path(__file__).with_name("programs.fsm")
NAMES = ["product", "cholesky", "solve", "eigh", "qr", "svd"]
SIZES = [4, 16, 64, 256, 500, 512, 1024]

# What is also timed without kernels, at sizes on and beside powers of two.
PORTABLE_NAMES, PORTABLE_SIZES = ["product", "cholesky"], [500, 512, 1000, 1024]

# No large array comes fresh from the system, and XLA compiles small loops whole. These are read at start-up.
ENVIRONMENT = {
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": "4000000000",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_FLAGS": "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=65536",
}
# With these, OpenBLAS would not look at the processor.
UNSET = ["OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"]


def arguments_of(name: str, n: int) -> list[Doubles]:
    a, b = np.random.default_rng(n).standard_normal((2, n, n))
    special = {
        "product": [a, b],
        "cholesky": [a + a.T + 4 * n * np.eye(n)],
        "solve": [a, b[0]],
        "eigh": [a + a.T],
    }
    return special.get(name, [a])


def lapack_qr(a: Doubles) -> tuple[Doubles, Doubles]:
    work = 64 * len(a)
    factors, scales, _, _ = lapack.dgeqrf(a, work)
    r = np.triu(factors)
    return lapack.dorgqr(factors, scales, work, overwrite_a=True)[0], r


def lapack_svd(a: Doubles, work: int) -> tuple[Doubles, Doubles, Doubles]:
    u, s, vt, _ = lapack.dgesdd(a, lwork=work)
    return u, s, vt.T


def peers(name: str, arguments: list[Doubles]) -> dict[str, Call]:
    """SciPy's drivers are called directly, with room for blocks, on matrices stored by columns."""
    a, b, n = np.asfortranarray(arguments[0]), arguments[-1], len(arguments[0])
    evd_work, svd_work = 2 * n * n + 70 * n + 5000, int(lapack.dgesdd_lwork(n, n)[0])
    every: dict[str, dict[str, Call]] = {
        "product": {"matmul": partial(np.matmul, *arguments), "dot": partial(np.dot, *arguments)},
        "cholesky": {"potrf L": lambda: lapack.dpotrf(a, True)[0], "potrf U": lambda: lapack.dpotrf(a)[0].T},
        "solve": {"gesv": lambda: lapack.dgesv(a, b)[2], "NumPy": lambda: np.linalg.solve(a, b)},
        "eigh": {
            "syevd": lambda: lapack.dsyevd(a, lower=True, lwork=evd_work)[:2],
            "syevr": lambda: lapack.dsyevr(a, lower=True, lwork=70 * n)[:2],
            "NumPy": lambda: np.linalg.eigh(a),
        },
        "qr": {"geqrf": lambda: lapack_qr(a), "NumPy": lambda: np.linalg.qr(a)},
        "svd": {"gesdd": lambda: lapack_svd(a, svd_work)},
    }
    return every[name]


def jax_gradient(name: str, weights: Doubles, arguments: list[Doubles]) -> Call:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)

    def svd(a: Any) -> Any:
        u, s, vt = jnp.linalg.svd(a, full_matrices=False)
        return u, s, vt.T

    special: dict[str, Any] = {
        "product": jnp.matmul,
        "cholesky": partial(jnp.linalg.cholesky, symmetrize_input=False),
        "svd": svd,
    }
    function = special.get(name) or getattr(jnp.linalg, name)

    def loss(given: list[Any], w: Any) -> Any:
        return sum(jnp.sum((w if x.ndim == 2 else w[0]) * x * x) for x in parts(function(*given)))

    compiled, placed, w = jax.jit(jax.grad(loss)), [*map(jnp.asarray, arguments)], jnp.asarray(weights)

    def call() -> Any:
        slopes = compiled(placed, w)
        slopes[0].block_until_ready()
        return slopes

    return call


def parts(result: Any) -> list[Any]:
    return list(result) if isinstance(result, tuple | list) else [result]


def checked_race(calls: dict[str, Call], view: Callable[[Doubles], Doubles]) -> dict[str, float]:
    """The time of each call, once all have given the same results, as seen through `view`."""
    first, *others = ([view(np.array(part)) for part in parts(call())] for call in calls.values())
    for other in others:
        for found, expected in zip(first, other, strict=True):
            np.testing.assert_allclose(found, expected, 0, 1e-7 * np.abs(expected).max())
    return race(calls)


def fastest_peer(
    name: str, arguments: list[Doubles], ours: dict[str, Call]
) -> tuple[str, float, list[float]]:
    """Its name and its time, and the time of each of our calls."""
    theirs = peers(name, arguments)
    # The signs of LAPACK's vectors are arbitrary.
    seconds = checked_race(ours | theirs, np.abs if name in ("eigh", "qr", "svd") else np.asarray)
    best = min(theirs, key=lambda peer: seconds[peer])
    return best, seconds[best], [seconds[our] for our in ours]


def seconds_without_python(compiler: str, name: str, arguments: list[Doubles]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{position}.npy" for position in range(len(arguments))]
        for file, argument in zip(files, arguments, strict=True):
            np.save(file, argument)
        command = [compiler, "bench", str(PROGRAMS), "--json", f"--entry={name}", *files]
        return float(json.loads(subprocess.check_output(command))["min_s"])


def cells(ours: float, theirs: float) -> list[str]:
    return [f"{ours * 1e6:,.1f}", f"{ours / theirs:.2f}"]


def over_jax(program: dsmooth.Program, name: str, arguments: list[Doubles]) -> list[str]:
    weights = np.random.default_rng(0).random(arguments[0].shape)
    ours = partial(program[f"{name}Gradient"], weights, *arguments)
    # The two share a symmetric matrix's gradient differently between its triangles.
    seconds = checked_race(
        {"ours": ours, "JAX": jax_gradient(name, weights, arguments)},
        (lambda slope: slope + slope.T) if name == "cholesky" else np.asarray,
    )
    return cells(seconds["ours"], seconds["JAX"])


def jit_table(compiler: str, names: list[str], sizes: list[int], with_jax: bool) -> str:
    program, body = dsmooth.load(PROGRAMS), []
    for name in names:
        for n in sizes:
            print(f"{name}, n = {n}", file=sys.stderr)
            arguments = arguments_of(name, n)
            peer, theirs, [ours] = fastest_peer(name, arguments, {"ours": partial(program[name], *arguments)})
            alone = seconds_without_python(compiler, name, arguments)
            function = [peer, *cells(ours, theirs), f"{alone / theirs:.2f}"]
            body.append([name, str(n), *function, *(over_jax(program, name, arguments) if with_jax else [])])
    header = ["function", "n", "fastest peer", "dsmooth, µs", "over the peer", "without Python"]
    return markdown(header + ["gradient, µs", "over JAX"] * with_jax, body)


def portable_table(compiler: str, names: list[str], sizes: list[int]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path, entries = f"{folder}/programs.so", [f"--entry={name}" for name in names]
        command = [
            compiler,
            "build",
            str(PROGRAMS),
            *entries,
            "--target-cpu=native",
            "--emit=shared",
            "-o",
            path,
        ]
        subprocess.run(command, check=True)
        built = ctypes.CDLL(path)
    in_c, body = dsmooth.load(PROGRAMS, backend="c"), []
    for name in names:
        for n in sizes:
            print(f"{name} without kernels, n = {n}", file=sys.stderr)
            arguments = arguments_of(name, n)
            ours: dict[str, Call] = {
                "C": partial(in_c[name], *arguments),
                "build": native.prepare_ours(built, name, arguments, np.empty((n, n))),
            }
            peer, theirs, times = fastest_peer(name, arguments, ours)
            body.append([name, str(n), peer, *(cell for time in times for cell in cells(time, theirs))])
    ratio = "over the peer"
    return markdown(["function", "n", "fastest peer", "`--backend c`, µs", ratio, "`build`, µs", ratio], body)


def restart_on_one_core() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    wanted = {key: value for key, value in os.environ.items() if key not in UNSET} | ENVIRONMENT
    if wanted != dict(os.environ):
        os.execve(sys.executable, sys.orig_argv, wanted)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help=f"sizes, and names among {', '.join(NAMES)}; all by default")
    parser.add_argument("--dsmooth", default="dsmooth", help="the compiler, for `dsmooth build`")
    parser.add_argument("--no-jax", action="store_true", help="leave the gradients out")
    parser.add_argument("--jit-only", action="store_true", help="leave generated C and `dsmooth build` out")
    options = parser.parse_args()
    sizes = [int(word) for word in options.words if word.isdecimal()]
    names = [word for word in options.words if not word.isdecimal()] or NAMES
    if 0 in sizes or not set(names) <= set(NAMES):
        parser.error(f"give positive sizes, and names among {', '.join(NAMES)}")

    restart_on_one_core()
    print(jit_table(options.dsmooth, names, sizes or SIZES, not options.no_jax))
    portable = [name for name in names if name in PORTABLE_NAMES]
    if portable and not options.jit_only:
        print(f"\n{portable_table(options.dsmooth, portable, sizes or PORTABLE_SIZES)}")


if __name__ == "__main__":
    main()
