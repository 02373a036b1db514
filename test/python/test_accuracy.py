"""The derivatives of the scalar functions, and the values of the library's, against mpmath."""

import functools
import itertools
import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mpmath as mp
import pytest

TOLERANCE = 1e-12
SMALLEST, LARGEST = sys.float_info.min, sys.float_info.max

# Enough for 1 - x * x to be exact, however small x is.
mp.mp.prec = 2200

# Each order of the two modes. `by` and `next` choose the arguments.
SOURCE = """
let forward f (x: Double) : Double = snd (jvp f x 1.0)
let back f (x: Double) : Double = snd (vjp f x 1.0)
let byX mode f (x: Double) (y: Double) = mode (fun t -> f t y) x
let byY mode f (x: Double) (y: Double) = mode (fun t -> f x t) y
let first by f x y = [| by forward f x y; by back f x y |]
let second by next f x y =
    let ahead = by forward f
    let behind = by back f
    [| next forward ahead x y; next forward behind x y; next back ahead x y; next back behind x y |]
"""

Exact = Callable[..., Any]
Point = tuple[float, float]


@dataclass(frozen=True)
class Function:
    """A function of `x` and `y`, its derivatives by the letters of each key, and where they are compared."""

    text: str
    derivatives: dict[str, Exact]
    points: list[Point]


def sizes(step: int) -> list[float]:
    """From the least normal double to the greatest."""
    powers = [1.37 * 10.0**power for power in range(-300, 301, step)]
    return [SMALLEST, *powers, 1e-8, 0.03, 0.4, 0.6, 1.0, 2.3, 11.0, 1e8, LARGEST]


def signed(numbers: Iterable[float]) -> list[float]:
    return [sign * number for number in numbers for sign in (1, -1)]


def around(*centres: float) -> list[float]:
    steps = signed(10.0**-power for power in range(1, 17))
    return [centre + step for centre in centres for step in steps if centre + step != centre]


def unary(name: str, slope: Exact, curvature: Exact, more: Iterable[float] = ()) -> Function:
    """It is compared wherever it is real and its slope is finite."""
    everywhere = [*signed(sizes(5)), *signed(0.37 * k for k in range(60)), *more]
    is_inside: dict[str, Callable[[float], bool]] = {
        "asin": lambda x: abs(x) < 1,
        "acos": lambda x: abs(x) < 1,
        "acosh": lambda x: x > 1,
        "atanh": lambda x: abs(x) < 1,
        "erfinv": lambda x: abs(x) < 1,
        "log": lambda x: x > 0,
        "log2": lambda x: x > 0,
        "log10": lambda x: x > 0,
        "cbrt": lambda x: x != 0,
        "sqrt": lambda x: x > 0,
        "log1p": lambda x: x > -1,
        "lgamma": lambda x: x > 0 or not x.is_integer(),
    }
    points = [(x, 0.0) for x in everywhere if name not in is_inside or is_inside[name](x)]
    return Function(f"{name} x", {"X": lambda x, _: slope(x), "XX": lambda x, _: curvature(x)}, points)


def binary(text: str, slopes: list[Exact], curvatures: list[Exact], points: Iterable[Point]) -> Function:
    (by_x, by_y), (xx, xy, yy) = slopes, curvatures
    return Function(text, {"X": by_x, "Y": by_y, "XX": xx, "XY": xy, "YX": xy, "YY": yy}, list(points))


def polygamma(order: int, x: Any) -> Any:
    with mp.workprec(200):
        if x > 0:
            return mp.psi(order, x)
        turn = mp.pi * (x - mp.nint(x))
        if order == 0:
            return mp.psi(0, 1 - x) - mp.pi * mp.cot(turn)
        return (mp.pi / mp.sin(turn)) ** 2 - mp.psi(1, 1 - x)


def constant(value: int) -> Exact:
    return lambda *_: value


zero, one = constant(0), constant(1)


def exp(x: Any) -> Any:
    """Far out it is only too large or too small, and would take long to compute."""
    return mp.exp(max(min(x, 10_000), -10_000))


def sinh(x: Any) -> Any:
    return (exp(x) - exp(-x)) / 2


def cosh(x: Any) -> Any:
    return (exp(x) + exp(-x)) / 2


def bell(x: Any) -> Any:
    return 2 / mp.sqrt(mp.pi) * exp(-x * x)


def power(x: Any, y: Any) -> Any:
    return exp(y * mp.log(x))


def sigmoid(x: Any) -> Any:
    return 1 / (1 + exp(-x))


def softplus(x: Any) -> Any:
    return max(x, 0) + mp.log1p(exp(-abs(x)))


def hump(x: Any) -> Any:
    return sigmoid(x) * sigmoid(-x)


def density(x: Any) -> Any:
    return exp(-x * x / 2) / mp.sqrt(2 * mp.pi)


@functools.cache
def hazard(x: Any) -> Any:
    """The normal density over the probability of less. Far to the left, by its asymptotic series."""
    if x < -100:
        return -x / sum((-1) ** k * mp.fac2(2 * k - 1) / x ** (2 * k) for k in range(12))
    with mp.workprec(200):
        return density(x) / mp.ncdf(min(x, 200))


def log_normal_cdf(x: Any) -> Any:
    if x < 0:
        return -x * x / 2 - mp.log(mp.sqrt(2 * mp.pi) * hazard(x))
    return mp.log1p(-density(x) / hazard(-x))


@functools.cache
def erfinv(x: Any) -> Any:
    with mp.workprec(200):
        return mp.erfinv(x)


def cbrt(x: Any) -> Any:
    return mp.sign(x) * mp.cbrt(abs(x))


TURNS = around(*(k * math.pi / 2 for k in (-3, 1, 2, 1001)))
TAILS = signed([19.0, 26.0, 26.6, 40.0, 200.0, 354.0, 360.0, 700.0, 709.7, 710.4, 730.0, 800.0])
POLES = around(0.0, -1.0, -2.0, -17.0, -1e6, 1.0, 2.0, 1.4616321449683622)
NORMAL_TAILS = [*around(-4.0), *signed([9.0, 30.0, 37.0, 40.0, 1e3])]
PAIRS = list(itertools.product(signed(sizes(50)), sizes(60)))
EXPONENTS = signed([*sizes(100), 0.5, 1.5, 2.0, 3.0, 1e-3, 150.0, *around(1.0, 2.0)[::5]])
BASES = [*sizes(50), *around(1.0)[::3]]

FUNCTIONS = {
    "sin": unary("sin", mp.cos, lambda x: -mp.sin(x), TURNS),
    "cos": unary("cos", lambda x: -mp.sin(x), lambda x: -mp.cos(x), TURNS),
    "tan": unary("tan", lambda x: mp.sec(x) ** 2, lambda x: 2 * mp.tan(x) * mp.sec(x) ** 2, TURNS),
    "asin": unary("asin", lambda x: (1 - x * x) ** -0.5, lambda x: x * (1 - x * x) ** -1.5, around(1, -1)),
    "acos": unary(
        "acos", lambda x: -((1 - x * x) ** -0.5), lambda x: -x * (1 - x * x) ** -1.5, around(1, -1)
    ),
    "atan": unary("atan", lambda x: 1 / (1 + x * x), lambda x: -2 * x / (1 + x * x) ** 2, around(1, -1)),
    "sinh": unary("sinh", cosh, sinh, TAILS),
    "cosh": unary("cosh", sinh, cosh, TAILS),
    "tanh": unary("tanh", lambda x: cosh(x) ** -2, lambda x: -2 * sinh(x) / cosh(x) ** 3, TAILS),
    "asinh": unary("asinh", lambda x: (1 + x * x) ** -0.5, lambda x: -x * (1 + x * x) ** -1.5, around(1, -2)),
    "acosh": unary("acosh", lambda x: (x * x - 1) ** -0.5, lambda x: -x * (x * x - 1) ** -1.5, around(1)),
    "atanh": unary("atanh", lambda x: 1 / (1 - x * x), lambda x: 2 * x / (1 - x * x) ** 2, around(1, -1)),
    "exp": unary("exp", exp, exp, TAILS),
    "expm1": unary("expm1", exp, exp, TAILS),
    "log": unary("log", lambda x: 1 / x, lambda x: -(x**-2), around(1)),
    "log1p": unary("log1p", lambda x: 1 / (1 + x), lambda x: -((1 + x) ** -2), around(-1)),
    "log2": unary("log2", lambda x: 1 / (x * mp.ln2), lambda x: -(x**-2) / mp.ln2, around(1)),
    "log10": unary("log10", lambda x: 1 / (x * mp.ln10), lambda x: -(x**-2) / mp.ln10, around(1)),
    "exp2": unary("exp2", lambda x: mp.ln2 * power(2, x), lambda x: mp.ln2**2 * power(2, x), TAILS),
    "cbrt": unary("cbrt", lambda x: cbrt(x) ** -2 / 3, lambda x: -2 * cbrt(x) ** -5 / 9),
    "sqrt": unary("sqrt", lambda x: x**-0.5 / 2, lambda x: -(x**-1.5) / 4),
    "erf": unary("erf", bell, lambda x: -2 * x * bell(x), TAILS),
    "erfc": unary("erfc", lambda x: -bell(x), lambda x: 2 * x * bell(x), TAILS),
    "lgamma": unary("lgamma", lambda x: polygamma(0, x), lambda x: polygamma(1, x), POLES),
    "sigmoid": unary("sigmoid", hump, lambda x: hump(x) * (1 - 2 * sigmoid(x)), TAILS),
    "softplus": unary("softplus", sigmoid, hump, TAILS),
    "logSigmoid": unary("logSigmoid", lambda x: sigmoid(-x), lambda x: -hump(x), TAILS),
    "normalCdf": unary("normalCdf", density, lambda x: -x * density(x), NORMAL_TAILS),
    "logNormalCdf": unary("logNormalCdf", hazard, lambda x: -hazard(x) * (x + hazard(x)), NORMAL_TAILS),
    "erfinv": unary(
        "erfinv",
        lambda x: 1 / bell(erfinv(x)),
        lambda x: 2 * erfinv(x) / bell(erfinv(x)) ** 2,
        around(1, -1, 0.5, 1e-3),
    ),
    "hypot": binary(
        "hypot x y",
        [lambda x, y: x / mp.hypot(x, y), lambda x, y: y / mp.hypot(x, y)],
        [
            lambda x, y: y * y / mp.hypot(x, y) ** 3,
            lambda x, y: -x * y / mp.hypot(x, y) ** 3,
            lambda x, y: x * x / mp.hypot(x, y) ** 3,
        ],
        PAIRS,
    ),
    "abs": unary("abs", mp.sign, zero),
    "floor": unary("floor", zero, zero),
    "product": binary("x * y", [lambda _, y: y, lambda x, _: x], [zero, one, zero], PAIRS),
    "quotient": binary(
        "x / y",
        [lambda _, y: 1 / y, lambda x, y: -x / y**2],
        [zero, lambda _, y: -(y**-2), lambda x, y: 2 * x / y**3],
        PAIRS,
    ),
    "remainder": binary(
        "x % y",
        [one, lambda x, y: -mp.sign(x) * mp.floor(abs(x) / y)],
        [zero, zero, zero],
        PAIRS,
    ),
    "atan2": binary(
        "atan2 x y",
        [lambda x, y: y / (x * x + y * y), lambda x, y: -x / (x * x + y * y)],
        [
            lambda x, y: -2 * x * y / (x * x + y * y) ** 2,
            lambda x, y: (x * x - y * y) / (x * x + y * y) ** 2,
            lambda x, y: 2 * x * y / (x * x + y * y) ** 2,
        ],
        [*PAIRS, *((y, x) for x, y in PAIRS)],
    ),
    "power": binary(
        "x ** y",
        [lambda x, y: y * power(x, y - 1), lambda x, y: power(x, y) * mp.log(x)],
        [
            lambda x, y: y * (y - 1) * power(x, y - 2),
            lambda x, y: power(x, y - 1) * (1 + y * mp.log(x)),
            lambda x, y: power(x, y) * mp.log(x) ** 2,
        ],
        # Near the zeros of 1 + y log x, the mixed derivative is accurate only relative to those two terms.
        ((x, y) for x, y in itertools.product(BASES, EXPONENTS) if abs(1 + y * math.log(x)) > 1e-3),
    ),
}


# The functions whose values are the library's own work.
VALUES: dict[str, Exact] = {
    "sigmoid": lambda x, _: sigmoid(x),
    "softplus": lambda x, _: softplus(x),
    "logSigmoid": lambda x, _: -softplus(-x),
    "normalCdf": lambda x, _: exp(log_normal_cdf(x)),
    "logNormalCdf": lambda x, _: log_normal_cdf(x),
    "erfinv": lambda x, _: erfinv(x),
    "hypot": mp.hypot,
}


def program(text: str, derivatives: Iterable[str]) -> str:
    def call(letters: str) -> str:
        order = "first" if len(letters) == 1 else "second"
        return f"{order} {' '.join('by' + letter for letter in letters)} f p[0] p[1]"

    return (
        f"{SOURCE}let f (x: Double) (y: Double) = {text}\n"
        f"let main (points: Matrix) = vectorMap points (fun p -> [| {'; '.join(map(call, derivatives))} |])\n"
    )


def is_close(found: float, exact: float) -> bool:
    return found == exact or abs(found - exact) <= TOLERANCE * max(min(abs(exact), LARGEST), SMALLEST)


def compare(text: str, points: list[Point], formulas: dict[str, Exact], folder: Path) -> None:
    """`text` gives, for each point and each formula, some values that should all be the formula's."""
    source, data = folder / "f.fsm", folder / "points.json"
    source.write_text(text)
    data.write_text(json.dumps(points))
    exact = [[float(formula(mp.mpf(x), mp.mpf(y))) for formula in formulas.values()] for x, y in points]
    misses = []
    for option in ["--backend=jit", "--backend=c", "--backend=interp", "--strict-fp", "-O0"]:
        command = ["dsmooth", "run", option, str(source), str(data)]
        found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        for point, row, exact_row in zip(points, found, exact, strict=True):
            for name, by_mode, expected in zip(formulas, row, exact_row, strict=True):
                if not all(is_close(value, expected) for value in by_mode):
                    misses.append(f"{option}: {name} at {point}: {by_mode}, not {expected}")
    assert not misses, f"{len(misses)} misses:\n" + "\n".join(misses)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_derivatives_keep_their_relative_accuracy(name: str, order: int, tmp_path: Path) -> None:
    function = FUNCTIONS[name]
    derivatives = {letters: exact for letters, exact in function.derivatives.items() if len(letters) == order}
    compare(program(function.text, derivatives), function.points, derivatives, tmp_path)


@pytest.mark.parametrize("name", VALUES)
def test_values_keep_their_relative_accuracy(name: str, tmp_path: Path) -> None:
    function = FUNCTIONS[name]
    text = (
        f"let f (x: Double) (y: Double) = {function.text}\n"
        "let main (points: Matrix) = vectorMap points (fun p -> [| [| f p[0] p[1] |] |])\n"
    )
    compare(text, function.points, {"value": VALUES[name]}, tmp_path)
