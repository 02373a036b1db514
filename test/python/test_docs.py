"""Runs the examples of README.md and docs/. A fenced block is treated by its first words:

console         lines that start with `$ ` run in bash, and must print the lines below them
fsharp, mlir    must pass `dsmooth check`, or parse in `dsopt`
python, pycon   run, the second as a doctest
LANGUAGE NAME   is saved under that name, or, if the repository has that file, must be an excerpt of it
LANGUAGE fragment, and other languages, are left alone

In expected output, `...` stands for any text. Each page runs in a folder of its own that holds examples/.
"""

import doctest
import re
import shutil
import subprocess
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")])
FENCE = re.compile(r"^( *)```(\w*) *(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
LINK = re.compile(r"\]\(([^):#\s]+)(?:#[^)]*)?\)")
CHECKERS = {"fsharp": ("dsmooth check", "block.fsm"), "mlir": ("dsopt", "block.mlir")}


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    name: str
    text: str


def blocks(page: Path) -> Iterator[Block]:
    text = page.read_text()
    for fence in FENCE.finditer(text):
        line = text.count("\n", 0, fence.start()) + 1
        yield Block(f"{page.name}:{line}", fence[2], fence[3], textwrap.dedent(fence[4]))


def shell(command: str) -> subprocess.CompletedProcess[str]:
    arguments = ["bash", "-o", "pipefail", "-c", command]
    return subprocess.run(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=300, check=False
    )


def unindented(text: str) -> str:
    return "\n".join(line.strip() for line in text.splitlines())


def run_console(block: Block) -> None:
    for command, expected in COMMAND.findall(block.text):
        done = shell(command)
        report = f"{block.place}: $ {command}\n{done.stdout}"
        pattern = ".*".join(re.escape(part) for part in re.split(r"(?m)^\.\.\.\n|\.\.\.", expected.rstrip()))
        assert re.fullmatch(pattern, done.stdout.rstrip(), re.DOTALL), report
        assert done.returncode == 0 or "error" in expected, report


def run_block(block: Block, names: dict[str, object]) -> None:
    if block.name and (ROOT / block.name).is_file():
        original = unindented((ROOT / block.name).read_text())
        assert unindented(block.text) in original, f"{block.place} is not in {block.name}"
    elif block.name:
        Path(block.name).write_text(block.text)
    elif block.language in CHECKERS:
        checker, file = CHECKERS[block.language]
        Path(file).write_text(block.text)
        done = shell(f"{checker} {file}")
        assert done.returncode == 0, f"{block.place}\n{done.stdout}"
    elif block.language == "console":
        run_console(block)
    elif block.language == "python":
        exec(compile(block.text, block.place, "exec"), names)
    elif block.language == "pycon":
        test = doctest.DocTestParser().get_doctest(block.text, names, block.place, None, 0)
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
        assert runner.run(test, clear_globs=False).failed == 0, block.place
        names.update(test.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("target"))
    monkeypatch.chdir(tmp_path)
    names: dict[str, object] = {}
    for block in blocks(page):
        if block.name != "fragment":
            run_block(block, names)


def test_links_lead_to_files() -> None:
    links = [(page, link) for page in PAGES for link in LINK.findall(FENCE.sub("", page.read_text()))]
    assert [f"{page.name}: {link}" for page, link in links if not (page.parent / link).exists()] == []
