"""Files written by a released version open, whole, in every later one.

Release 0.1.0 wrote the files in version-1/. Never write them again: if a test here fails, mend the code.
"""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from riskfair import (
    Allocation,
    Graded,
    Problem,
    Regimes,
    Scenarios,
    Status,
    read_allocation,
    write_allocation,
)

pytestmark = pytest.mark.filterwarnings("error::riskfair.ReadingNotice")

RELEASED = Path(__file__).parent / "version-1"
TABLES = ["csv", "tsv", "xlsx"]

# Labels that a table must protect: a formula, keywords, a separator, and numbers as text and as integers.
AGENTS, OBJECTS = ("Zoé", 2, "Total"), ("=1+1", "007", 7, "probability", 'a, "b"')
WEIGHTS = [[10.5, 2, 7, 0, 1e-9], [3, 8, 1 / 3, 0, 1234567.125], [0, 0, 1, 5, 0.1 + 0.2]]
PROBABILITIES = [0.19, 2 / 3, 1, 0, 0.5]
SURE = Problem(WEIGHTS, agents=AGENTS, objects=OBJECTS)
PLAIN = SURE.replace(probabilities=PROBABILITIES)
PARTIAL = Allocation(AGENTS, OBJECTS, [0, 1, 0, -1, 1])

RULES = Problem(
    [[10, 2.5, 4], [3, 8, 0]],
    [0.5, 0.25, 1],
    agents=["Ana", 2],
    objects=["Köln", 7, ("slot", 1)],
    entitlements=[2, 1],
    endowments=[0, 1.5],
    min_objects=[1, 0],
    max_objects=[2, 1],
    forbidden={2: [("slot", 1)]},
    required={"Ana": ["Köln"]},
    conflicts=[("Köln", 7)],
)
GRADED = Graded([{0: 0.5, 0.5: 0.5}, {1: 1}, {1: 1}])
HISTORY = [[1, 0, 0.5], [0, 1, 1]]
PROBLEMS = {
    "sure": SURE,
    "plain": PLAIN,
    "fractions": Problem([[Fraction(4, 3), 1], [1, 6]], [Fraction(1, 2), Fraction(1, 3)]),
    "rules": RULES,
    "history": RULES.replace(risk=Scenarios(HISTORY)),
    "scenarios": RULES.replace(risk=Scenarios(HISTORY, [Fraction(1, 3), Fraction(2, 3)])),
    "graded": RULES.replace(risk=GRADED),
    "regimes": RULES.replace(risk=Regimes([(0.25, [0.5, 1, 0]), (0.75, GRADED)])),
}
SOLVED = Allocation(RULES.agents, RULES.objects, [0, 1, 0])

needs_numpy_2 = pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 2 pickled the arrays")


def whole(problem):
    """As text, in which 7, 7.0 and "7" differ."""
    return repr(problem.to_dict())


def unpickled(name):
    return pickle.loads((RELEASED / f"{name}.pickle").read_bytes())


def released_text(name):
    return (RELEASED / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_json_problem_opens(name):
    assert whole(Problem.read(RELEASED / f"{name}.json")) == whole(PROBLEMS[name])


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_is_written_as_the_same_json(name, tmp_path):
    PROBLEMS[name].write(tmp_path / "problem.json")
    assert (tmp_path / "problem.json").read_text(encoding="utf-8") == released_text(f"{name}.json")


@pytest.mark.parametrize("extension", TABLES)
def test_a_table_opens(extension):
    assert whole(Problem.read(RELEASED / f"plain.{extension}")) == whole(PLAIN)


@pytest.mark.parametrize("extension", TABLES)
def test_a_table_without_risk_opens(extension):
    assert whole(Problem.read(RELEASED / f"sure.{extension}", strict=True)) == whole(SURE)


@pytest.mark.parametrize("extension", [*TABLES, "json"])
def test_an_allocation_opens(extension):
    read = read_allocation(RELEASED / f"allocation.{extension}", PLAIN)
    assert dict(read) == {"Zoé": ("=1+1", 7), 2: ("007", 'a, "b"'), "Total": ()}
    assert read.unallocated == ("probability",)


def test_an_allocation_is_written_as_the_same_json(tmp_path):
    write_allocation(tmp_path / "allocation.json", PARTIAL)
    assert (tmp_path / "allocation.json").read_text(encoding="utf-8") == released_text("allocation.json")


@pytest.mark.parametrize("extension", [*TABLES, "json"])
def test_a_solution_opens(extension):
    assert read_allocation(RELEASED / f"solution.{extension}", RULES) == SOLVED


@needs_numpy_2
def test_pickled_problems_open():
    assert {name: whole(problem) for name, problem in unpickled("problems").items()} == {
        name: whole(problem) for name, problem in PROBLEMS.items()
    }


def test_a_pickled_allocation_opens():
    read = unpickled("allocation")
    assert (read.agents, read.objects, read.owners.tolist()) == (AGENTS, OBJECTS, [0, 1, 0, -1, 1])


@needs_numpy_2
def test_a_pickled_solution_opens():
    read = unpickled("solution")
    assert whole(read.problem) == whole(RULES)
    assert (read.welfare, read.timing, read.method) == ("leximin", "ex-post", "exhaustive")
    assert read.status is Status.OPTIMAL
    assert read.allocation == SOLVED
    assert (read.value, read.bound, read.error, read.reason) == (3.375, 3.375, 0, None)
    assert (read.seconds, dict(read.statistics)) == (0.0028672579999238224, {"allocations": 6})
    assert read.trace == (
        (0.0009645530000170766, None, 5.2500000000525),
        (0.0016648490000079619, 3.375, 5.2500000000525),
        (0.0017004620000307114, 3.375, 3.375),
    )


@needs_numpy_2
def test_a_solution_is_written_with_every_released_field(tmp_path):
    write_allocation(tmp_path / "solution.json", unpickled("solution"))
    written = json.loads((tmp_path / "solution.json").read_bytes())
    assert written.items() >= json.loads(released_text("solution.json")).items()
