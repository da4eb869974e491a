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
from riskfair.methods.local._walker import Walker
from riskfair.methods.local.scorers import evaluation_work, make_scorer
from riskfair.methods.start.allocation import Mender
from riskfair.model.instance import Floats, Indices
from riskfair.model.welfare import Welfare

# Work is counted in units of about a nanosecond.
_ROUND_WORK = 3e4  # the Python in a round
_STRETCH = 2e7  # between looks at whether there is something to offer

_FIRST_SWEEPS, _GROWTH = 3.0, 1.3  # a round's length
_HEAT, _COOLING = 0.4, 4.0  # a round starts at this share of a typical loss, and cools by this factor
_MOST_RETURNS = 3  # to the same allocation, before a round starts from a shuffled one
_SUITORS = 3
_SIZE_POWER = 0.4  # large objects freeze first, so they are kept warmer
_CLOSE = 2e-3  # the scorers cannot order values that are closer than this
_FINE = 4.0  # the detail that settles close calls
_MOST_SPLITS = 128  # in one exact re-division
_MOST_CONSULTED_OBJECTS = 128
_MOST_REMEMBERED = 10_000


class Annealer:
    """The schedule is a generator, which yields wherever the granted work may have run out."""

    def __init__(self, task: Task, record: Record, worker: int, market: tuple[Floats, Floats], memory: float):
        instance, (rates, sizes) = task.instance, market
        self._task, self._record = task, record
        self._scorer = make_scorer(instance, task.welfare, memory)
        suitors, evaluator = Suitors(instance, rates, _SUITORS), Evaluator(instance, task.welfare)
        seed = (task.seed + (worker << 40)) % 2**64
        self._walker = Walker(instance, self._scorer, suitors, record, evaluator, sizes**_SIZE_POWER, seed)
        self._evaluation_work = evaluation_work(instance, task.welfare)
        self._granted = 0.0
        self._seen: set[int] = set()  # hashes of the rounds' results
        self._offered_at = 0.0  # in work
        self._unoffered: Indices | None = None  # better than the incumbent, as far as the scorer can tell
        self._merit_to_beat = math.inf  # on the scorer's present scales
        self._consulted = 0  # the version of the incumbent whose neighbours the record has judged

    def run(self, steps: Iterator[None], work: float) -> None:
        """Resume `rounds()`. The caller holds them, so that no reference cycle keeps the rows alive."""
        trials = self._walker.trials
        self._granted += work
        while self._scorer.work < self._granted and not self._record.stopped:
            next(steps)
            # Gains are shared on the way, so that little is lost when a long round is halted.
            if self._scorer.work > self._offered_at + 4 * self._evaluation_work:
                if self._walker.best_merit > self._merit_to_beat:
                    self._merit_to_beat = self._walker.best_merit + self._scorer.noise
                    self._unoffered = self._walker.best
                if self._unoffered is not None:
                    self._offer(self._unoffered)
        self._record.count("exchanges", self._walker.trials - trials)

    def rounds(self) -> Iterator[None]:
        walker, record, noise = self._walker, self._record, self._scorer.noise
        leximin = self._task.welfare is Welfare.LEXIMIN
        version, home, sweeps = record.version, self._incumbent(), _FIRST_SWEEPS
        first_merit = self._load(home, 1)
        yield from self._descend(3e4 * len(home))
        if walker.best_merit > first_merit + noise:
            home = self._unoffered = walker.best
        # With few objects, many short and hot rounds do best.
        growth, boldness = min(1 + len(home) / 100, _GROWTH), 2.0 if len(home) <= 16 else 1.0
        returns = 0  # it grows, with the boldness, while rounds fall back to where they began
        for number in count():
            if version != record.version:
                version, home = record.version, self._best_known()
            lenient, bold = leximin and number % 4 in (1, 2), number % 2 == 1
            home_merit = self._load(home, 1, lenient)
            if leximin or number in (0, 3) or number % 8 == 7:
                typical_loss, sweep = walker.survey()
            if returns == _MOST_RETURNS:  # the rules, or the lie of the land, may wall this allocation in
                walker.load(self._shuffled(home))
                returns = 0
            length = sweeps * sweep
            heat = _HEAT * (max(boldness, 1.5) if bold else boldness) * 3 ** (walker.uniform() - 0.5)
            yield from self._anneal(length, heat * typical_loss)
            yield from self._descend(length / 2)

            found, merit = walker.owners, self._scorer.merit
            if not lenient and walker.best_merit > max(merit, home_merit) + noise:
                found, merit = walker.best, walker.best_merit
            if abs(merit - home_merit) < 30 * noise:
                boldness, returns = min(1.4 * boldness, 8), returns + 1
            elif merit < home_merit and not bold:
                boldness = max(0.85 * boldness, 0.4)
            if (lenient or merit > home_merit - _CLOSE) and self._is_new(found):
                walker.load(found)
                walker.redivide(min(length / 10, _STRETCH), _MOST_SPLITS)
                found = walker.owners if lenient else walker.best
                if lenient or 20 * self._evaluation_work < length:
                    if self._unoffered is not None:
                        self._offer(self._unoffered)
                    self._offer(found)
                    if record.value == 0 and merit > home_merit:  # it cannot order values that underflow
                        home = found
                else:
                    home = yield from self._refine(found, home, length / 2)
            if leximin or len(home) <= _MOST_CONSULTED_OBJECTS:
                yield from self._consult(length / 2)
            self._granted -= _ROUND_WORK
            sweeps *= growth
            yield

    def _anneal(self, length: float, hot: float) -> Iterator[None]:
        began = self._scorer.work
        while (done := (self._scorer.work - began) / length) < 1:
            part = min(1 - done, self._stretch() / length) + 1e-6
            self._walker.anneal(part * length, hot / _COOLING**done, hot / _COOLING ** (done + part))
            yield

    def _descend(self, work: float, step: Callable[[float], bool] | None = None) -> Iterator[None]:
        step, end = step or self._walker.descend, self._scorer.work + work
        while (left := end - self._scorer.work) > 0 and not step(min(left, self._stretch()) + 1):
            yield

    def _refine(self, found: Indices, home: Indices, work: float) -> Generator[None, None, Indices]:
        """Where the exact value is dear, let a descent in finer detail tell whether `found` is better."""
        home_merit = self._load(home, _FINE)
        if self._walker.load(found) < home_merit - _CLOSE / 10:
            return home
        yield from self._descend(work)
        if self._walker.best_merit <= home_merit + self._scorer.noise:
            return home
        self._unoffered, self._merit_to_beat = self._walker.best, math.inf
        return self._unoffered

    def _consult(self, work: float) -> Iterator[None]:
        """Let the record judge a new incumbent's close neighbours, which settles what scorers cannot see."""
        if self._consulted != self._record.version and 5 * self._evaluation_work < work:
            self._consulted = self._record.version
            self._load(self._incumbent(), 1)
            self._merit_to_beat = math.inf
            step = partial(self._walker.consult, tolerance=_CLOSE, evaluation_work=self._evaluation_work)
            yield from self._descend(work, step)

    def _stretch(self) -> float:
        return max(min(self._granted - self._scorer.work, max(_STRETCH, 4 * self._evaluation_work)), 0)

    def _load(self, owners: Indices, detail: float, lenient: bool = False) -> float:
        merit = self._walker.load(owners, detail, lenient)
        self._merit_to_beat = math.inf if lenient else merit + self._scorer.noise
        return merit

    def _incumbent(self) -> Indices:
        owners = self._record.owners
        assert owners is not None
        return owners

    def _best_known(self) -> Indices:
        incumbent, own = self._incumbent(), self._unoffered
        if own is not None and self._load(own, _FINE) > self._walker.load(incumbent):
            return own
        self._unoffered = None
        return incumbent

    def _shuffled(self, owners: Indices) -> Indices:
        keys = [self._walker.uniform() for _ in range(len(owners))]
        mended = Mender(self._task, self._record).mend(owners[np.argsort(keys)], 100 * len(owners))
        self._granted -= 3 * _ROUND_WORK + 10 * self._task.instance.weights.size
        return owners if mended is None else mended

    def _is_new(self, owners: Indices) -> bool:
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        known = len(self._seen)
        self._seen.add(hash(tuple(owners.tolist())))  # unlike that of bytes, the same in every process
        return len(self._seen) > known

    def _offer(self, owners: Indices) -> None:
        self._granted -= self._evaluation_work
        self._offered_at, self._unoffered = self._scorer.work, None
        self._record.offer(owners)
