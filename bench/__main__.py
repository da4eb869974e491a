"""Measure riskfair against its targets and its peers. Tables go to standard output, and progress to error.

Every run has a process of its own and is stored at once, so an interrupted benchmark resumes. Rows share the
time evenly: under --minutes, quick rows get all their seeds and slow rows get fewer.
"""

import argparse
import math
import re
import sys
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from time import monotonic

from bench.figure import draw, draw_gaps
from bench.rows import Row
from bench.runner import OutOfTime, Runner, Unavailable
from bench.store import RESULTS, Store
from bench.suites import Suite, gap_targets, suites
from bench.tables import duration, hardware, markdown, megabytes, verdict

HEADER = ("row", "seeds", "proven", "median", "worst", "peak memory", "target", "measured", "")


def parse(argv: list[str] | None) -> argparse.Namespace:
    known = suites(30, 30)
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description=__doc__,
        epilog="suites:\n" + "\n".join(f"  {name:12} {suite.title}" for name, suite in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="default: all")
    add("--rows", type=re.compile, default="", metavar="REGEX", help="only rows whose 'SUITE ROW' matches")
    add("--minutes", type=float, default=math.inf, help="start no run after this; 0 prints what is stored")
    add("--seeds", type=int, default=20, help="seeds for each row (default: 20)")
    add("--peer-seeds", type=int, default=3, help="seeds for rows with a peer or a large table (default: 3)")
    add("--limit", type=float, default=30.0, help="seconds for a proof by riskfair (default: 30)")
    add("--peer-limit", type=float, default=30.0, help="seconds for a proof by a peer (default: 30)")
    add("--data", type=Path, metavar="DIR", help="holds household_items.csv, cloud_cover.csv and spliddit/")
    add("--results", type=Path, default=RESULTS, metavar="DIR", help="default: bench/results")
    add("--fresh", action="store_true", help="measure again what is stored")
    add("--any-build", action="store_true", help="also use what was stored before riskfair's code changed")
    options = parser.parse_args(argv)
    for name in set(options.suites) - known.keys():
        parser.error(f"unknown suite {name!r}: choose from {', '.join(known)}")
    if options.data and not options.data.is_dir():
        parser.error(f"--data {options.data} is not a directory")
    if not chosen_suites(options):
        parser.error(f"no row matches {options.rows.pattern!r}")
    return options


def chosen_suites(options: argparse.Namespace) -> dict[str, Suite]:
    chosen = {}
    for name, suite in suites(options.limit, options.peer_limit).items():
        rows = [row for row in suite.rows if options.rows.search(f"{name} {row.name}")]
        if rows and name in (options.suites or [name]):
            chosen[name] = suite._replace(rows=rows)
    return chosen


def fill(rows: list[Row], runner: Runner, seeds: int, peer_seeds: int) -> None:
    """Give the next seed to the row that has had the least time, until none wants or can have another."""

    def wants_more(row: Row) -> bool:
        return not row.note and len(row.samples) < min(
            peer_seeds if row.slow else seeds, row.most_seeds or math.inf
        )

    while waiting := list(filter(wants_more, rows)):
        row = min(waiting, key=lambda row: row.spent)
        seed, before = len(row.samples), runner.spent
        try:
            row.samples.append(row.sample(partial(runner.run, seed=seed), seed))
        except OutOfTime:
            row.note = "not measured"
        except Unavailable as reason:
            row.note = str(reason)
        row.spent += runner.spent - before


def cells(row: Row) -> tuple:
    if not row.samples or row.note.startswith("failed"):
        return row.name, len(row.samples), "", "", "", "", row.target, row.note or "not measured", ""
    own = [sample[0] for sample in row.samples]
    times = [result.seconds for result in own]
    figure, met = row.judge(row.samples)
    proofs = "" if own[0].proven is None else sum(result.proven for result in own)
    peak = megabytes(max(result.memory for result in own))
    return (
        row.name,
        len(own),
        proofs,
        duration(median(times)),
        duration(max(times)),
        peak,
        row.target,
        figure,
        verdict(met),
    )


def main(argv: list[str] | None = None) -> int:
    """The exit status is 1 if a run failed or a bound was beaten. A missed target only shows in its table."""
    options = parse(argv)
    chosen = chosen_suites(options)
    rows = [row for suite in chosen.values() for row in suite.rows]
    store = Store("suites", options.results, fresh=options.fresh)
    runner = Runner(store, options.data, monotonic() + 60 * options.minutes, options.any_build)
    with suppress(KeyboardInterrupt):
        fill(rows, runner, options.seeds, min(options.peer_seeds, options.seeds))

    print(hardware())
    for name, suite in chosen.items():
        print(f"\n### {suite.title} (`{name}`)\n\n{markdown(HEADER, map(cells, suite.rows))}")
    if runner.results and find_spec("matplotlib"):
        if draw(runner.results, picture := options.results / "frontier.png"):
            print(f"The figure is {picture}", file=sys.stderr)
        panels = {title: list(jobs) for title, jobs in gap_targets().items()}
        if draw_gaps(runner.results, panels, picture := options.results / "gaps.png"):
            print(f"The figure is {picture}", file=sys.stderr)
    contradictions = runner.contradictions()
    for contradiction in contradictions:
        print(f"\nFALSE BOUND: {contradiction}")
    return int(bool(contradictions) or any(row.note.startswith("failed") for row in rows))


if __name__ == "__main__":
    sys.exit(main())
