"""Times the paper's benchmarks: dsmooth beside hand-derived C and JAX, on one core, results checked first."""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from ctypes import CDLL
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import native
from workloads import WORKLOADS, Workload

ROUNDS = 7
BATCH_SECONDS = 1e-3

OURS, PLAIN_C, FAST_C, JAX, UNFUSED, FRESH = "dsmooth", "C", "C fast-math", "JAX", "no fusion", "no reuse"
Call = Callable[[], Any]

# The most that a derivative's time should be, over that of each peer.
TARGETS = {PLAIN_C: 1.0, FAST_C: 1.0, JAX: 0.7}


@dataclass(frozen=True)
class Row:
    workload: Workload
    size: int
    seconds: dict[str, float]


def build(dsmooth: str, clang: str, folder: Path) -> dict[str, CDLL]:
    return {
        OURS: native.build_ours(dsmooth, folder / "ours.so"),
        UNFUSED: native.build_ours(dsmooth, folder / "unfused.so", "-O0"),
        PLAIN_C: native.build_by_hand(clang, folder / "plain.so"),
        FAST_C: native.build_by_hand(clang, folder / "fast.so", "-ffast-math", "-fveclib=libmvec"),
    }


def contestants(libraries: dict[str, CDLL], workload: Workload, size: int, with_jax: bool) -> dict[str, Call]:
    """The calls to compare, each of which has given the same result as plain C."""
    entry, arguments = workload.entry, workload.arguments(size)
    result = np.empty(workload.result_shape(size))
    calls: dict[str, Call] = {OURS: native.prepare_ours(libraries[OURS], entry, arguments, result)}
    for name in PLAIN_C, FAST_C:
        calls[name] = native.prepare(libraries[name][entry], arguments, result, native.Context())
    if with_jax:
        import in_jax

        calls[JAX] = in_jax.prepare(entry, arguments)
    calls[UNFUSED] = native.prepare_ours(libraries[UNFUSED], entry, arguments, result)
    calls[FRESH] = native.prepare_ours(libraries[OURS], entry, arguments, result, reuse=False)
    expected = calls[PLAIN_C]().copy()
    tolerance = 1e-12 * float(np.abs(expected).max())
    for name, call in calls.items():
        result.fill(np.nan)
        np.testing.assert_allclose(call(), expected, 1e-9, tolerance, err_msg=f"{name}: {workload.title}")
    return calls


def seconds_each(call: Call, count: int) -> float:
    start = time.process_time()
    for _ in range(count):
        call()
    return (time.process_time() - start) / count


def race(calls: dict[str, Call]) -> dict[str, float]:
    """The least CPU time of each. They take turns, so that a busy spell of the machine falls on all alike."""
    counts = {name: 1 + int(BATCH_SECONDS / seconds_each(call, 1)) for name, call in calls.items()}
    rounds = [{name: seconds_each(call, counts[name]) for name, call in calls.items()} for _ in range(ROUNDS)]
    return {name: min(times[name] for times in rounds) for name in calls}


def markdown(header: list[str], body: list[list[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *body]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def ratio(row: Row, name: str) -> str:
    """In bold if it misses its target."""
    text = f"{row.seconds[OURS] / row.seconds[name]:.2f}"
    misses = row.workload.is_derivative and name in TARGETS and float(text) > TARGETS[name]
    return f"**{text}**" if misses else text


def times_table(rows: list[Row]) -> str:
    others = [name for name in rows[0].seconds if name != OURS]
    body = [
        [
            row.workload.title,
            f"{row.size:,}",
            f"{row.seconds[OURS] * 1e6:,.1f}",
            *(ratio(row, it) for it in others),
        ]
        for row in rows
    ]
    return markdown(["benchmark", "n", "dsmooth, µs", *(f"over {name}" for name in others)], body)


def compile_table(dsmooth: str, rows: list[Row]) -> str:
    entries = dict.fromkeys(row.workload.entry for row in rows)
    seconds = [f"{native.compile_seconds(dsmooth, entry):.2f}" for entry in entries]
    return markdown(["entry", *(f"`{entry}`" for entry in entries)], [["seconds", *seconds]])


def plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    titles = list(dict.fromkeys(row.workload.title for row in rows))
    figure = Figure(figsize=(18, 7), layout="constrained")
    for place, title in enumerate(titles, start=1):
        axes, own = figure.add_subplot(2, 5, place), [row for row in rows if row.workload.title == title]
        for name in own[0].seconds:
            style = "o-" if name == OURS else ".--"
            axes.loglog([row.size for row in own], [row.seconds[name] for row in own], style, label=name)
        axes.set(title=title, xlabel="n", ylabel="seconds")
    figure.axes[0].legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dsmooth", default="dsmooth", help="the compiler")
    parser.add_argument("--clang", default="clang-22", help="the C compiler")
    parser.add_argument("--only", default="", help="run the benchmarks whose titles hold this text")
    parser.add_argument("--no-jax", action="store_true", help="leave JAX out")
    parser.add_argument("--plot", type=Path, help="draw the times in this image")
    options = parser.parse_args()
    cases = [
        (workload, n) for workload in WORKLOADS if options.only in workload.title for n in workload.sizes
    ]
    if not cases:
        parser.error(f"no benchmark's title holds `{options.only}`")

    with tempfile.TemporaryDirectory() as folder:
        print("compiling", file=sys.stderr)
        libraries = build(options.dsmooth, options.clang, Path(folder))
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rows = []
    for done, (workload, size) in enumerate(cases, start=1):
        print(f"[{done}/{len(cases)}] {workload.title}, n = {size:,}", file=sys.stderr)
        rows.append(Row(workload, size, race(contestants(libraries, workload, size, not options.no_jax))))
    print(times_table(rows), compile_table(options.dsmooth, rows), sep="\n\n")
    if options.plot:
        plot(rows, options.plot)
        print(f"wrote {options.plot}", file=sys.stderr)


if __name__ == "__main__":
    main()
