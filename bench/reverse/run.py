"""Times reverse-mode gradients against their functions, and prints a Markdown table."""

import argparse
import json
import random
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "examples"


@dataclass
class Model:
    title: str
    source: Path
    function: str
    gradient: str
    arguments: list[object]


def noise(*shape: int) -> object:
    return [noise(*shape[1:]) for _ in range(shape[0])] if shape else random.uniform(-0.3, 0.3)


def mixture(points: int) -> Model:
    arguments = [noise(10), noise(10, 20), noise(10, 20, 20), noise(points, 20)]
    title = f"mixture, 10 components in 20 dimensions, {points} points"
    return Model(title, EXAMPLES / "gaussian_mixture.fsm", "likelihood", "main", arguments)


def network(batch: int) -> Model:
    labels = [random.randrange(10) for _ in range(batch)]
    arguments = [noise(100, 64), noise(64), noise(64, 10), noise(10), noise(batch, 100), labels]
    return Model(f"network, 100-64-10, batch of {batch}", EXAMPLES / "network.fsm", "loss", "main", arguments)


def process(points: int) -> Model:
    arguments = [noise(3), noise(points, 3), noise(points)]
    title = f"Gaussian process, {points} points"
    return Model(title, EXAMPLES / "gaussian_process.fsm", "likelihood", "main", arguments)


def simulation(gradient: str) -> Model:
    title = f"16 pendulums, 100000 steps, {gradient}"
    return Model(title, HERE / "simulation.fsm", "simulate", gradient, [noise(16), 100_000])


def bench(dsmooth: str, model: Model, entry: str) -> tuple[float, int]:
    """The least time in seconds, and the workspace in bytes."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{position}.json") for position in range(len(model.arguments))]
        for file, argument in zip(files, model.arguments, strict=True):
            file.write_text(json.dumps(argument))
        command = [dsmooth, "bench", str(model.source), "-e", entry, "--json", *map(str, files)]
        report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return report["min_s"], report["workspace_bytes"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dsmooth", default="target/release/dsmooth")
    parser.add_argument("--only", default="", help="a word of the titles to run")
    options = parser.parse_args()
    random.seed(0)
    models = [mixture(50), mixture(500), network(50), network(500), process(100)]
    models += [simulation("taped"), simulation("checkpointed")]
    print("| model | function, ms | gradient, ms | ratio | gradient's workspace, kB |\n|---|--:|--:|--:|--:|")
    for model in (model for model in models if options.only in model.title):
        function, _ = bench(options.dsmooth, model, model.function)
        gradient, workspace = bench(options.dsmooth, model, model.gradient)
        times = f"{1e3 * function:.3f} | {1e3 * gradient:.3f} | {gradient / function:.1f}"
        print(f"| {model.title} | {times} | {workspace / 1e3:.0f} |", flush=True)


if __name__ == "__main__":
    main()
