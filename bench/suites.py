"""Every target for speed, memory and quality."""

from dataclasses import replace
from typing import NamedTuple

from bench import rows
from bench.jobs import Job
from bench.problems import Case
from bench.programs import SOLVERS

# The best values on seeds 0, 1 and 2 from a separate implementation. They are not proven.
BEST_KNOWN = {
    Case(5, 30): (243.90532961335657, 154.2290823378379, 107.9628722481228),
    Case(10, 50): (129.61520723656278, 83.18571687385652, 64.52179396341194),
    Case(20, 60): (11.81007498180546, 25.301473242426802, 45.77186084226585),
}
CLOUD_OPTIMUM = 18.95946316077787  # by exhaustive search
REAL_OPTIMA = {"courses": 418, "bids-1": 12, "bids-2": 17}  # by HiGHS alone, as are these:
SPOT5_OPTIMA = {54: 70, 29: 12032, 503: 9096, 1502: 61158, 42: 108067}
PAPER = "branch-and-bound"  # whose default is the paper's configuration (d)


class Suite(NamedTuple):
    title: str
    rows: list[rows.Row]


def suites(limit: float, peer_limit: float) -> dict[str, Suite]:
    ours = _proofs(limit) | _certificates(limit) | _large() | _wider(limit) | _divisions() | _choices()
    return ours | _side_by_side(limit, peer_limit)


def _sizes(text: str) -> list[Case]:
    """From words such as 5x30, or 4x26:cloudy."""
    words = (word.partition(":") for word in text.split())
    return [Case(*map(int, size.split("x")), family or "uniform") for size, _, family in words]


def _proofs(limit: float) -> dict[str, Suite]:
    def one(case):
        return Job(case, limit=limit)

    def two(case):
        return Job(case, limit=limit, threads=2)

    small = _sizes("5x12 5x20 7x20 10x20")
    families = [
        Case(5, 24, name) for name in ("similar", "identical", "sparse", "likely", "normalized", "household")
    ]
    return {
        "small": Suite(
            "Proofs on one thread",
            [
                rows.median_time(str(case), one(case), 1 if case.n_objects > 12 else 0.005, 5e8)
                for case in small
            ],
        ),
        "normalized": Suite(
            "Normalised weights against whole ones, on one thread",
            [
                rows.slowdown(str(case), one(replace(case, family="normalized")), one(case), 3)
                for case in small
            ],
        ),
        "evaluation": Suite(
            "Evaluating one allocation in the kernel",
            [
                rows.median_time(str(case), Job(case, "evaluation"), 20e-6)
                for case in (Case(5, 20), Case(5, 20, "normalized"))
            ],
        ),
        "spliddit": Suite(
            "Real divisions from spliddit.org, paired with random probabilities",
            [rows.proven("all divisions", Job(Case(0, 0, "spliddit"), "sweep", limit))],
        ),
        "medium": Suite(
            "Proofs on two threads",
            [rows.median_time(str(case), two(case), 1) for case in _sizes("5x25 7x25")],
        ),
        "frontier": Suite(
            "The largest proofs, on two threads",
            [rows.proven(str(case), two(case), 0.9) for case in _sizes("2x40 3x32 5x30 7x28 10x25")],
        ),
        "families": Suite(
            "Other kinds of weights, on two threads",
            [rows.proven(str(case), two(case), 0.9) for case in families],
        ),
        "threads": Suite(
            "Two threads against one",
            [rows.thread_gain(str(case), two(case), 1.6) for case in _sizes("5x30 7x28 10x25")],
        ),
    }


def gap_targets() -> dict[str, dict[Job, dict[float, float]]]:
    """By panel of the figure, and by job: the widest median gap at some times."""

    def each(sizes, most, welfare="egalitarian"):
        return {Job(case, limit=max(2, *most), threads=2, welfare=welfare): most for case in _sizes(sizes)}

    return {
        "About 30 objects": each("5x30 4x26:cloudy 4x30:household", {0.5: 0.08})
        | each("4x30:estate", {2: 0.1}),
        "Large bundles": each("3x60 5x100 3x200 5x500 4x91:cloudy", {2: 0.04, 10: 0.02}),
        "Small bundles": each("5x40 10x50 4x50:household 4x60:capped", {2: 0.1, 10: 0.04})
        | each("10x50", {10: 0.02}, "nash"),
        "Many or like agents": each("20x60 10x100 20x200 4x40:identical 3x40:similar", {10: 0.08}),
        "Histories": each("4x26:history", {10: 0.05}) | each("5x39:history", {10: 0.12}),
    }


def _certificates(limit: float) -> dict[str, Suite]:
    counting = [
        Job(Case(4, 19, "near-equal")),
        Job(Case(1, 90, "triples"), welfare="utilitarian"),
        Job(Case(4, 1205, "lots")),
    ]
    return {
        "certificates": Suite(
            "The certified gap over time, on two threads",
            [
                rows.gaps(str(job.case) + " Nash" * (job.welfare == "nash"), job, most)
                for targets in gap_targets().values()
                for job, most in targets.items()
            ],
        ),
        "beyond": Suite(
            "Proofs past the frontier, on two threads",
            [
                rows.proven(str(case), Job(case, limit=limit, threads=2), 0.8)
                for case in _sizes("3x44 5x36 10x28 4x20:history")
            ],
        ),
        "counting": Suite(
            "Optima that counting proves, on two threads",
            [rows.proven(str(job.case), replace(job, limit=2, threads=2)) for job in counting],
        ),
    }


def _large() -> dict[str, Suite]:
    def within(seconds, case):
        return Job(case, limit=seconds, threads=2)

    large = _sizes("10x50 20x100 100x2000")
    huge = within(10, large[-1])
    tables = _sizes("100x2000 300x3000 1000x10000")
    return {
        "quality": Suite(
            "The value after 1 s, on two threads",
            [rows.quality(str(case), within(1, case), known, 0.995) for case, known in BEST_KNOWN.items()],
        ),
        "gap": Suite(
            "The certified gap after 10 s, on two threads",
            [rows.gap(str(case), within(10, case)) for case in large[1:]],
        ),
        "huge": Suite(
            "The ex-post value after 10 s, against that of our ex-ante allocation",
            [rows.beats(str(huge.case), huge, replace(huge, model="ex-ante"), 1e9)],
        ),
        "growth": Suite(
            "The time to a first allocation, and the memory",
            [rows.growth(str(case), within(1, case), within(1, tables[0])) for case in tables[1:]],
        ),
        "deadline": Suite(
            "Keeping a time limit of 1 s",
            [rows.punctual(str(case), within(1, case)) for case in (large[0], *tables)],
        ),
    }


def _side_by_side(limit: float, peer_limit: float) -> dict[str, Suite]:
    def exact(case, solver):
        if solver == "auto":
            return Job(case, limit=limit)
        return Job(case, solver, peer_limit, model="" if solver == PAPER else "states")

    def ex_ante(case, solver="auto"):
        if solver == "auto":
            return Job(case, limit=limit, timing="ex-ante")
        return Job(case, solver, peer_limit, timing="ex-ante", model="ex-ante")

    twelve, sure = Case(5, 12), _sizes("5x20 5x50 10x30")
    ours = Job(Case(10, 50), limit=10, threads=2)
    stand_ins = [("auto", "ex-ante"), *((solver, "200 samples") for solver in SOLVERS)]
    return {
        "baseline": Suite(
            "Against the paper's configuration (d), on one thread",
            [rows.speedup(str(twelve), exact(twelve, "auto"), [exact(twelve, PAPER)], 1000)],
        ),
        "programs": Suite(
            "The paper's configuration (d), and the integer program over all states, on one thread",
            [
                rows.beside(f"{case} {solver}", exact(case, solver), exact(case, "auto"))
                for case in _sizes("5x8 5x10 5x12")
                for solver in ("auto", PAPER, *SOLVERS)
            ],
        ),
        "samples": Suite(
            "The true ex-post value of the ex-ante optimum and of sample averages, 10 s on two threads",
            [
                rows.beside(f"{ours.case} {solver}, {model}", replace(ours, solver=solver, model=model), ours)
                for solver, model in stand_ins
            ],
        ),
        "ex-ante": Suite(
            "The ex-ante optimum on one thread, and the fastest of HiGHS, SCIP and CP-SAT",
            [rows.proven(str(case), ex_ante(case)) for case in sure]
            + [
                rows.speedup(
                    f"{case} against peers", ex_ante(case), [ex_ante(case, peer) for peer in SOLVERS], 10
                )
                for case in sure
            ],
        ),
    }


def _wider(limit: float) -> dict[str, Suite]:
    base = Job(Case(5, 16), limit=min(limit, 10), threads=2)
    families = "entitlements endowments min_objects max_objects forbidden required conflicts regimes"
    history = Job(Case(10, 100, "scenarios"), limit=10, threads=2)
    return {
        "cloud": Suite(
            "Ten years of real cloud cover, on two threads",
            [rows.proven("4x13", Job(Case(4, 13, "cloud"), limit=2, threads=2), value=CLOUD_OPTIMUM)],
        ),
        "wider": Suite(
            "The wider model at 5x16, on two threads",
            [
                rows.proven(welfare, replace(base, welfare=welfare))
                for welfare in ("egalitarian", "leximin", "nash", "utilitarian")
            ]
            + [rows.proven(family, replace(base, case=Case(5, 16, family))) for family in families.split()],
        ),
        "scenarios": Suite(
            "5,000 scenarios, against the same scenarios in HiGHS, after 10 s on two threads",
            [rows.beats("10x100", history, replace(history, solver="HiGHS", model="scenarios"))],
        ),
    }


def _divisions() -> dict[str, Suite]:
    def two(case, limit=10, welfare="egalitarian"):
        return Job(case, limit=limit, threads=2, welfare=welfare)

    heirs, satellite, school = _sizes("3x19:heirs 3x40:satellite 1000x50:school")
    real = [(two(Case(0, 0, name), 5), best) for name, best in REAL_OPTIMA.items()]
    real += [(two(Case(0, 0, f"spot5-{day}"), 5, "utilitarian"), best) for day, best in SPOT5_OPTIMA.items()]
    return {
        "real": Suite(
            "Real seats and limits without risk, on two threads",
            [rows.proven(str(job.case), job, value=best) for job, best in real]
            + [rows.reaches(str(school), two(school), 6)],
        ),
        "limits": Suite(
            "Limits, seats and chores under risk, on two threads",
            [
                rows.proven(str(case), two(case), 0.9)
                for case in _sizes("4x18:memory 4x18:budgets 4x16:seats 4x16:chores")
            ],
        ),
        "divisions": Suite(
            "An estate and a satellite's week, on two threads",
            [
                rows.gaps(str(heirs), two(heirs), {10: 0.005}),
                rows.gaps(str(satellite), two(satellite), {10: 0.15}),
                rows.early_value(f"{satellite} after 2 s", two(satellite, 2), 60, 0.995),
            ],
        ),
    }


def _choices() -> dict[str, Suite]:
    def jobs(sizes):
        kinds = [("uniform", welfare) for welfare in ("target", "cvar:0.25", "gini")]
        kinds += [(family, "egalitarian") for family in ("substitutes", "complements")]
        for size, (family, welfare) in zip(_sizes(sizes), kinds, strict=True):
            job = Job(replace(size, family=family), limit=10, threads=2, welfare=welfare)
            yield f"{job.case} {welfare}".removesuffix(" egalitarian"), job

    one = Job(Case(5, 16), limit=10, threads=2)
    ten = replace(one, alternatives=10)
    return {
        "choices": Suite(
            "Other welfares, substitutes in triples and complements in pairs, on two threads",
            [rows.proven(name, job, 0.9) for name, job in jobs("5x20 5x20 4x16 4x16 4x16")]
            + [rows.proven(name, job, 0.5) for name, job in jobs("5x25 5x25 4x25 5x25 5x40")],
        ),
        "alternatives": Suite(
            "The 10 best against one solve, on two threads",
            [rows.proven("5x16", ten), rows.slowdown("5x16 against one", ten, one, 5)],
        ),
        "choices-large": Suite(
            "The same after 10 s, against the plain egalitarian allocation",
            [rows.keeps_up(name, job, replace(job, model="plain")) for name, job in jobs("10x100 " * 5)],
        ),
    }
