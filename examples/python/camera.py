"""Calibrates a camera with SciPy's least squares, given dsmooth's Jacobian, and plots the convergence.

usage: camera.py [PLOT.png]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import least_squares

import dsmooth

Array = NDArray[np.float64]

MODEL = dsmooth.load(Path(__file__).with_name("camera.fsm"))
TRUTH = np.array([0.1, -0.2, 0.3, 0.5, 0.4, -4.0, 800.0, 320.0, 240.0, -0.1, 0.02])
GUESS = np.array([0.01, 0.01, 0.01, 0.0, 0.0, -6.0, 500.0, 300.0, 300.0, 0.0, 0.0])
NOISE = 0.1


def observe(count: int) -> tuple[Array, Array]:
    """Random points, and the pixels at which the true camera sees them, with noise."""
    random = np.random.default_rng(0)
    points = random.uniform(-1.5, 1.5, size=(count, 3))
    return points, MODEL.image(TRUTH, points) + random.normal(scale=NOISE, size=(count, 2))


def calibrate(points: Array, pixels: Array) -> tuple[Array, list[float]]:
    """The camera that fits best, and the root-mean-square error at each step on the way to it."""
    errors: list[float] = []

    def residuals(camera: Array) -> Array:
        return np.asarray(MODEL.residuals(camera, points, pixels))

    def jacobian(camera: Array) -> Array:
        errors.append(float(np.sqrt(np.mean(residuals(camera) ** 2))))
        return np.asarray(MODEL.residualJacobian(camera, points, pixels))

    found = least_squares(residuals, GUESS, jacobian, x_scale="jac")
    if not found.success:
        raise RuntimeError(found.message)
    return found.x, errors


def plot(errors: list[float], path: Path) -> None:
    """Draws the error against the step."""
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.semilogy(errors, marker="o", label="reprojection error")
    axes.axhline(NOISE, color="grey", linestyle="--", label="noise in the pixels")
    axes.set(title="Camera calibration", xlabel="step", ylabel="root mean square, in pixels")
    axes.legend()
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    camera, errors = calibrate(*observe(500))
    print(f"error: from {errors[0]:.1f} to {errors[-1]:.2f} pixels")
    print(f"focal length: {camera[6]:.0f}, truly {TRUTH[6]:.0f}")
    plot(errors, Path(sys.argv[1] if len(sys.argv) > 1 else "convergence.png"))
