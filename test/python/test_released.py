"""What each release pickled still opens whole."""

import pickle
from pathlib import Path

import pytest

RELEASED = Path(__file__).resolve().parents[1] / "released"


@pytest.mark.parametrize("release", ["ac89b95"])
def test_pickle(release: str) -> None:
    program, main = pickle.loads((RELEASED / release / "program.pickle").read_bytes())
    expected = pytest.approx([1.440383891285744, 0.399416189334393], rel=1e-9)
    assert program([[4, 1], [1, 3]], [1, 2]).tolist() == expected
    assert main(m=[[4, 1], [1, 3]], v=[1, 2]).tolist() == expected
    assert [name for name, _ in main.parameters] == ["m", "v"]
    assert "gradient" not in main.show()
