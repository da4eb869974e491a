"""The differential run for copies, parts, seats, chores, debts, limits and entitlements of 0.

Small problems are compared with the reference. With --larger, problems that the default method cannot
simply enumerate are compared with the method "exhaustive". A seed fixes the whole trial.

python tests/support/differential_general.py --count 20000
python tests/support/differential_general.py --larger --first 4711 --count 1
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from differential import Alone, AtOnce, disagreements, must_finish, seed_options, trial
from instances import ALL_WELFARES, FEATURES, RISKS, by_label, general_problem, random_counts
from probes import InParts

from riskfair import InputError, Solver, reference
from riskfair.methods.exhaustive import Exhaustive
from riskfair.solving.auto import Auto

LARGER = {"most_allocations": 300_000, "most_states": 3000}


@dataclass(frozen=True)
class GeneralInParts(InParts):
    general = True


def plan(seed, larger):
    """A problem, a start, the solver's options, and a method."""
    rng = np.random.default_rng([seed, 8])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    # Even rounds of seeds have every mix of features. Odd ones have few at once, as the shortcuts need.
    rounds, mix = divmod(seed, 2 ** len(FEATURES))
    features = [name for k, name in enumerate(FEATURES) if mix >> k & 1] if rounds % 2 == 0 else None
    sizes = LARGER | {"many_units": 60 * (seed % 3 == 0)} if larger else {}
    problem = general_problem(seed, features, pick(*RISKS), **sizes)
    options = {
        "welfare": pick("egalitarian", *ALL_WELFARES),
        "timing": pick("ex-post", "ex-post", "ex-ante"),
        "executor": AtOnce(pick(1, 2, 3)) if rng.random() < 0.15 else None,
        "threads": pick(1, 1, 2),
        "gap": 0.1 if rng.random() < 0.1 else 0,
        "seed": seed,
        "time_limit": 60,
    }
    methods = [Auto(), Auto(), Exhaustive(), Alone("relaxed boxes", 3, pick(math.inf, math.inf, 8), False)]
    methods += [Alone("HiGHS", 300, 1, False), Alone("counts", 0.3, 1, False)]
    if larger:
        methods[2:] = [Auto(), Alone("relaxed boxes", 3, 60, False), Alone("HiGHS", 300, 1, False)]
    if options["executor"] is not None:
        methods = [GeneralInParts(), Auto() if larger else Exhaustive()]
    start = pick(None, by_label(problem, random_counts(problem, rng)))
    return problem, start, options, pick(*methods)


def check(seed, larger=False):
    """What was tried, and its faults."""
    problem, start, options, method = plan(seed, larger)
    asked = options["welfare"], options["timing"]
    exhaustive = Solver(*asked, method="exhaustive", time_limit=None)
    try:
        truth = exhaustive.solve(problem) if larger else reference.solve(problem, *asked)
    except InputError as refusal:
        if "can be negative" not in str(refusal):
            raise
        found = trial(problem, start, options, [method])[1]
        return "refused", [] if "give her an endowment" in "".join(found) else [f"not refused: {found}"]
    found = trial(problem, start, options, [method], truth)[1]
    name = getattr(method, "engine", method.name) + ("" if must_finish(method) else ", cut short")
    return name, [f"{fault}\n    {problem!r}, {method}, {options}" for fault in found]


def main():
    parser = seed_options(__doc__, count=1024)
    parser.add_argument("--larger", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    return bool(disagreements(seeds, lambda seed: check(seed, options.larger)))


if __name__ == "__main__":
    sys.exit(main())
