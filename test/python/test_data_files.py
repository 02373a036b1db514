"""The command reads the files that NumPy itself writes."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest

M = np.array([[1.5, -2.0], [0.25, 4.0]])


def run(folder: Path, *words: str) -> subprocess.CompletedProcess[str]:
    (folder / "a.fsm").write_text("let main (m: Matrix) (k: Double) = (m, k)")
    return subprocess.run(["dsmooth", "run", "a.fsm", *words], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_archives(tmp_path: Path, save: Callable[..., None]) -> None:
    save(tmp_path / "named.npz", k=3, m=M.astype(np.float16), other=["text"])
    save(tmp_path / "numbered.npz", np.asfortranarray(M), 3)
    save(tmp_path / "lone.npz", anything=M)
    save(tmp_path / "last.npz", k=3)
    for words in [["named.npz"], ["numbered.npz"], ["lone.npz", "3"], ["last.npz", "lone.npz"]]:
        assert json.loads(run(tmp_path, *words).stdout) == [M.tolist(), 3]


def test_a_damaged_archive_is_refused(tmp_path: Path) -> None:
    path = tmp_path / "a.npz"
    np.savez(path, m=M, k=3)
    path.write_bytes(path.read_bytes().replace(M.tobytes(), (M + 1).tobytes()))
    done = run(tmp_path, "a.npz")
    assert done.returncode == 1
    assert "checksum" in done.stderr


@pytest.mark.parametrize("name", ["m.txt", "m.dat", "m.csv.gz"])
def test_savetxt(tmp_path: Path, name: str) -> None:
    np.savetxt(tmp_path / name, M, header="run 7\n\nx y", footer="2 rows")
    assert json.loads(run(tmp_path, name, "3").stdout) == [M.tolist(), 3]
