"""Solves batches of the paper's random instances, with progress, and keeps each result as it arrives."""

import sys
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from tqdm import tqdm

from bench.store import Store
from riskfair import Problem, Solution, Solver

Name = TypeVar("Name", bound=Hashable)
Result = dict[str, Any]  # proven, value, seconds, and the method's statistics

OPTIMUM_SECONDS = 60.0


class Unproven(Exception):
    """An optimum that an experiment rests on was not proven in time."""


@dataclass(frozen=True)
class Scale:
    """How much to run. The defaults are the paper's, where it states them."""

    instances: int = 100
    table_instances: int = 100  # for Table 2 and Figure 1, where most runs last until the limit
    table_seconds: float = 30.0
    most_objects: int = 18  # in Figure 2
    builds: tuple[int, ...] = (30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)


QUICK = Scale(instances=20, table_instances=10, table_seconds=1.0, most_objects=12, builds=Scale.builds[:6])


@dataclass(frozen=True)
class Batch:
    """One method on Problem.random(n_agents, n_objects, seed), for the seeds from 0 to instances - 1."""

    n_agents: int
    n_objects: int
    instances: int
    method: Any = "auto"
    time_limit: float | None = None
    timing: str = "ex-post"
    probability: float | None = None  # of every object, in place of the random ones

    def problem(self, seed: int) -> Problem:
        problem = Problem.random(self.n_agents, self.n_objects, seed)
        return problem if self.probability is None else Problem(problem.weights, self.probability)

    def key(self, seed: int) -> list[object]:
        settings = (repr(self.method), self.time_limit, self.timing, self.probability)
        return [self.n_agents, self.n_objects, seed, *settings]

    def solver(self, executor: Executor | None = None) -> Solver:
        return Solver(
            timing=self.timing, method=self.method, time_limit=self.time_limit, threads=1, executor=executor
        )


@dataclass(frozen=True)
class Lab:
    scale: Scale
    store: Store
    executor: Executor | None = None

    def solve(
        self, title: str, batches: Mapping[Name, Batch], must_prove: bool = False
    ) -> dict[Name, list[Result]]:
        """Each batch's results, by seed. Only those not yet stored are measured."""
        runs = [batch.key(seed) for batch in batches.values() for seed in range(batch.instances)]
        stored = sum(key in self.store for key in runs)
        pause = 0.2 if sys.stderr.isatty() else 10  # a log keeps every update
        with tqdm(desc=title, total=len(runs), initial=stored, leave=False, mininterval=pause) as bar:
            return {name: self._solve(batch, bar, must_prove) for name, batch in batches.items()}

    def _solve(self, batch: Batch, bar: tqdm, must_prove: bool) -> list[Result]:
        seeds = [seed for seed in range(batch.instances) if batch.key(seed) not in self.store]

        def keep(index: int, solution: Solution | Exception) -> None:
            if isinstance(solution, Exception):
                raise solution
            if must_prove and solution.status != "optimal":
                size = f"{batch.n_agents}x{batch.n_objects}"
                raise Unproven(f"{size}, seed {seeds[index]}, was not proven in {batch.time_limit:g} s")
            self.store[batch.key(seeds[index])] = {
                "proven": solution.status == "optimal",
                "value": solution.value,
                "seconds": solution.seconds,
                **solution.statistics,
            }
            bar.update()

        batch.solver(self.executor).solve_many(map(batch.problem, seeds), on_result=keep)
        return [self.store[batch.key(seed)] for seed in range(batch.instances)]

    def optima(self, title: str, batches: Mapping[Name, Batch]) -> dict[Name, list[float]]:
        """The optimal values. The first that is not proven in time ends the experiment."""
        limited = {name: replace(batch, time_limit=OPTIMUM_SECONDS) for name, batch in batches.items()}
        results = self.solve(title, limited, must_prove=True)
        return {name: [result["value"] for result in batch] for name, batch in results.items()}
