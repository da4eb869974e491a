"""The comparison of the welfares in docs/choosing.md is what the solver finds today."""

import importlib.util
from pathlib import Path

import pytest

from riskfair import Solver

spec = importlib.util.spec_from_file_location(
    "script", Path(__file__).parents[1] / "scripts/compare_welfares.py"
)
script = importlib.util.module_from_spec(spec)
spec.loader.exec_module(script)


@pytest.fixture(scope="module")
def solved():
    return script.solutions()


def test_the_table_is_current(solved):
    assert script.TABLE.findall(script.PAGE.read_text(encoding="utf-8")) == [script.table(solved)]


def test_each_welfare_has_an_only_optimum_of_its_own(solved):
    assert len({solution.allocation.counts.tobytes() for solution in solved.values()}) == len(solved)
    for solution in solved.values():
        best, second = Solver(solution.welfare).alternatives(solution.problem, 2)
        assert (solution.status, best.allocation) == ("optimal", solution.allocation)
        assert second.value < 0.999 * best.value


def test_the_picture_shows_the_tables_figures(solved, tmp_path):
    for solution in solved.values():
        levels, chances = script.lowest_utility(solution)
        assert levels @ chances == pytest.approx(solution.problem.ex_post(solution))
    pytest.importorskip("matplotlib")
    script.draw(solved, tmp_path / "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
