"""How reading time grows with the table: `python bench/reading.py [--formats csv json xlsx]`.

Times are seconds of CPU. Whole weights repeat and are parsed once each; real ones are the worst case.
The last column compares each format with the same table as CSV.
"""

import argparse
import tempfile
import time
from itertools import product
from pathlib import Path

from riskfair import Problem

SIZES = ((100, 1_000), (100, 10_000), (1_000, 10_000))


def measure(problem: Problem, path: Path, repeats: int) -> tuple[float, float]:
    """The file's megabytes, and the shortest time to read it."""
    problem.write(path)
    seconds = float("inf")
    for _ in range(repeats):
        began = time.process_time()
        read = Problem.read(path)
        seconds = min(seconds, time.process_time() - began)
    if not (read.weights == problem.weights).all():
        raise SystemExit(f"{path.name} did not read back whole")
    return path.stat().st_size / 1e6, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", nargs="+", default=["csv", "json", "xlsx"])
    parser.add_argument("--weights", nargs="+", choices=["whole", "real"], default=["whole", "real"])
    parser.add_argument("--most-cells", type=float, default=1e7)
    parser.add_argument("--repeats", type=int, default=3, help="the first reading includes imports")
    options = parser.parse_args()
    print("format  weights  agents  objects        MB   seconds  microseconds per cell  times CSV")
    sizes = [size for size in SIZES if size[0] * size[1] <= options.most_cells]
    with tempfile.TemporaryDirectory() as folder:
        for kind, (agents, objects) in product(options.weights, sizes):
            problem = Problem.random(agents, objects, seed=0)
            if kind == "real":
                problem = problem.replace(weights=problem.weights + problem.probabilities)
            times = {}
            for extension in dict.fromkeys(["csv", *options.formats]):
                size, seconds = measure(problem, Path(folder, f"problem.{extension}"), options.repeats)
                times[extension] = seconds
                print(
                    f"{extension:7} {kind:7} {agents:7} {objects:8} {size:9.1f} {seconds:9.2f} "
                    f"{1e6 * seconds / agents / objects:22.2f} {seconds / times['csv']:10.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
