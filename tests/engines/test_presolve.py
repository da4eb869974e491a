"""The facts that engines share, against trying every allocation."""

from riskfair import Problem, Scenarios
from riskfair.engines.common.presolve import Presolve
from riskfair.model.problem import instance_of


def test_agents_are_alike_only_if_all_their_options_are():
    def classes(**options):
        return Presolve(instance_of(Problem([[1, 2], [3, 4], [1, 2], [1, 2]], **options))).groups.tolist()

    assert classes() == [0, 1, 0, 0]
    for options in (
        {"entitlements": [1, 1, 2, 1]},
        {"endowments": [0, 0, 1, 0]},
        {"min_objects": [0, 0, 1, 0]},
        {"max_objects": [2, 2, 1, 2]},
        {"forbidden": {2: [0]}},
        {"required": {2: [0]}},
    ):
        assert classes(**options) == [0, 1, 2, 0]


def test_objects_are_alike_only_if_their_risks_and_rules_are():
    def classes(**options):
        return Presolve(instance_of(Problem([[1, 5, 1, 1], [2, 5, 2, 2]], **options))).kinds.tolist()

    assert classes() == [0, 1, 0, 0]
    for options in (
        {"probabilities": [0.5, 0.5, 0.4, 0.5]},
        {"risk": Scenarios([[1, 1, 0, 1], [0, 1, 1, 0]])},
        {"forbidden": {0: [2]}},
        {"required": {0: [2]}},
        {"conflicts": [(1, 2)]},
        {"conflicts": [(0, 3)]},
    ):
        assert classes(**options) == [0, 1, 2, 0]
