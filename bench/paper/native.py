"""Builds the compiled contestants as shared libraries, and calls them through dsmooth's C ABI."""

import ctypes
import mmap
import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from workloads import WORKLOADS, Doubles

HERE = Path(__file__).parent
WORKSPACE_TOO_SMALL = 2


class Context(ctypes.Structure):
    memory: Doubles  # Keeps the workspace alive.
    _fields_ = (
        ("workspace", ctypes.c_void_p),
        ("capacity", ctypes.c_uint64),
        ("top", ctypes.c_uint64),
        ("peak", ctypes.c_uint64),
        ("position", ctypes.c_char_p),
        ("message", ctypes.c_char_p),
        ("numbers", ctypes.c_int64 * 4),
    )


def build_ours(dsmooth: str, library: Path, *flags: str) -> ctypes.CDLL:
    entries = [f"--entry={entry}" for entry in sorted({workload.entry for workload in WORKLOADS})]
    command = [dsmooth, "build", str(HERE / "programs.fsm"), *entries, "--target-cpu=native", *flags]
    subprocess.run([*command, "--emit=shared", "-o", str(library)], check=True)
    return ctypes.CDLL(str(library))


def compile_seconds(dsmooth: str, entry: str) -> float:
    """The CPU time of a whole `dsmooth build` of one entry."""
    with tempfile.TemporaryDirectory() as folder:
        command = [dsmooth, "build", str(HERE / "programs.fsm"), f"--entry={entry}", "--target-cpu=native"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([*command, "--emit=obj", "-o", str(Path(folder) / "entry.o")], check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def build_by_hand(clang: str, library: Path, *flags: str) -> ctypes.CDLL:
    command = [clang, "-O3", "-march=native", *flags, "-fPIC", "-shared", str(HERE / "by_hand.c")]
    subprocess.run([*command, "-lm", "-o", str(library)], check=True)
    return ctypes.CDLL(str(library))


def buffer(array: Doubles) -> list[Any]:
    return [array.ctypes.data_as(ctypes.c_void_p), *map(ctypes.c_int64, array.shape)]


def words(arguments: list[Doubles]) -> list[Any]:
    leaves = [buffer(value) if value.ndim else [ctypes.c_double(float(value))] for value in arguments]
    return [word for leaf in leaves for word in leaf]


def prepare(
    function: Any, arguments: list[Doubles], result: Doubles, context: Context
) -> Callable[[], Doubles]:
    """The functions by hand get the same words, and ignore the last few."""
    given = [*words(arguments), *buffer(result), ctypes.byref(context)]

    def call() -> Doubles:
        function(*given)
        return result

    return call


def prepare_ours(
    library: ctypes.CDLL, entry: str, arguments: list[Doubles], result: Doubles, reuse: bool = True
) -> Callable[[], Doubles]:
    """Without `reuse`, each call gets a workspace that is fresh from the kernel."""
    context = Context()

    def give_workspace() -> None:
        if context.peak:
            context.memory = np.frombuffer(mmap.mmap(-1, context.peak, flags=mmap.MAP_PRIVATE))
            context.workspace, context.capacity = context.memory.ctypes.data, context.peak

    measure = library[f"programs_{entry}_workspace"]
    while measure(*words(arguments), ctypes.byref(context)) == WORKSPACE_TOO_SMALL:
        give_workspace()
    give_workspace()
    call = prepare(library[f"programs_{entry}"], arguments, result, context)

    def call_afresh() -> Doubles:
        give_workspace()
        return call()

    return call if reuse else call_afresh
