"""Faults in programs, options and arguments."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import dsmooth

PROGRAM = dsmooth.compile(
    """let at (v: Vector) (i: Index) =
    v[i]
let firsts (pairs: Array<Double * Double>) = vectorMap pairs fst
let zeros (n: Card) = vectorZeros n
let twice f (x: Double) = f (f x)
""",
    name="model.fsm",
    memory_limit=1 << 20,
)


def test_compile_error_has_a_position_and_shows_the_line() -> None:
    with pytest.raises(dsmooth.CompileError, match=r"let main x = x \+ missing") as raised:
        dsmooth.compile("\nlet main x = x + missing", name="bad.fsm")
    assert (raised.value.file, raised.value.line, raised.value.column) == ("bad.fsm", 2, 18)
    assert str(raised.value).startswith(f"bad.fsm:2:18: error: {raised.value.message}")


def test_run_error_has_a_position_and_the_numbers() -> None:
    with pytest.raises(dsmooth.RunError, match=r"^model\.fsm:2:.*7.*2") as raised:
        PROGRAM.at([1, 2], 7)
    assert raised.value.line == 2
    assert PROGRAM.at([1, 2], 1) == 2


def test_memory_limit() -> None:
    with pytest.raises(dsmooth.RunError, match="memory"):
        PROGRAM.zeros(1_000_000)


def test_parts_of_unequal_length() -> None:
    with pytest.raises(dsmooth.RunError, match="lengths 2 and 1"):
        PROGRAM.firsts(([1, 2], [3]))


def test_definitions_that_are_not_entries() -> None:
    with pytest.raises(dsmooth.CompileError, match="takes a function"):
        PROGRAM["twice"]
    with pytest.raises(dsmooth.CompileError, match="`zeros`"):
        PROGRAM["zero"]


def test_warning_points_at_the_caller() -> None:
    with pytest.warns(dsmooth.CompileWarning, match="<string>:1:") as raised:
        dsmooth.compile("let main (x: Double) = let y = x * x in deriv (x + y) x")
    assert [warning.filename for warning in raised] == [__file__]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([1.0],), "was given 1 argument"),
        ((np.eye(2), 0), "`v`: its shape is (2, 2), and its rank should be 1"),
        ((1.0, 0), "`v`: its shape is ()"),
        ((np.array([1j]), 0), "complex128 does not convert to Double"),
        ((["1"], 0), "does not convert to Double"),
        ((None, 0), "NoneType does not convert"),
        (([[1], [2, 3]], 0), "not a rectangular array"),
        ((np.ma.array([1.0, 2.0], mask=[False, True]), 0), "masked"),
        (([1.0], 0.5), "`i`: float does not convert to Index"),
        (([1.0], True), "bool does not convert to Index"),
        (([1.0], 2**63), "too large for an Index"),
        (([1.0], -(2**70)), "too large for an Index"),
    ],
)
def test_bad_arguments(arguments: tuple[Any, ...], complaint: str) -> None:
    with pytest.raises(TypeError, match=re.escape("at(v: Vector, i: Index) ") + ".*" + re.escape(complaint)):
        PROGRAM.at(*arguments)


def test_bad_keywords_and_tuples() -> None:
    with pytest.raises(TypeError, match="was not given `i`"):
        PROGRAM.at([1.0], v=[1.0])
    with pytest.raises(TypeError, match="has 3 parts, and should have 2"):
        PROGRAM.firsts([(1, 2, 3)])


@pytest.mark.parametrize(
    "options", [{"backend": "gpu"}, {"ad_mode": "up"}, {"threads": 0}, {"threads": -1}, {"threads": 10**9}]
)
def test_bad_options(options: Any) -> None:
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        dsmooth.compile("let main = 1.0", **options)


def test_missing_file(tmp_path: Path) -> None:
    with pytest.raises(FileNotFoundError):
        dsmooth.load(tmp_path / "absent.fsm")


def test_a_remark_is_a_warning() -> None:
    source = "let main (v: Vector) = gradient (fun u -> ifold (fun s i -> sin (s * u[i])) 1.0 (length u)) v"
    program = dsmooth.compile(source, ad_mode="forward")
    with pytest.warns(dsmooth.CompileWarning, match="quadratic"):
        program.main([1.0])
