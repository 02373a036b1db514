"""Programs share their workspaces and threads, and give everything back when they are dropped."""

import gc
import os
import pickle
import resource
import subprocess
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dsmooth

MEGABYTE = 1 << 20
ADDRESS_SPACE = 6_000_000 * 1024


def numbered(number: int, threads: int = 1) -> dsmooth.Program:
    """Its call needs a workspace as long as its argument, and its sum is worth sharing out."""
    source = f"""let main (v: Vector) =
      let w = update v 0 {number}.0
      let u = ifold (fun (u: Vector) i -> update u i (u[i] + u[i + 1])) w (length w / 1000000)
      sum (length u) (fun i -> u[i] * u[i])"""
    return dsmooth.compile(source, threads=threads)


def status(field: str) -> int:
    """A count, or a number of bytes."""
    with open("/proc/self/status") as lines:
        words = next(line.split() for line in lines if line.startswith(field + ":"))
    return int(words[1]) * (1024 if words[-1] == "kB" else 1)


def threads_fall_to(most: int) -> bool:
    """A thread ends some time after it is told to."""
    for _ in range(3000):
        if status("Threads") <= most:
            return True
        time.sleep(0.01)
    return False


def thousand_programs() -> None:
    """Every other one has a thread to help it."""
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    zeros, idle_threads = np.zeros(900_000), status("Threads")
    assert numbered(1, threads=2)(zeros) == 1
    before = status("VmRSS")
    kept = []
    for number in range(1000):
        kept.append(numbered(number, threads=1 + number % 2))
        assert kept[-1](zeros) == number**2
    assert threads_fall_to(idle_threads + 1)
    assert status("Threads") >= idle_threads + 1
    assert all(program(zeros) == number**2 for number, program in enumerate(kept))
    kept.clear()
    assert threads_fall_to(idle_threads)
    assert status("VmRSS") < before + 20 * MEGABYTE


def large_workspace() -> None:
    small, large, zeros = numbered(1), numbered(2), np.zeros(200 * MEGABYTE // 8)
    assert (small(zeros[:9]), large(zeros[:9])) == (1, 4)
    before = status("VmRSS")
    assert large(zeros) == 4
    assert status("VmRSS") > before + 150 * MEGABYTE
    del large
    assert status("VmRSS") < before + 20 * MEGABYTE
    assert small(zeros[:9]) == 1


def long_strings() -> None:
    """MLIR would keep each string."""
    for number in range(60):
        if number == 10:
            before = status("VmRSS")
        text = f'func.func @main() attributes {{note = "{number}{"_" * MEGABYTE}"}} {{ return }}'
        assert list(dsmooth.compile(text, name="a.mlir")) == ["main"]
    assert status("VmRSS") < before + 20 * MEGABYTE


def after_fork() -> None:
    program, zeros = numbered(3, threads=2), np.zeros(900_000)
    assert program(zeros) == 9
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0
    else:
        assert program(zeros) == 9
        assert status("Threads") >= 2


@pytest.mark.parametrize(
    "call",
    ["thousand_programs()", "large_workspace()", "long_strings()", "after_fork()"],
)
def test_in_a_fresh_process(call: str) -> None:
    script = f"from test_resources import *; {call}"
    subprocess.run([sys.executable, "-Bc", script], cwd=os.path.dirname(__file__), check=True)


def test_only_an_unpickled_function_outlives_its_users() -> None:
    program = numbered(7)
    function, pickled = weakref.ref(program.main), pickle.dumps(program)
    assert numbered(7).main is function()
    del program
    gc.collect()
    assert function() is None
    function = weakref.ref(pickle.loads(pickled).main)
    gc.collect()
    assert function() is pickle.loads(pickled).main


def test_programs_with_different_threads_are_called_at_once() -> None:
    programs, zeros = [numbered(number, 1 + number) for number in range(4)], np.zeros(900_000)
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda at: programs[at % 4](zeros), range(100))
        assert list(results) == [(at % 4) ** 2 for at in range(100)]
