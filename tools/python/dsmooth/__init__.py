"""Compile differentiable array programs, and call them on NumPy arrays.

>>> import dsmooth
>>> dsmooth.compile("let main (v: Vector) = gradient vectorNorm v").main([3.0, 4.0])
array([0.6, 0.8])
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ._errors import CompileError, CompileWarning, Error, RunError
from ._native import VERSION
from ._program import Function, Program
from ._recipe import Options, Recipe

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "CompileError",
    "CompileWarning",
    "Error",
    "Function",
    "Options",
    "Program",
    "RunError",
    "compile",
    "load",
]
__version__ = VERSION


def compile(source: str, *, name: str = "<string>", **options: Unpack[Options]) -> Program:
    """Checks F-smooth source. Diagnostics give `name` as its file, and `#load` is relative to that."""
    if not isinstance(source, str):
        raise TypeError(f"the source is a str, not {type(source).__name__}; dsmooth.load reads a file")
    return Program(Recipe(name, source.encode(), **options))


def load(path: str | os.PathLike[str], **options: Unpack[Options]) -> Program:
    """Reads and checks a `.fsm` or `.mlir` file. Later changes to it, or to what it loads, have no effect."""
    return Program(Recipe(os.fspath(path), Path(path).read_bytes(), **options))
