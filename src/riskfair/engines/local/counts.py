"""Simulated annealing for any supply and limits, in rounds of growing length on each thread."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import CountMatrix, Record
from riskfair.engines.common.engine import COUNTS_SCOPE, THREAD_BYTES, Engine, SteppedEngine
from riskfair.engines.common.states import n_states
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import in_threads
from riskfair.engines.local._kernels import CountAnnealer, CountScorer, CountWalk, MeanScorer, SampleScorer
from riskfair.engines.local.sample import sample_of
from riskfair.engines.start import greedy_counts
from riskfair.model.arrays import Floats
from riskfair.model.welfare import Aggregate


@dataclass(frozen=True)
class Parameters:
    """Work is counted in about nanoseconds. Heat is a share of a typical loss."""

    work_per_effort: float = 1e6
    least_threaded_effort: float = 2.0
    round_work: float = 2e5  # the Python in a round
    step_work: float = 2e7  # between two looks at whether there is something to offer
    first_work: float = 2e4  # of the first round, for each pair of an agent and an object that she may hold
    growth: float = 1.25
    most_growth: float = 100.0
    heats: tuple[float, ...] = (0.15, 0.05, 0.3, 0.02)  # at which rounds start, in turn
    coldest: float = 0.004
    n_stages: int = 10
    softest: float = 0.6  # in gains of a typical object
    first_states: int = 256
    most_states: int = 4096
    most_levels: int = 1 << 16  # states times agents
    most_qualities: float = 4e6  # states times objects
    many_agents: int = 8  # a sample misleads them more, so every other round is on the expected utilities
    polish: float = 0.25  # the share of a round in which the exact evaluator judges


PARAMETERS = Parameters()


class CountSearch(Engine):
    """Improves the record's incumbent, or looks for one that obeys the rules. It proves nothing."""

    name = "annealing"
    scope = COUNTS_SCOPE

    def __init__(self, task: Task, record: Record, parameters: Parameters = PARAMETERS) -> None:
        super().__init__(task, record)
        self._parameters = parameters
        self._walks = [
            _Walk(task, record, _rounds(task, record, seat, parameters), parameters.work_per_effort)
            for seat in range(task.threads)
        ]

    @classmethod
    def bytes_per_thread(cls, task: Task) -> float:
        return super().bytes_per_thread(task) + THREAD_BYTES + 50 * task.instance.weights.size

    def run(self, effort: float) -> None:
        threads = len(self._walks) if effort >= self._parameters.least_threaded_effort else 1
        in_threads(threads, lambda seat: self._walks[seat].run(effort), self.record)


class _Walk(SteppedEngine):
    name, scope = CountSearch.name, CountSearch.scope


def _rounds(task: Task, record: Record, seat: int, parameters: Parameters) -> Iterator[float]:
    instance, constraints = task.instance, task.presolve.constraints
    n_pairs = np.count_nonzero(constraints.highest > constraints.lowest)
    if not n_pairs:
        return
    rng, matrix = np.random.default_rng([task.seed, seat]), CountMatrix(constraints)
    walk = CountWalk(matrix, instance.dependence, int(rng.integers(2**63)))
    evaluator, scoring = Evaluator(instance, task.welfare), (matrix, instance, task.welfare, *_scaled(task))
    is_sure = task.welfare.linear or instance.n_regimes * instance.n_grades == 1
    memory = task.memory_limit / task.threads / 80
    most_states = min(
        parameters.most_states,
        max(parameters.most_levels / instance.n_agents, 64),
        max(min(parameters.most_qualities, memory) / (instance.n_objects + instance.n_agents), 16),
    )
    is_exact = is_sure or n_states(instance) <= int(most_states)
    if record.counts is None:
        matrix.load(greedy_counts(task))
    for number in count():
        length = min(parameters.growth ** min(number, 100), parameters.most_growth)
        work = max(parameters.first_work * n_pairs * length, parameters.round_work)
        scorer: CountScorer
        on_means = (
            is_sure or not record.version or (instance.n_agents > parameters.many_agents and number % 2 == 0)
        )
        if on_means:
            scorer = MeanScorer(*scoring)
        else:
            size = int(most_states if is_exact else min(parameters.first_states * length**0.6, most_states))
            scorer = SampleScorer(*scoring, sample_of(instance, size, rng))
            yield 30.0 * size * instance.n_objects
        if (counts := record.counts) is not None:
            matrix.load(counts.clip(None, constraints.highest))
        annealer = CountAnnealer(walk, scorer, record)
        heat = parameters.heats[(number + seat) % len(parameters.heats)]
        yield from _cool(annealer, record, heat, work, task.presolve.evaluation_work, parameters)
        if record.version and not on_means and not is_exact:
            for _ in range(1 + int(parameters.polish * work / parameters.step_work)):
                budget = min(parameters.polish * work, parameters.step_work)
                yield annealer.polish(evaluator, task.presolve.evaluation_work, budget)


def _cool(
    annealer: CountAnnealer,
    record: Record,
    hottest: float,
    work: float,
    offering: float,
    parameters: Parameters,
) -> Iterator[float]:
    n_steps = max(parameters.n_stages, int(work / parameters.step_work))
    unoffered, offered = 0.0, np.empty(0, np.intc)
    for step, heat in enumerate(np.geomspace(hottest, parameters.coldest, n_steps).tolist()):
        done = annealer.anneal(heat, parameters.softest * (heat / hottest) ** 0.5, work / n_steps)
        unoffered += done
        if step == n_steps - 1 or unoffered > max(parameters.step_work, 10 * offering) or not record.version:
            if (best := annealer.best) is not None and not np.array_equal(best, offered):
                record.offer(offered := best)
                done += offering
            unoffered = 0.0
        yield done + parameters.round_work / n_steps


def _scaled(task: Task) -> tuple[Floats, Floats]:
    """Gains and endowments per unit of entitlement: a typical object's is 1, or under Nash all of hers.

    With targets, an endowment is counted from hers.
    """
    instance, highest = task.instance, task.presolve.constraints.highest
    shares = np.where(instance.entitlements > 0, instance.entitlements, np.inf)
    gains, endowments = instance.gains / shares[:, np.newaxis] * (highest > 0), instance.endowments / shares
    if task.welfare.aggregate == Aggregate.PRODUCT:
        totals = (gains.clip(0) * highest).sum(axis=1) + endowments.clip(0)
        totals[totals == 0] = 1
        return gains / totals[:, np.newaxis], endowments / totals
    sizes = np.abs(gains[gains != 0])
    scale = float(sizes.max(initial=0) and sizes.max() * (sizes / sizes.max()).mean()) or 1.0
    with np.errstate(over="ignore"):
        lowest = endowments[instance.entitlements > 0].min()
        origins = instance.targets / shares if instance.targets is not None else lowest
        return gains / scale, np.clip((endowments - origins) / scale, -1e30, 1e30)
