"""The paper's Algorithm 2: many noisy greedy allocations, of which the promising are evaluated exactly."""

import math
from dataclasses import dataclass
from time import monotonic

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.errors import InputError
from riskfair.methods.base import Method, Task
from riskfair.model.instance import Instance
from riskfair.model.two_state import TwoStateModel
from riskfair.options import number, whole
from riskfair.paper._kernels import GreedyStock, StateSample
from riskfair.paper.scope import outside_paper, refuse

DRAWS = 200
# Work is counted in steps of about 10 ns.
STEPS_PER_LOOK = 100_000  # between looks at the clock
STEPS_WITHOUT_LIMIT = 100_000_000  # when neither time nor iterations are limited
WIND_UP = 0.005  # seconds of exact evaluation after a halt


@dataclass(frozen=True, kw_only=True)
class StochasticGreedy(Method):
    """The paper's approximate search, on one thread. It proves nothing by itself.

    It ends after `iterations` or at the solver's time limit, whichever comes first; with neither, after
    a counted amount of work, of a few seconds. One seed and iteration budget give one result.
    `Solution.trace` holds the best value over time.

    Args:
        noise: The paper's phi: a choice sees each number y as y * (1 + noise * a standard normal).
        stock_size: The paper's nbStorage: the allocations kept for exact evaluation.
        builds_per_round: Builds between exact evaluations of the stock: the paper's nbStorage times
            nbBeforeExactComputation.
        draws: Estimate by Monte Carlo with this many states. This is the default, with 200.
        omega_size: Estimate by the mixed utility instead, with this many objects (0 to 30) taken ex-post.
        iterations: The number of allocations to build.

    Raises:
        InputError: An argument is out of range, or both `draws` and `omega_size` are given. From
            `Solver.solve`: there are rules, the welfare is not egalitarian, the draws and stock exceed the
            memory limit, or, ex-post, objects are not independently good or worthless.

    Example:
        >>> from riskfair import Problem, Solver
        >>> Solver(method=StochasticGreedy(iterations=50)).solve(Problem([[4, 1], [1, 6]], 0.5)).value
        1.0
    """

    name = "stochastic-greedy"

    noise: float = 0.3
    stock_size: int = 10
    builds_per_round: int = 500
    draws: int | None = None
    omega_size: int | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        number("noise", self.noise, 0, 1e6, "a number from 0 to below 1e6")
        whole("stock_size", self.stock_size, 1, 100_000)
        whole("builds_per_round", self.builds_per_round, 1, 2**62)
        if self.draws is not None and self.omega_size is not None:
            raise InputError("give draws (for Monte Carlo) or omega_size (for the mixed utility), not both")
        if self.draws is not None:
            whole("draws", self.draws, 1, 100_000)
        if self.omega_size is not None:
            whole("omega_size", self.omega_size, 0, 30)
        if self.iterations is not None:
            whole("iterations", self.iterations, 1, 2**62)

    @property
    def _draws(self) -> int:
        return int(self.draws or DRAWS) if self.omega_size is None else 0

    def refusal(self, task: Task) -> str | None:
        n_agents, n_objects = task.instance.weights.shape
        needed = 8 * (self._draws * (n_agents + n_objects) + int(self.stock_size) * n_objects)
        if needed > task.memory_limit:
            return refuse(
                self.name,
                f"needs {needed / 1e6:,.0f} MB for its draws and stock, which is over the memory limit",
            )
        return outside_paper(self.name, task)

    def run(self, task: Task, record: Record) -> None:
        model = TwoStateModel.of(task.instance)
        # Two streams, so that the same allocations are built whichever estimate judges them.
        choices, states = map(np.random.default_rng, np.random.SeedSequence(task.seed).spawn(2))
        sample = StateSample(model, self._draws) if self._draws else None
        stock = GreedyStock(model, record, choices, self.noise, self.stock_size, sample, self.omega_size or 0)
        steps = self._steps_per_build(task.instance)
        budget = self.iterations or (1 + STEPS_WITHOUT_LIMIT // steps if task.deadline == math.inf else 2**62)
        judge = _Judge(record, task.deadline)
        round_end = 1  # a round of one build, so that there is an answer from the start
        while stock.builds < budget and not record.stopped:
            if sample is not None:
                sample.draw(states)
            while stock.builds < round_end and not record.stopped:
                stock.build(min(1 + STEPS_PER_LOOK // steps, round_end - stock.builds))
                if judge.is_due(stock):
                    break
            judge.evaluate(stock)
            round_end = min(stock.builds + int(self.builds_per_round), budget)
        record.count("builds", stock.builds)
        record.count("estimates", stock.estimates)
        record.count("exact_evaluations", judge.evaluations)

    def _steps_per_build(self, instance: Instance) -> int:
        n_agents, n_objects = instance.n_agents, instance.n_objects
        states = 1 << min(int(self.omega_size or 0), n_objects)
        estimate = (self._draws * (n_agents + n_objects) + states) // 16
        return 10 + (n_objects + 1) * (n_agents + n_objects // 2) + estimate


class _Judge:
    """Evaluates the stock exactly, early enough that the deadline does not cost the last round."""

    def __init__(self, record: Record, deadline: float) -> None:
        self.record, self.deadline = record, deadline
        self.evaluations = 0
        self.seconds_each = math.inf  # the least seen, since a busy machine only adds to it

    def is_due(self, stock: GreedyStock) -> bool:
        return self.evaluations > 0 and monotonic() + 2 * stock.size * self.seconds_each > self.deadline

    def evaluate(self, stock: GreedyStock) -> None:
        spare = WIND_UP
        for owners in stock.empty():
            if self.record.stopped and self.record.version and self.seconds_each > spare:
                return
            began = monotonic()
            self.record.offer(owners)
            seconds = monotonic() - began
            self.evaluations += 1
            self.seconds_each = min(self.seconds_each, seconds)
            spare -= seconds if self.record.stopped else 0
