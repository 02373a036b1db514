"""Converts the arguments that compiled code cannot read in place. Each refusal is a TypeError."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# For each scalar type: its dtype, and the kinds of dtype that convert to it.
SCALARS = {"Double": ("float64", "fiub"), "Index": ("int64", "iu"), "Bool": ("bool", "b")}
INDICES = range(-(2**63), 2**63)


def leaf(value: Any, scalar: str, rank: int) -> NDArray[Any]:
    """`value` as an aligned row-major array of this rank and type of scalar."""
    dtype, kinds = SCALARS[scalar]
    if isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise TypeError("it has masked elements")
    if scalar == "Index" and isinstance(value, int) and value not in INDICES:
        raise TypeError(f"{value} is too large for an Index")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise TypeError("it is not a rectangular array") from error
    if array.size == 0 and array.ndim <= rank:
        return np.empty(array.shape + (0,) * (rank - array.ndim), dtype)
    if array.dtype.kind not in kinds:
        found = array.dtype.name if array.ndim else type(value).__name__
        raise TypeError(f"{found} does not convert to {scalar}")
    if array.ndim != rank:
        raise TypeError(f"its shape is {array.shape}, and its rank should be {rank}")
    if scalar == "Index" and array.dtype.kind == "u" and int(array.max()) not in INDICES:
        raise TypeError(f"{array.max()} is too large for an Index")
    if scalar == "Bool":
        array = np.asarray(array.view(np.uint8) != 0)
    return np.require(array, dtype, ["C", "A"])


def parts(value: Any, count: int, rank: int) -> list[Any]:
    """The parts of the tuples inside `rank` arrays, each inside as many.

    A Python tuple has those parts already. Any other sequence is one of the arrays.
    """
    if not isinstance(value, tuple | list) and np.ndim(value) == 0:
        raise TypeError(f"{type(value).__name__} is not {'an array' if rank else 'a tuple'}")
    if rank > 0 and not isinstance(value, tuple):
        rows = [parts(row, count, rank - 1) for row in value]
        return [[row[position] for row in rows] for position in range(count)]
    if len(value) != count:
        raise TypeError(f"a tuple has {len(value)} parts, and should have {count}")
    return list(value)
