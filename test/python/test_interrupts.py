"""Signal handlers run during a call, and one that raises stops it."""

import contextlib
import faulthandler
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator

import numpy as np
import pytest

import dsmooth
from dsmooth._recipe import Backend

SOURCE = """
let upTo (limit: Double) = whileLoop (fun (x: Double) -> x <> limit) (fun x -> floor (x + 1.0)) 0.0
let sized (limit: Double) = build (whileLoop (fun (n: Index) -> double n <> limit) (fun n -> n + 1) 0) double
let each (limits: Vector) = sum (length limits) (fun i -> upTo limits[i])
let recurrence (n: Index) = ifold (fun (x: Double) i -> floor (x + 1.0)) 0.0 n
let total (n: Index) = sum n (fun i -> floor (double i))
let nest (n: Index) (m: Index) = sum n (fun i -> sum m (fun j -> floor (double (i * j) * 0.5)))
"""
NEVER, VERY_MANY = 0.5, 10**18


def never_at(position: int) -> np.typing.NDArray[np.float64]:
    """Enough limits to be shared out, of which one is never reached."""
    limits = np.zeros(2_000_000)
    limits[position] = NEVER
    return limits


@pytest.fixture(autouse=True)
def _no_hang() -> Iterator[None]:
    faulthandler.dump_traceback_later(300, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


@contextlib.contextmanager
def ctrl_c() -> Iterator[None]:
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        yield
    timer.join()
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("backend", ["jit", "c", "interp"])
@pytest.mark.parametrize(
    ("entry", "endless", "short", "result"),
    [
        ("upTo", [NEVER], [3], 3),
        ("sized", [NEVER], [2], [0, 1]),
        ("recurrence", [VERY_MANY], [3], 3),
        ("total", [VERY_MANY], [3], 3),
        ("nest", [VERY_MANY, 1000], [3, 3], 4),
    ],
)
def test_ctrl_c(backend: Backend, entry: str, endless: list[float], short: list[int], result: object) -> None:
    function = dsmooth.compile(SOURCE, backend=backend)[entry]
    with ctrl_c():
        function(*endless)
    assert np.asarray(function(*short)).tolist() == result


@pytest.mark.parametrize("position", [0, -1], ids=["caller", "helper"])
def test_ctrl_c_with_threads(position: int) -> None:
    each, limits = dsmooth.compile(SOURCE, threads=2).each, never_at(position)
    with ctrl_c():
        each(limits)
    assert each(np.ones(len(limits))) == len(limits)


@pytest.mark.parametrize(("backend", "threads"), [("jit", 1), ("jit", 3), ("c", 1)])
def test_no_iteration_is_lost_between_polls(backend: Backend, threads: int) -> None:
    program = dsmooth.compile(SOURCE, backend=backend, threads=threads)
    for count in [-(2**63), -1, 0, 1, 65535, 65536, 65537, 131072, 3_000_001]:
        iterations = max(count, 0)
        assert program.recurrence(count) == iterations
        assert program.total(count) == iterations * (iterations - 1) // 2


def test_a_handler_that_returns_lets_the_call_go_on() -> None:
    up_to = dsmooth.compile(SOURCE).upTo
    seen: list[float] = []

    def handler(*_: object) -> None:
        seen.append(up_to(len(seen)))
        if len(seen) == 3:
            raise TimeoutError
        signal.setitimer(signal.ITIMER_REAL, 0.05)

    previous = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    with pytest.raises(TimeoutError):
        up_to(NEVER)
    signal.signal(signal.SIGALRM, previous)
    assert seen == [0, 1, 2]


def test_ctrl_c_after_a_fork() -> None:
    up_to = dsmooth.compile(SOURCE).upTo

    def child() -> None:
        with ctrl_c():
            up_to(NEVER)

    # This starts the alarm, which the child does not inherit.
    assert up_to(3) == 3
    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(200)
    process.kill()
    assert process.exitcode == 0
