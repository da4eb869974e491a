"""Compares the solver with the reference on seeded small problems. A seed fixes the whole trial.

python tests/support/differential.py --count 100000
python tests/support/differential.py --first 4711 --count 1
"""

import argparse
import math
import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import partial

import numpy as np
from instances import by_label, odd_problem, random_allocation
from probes import BundlesFirst, InParts
from rankings import NO_LEAVES

from riskfair import InputError, Problem, Solver, TargetChance, reference
from riskfair._core import vector_path
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.common.engine import Engine
from riskfair.engines.diagram import DiagramBound
from riskfair.engines.local import CountSearch, LocalSearch
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.program import BoxSearch, IntegerProgram
from riskfair.engines.tree import TreeSearch
from riskfair.methods.base import Method
from riskfair.methods.exhaustive import Exhaustive
from riskfair.paper.branch_and_bound import BranchAndBound
from riskfair.paper.stochastic_greedy import StochasticGreedy
from riskfair.reference.rules import obeys
from riskfair.solving.auto import Auto

TOLERANCE = 1e-9 + 1e-12  # what "optimal" promises, and the reference's own rounding
ENGINES = {  # each with the tasks that it serves
    "tree": (TreeSearch, TreeSearch.serves),
    "maxmin": (MaxMinSearch, MaxMinSearch.serves),
    "bundles": (BundlesFirst, BundleSearch.serves),
    "diagrams": (DiagramBound, DiagramBound.serves),
    "boxes": (BoxSearch, BoxSearch.serves),
    # Without the enumeration that would close a small problem before any linear program is solved.
    "relaxed boxes": (
        partial(BoxSearch, parameters=NO_LEAVES),
        BoxSearch.serves,
    ),
    "HiGHS": (IntegerProgram, IntegerProgram.serves),
    "counts": (CountSearch, CountSearch.serves),
}
# The most agents and objects, and the share of trials at that size.
SIZES = {(3, 4): 0.7, (4, 4): 0.14, (3, 5): 0.1, (2, 6): 0.04, (4, 7): 0.02}


@dataclass(frozen=True)
class Alone(Method):
    """One exact engine, with no heuristic to hide its faults. It may be cut short, to show its bounds."""

    engine: str
    effort: float
    turns: float
    in_parts: bool  # if so it leaves a whole problem, which it would settle at once, to the parts

    name = "alone"
    divisible = general = True

    def refusal(self, task):
        return None if ENGINES[self.engine][1](task) else "not for this engine"

    def run(self, task, record):
        if self.in_parts == (task.part[1] > 1):
            engine, turn = ENGINES[self.engine][0](task, record), 0
            while not record.stopped and turn < self.turns:
                engine.run(self.effort)
                turn += 1
            if isinstance(engine, Engine):
                engine.finish()


@dataclass(frozen=True)
class Heuristic(Method):
    name = "local"
    needs_start = True

    def run(self, task, record):
        LocalSearch(task, record).run(0.2)


class AtOnce(Executor):
    def __init__(self, workers):
        self._max_workers = workers

    def submit(self, job):
        future = Future()
        future.set_result(job())
        return future


def plan(seed):
    """A problem, a start, the solver's options, and methods in the order in which to try them."""
    rng = np.random.default_rng([seed, 7])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    max_agents, max_objects = list(SIZES)[rng.choice(len(SIZES), p=list(SIZES.values()))]
    problem = odd_problem(seed, wider=pick(False, True), max_agents=max_agents, max_objects=max_objects)
    options = {
        "welfare": pick("egalitarian", "egalitarian", "leximin", "nash", "utilitarian"),
        "timing": pick("ex-post", "ex-post", "ex-ante"),
        "executor": AtOnce(pick(1, 2, 3)) if rng.random() < 0.15 else None,
        "threads": pick(1, 1, 2, 3),
        "gap": 0.1 if rng.random() < 0.1 else 0,
        "seed": seed,
        "time_limit": 60,
    }
    in_parts = options["executor"] is not None
    effort, turns = pick((0.01, math.inf), (3, math.inf), (3, math.inf), (0.002, pick(1, 2, 5, 20)))
    methods = [Alone(engine, effort, turns, in_parts) for engine in ("tree", "maxmin", "bundles")]
    methods += [Alone("diagrams", 25, 1, in_parts)]  # it only bounds, so it never finishes
    methods += [InParts()] if in_parts else [Auto(), Auto(), BranchAndBound(pick(*"abcd"))]
    if not in_parts and rng.random() < 0.3:
        methods += [Exhaustive(), StochasticGreedy(iterations=20), Heuristic()]
    return problem, pick(None, random_allocation(problem, seed)), options, rng.permutation(methods)


def must_finish(method):
    return (
        not isinstance(method, StochasticGreedy | Heuristic)
        and getattr(method, "turns", math.inf) == math.inf
    )


def rounding(problem):
    """What is left of terms of both signs that cancel, which no relative tolerance covers."""
    if not (problem.chores or problem.endowments.min() < 0):
        return 0
    gross = problem.weights @ [problem.copies.get(j, 1) for j in problem.objects] + abs(problem.endowments)
    return 1e-14 * gross.sum() / problem.entitlements[problem.entitlements > 0].min()


def slack(problem, welfare):
    """The absolute error that a value may have. A chance is not a sum of gains and costs."""
    return 0 if isinstance(welfare, TargetChance) else rounding(problem)


def outcome(evaluate, *arguments):
    """NaN where Nash welfare refuses a negative utility."""
    try:
        return evaluate(*arguments)
    except InputError as refusal:
        if "can be negative" not in str(refusal):
            raise
        return np.nan


def faults(solution, gap, finished, truth=None):
    """Each way in which a solution departs from the truth, which by default is the reference's."""
    problem, welfare, timing = solution.problem, solution.welfare, solution.timing
    close = partial(math.isclose, rel_tol=TOLERANCE, abs_tol=slack(problem, welfare))
    truth = truth or reference.solve(problem, welfare, timing)
    judge = reference if truth.method == "reference" else Problem
    if solution.bound < truth.bound and not close(solution.bound, truth.bound):
        yield f"FALSE BOUND {solution.bound} under the optimum {truth.value}"
    if truth.allocation is None or solution.allocation is None:
        if solution.status != truth.status and (finished or solution.status != "unknown"):
            yield f"status {solution.status}, not {truth.status}"
        return
    evaluate = judge.ex_post if timing == "ex-post" else judge.ex_ante
    if not obeys(problem, solution.allocation):
        yield f"broken rule in {solution.allocation}"
    if not close(solution.value, worth := evaluate(problem, solution.allocation, welfare)):
        yield f"value {solution.value} for an allocation worth {worth}"
    if finished and (solution.gap > gap + TOLERANCE or (gap == 0 and solution.status != "optimal")):
        yield f"status {solution.status} with the gap {solution.gap}"
    if solution.status == "optimal" and not close(solution.value, truth.value):
        yield f"FALSE OPTIMUM {solution.value}, not {truth.value}"
    if solution.status == "optimal" and welfare == "leximin":
        ranks, best = (judge.ranked_utilities(problem, s.allocation, timing) for s in (solution, truth))
        # Ties are not transitive, so a rank that is truly higher, however little, excuses the later ones.
        pairs = zip(ranks, best, strict=True)
        differing = [
            (a, b) for a, b in pairs if not close(a, b) or (a > b and not close(a, b, rel_tol=1e-12))
        ]
        if differing and differing[0][0] < differing[0][1]:
            yield f"FALSE LEXIMIN {ranks}, not {best}"
    if finished:
        yield from _withheld(problem, solution.allocation.counts)


def _withheld(problem, counts):
    """A good that an agent without an entitlement holds, though one with it wants it and may have it."""
    entitled = problem.entitlements > 0
    for giver, j in np.argwhere(counts * ~entitled[:, np.newaxis]):
        label = problem.objects[j]
        wants = entitled & (problem.weights[:, j] * problem.probabilities[j] > 0)
        together = {each for group in problem.complements if label in group for each in group}
        wants &= [together.isdisjoint(problem.forbidden.get(agent, ())) for agent in problem.agents]
        for taker in np.flatnonzero(wants & (label not in problem.chores)):
            moved = counts.copy()
            moved[[giver, taker], j] += -1, 1
            is_second_seat = label in problem.seats and moved[taker, j] > 1
            if not is_second_seat and obeys(problem, by_label(problem, moved)):
                yield f"agent {giver} has no entitlement, but holds object {j}, which agent {taker} wants"


def trial(problem, start, options, methods, truth=None):
    """The first of the methods that serves the problem, and its faults."""
    for method in methods:
        try:
            solution = Solver(method=method, **options).solve(problem, start)
            return method, list(faults(solution, options["gap"], must_finish(method), truth))
        except InputError as refusal:  # the method does not serve this problem, but one of them must
            found = [repr(refusal)]
        except Exception as failure:
            return method, [repr(failure)]
    return method, found


def disagreements(seeds, check, lead=""):
    """Print and count the seeds that disagree. `check` returns a name for its trial, and the faults."""
    tried, failed = Counter(), 0
    for seed in seeds:
        name, found = check(seed)
        tried[name] += 1
        failed += bool(found)
        for fault in found:
            print(f"seed {seed}: {fault}", flush=True)
    print(f"{lead}{failed} of {tried.total()} trials disagree. Trials: {dict(tried)}", flush=True)
    return failed


def seed_options(description, count=1000):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=count, help="the number of seeds")
    return parser


def run(seeds):
    def check(seed):
        problem, start, options, methods = plan(seed)
        method, found = trial(problem, start, options, methods)
        faults = [f"{'; '.join(found)}\n    {problem!r}, {method}, {options}"] if found else []
        return getattr(method, "engine", method.name), faults

    return disagreements(seeds, check, f"{vector_path()}: ")


PATHS = ("", "portable", "avx2")  # for RISKFAIR_SIMD; the first is the widest that the processor has


def main():
    parser = seed_options(__doc__)
    parser.add_argument("--share", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.share is not None:
        seeds = range(options.first, options.first + options.count)
        return bool(run(seed for seed in seeds if seed % len(PATHS) == options.share))
    # A process picks its vector path when it loads, so each path has a process and a share of the seeds.
    shares = [
        subprocess.Popen(
            [sys.executable, *sys.argv, f"--share={share}"], env={**os.environ, "RISKFAIR_SIMD": path}
        )
        for share, path in enumerate(PATHS)
    ]
    return max(abs(share.wait()) for share in shares)


if __name__ == "__main__":
    sys.exit(main())
