"""The differential run for substitutes, complements, OWA, CVaR, target chances and alternatives.

They are drawn together with every rule and risk model, and compared with the reference. With --larger,
single solves are compared with the method "exhaustive". A seed fixes the whole trial.

python tests/support/differential_choices.py --count 20000
python tests/support/differential_choices.py --alternatives --first 4711 --count 1
"""

import math
import sys
from functools import partial

import numpy as np
from differential import TOLERANCE, AtOnce, disagreements, seed_options, slack, trial
from differential_general import LARGER
from instances import by_label, choice_problem, choice_welfare, random_counts

from riskfair import InputError, Solver, reference
from riskfair.reference.ranking import Likeness, is_maximal
from riskfair.reference.search import Search
from riskfair.solving.registry import parse_method


def plan(seed, larger=False):
    """A problem, a start, the solver's options, and a number of alternatives."""
    rng = np.random.default_rng([seed, 9])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    problem = choice_problem(seed, **LARGER if larger else {})
    welfare = choice_welfare(problem, rng)
    options = {
        "welfare": welfare,
        "timing": "ex-post" if welfare.needs_risk else pick("ex-post", "ex-post", "ex-ante"),
        "executor": AtOnce(pick(1, 2, 3)) if rng.random() < 0.15 else None,
        "threads": pick(1, 1, 2),
        "gap": 0.1 if rng.random() < 0.1 else 0,
        "seed": seed,
        "time_limit": 60,
    }
    start = pick(None, by_label(problem, random_counts(problem, rng)))
    return problem, start, options, pick(1, 2, 3, 5, 10, 50)


def _refusal_faults(refusal, ask):
    """The truth refused Nash welfare, and so must the solver."""
    if "can be negative" not in str(refusal):
        raise refusal
    try:
        ask()
    except InputError as failure:
        return [] if "can be negative" in str(failure) else [repr(failure)]
    return ["not refused"]


def check(seed, method="auto", larger=False):
    """The faults of one solve."""
    problem, start, options, _ = plan(seed, larger)
    asked = options["welfare"], options["timing"]
    exhaustive = Solver(*asked, method="exhaustive", time_limit=None)
    try:
        truth = exhaustive.solve(problem) if larger else reference.solve(problem, *asked)
    except InputError as refusal:
        return _refusal_faults(refusal, lambda: Solver(method=method, **options).solve(problem))
    found = trial(problem, start, options, [parse_method(method)], truth)[1]
    return [f"{fault}\n    {problem!r}, {options}" for fault in found]


def check_alternatives(seed, method="auto"):
    """The faults of one list of alternatives."""
    problem, _, options, k = plan(seed)
    asked, solver = (options["welfare"], options["timing"]), Solver(method=method, **options | {"gap": 0})
    try:
        truth = reference.alternatives(problem, k, *asked)
    except InputError as refusal:
        return _refusal_faults(refusal, lambda: solver.alternatives(problem, k))
    try:
        found = list(ranking_faults(solver.alternatives(problem, k), truth))
    except Exception as failure:
        found = [repr(failure)]
    return [f"{fault}\n    {problem!r}, k={k}, {options}" for fault in found]


def ranking_faults(found, truth):
    """Each way in which a finished list departs from the reference's. Ties may fall either way."""
    if len(found) != len(truth):
        yield f"{len(found)} alternatives, not {len(truth)}"
    if not truth:
        return
    problem = truth[0].problem
    search = Search(problem, truth[0].welfare, truth[0].timing)
    likeness, forms = Likeness(search), set()
    close = partial(math.isclose, rel_tol=2 * TOLERANCE, abs_tol=slack(problem, search.welfare))
    for rank, (entry, best) in enumerate(zip(found, truth, strict=False), start=1):
        counts = entry.allocation.counts.tolist()
        score, due = search.score(counts), search.score(best.allocation.counts.tolist())
        if not likeness.rules.obeyed(counts):
            yield f"broken rule at rank {rank}"
        elif not is_maximal(problem, likeness.rules, counts):
            yield f"a good can be added at rank {rank}"
        if (form := likeness.form(counts)) in forms:
            yield f"repeat at rank {rank}"
        forms.add(form)
        if not close(entry.value, score[0]):
            yield f"value {entry.value} at rank {rank} for an allocation worth {score[0]}"
        if entry.status != "optimal":
            yield f"status {entry.status} at rank {rank}"
        elif not all(map(close, score, due)):
            yield f"FALSE RANK {rank}: {score}, not {due}"


def main():
    parser = seed_options(__doc__)
    parser.add_argument("--method", default="auto")
    sort = parser.add_mutually_exclusive_group()
    sort.add_argument("--larger", action="store_true")
    sort.add_argument("--alternatives", action="store_true")
    options = parser.parse_args()
    run = check_alternatives if options.alternatives else partial(check, larger=options.larger)
    seeds = range(options.first, options.first + options.count)
    return bool(disagreements(seeds, lambda seed: (options.method, run(seed, options.method))))


if __name__ == "__main__":
    sys.exit(main())
