"""One thread's schedule: rounds of annealing that grow longer, each starting from the best allocation."""

import math
from collections.abc import Iterator

import numpy as np

from riskfair._core import Evaluator
from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.local._suitors import Suitors
from riskfair.methods.local._tune import P
from riskfair.methods.local._walker import Walker
from riskfair.methods.local.scorers import make_scorer
from riskfair.model.instance import Floats, Indices
from riskfair.model.welfare import Welfare

Steps = Iterator[None]


class Annealer:
    """The schedule is a generator, which yields wherever the granted work may have run out."""

    def __init__(self, task: Task, record: Record, worker: int, rates: Floats | None, memory: float) -> None:
        instance = task.instance
        self._task, self._record = task, record
        self._scorer = make_scorer(instance, task.welfare, memory)
        self._walker = Walker(
            instance,
            self._scorer,
            Suitors(instance, rates, P["suitors"]),
            record,
            Evaluator(instance, task.welfare),
            (task.seed + (worker << 40)) % 2**64,
        )
        self._granted = 0.0
        self._extra = 0.0
        self._steps = None
        self._seen = set()
        self._version = 0
        self._consulted = 0
        self._offered_at = 0.0
        self._known_merit = math.inf

    @property
    def _left(self) -> float:
        return self._granted - self._scorer.work - self._extra

    def run(self, work: float) -> None:
        self._granted += work
        self._steps = self._steps or self._rounds()
        trials = self._walker.trials
        while self._left > 0 and not self._record.stopped:
            next(self._steps)
        if self._walker.best_merit > self._known_merit + self._scorer.noise:
            if self._scorer.work - self._offered_at > 5 * self._cost:
                self._known_merit = self._walker.best_merit
                self._offer(self._walker.best)
        self._record.count("exchanges", self._walker.trials - trials)

    def _offer(self, owners):
        key = hash(owners.tobytes())
        if key in self._seen:
            return False
        self._seen.add(key)
        self._extra += self._cost
        self._offered_at = self._scorer.work
        return self._record.offer(owners)

    def _rounds(self) -> Steps:
        walker, record, instance = self._walker, self._record, self._task.instance
        sweeps = P["first"]
        number = 0
        n, l = instance.weights.shape
        while True:
            start = record.owners
            self._cost = 2000 + instance.n_regimes * (l * 5 + (instance.n_grades > 1) * 30 * n * min(2 ** min(l / n + 1, 30), 2e6 / n))
            lenient = self._task.welfare is Welfare.LEXIMIN and number % 2 == 1
            self._known_merit = walker.load(start, 1, lenient)
            walker.draw_suitors()
            if number == 0:
                while not walker.descend(self._left):
                    yield
            before, trials = self._scorer.work, walker.trials
            losses = walker.survey(1e7)
            sweep = (self._scorer.work - before)
            if len(losses) == 2048:
                sweep = max(sweep, l * 30 * sweep / 2048)
            losses.sort()
            hot = P["hot"] * (losses[int(P["q"] * len(losses))] if len(losses) else 1e-6) * P["vary"] ** (walker.uniform() - 0.5)
            length = sweeps * sweep
            began = self._scorer.work
            while (done := (self._scorer.work - began) / length) < 1:
                part = min(1 - done, self._left / length) + 1e-9
                walker.anneal(part * length, hot * P["cool"] ** -done, hot * P["cool"] ** -(done + part))
                yield
            while not walker.descend(self._left):
                yield
            if P["rediv"]:
                walker.redivide(P["rediv"] * length, P["splits"])
            found = walker.owners if lenient else walker.best
            near = lenient or walker.best_merit > self._known_merit - P["tol"]
            if near and hash(found.tobytes()) not in self._seen:
                if self._cost * 20 < sweep * 10:
                    self._offer(found)
                else:
                    self._known_merit = math.inf
                    walker.load(found, P["fine"], lenient)
                    while not walker.descend(self._left):
                        yield
                    merit, better = walker.best_merit, walker.best
                    if lenient or merit > walker.load(record.owners) - 1e-5:
                        self._offer(better)
                    self._seen.add(hash(found.tobytes()))
            self._known_merit = math.inf
            if self._consulted != record.version and self._cost * 20 < length:
                walker.load(record.owners, 1)
                walker.consult(length, P["tol"], self._cost)
                self._consulted = record.version
            self._extra += 40000
            sweeps = min(sweeps * P["growth"], P["longest"])
            number += 1
            yield
