"""The kinds of row in a table: what each runs on a seed, and how it is held to its target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import mean, median

from bench.jobs import Job, Result
from bench.tables import duration, megabytes

GAP_TIMES = (0.5, 2, 10)

Run = Callable[[Job], Result]
Samples = Sequence[tuple]  # for each seed: the results of the row's own job, then of those it is compared to


@dataclass
class Row:
    name: str
    target: str
    sample: Callable[[Run, int], tuple]  # runs the jobs of one seed
    judge: Callable[[Samples], tuple[str, bool | None]]  # the measured figure, and whether the target is met
    slow: bool = False  # takes --peer-seeds, not --seeds
    most_seeds: int | None = None
    samples: list[tuple] = field(default_factory=list)
    spent: float = 0.0
    note: str = ""  # why it stopped


def _running(*jobs: Job) -> Callable[[Run, int], tuple]:
    return lambda run, seed: tuple(map(run, jobs))


def _own(samples: Samples) -> list[Result]:
    return [sample[0] for sample in samples]


def median_time(name: str, job: Job, seconds: float, memory: float | None = None) -> Row:
    def judge(samples):
        typical = median(result.seconds for result in _own(samples))
        peak = max(result.memory for result in _own(samples))
        if memory is None:
            return duration(typical), typical <= seconds
        return f"{duration(typical)}, {megabytes(peak)}", typical <= seconds and peak < memory

    target = f"median {duration(seconds)}" + (f", under {megabytes(memory)}" if memory else "")
    return Row(name, target, _running(job), judge)


def proven(name: str, job: Job, share: float = 1.0, value: float | None = None) -> Row:
    """The share of seeds proven within the job's limit; with `value`, one seed proven at that value."""

    def judge(samples):
        reached = mean(result.proven for result in _own(samples))
        if value is None:
            return f"{reached:.0%}", reached >= share
        return repr(samples[0][0].value), reached == 1 and abs(samples[0][0].value / value - 1) < 1e-9

    what = f"{share:.0%} proven" if value is None else f"{value} proven"
    return Row(
        name, f"{what} in {job.limit:g} s", _running(job), judge, most_seeds=None if value is None else 1
    )


def slowdown(name: str, job: Job, base: Job, most: float) -> Row:
    def judge(samples):
        ratio = median(own.seconds for own, _ in samples) / median(other.seconds for _, other in samples)
        return f"{ratio:.2f} times", ratio <= most

    return Row(name, f"at most {most:g} times the median", _running(job, base), judge)


def speedup(name: str, job: Job, rivals: Sequence[Job], least: float) -> Row:
    """The median, over seeds, of the fastest rival's time to a proof over ours."""

    def judge(samples):
        ratios, times, cut_short = [], [], False
        for own, *others in samples:
            times.append(min(other.seconds if other.proven else rivals[0].limit for other in others))
            ratios.append(times[-1] / own.seconds if own.proven else 0)
            cut_short |= not any(other.proven for other in others)
        ratio, floor = median(ratios), "at least " if cut_short else ""
        # A rival that was stopped at its limit can show that the target is met, but not that it is missed.
        undecided = cut_short and ratio < least and all(own.proven for own in _own(samples))
        return f"{floor}{ratio:,.1f} times ({duration(median(times))})", None if undecided else ratio >= least

    return Row(name, f"{least:,g} times as fast", _running(job, *rivals), judge, slow=True)


def thread_gain(name: str, job: Job, least: float) -> Row:
    def sample(run, seed):
        several = run(job)
        # One thread is tried only where it can be expected to take over 2 s, and to finish.
        if not several.proven or several.seconds * job.threads < 1.5:
            return (several,)
        return several, run(replace(job, threads=1, limit=job.limit * job.threads))

    def judge(samples):
        pairs = [pair for pair in samples if len(pair) == 2 and pair[1].seconds > 2]
        if not pairs:
            return "no proof took over 2 s", None
        ratio = median(one.seconds / several.seconds for several, one in pairs)
        return f"{ratio:.2f} times on {len(pairs)}", ratio >= least

    return Row(name, f"{least:g} times one thread, on runs over 2 s", sample, judge)


def quality(name: str, job: Job, known: Sequence[float], least: float) -> Row:
    """The value against the best known: the recorded one of that seed, or that of a run ten times as long."""

    def sample(run, seed):
        own, longer = run(job), run(replace(job, limit=10 * job.limit))
        return own, max(own.value, longer.value, known[seed])

    def judge(samples):
        worst = min(own.value / best for own, best in samples)
        return f"at worst {worst:.2%}", worst >= least

    return Row(name, f"{least:.1%} of the best known", sample, judge, most_seeds=len(known))


def early_value(name: str, job: Job, seconds: float, least: float) -> Row:
    """The value against that of a run of so many seconds."""

    def judge(samples):
        worst = min(own.value / max(own.value, longer.value) for own, longer in samples)
        return f"at worst {worst:.2%}", worst >= least

    target = f"{least:.1%} of the value after {seconds:g} s"
    return Row(name, target, _running(job, replace(job, limit=seconds)), judge, slow=True)


def reaches(name: str, job: Job, least: float) -> Row:
    def judge(samples):
        worst = min(result.value for result in _own(samples))
        return f"at worst {worst:g}", worst >= least

    return Row(name, f"{least:g} in {job.limit:g} s", _running(job), judge, slow=True)


def gap(name: str, job: Job) -> Row:
    def judge(samples):
        return f"{median(result.gap for result in _own(samples)):.1%}", None

    return Row(name, "", _running(job), judge, slow=True)


def gaps(name: str, job: Job, most: dict[float, float]) -> Row:
    """The median gap at some times within one run. `most` has the target at each."""

    def judge(samples):
        typical = {at: median(result.gap_at(at) for result in _own(samples)) for at in GAP_TIMES}
        figure = ", ".join(f"{gap:.1%} at {at:g} s" for at, gap in typical.items() if at <= job.limit)
        return figure, all(typical[at] <= gap for at, gap in most.items())

    target = ", ".join(f"{100 * gap:g}% at {at:g} s" for at, gap in most.items())
    return Row(name, target, _running(job), judge, most_seeds=5)


def beats(name: str, job: Job, rival: Job, memory: float | None = None) -> Row:
    def judge(samples):
        wins = sum(own.value > other.value for own, other in samples)
        share = median(other.value / own.value if own.value else 1 for own, other in samples)
        fits = memory is None or all(own.memory < memory for own in _own(samples))
        return f"wins {wins} of {len(samples)}; the other scores {share:.1%}", wins == len(samples) and fits

    target = "a higher value" + (f", under {megabytes(memory)}" if memory else "")
    return Row(name, target, _running(job, rival), judge, slow=True)


def keeps_up(name: str, job: Job, rival: Job) -> Row:
    """The runner checks the bound against the rival's value too."""

    def judge(samples):
        wins = sum(own.value >= other.value for own, other in samples)
        share = median(other.value / own.value if own.value else 1 for own, other in samples)
        gap = median(result.gap for result in _own(samples))
        return f"{wins} of {len(samples)}; the other scores {share:.1%}; gap {gap:.1%}", wins == len(samples)

    return Row(name, "a value at least as high", _running(job, rival), judge, slow=True)


def beside(name: str, job: Job, default: Job) -> Row:
    """Any solver's true value, as a share of the default solver's."""

    def judge(samples):
        shares = [own.value / other.value if other.value else 1 for own, other in samples]
        return f"value {median(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})", None

    return Row(name, "", _running(job, default), judge, slow=True)


def growth(name: str, job: Job, smaller: Job) -> Row:
    """How the time to a first allocation and the memory grow with the weight table."""
    factor = job.case.n_agents * job.case.n_objects / (smaller.case.n_agents * smaller.case.n_objects)

    def first(result):
        return next((seconds for seconds, value, _ in result.trace if value is not None), float("inf"))

    def judge(samples):
        time = median(first(own) / first(other) for own, other in samples)
        memory = median(own.memory / other.memory for own, other in samples)
        at = duration(median(map(first, _own(samples))))
        return f"first at {at}: {time:.1f} times; memory {memory:.1f} times", max(
            time, memory
        ) <= 1.5 * factor

    return Row(name, f"about {factor:g} times {smaller.case}", _running(job, smaller), judge, slow=True)


def punctual(name: str, job: Job) -> Row:
    allowed = 1.1 * job.limit + 0.1

    def judge(samples):
        worst = max(result.seconds for result in _own(samples))
        return duration(worst), worst <= allowed

    return Row(name, f"back in {duration(allowed)}", _running(job), judge, slow=True)
