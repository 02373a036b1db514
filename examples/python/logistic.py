"""Fits a logistic regression with SciPy's Newton-CG, given dsmooth's gradient and Hessian-vector product."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import dsmooth

MODEL = """
// The labels are 1 and -1.
let loss (w: Vector) (features: Matrix) (labels: Vector) =
    let misfit i = softplus (-labels[i] * vectorDot features[i] w)
    sum (length labels) misfit + 0.5 * vectorDot w w

let slope w features labels = gradient (fun w -> loss w features labels) w
let curvature w direction features labels = hvp (fun w -> loss w features labels) w direction
"""

Array = NDArray[np.float64]


def observe(weights: Array, count: int) -> tuple[Array, Array]:
    """Random features, and labels drawn from the model with these weights."""
    random = np.random.default_rng(0)
    features = random.normal(size=(count, len(weights)))
    return features, np.sign(features @ weights + random.logistic(size=count))


def fit(features: Array, labels: Array) -> Array:
    """The weights with the least loss."""
    model = dsmooth.compile(MODEL)
    start = np.zeros(features.shape[1])
    found = minimize(
        model.loss, start, (features, labels), method="Newton-CG", jac=model.slope, hessp=model.curvature
    )
    if not found.success:
        raise RuntimeError(found.message)
    return found.x


if __name__ == "__main__":
    truth = np.array([2.0, -1.0, 0.5, 0.0])
    print("true weights  ", truth)
    print("fitted weights", fit(*observe(truth, 5000)).round(2))
