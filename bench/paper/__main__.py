"""Regenerate the paper's Table 2 and Figures 1 to 5. Run it again to resume after an interruption."""

import argparse
import multiprocessing
import signal
import sys
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

from bench.paper import exact, greedy
from bench.paper.charts import Chart
from bench.paper.lab import QUICK, Lab, Scale, Unproven
from bench.store import RESULTS, Store
from bench.tables import hardware

PARTS = {
    "table2d": exact.configuration_d,
    "table2": exact.table_2,
    "greedy": greedy.one_second,
    "figure1": exact.figure_1,
    "figure2": exact.figure_2,
    "figure3": exact.figure_3,
    "figure4": greedy.figure_4,
    "figure5": greedy.figure_5,
}


def main(argv: Sequence[str] | None = None) -> int:
    options = _parse(argv)
    scale = QUICK if options.quick else Scale()
    if options.instances:
        scale = replace(scale, instances=options.instances, table_instances=options.instances)
    store = Store("paper", options.results, fresh=options.fresh)
    try:
        with _workers(options.workers) as executor:
            for name in options.parts or PARTS:
                made = PARTS[name](Lab(scale, store, executor))
                if isinstance(made, Chart):
                    path = (options.figures or options.results) / f"paper-{name}.png"
                    made.save(path)
                    print(f"wrote {path}", file=sys.stderr)
                else:
                    print(made, end="\n\n", flush=True)
    except KeyboardInterrupt:
        print("interrupted: run the command again, without --fresh, to resume", file=sys.stderr)
        return 130
    except Unproven as failure:
        print(f"{name} needs every optimum, but {failure}", file=sys.stderr)
        return 1
    print(f"One thread per solve, {options.workers} at a time, on {hardware()}.")
    return 0


def _workers(count: int) -> AbstractContextManager[Executor | None]:
    """Ctrl-C ends these processes at once, and without a traceback."""
    if count == 1:
        return nullcontext()
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(count, spawn, signal.signal, (signal.SIGINT, signal.SIG_DFL))


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.paper", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="minutes, where the paper's scale takes hours")
    parser.add_argument("--instances", type=_positive, help="instances per size, whatever the mode")
    parser.add_argument("--workers", type=_positive, default=2, help="solves at a time (default: 2)")
    parser.add_argument("--fresh", action="store_true", help="measure again what is stored")
    parser.add_argument("--results", type=Path, default=RESULTS, help="folder of the stored measurements")
    parser.add_argument("--figures", type=Path, help="folder for the figures (default: the same)")
    options = parser.parse_intermixed_args(argv)
    for name in options.parts:
        if name not in PARTS:
            parser.error(f"unknown part {name!r}: choose from {', '.join(PARTS)}")
    return options


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
