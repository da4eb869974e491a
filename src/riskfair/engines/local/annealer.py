"""One thread's schedule: rounds of annealing that grow longer, each starting from the best allocation."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import count

import numpy as np

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.local._kernels import Candidates, NeighbourhoodSearch
from riskfair.engines.local.parameters import Parameters
from riskfair.engines.local.scorers import evaluation_work, make_scorer
from riskfair.engines.start import Repair
from riskfair.model.arrays import Floats, Indices


class Annealer:
    """The schedule is a generator, which yields wherever the granted work may have run out."""

    def __init__(
        self,
        task: Task,
        record: Record,
        seat: int,
        rates_and_sizes: tuple[Floats, Floats],
        parameters: Parameters,
    ) -> None:
        instance, (rates, sizes) = task.instance, rates_and_sizes
        self._task, self._record, self._parameters = task, record, parameters
        self._scorer = make_scorer(task, parameters)
        candidates = Candidates(instance, rates, parameters.candidates)
        evaluator, heats = Evaluator(instance, task.welfare), sizes**parameters.size_power
        seed = (task.seed + (seat << 40)) % 2**64
        self._search = NeighbourhoodSearch(instance, self._scorer, candidates, record, evaluator, heats, seed)
        self._evaluation_work = evaluation_work(task)
        self._granted = 0.0
        self._seen: set[int] = set()  # hashes of the rounds' results
        self._offered_at = 0.0  # in work
        self._unoffered: Indices | None = None  # better than the incumbent, as far as the scorer can tell
        self._merit_to_beat = math.inf  # on the scorer's present scales
        self._consulted = 0  # the version of the incumbent whose neighbours the record has judged

    def run(self, steps: Iterator[None], work: float) -> None:
        """Resume `rounds()`. The caller holds them, so that no reference cycle keeps the rows alive."""
        trials = self._search.trials
        self._granted += work
        while self._scorer.work < self._granted and not self._record.stopped:
            next(steps)
            # Gains are shared on the way, so that little is lost when a long round is halted.
            if self._scorer.work > self._offered_at + 4 * self._evaluation_work:
                if self._search.best_merit > self._merit_to_beat:
                    self._merit_to_beat = self._search.best_merit + self._scorer.noise
                    self._unoffered = self._search.best
                if self._unoffered is not None:
                    self._offer(self._unoffered)
        self._record.count("exchanges", self._search.trials - trials)

    def rounds(self) -> Iterator[None]:
        search, record, noise = self._search, self._record, self._scorer.noise
        leximin, parameters = self._task.welfare.lexicographic, self._parameters
        version, home, sweeps = record.version, self._incumbent(), parameters.first_sweeps
        first_merit = self._load(home, 1)
        yield from self._descend(3e4 * len(home))
        if search.best_merit > first_merit + noise:
            home = self._unoffered = search.best
        # With few objects, many short and hot rounds do best.
        growth, boldness = min(1 + len(home) / 100, parameters.growth), 2.0 if len(home) <= 16 else 1.0
        returns = 0  # it grows, with the boldness, while rounds fall back to where they began
        for number in count():
            if version != record.version:
                version, home = record.version, self._best_known()
            lenient, bold = leximin and number % 4 in (1, 2), number % 2 == 1
            home_merit = self._load(home, 1, lenient)
            if leximin or number in (0, 3) or number % 8 == 7:
                typical_loss, sweep = search.survey()
            if returns == parameters.most_returns:  # the rules, or the landscape, may trap the search here
                search.load(self._shuffled(home))
                returns = 0
            length = sweeps * sweep
            heat = (
                parameters.heat * (max(boldness, 1.5) if bold else boldness) * 3 ** (search.uniform() - 0.5)
            )
            yield from self._anneal(length, heat * typical_loss)
            yield from self._descend(length / 2)

            found, merit = search.owners, self._scorer.merit
            if not lenient and search.best_merit > max(merit, home_merit) + noise:
                found, merit = search.best, search.best_merit
            if abs(merit - home_merit) < 30 * noise:
                boldness, returns = min(1.4 * boldness, 8), returns + 1
            elif merit < home_merit and not bold:
                boldness = max(0.85 * boldness, 0.4)
            if (lenient or merit > home_merit - parameters.close) and self._is_new(found):
                search.load(found)
                search.redivide(min(length / 10, parameters.stretch), parameters.most_splits)
                found = search.owners if lenient else search.best
                if lenient or 20 * self._evaluation_work < length:
                    if self._unoffered is not None:
                        self._offer(self._unoffered)
                    self._offer(found)
                    if record.value == 0 and merit > home_merit:  # it cannot order values that underflow
                        home = found
                else:
                    home = yield from self._refine(found, home, length / 2)
            if leximin or len(home) <= parameters.most_consulted_objects:
                yield from self._consult(length / 2)
            self._granted -= parameters.round_work
            sweeps *= growth
            yield

    def _anneal(self, length: float, hot: float) -> Iterator[None]:
        began, cooling = self._scorer.work, self._parameters.cooling
        while (done := (self._scorer.work - began) / length) < 1:
            part = min(1 - done, self._stretch() / length) + 1e-6
            self._search.anneal(part * length, hot / cooling**done, hot / cooling ** (done + part))
            yield

    def _descend(self, work: float, step: Callable[[float], bool] | None = None) -> Iterator[None]:
        step, end = step or self._search.descend, self._scorer.work + work
        while (left := end - self._scorer.work) > 0 and not step(min(left, self._stretch()) + 1):
            yield

    def _refine(self, found: Indices, home: Indices, work: float) -> Generator[None, None, Indices]:
        """Where the exact value is dear, let a descent in finer detail tell whether `found` is better."""
        home_merit = self._load(home, self._parameters.fine)
        if self._search.load(found) < home_merit - self._parameters.close / 10:
            return home
        yield from self._descend(work)
        if self._search.best_merit <= home_merit + self._scorer.noise:
            return home
        self._unoffered, self._merit_to_beat = self._search.best, math.inf
        return self._unoffered

    def _consult(self, work: float) -> Iterator[None]:
        """Let the record judge a new incumbent's close neighbours, which settles what scorers cannot see."""
        if self._consulted != self._record.version and 5 * self._evaluation_work < work:
            self._consulted = self._record.version
            self._load(self._incumbent(), 1)
            self._merit_to_beat = math.inf
            step = partial(
                self._search.consult, tolerance=self._parameters.close, evaluation_work=self._evaluation_work
            )
            yield from self._descend(work, step)

    def _stretch(self) -> float:
        return max(
            min(self._granted - self._scorer.work, max(self._parameters.stretch, 4 * self._evaluation_work)),
            0,
        )

    def _load(self, owners: Indices, detail: float, lenient: bool = False) -> float:
        merit = self._search.load(owners, detail, lenient)
        self._merit_to_beat = math.inf if lenient else merit + self._scorer.noise
        return merit

    def _incumbent(self) -> Indices:
        owners = self._record.owners
        assert owners is not None
        return owners

    def _best_known(self) -> Indices:
        incumbent, own = self._incumbent(), self._unoffered
        if own is not None and self._load(own, self._parameters.fine) > self._search.load(incumbent):
            return own
        self._unoffered = None
        return incumbent

    def _shuffled(self, owners: Indices) -> Indices:
        keys = [self._search.uniform() for _ in range(len(owners))]
        repaired = Repair(self._task, self._record).repair(owners[np.argsort(keys)], 100 * len(owners))
        self._granted -= 3 * self._parameters.round_work + 10 * self._task.instance.weights.size
        return owners if repaired is None else repaired

    def _is_new(self, owners: Indices) -> bool:
        if len(self._seen) > self._parameters.most_remembered:
            self._seen.clear()
        known = len(self._seen)
        self._seen.add(hash(tuple(owners.tolist())))  # unlike that of bytes, the same in every process
        return len(self._seen) > known

    def _offer(self, owners: Indices) -> None:
        self._granted -= self._evaluation_work
        self._offered_at, self._unoffered = self._scorer.work, None
        self._record.offer(owners)
