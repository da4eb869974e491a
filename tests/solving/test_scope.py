"""A welfare or a rule that an engine has not declared is declined, and never solved as another."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest

from riskfair import InputError, Limit, Problem, Solver
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.methods.base import Method
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.rules import MaxObjects, Rule
from riskfair.model.welfare import Aggregate, Egalitarian, Welfare
from riskfair.solving.portfolio import RISKY_COUNTS, RISKY_RULES, ROUTES
from riskfair.solving.registry import METHODS
from riskfair.solving.run import run_method

SHARES = [RISKY_RULES, *(share for route in (*ROUTES, RISKY_COUNTS) for share in route.shares)]
ENGINES = list(dict.fromkeys(share.engine for share in SHARES))
PROBLEM = Problem.random(3, 6, seed=0)


class Undeclared(Welfare):
    def of(self, utilities, entitlements):
        return max(utilities)


class Median(Egalitarian):
    aggregate = "median"


class Unshaped(Welfare):
    aggregate = Aggregate.MINIMUM


@dataclass(frozen=True)
class AtMostFourInAll(Rule):
    keyword = "four_in_all"
    binds = True

    @classmethod
    def parse(cls, given, agents, objects, supply):
        return cls()

    def argument(self, agents, objects):
        return True

    def breach(self, counts, supply, agent=str, thing=str):
        return "more than four objects are given out" if counts.sum() > 4 else None


class EvenSizes(MaxObjects):
    """What an engine knows of a rule does not carry over to a subclass."""

    keyword = "even_sizes"


def with_rule(rule):
    instance = instance_of(PROBLEM)
    return Task(replace(instance, rules={**instance.rules, rule.keyword: rule}))


UNKNOWN_WELFARES = [Undeclared("undeclared"), Median("median"), Unshaped("unshaped")]
UNKNOWN_RULES = [AtMostFourInAll(), EvenSizes(np.full(3, 2, dtype=np.intc), 6)]
UNKNOWN = [Task(instance_of(PROBLEM), each) for each in UNKNOWN_WELFARES] + [*map(with_rule, UNKNOWN_RULES)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("task", UNKNOWN)
def test_every_engine_declines(engine, task):
    for each in (task, replace(task, instance=task.instance.risk_free())):
        assert not engine.serves(each)
        with pytest.raises(ValueError, match=r"does not serve|cannot keep"):
            engine(each, Record(each.instance, each.welfare))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("welfare", UNKNOWN_WELFARES[:2])
def test_every_method_refuses_a_welfare_that_nothing_can_evaluate(method, welfare):
    with pytest.raises(InputError, match=welfare.value):
        Solver(welfare, method=method).solve(PROBLEM)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"exhaustive"}))
@pytest.mark.parametrize("rule", UNKNOWN_RULES)
def test_every_method_that_prunes_refuses_an_unknown_rule(method, rule):
    assert rule.keyword in METHODS[method]().refusal(with_rule(rule))


def test_exhaustive_search_keeps_a_new_rule_with_no_further_code():
    def value(owners):
        return PROBLEM.ex_post({i: np.flatnonzero(np.equal(owners, i)) for i in range(3)})

    outcome = run_method(Exhaustive(), with_rule(AtMostFourInAll()))
    best = max(value(owners) for owners in product(range(-1, 3), repeat=6) if owners.count(-1) == 2)
    assert outcome.proven
    assert outcome.value == pytest.approx(best, rel=1e-12) == value(outcome.holdings)
    assert best < Solver().solve(PROBLEM).value


EXTENDED = [
    {"copies": {0: 2}},
    {"parts": {0: 2}},
    {"seats": {0: (1, 1)}},
    {"chores": [0]},
    {"endowments": [-1, 0, 0]},
    {"entitlements": [0, 1, 1]},
    {"limits": [Limit([0, 1], at_most=1)]},
]


@pytest.mark.parametrize("terms", EXTENDED)
def test_an_extension_is_served_only_where_it_is_declared(terms):
    class Released(Method):
        name = "released"

        def run(self, task, record):
            record.close()

    problem = PROBLEM.replace(**terms)
    task = Task(instance_of(problem))
    for engine in ENGINES:
        assert not engine.serves(task) or set(task.instance.extensions) <= set(engine.scope.extensions)
    for method in ("branch-and-bound", "stochastic-greedy", Released()):
        with pytest.raises(InputError, match="does not serve"):
            Solver(method=method).solve(problem)
