"""The entries of programs.fsm, with their sizes and arguments."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]

CAMERA = [0.1, -0.2, 0.3, 0.5, 0.4, -3.0, 2.0, 0.1, 0.2, 0.01, -0.002]
LENGTHS = (10_000, 100_000, 1_000_000)
GENERATOR = np.random.default_rng(1)


@dataclass(frozen=True)
class Workload:
    title: str
    entry: str
    sizes: tuple[int, ...]
    arguments: Callable[[int], list[Doubles]]
    result_shape: Callable[[int], tuple[int, ...]]

    @property
    def is_derivative(self) -> bool:
        return self.title.startswith(("gradient", "Jacobian"))


def values(*shape: int) -> Doubles:
    return np.asarray(GENERATOR.uniform(0.5, 1.5, shape))


def factorisation(title: str, rank: int) -> Workload:
    def arguments(n: int) -> list[Doubles]:
        return [values(n, n), values(n, rank), values(rank, n)]

    return Workload(title, "dNnmf", (100, 300, 1000), arguments, lambda n: (rank, n))


WORKLOADS = [
    Workload("dot", "dot", LENGTHS, lambda n: [values(n), values(n)], lambda n: ()),
    Workload("log-sum-exp", "lse", LENGTHS, lambda n: [values(n)], lambda n: ()),
    Workload("gradient of dot", "dDot", LENGTHS, lambda n: [values(n), values(n)], lambda n: (n,)),
    Workload("gradient of max", "dMax", LENGTHS, lambda n: [values(n)], lambda n: (n,)),
    Workload("Jacobian of add", "dAdd", (100, 300, 1000), lambda n: [values(n), values(n)], lambda n: (n, n)),
    Workload("Jacobian of scale", "dScale", LENGTHS, lambda n: [values(n), values()], lambda n: (n,)),
    Workload("gradient of log-sum-exp", "dLse", LENGTHS, lambda n: [values(n)], lambda n: (n,)),
    factorisation("gradient of NNMF, rank 1", 1),
    factorisation("gradient of NNMF, rank 16", 16),
    Workload(
        "Jacobian of projection",
        "dProject",
        (30, 100, 300),
        lambda n: [np.concatenate([CAMERA, values(3 * n)])],
        lambda n: (2 * n, 11 + 3 * n),
    ),
]
