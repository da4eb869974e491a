"""The twin of `Solver.alternatives`, on problems whose lists are short enough to write out."""

import pytest

from riskfair import Problem, TargetChance, reference


@pytest.mark.parametrize(
    ("problem", "values"),
    [
        (Problem([[4, 1], [2, 6]]), [4, 1, 0, 0]),
        (Problem([[5, 3, 1]] * 2), [4, 3, 1, 0]),  # like agents
        (Problem([[1, 1, 1], [2, 2, 2]]), [2, 1, 0, 0]),  # like objects
        (Problem([[1], [2]], copies=3), [2, 1, 0, 0]),
        (Problem([[1, 1, 1]] * 2), [1, 0]),
        (Problem([[5, 3, 1]], max_objects=2), [8, 6, 4]),  # no bundle with room left
        (Problem([[5, 3, 1]], conflicts=[(0, 1)]), [6, 4]),
        (Problem([[4, 1], [2, 6]], chores=True), [-2, -5, -6, -8]),
        (Problem([[1, 1, 1]], max_objects=2, substitutes=[[0, 1]]), [2, 1]),
        (Problem([[1, 1, 1]], max_objects=2, complements=[[0, 1]]), [2, 1]),
        (Problem([[4], [2]], min_objects=1), []),
    ],
)
def test_each_allocation_is_listed_once(problem, values):
    assert [each.value for each in reference.alternatives(problem, 20)] == values
    assert [each.value for each in reference.alternatives(problem, 2)] == values[:2]


def test_agents_with_other_targets_are_not_alike():
    problem = Problem([[1], [1]], 0.5)
    assert [each.value for each in reference.alternatives(problem, 9, TargetChance([1, 0]))] == [0.5, 0]
