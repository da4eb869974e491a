"""Methods that behave in set ways, for tests of what runs them. Worker processes import this module."""

import os
import time
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from riskfair.engines.bundles import BundleSearch
from riskfair.engines.tree import TreeSearch
from riskfair.methods.base import Method, Record
from riskfair.solving.auto import Auto


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@dataclass(frozen=True)
class InParts(Method):
    """The default method, idle on a whole problem, so that however easy it is the parts must solve it."""

    name = "in-parts"
    needs_start = True
    divisible = True

    def run(self, task, record):
        if task.part[1] > 1:
            self.run_part(task, record)

    def run_part(self, task, record):
        Auto().run(task, record)


@dataclass(frozen=True)
class Shirking(InParts):
    """Leaves the last part open."""

    def run_part(self, task, record):
        if task.part[0] < task.part[1] - 1:
            super().run_part(task, record)


@dataclass(frozen=True)
class Dying(InParts):
    """The first worker to take part 0 is killed. `folder` then holds a file named killed."""

    folder: Path
    caller: int

    def run_part(self, task, record):
        if task.part[0] == 0 and os.getpid() != self.caller and not (self.folder / "killed").exists():
            (self.folder / "killed").touch()
            psutil.Process().kill()
        super().run_part(task, record)


@dataclass(frozen=True)
class Endless(InParts):
    """Each part waits to be stopped. While it does, `folder` holds a file for it."""

    folder: Path

    def run_part(self, task, record):
        sign = self.folder / f"part-{task.part[0]}"
        sign.touch()
        wait_for(lambda: record.stopped, seconds=120)
        sign.unlink()


@dataclass(frozen=True)
class Overrunning(InParts):
    """Part 0 finds the optimum, and then runs on until it is stopped, as part 1 does. Each leaves a file."""

    folder: Path

    def run_part(self, task, record):
        if task.part[0] == 0:
            whole = Record(task.instance, task.welfare)
            Auto().run(replace(task, part=(0, 1)), whole)
            record.offer(whole.owners)
        if task.part[0] < 2:
            (self.folder / f"part-{task.part[0]}").touch()
            wait_for(lambda: record.stopped)


@dataclass(frozen=True)
class Gated(InParts):
    """Each job leaves a file in `folder`, and goes on once there are `needed` files, or it is stopped.

    With `whole` it holds up whole problems as well, as in a batch. The parts in `idle` search nothing.
    """

    folder: Path
    needed: int
    whole: bool = False
    idle: tuple[tuple[int, int], ...] = ()

    def run(self, task, record):
        if self.whole or task.part[1] > 1:
            (self.folder / os.urandom(8).hex()).touch()
            wait_for(lambda: record.stopped or len(list(self.folder.iterdir())) >= self.needed)
            if task.part not in self.idle:
                self.run_part(task, record)


@dataclass(frozen=True)
class Picky(Method):
    """The default method, but it raises `failure` on three agents."""

    failure: type[BaseException] = ArithmeticError

    name = "picky"
    needs_start = True

    def run(self, task, record):
        if task.instance.n_agents == 3:
            raise self.failure("three agents")
        Auto().run(task, record)


class BundlesFirst:
    """The bundle search, with a few tree nodes only while it has nothing to work from."""

    def __init__(self, task, record):
        self.bundles = BundleSearch(task, record)
        self.tree = TreeSearch(replace(task, part=(0, 1)), record)

    def run(self, effort):
        self.bundles.run(effort)
        if self.bundles.idle:
            self.tree.run(0.002)
