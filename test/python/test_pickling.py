"""Functions, programs and errors travel to other processes."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import dsmooth


@pytest.fixture
def program(tmp_path: Path) -> dsmooth.Program:
    """A program whose files are gone, as they would be on another machine."""
    library, model = tmp_path / "library.fsm", tmp_path / "model.fsm"
    library.write_text("let cube (v: Vector) = v[0] * v[0] * v[0]\n")
    model.write_text('#load "library.fsm"\nlet main v = (gradient cube v)[0]\n')
    program = dsmooth.load(model)
    library.unlink()
    model.unlink()
    return program


@pytest.mark.parametrize("start", ["spawn", "fork"])
def test_process_pool(program: dsmooth.Program, start: str) -> None:
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert list(pool.map(program.main, [[x] for x in range(20)])) == [3 * x * x for x in range(20)]
        assert pool.submit(program, [2]).result() == 12
        with pytest.raises(dsmooth.RunError, match="let cube") as raised:
            pool.submit(program.main, []).result()
    assert Path(str(raised.value.file)).name == "library.fsm"
    assert raised.value.line == 1


def test_unpickling_again_does_not_compile_again(program: dsmooth.Program) -> None:
    pickled = pickle.dumps(program.main)
    assert pickle.loads(pickled) is pickle.loads(pickled)


def test_loading_again_sees_changed_files(tmp_path: Path) -> None:
    for number in (1.0, 2.0):
        (tmp_path / "library.fsm").write_text(f"let number = {number}")
        assert dsmooth.compile('#load "library.fsm"\nlet main = number', name=f"{tmp_path}/m.fsm")() == number
