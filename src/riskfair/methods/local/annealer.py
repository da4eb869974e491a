"""One thread's schedule: rounds of annealing that grow longer, each starting from the best allocation."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import count

import numpy as np

from riskfair._core import Evaluator
from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.local._suitors import Suitors
from riskfair.methods.local._tune import P
from riskfair.methods.local._walker import Walker
from riskfair.methods.local.scorers import make_scorer
from riskfair.methods.start.allocation import Mender
from riskfair.model.instance import Floats, Indices, Instance
from riskfair.model.welfare import Welfare

# Work is counted in units of about a nanosecond.
_ROUND_WORK = 4e4  # the Python in a round
_LEAST_STRETCH = 2e7  # between looks at whether there is something to offer
_MOST_REMEMBERED = 10_000


class Annealer:
    """The schedule is a generator, which yields wherever the granted work may have run out."""

    def __init__(self, task: Task, record: Record, worker: int, market: tuple[Floats, Floats], memory: float):
        instance, (rates, sizes) = task.instance, market
        self._task, self._record = task, record
        self._scorer = make_scorer(instance, task.welfare, memory)
        suitors = Suitors(instance, rates, P["suitors"])
        evaluator = Evaluator(instance, task.welfare)
        seed = (task.seed + (worker << 40)) % 2**64
        self._walker = Walker(instance, self._scorer, suitors, record, evaluator, sizes ** P["gamma"], seed)
        self._evaluation_work = _evaluation_work(instance, task.welfare)
        self._steps: Iterator[None] | None = None
        self._granted = 0.0
        self._seen: set[int] = set()  # hashes of allocations
        self._offered_at = 0.0  # in work
        self._unoffered: Indices | None = None  # better than the incumbent, as far as the scorer can tell
        self._merit_to_beat = math.inf  # on the scorer's present scales

    def run(self, work: float) -> None:
        trials = self._walker.trials
        self._granted += work
        self._steps = self._steps or self._rounds()
        while self._scorer.work < self._granted and not self._record.stopped:
            next(self._steps)
            # Gains are shared on the way, so that little is lost when a long round is halted.
            if self._scorer.work > self._offered_at + 4 * self._evaluation_work:
                if self._walker.best_merit > self._merit_to_beat:
                    self._merit_to_beat = self._walker.best_merit + self._scorer.noise
                    self._unoffered = self._walker.best
                if self._unoffered is not None:
                    self._offer(self._unoffered)
        self._record.count("exchanges", self._walker.trials - trials)

    def _rounds(self) -> Iterator[None]:
        walker, record = self._walker, self._record
        leximin = self._task.welfare is Welfare.LEXIMIN
        consults = leximin or self._task.instance.n_objects <= 128
        consult = partial(walker.consult, tolerance=P["tol"], evaluation_work=self._evaluation_work)
        home = record.owners
        version = consulted = returns = 0
        sweeps, boldness = P["first"], 1.0
        for number in count():
            if version != record.version:
                version, home = record.version, self._better_of(record.owners, self._unoffered)
            lenient, bold = leximin and number % 4 in (1, 2), number % 2 == 1
            home_merit = self._load(home, 1, lenient)
            if number == 0:
                yield from self._descend(4 * walker.survey()[1])
            if leximin or number & (number - 1) == 0:
                typical, sweep = walker.survey()
            if returns >= 3:
                walker.load(self._shuffled(home))
                returns = 0
            hot = P["hot"] * typical * (max(boldness, P["bold"]) if bold else boldness)
            yield from self._anneal(sweeps * sweep, hot * P["vary"] ** (walker.uniform() - 0.5))
            yield from self._descend(P['desc'] * sweeps * sweep)

            found, merit = walker.owners, self._scorer.merit
            if not lenient and walker.best_merit > max(merit, home_merit) + self._scorer.noise:
                found, merit = walker.best, walker.best_merit
            if abs(merit - home_merit) < 30 * self._scorer.noise:
                boldness, returns = min(boldness * P["up"], 8), returns + 1
            elif merit < home_merit and not bold:
                boldness = max(boldness * P["down"], P["lo"])
            if (lenient or merit > home_merit - P["tol"]) and self._is_new(found):
                walker.load(found)
                walker.redivide(min(P["rediv"] * sweeps * sweep, _LEAST_STRETCH), P["splits"])
                if lenient or 20 * self._evaluation_work < sweeps * sweep:
                    self._offer(walker.owners)
                    if record.value == 0 and merit > home_merit:  # it cannot tell values that underflow
                        home = walker.owners
                else:
                    home = yield from self._refine(walker.owners, home, P['ref'] * sweeps * sweep)
            if consults and consulted != record.version and 10 * self._evaluation_work < sweeps * sweep:
                consulted = record.version
                self._load(record.owners, 1, lenient=False)
                self._merit_to_beat = math.inf
                yield from self._descend(sweeps * sweep / 2, consult)
            self._granted -= _ROUND_WORK
            sweeps *= P["growth"]
            yield

    def _refine(self, found: Indices, home: Indices, work: float) -> Generator[None, None, Indices]:
        """Where the exact value is dear, let a descent in finer detail tell whether `found` is better."""
        home_merit = self._load(home, P["fine"], lenient=False)
        if self._walker.load(found) < home_merit - P["tol"] / 10:
            return home
        yield from self._descend(work)
        if self._walker.best_merit <= home_merit + self._scorer.noise:
            return home
        self._unoffered, self._merit_to_beat = self._walker.best, math.inf
        return self._unoffered

    def _better_of(self, incumbent: Indices, own: Indices | None) -> Indices:
        if own is not None and self._load(incumbent, P["fine"], lenient=False) < self._walker.load(own):
            return own
        self._unoffered = None
        return incumbent

    def _stretch(self) -> float:
        return min(self._granted - self._scorer.work, max(_LEAST_STRETCH, 10 * self._evaluation_work))

    def _anneal(self, length: float, hot: float) -> Iterator[None]:
        began = self._scorer.work
        while (done := (self._scorer.work - began) / length) < 1:
            part = min(1 - done, max(self._stretch(), 1) / length)
            self._walker.anneal(part * length, hot / P["cool"] ** done, hot / P["cool"] ** (done + part))
            yield

    def _descend(self, work: float, step: Callable[[float], bool] | None = None) -> Iterator[None]:
        end = self._scorer.work + work
        while (left := end - self._scorer.work) > 0 and not (step or self._walker.descend)(min(left, self._stretch())):
            yield

    def _load(self, owners: Indices, detail: float, lenient: bool) -> float:
        merit = self._walker.load(owners, detail, lenient)
        self._merit_to_beat = math.inf if lenient else merit + self._scorer.noise
        return merit

    def _shuffled(self, owners: Indices) -> Indices:
        keys = [self._walker.uniform() for _ in range(len(owners))]
        mended = Mender(self._task, self._record).mend(owners[np.argsort(keys)], 100 * len(owners))
        self._granted -= 2 * _ROUND_WORK + 10 * self._task.instance.weights.size
        return owners if mended is None else mended

    def _is_new(self, owners: Indices) -> bool:
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        known = len(self._seen)
        self._seen.add(hash(owners.tobytes()))
        return len(self._seen) > known

    def _offer(self, owners: Indices) -> None:
        self._granted -= self._evaluation_work
        self._offered_at, self._unoffered = self._scorer.work, None
        self._record.offer(owners)


def _evaluation_work(instance: Instance, welfare: Welfare) -> float:
    """Roughly what the record's exact evaluation of an even allocation costs."""
    n_agents, n_objects = instance.weights.shape
    if welfare is Welfare.UTILITARIAN:
        return 500 + 10 * n_objects
    if instance.n_grades == 1:
        return 500 + instance.n_regimes * (2 * n_objects + 15 * n_agents)
    size = min(n_objects / n_agents + 0.5, int(instance.max_objects.max()))
    outcomes = min(instance.n_grades ** min(size, 24), max(6e6 / (n_agents * instance.n_regimes), 4096))
    if outcomes > 512 and instance.probabilities is not None:
        sample = instance.weights[:16, :256]
        if (sample % 1 == 0).all():
            outcomes = min(outcomes, size * float(sample.max()) * (0.5 + size / 50))
    ranking = 1 + n_agents / 2 if welfare is Welfare.LEXIMIN else 1
    return float(500 + instance.n_regimes * n_agents * (100 + 20 * outcomes) * ranking)
