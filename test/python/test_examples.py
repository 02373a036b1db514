"""The SciPy examples find the right answers."""

import runpy
from pathlib import Path

import numpy as np
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy.special import expit

EXAMPLES = Path(__file__).parents[2] / "examples/python"


def test_logistic_regression() -> None:
    example = runpy.run_path(str(EXAMPLES / "logistic.py"))
    features, labels = example["observe"](np.array([2.0, -1.0, 0.5]), 2000)
    weights = example["fit"](features, labels)

    # By hand, the Newton step from there is nothing, and the curvature is the program's.
    wrong = expit(-labels * (features @ weights))
    hessian = features.T @ (features * (wrong * (1 - wrong))[:, None]) + np.eye(3)
    assert_allclose(np.linalg.solve(hessian, weights - features.T @ (labels * wrong)), 0, atol=1e-5)
    model = example["dsmooth"].compile(example["MODEL"])
    assert_allclose(model.curvature(weights, [1, 2, 3], features, labels), hessian @ [1, 2, 3], rtol=1e-10)


def test_camera_calibration(tmp_path: Path) -> None:
    example = runpy.run_path(str(EXAMPLES / "camera.py"))
    points, pixels = example["observe"](200)
    camera, _ = example["calibrate"](points, example["MODEL"].image(example["TRUTH"], points))
    assert_allclose(camera, example["TRUTH"], rtol=1e-6)

    _, errors = example["calibrate"](points, pixels)
    assert errors[0] > 10
    assert_allclose(errors[-1], example["NOISE"], rtol=0.15)
    example["plot"](errors, tmp_path / "plot.png")
    assert imread(tmp_path / "plot.png").std() > 0
