"""Each exact engine alone, from the second-best allocation, against which it prunes all that it ever can.

From a poor start, a rule that prunes a little too much seldom loses the optimum, and with a local search it
need not even be found by the engine. The pinned cases come from `two_best`, which shares no code with the
package. To print a line for second_best.json:

    python tests/engines/test_second_best.py plain 5 12 0
"""

import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from riskfair import BranchAndBound, Problem
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.tree import TreeSearch
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN, NASH

PINNED = json.loads(Path(__file__).with_name("second_best.json").read_text(encoding="utf-8"))


def drawn(family, n_agents, n_objects, seed):
    """The weights, the probabilities and the size of the largest bundle."""
    rng = np.random.default_rng(seed)
    weights, p = rng.integers(0, 100, (n_agents, n_objects)), rng.random(n_objects)
    if family == "alike":  # a group of two agents, and two kinds with copies
        weights[1] = weights[0]
        weights[:, :3], p[:3] = weights[:, [3, 3, 4]], p[[3, 3, 4]]
    if family == "sure":
        p[:] = 1
    return weights, p, (n_objects - 1) // n_agents if family == "limited" else n_objects


def task_of(family, *size_and_seed):
    weights, p, most = drawn(family, *size_and_seed)
    instance = instance_of(Problem(weights, p, max_objects=most))
    return Task(
        instance.risk_free() if family == "sure" else instance, NASH if family == "nash" else EGALITARIAN
    )


def factors_of(family, *size_and_seed):
    """By agent, bundle and level: an allocation's value is the sum over the levels of their product."""
    weights, p, most = drawn(family, *size_and_seed)
    (n_agents, n_objects), tables = weights.shape, []
    levels = np.arange(weights.sum(axis=1).max() if family == "nash" else weights.max(0).sum() // n_agents)
    for row in weights:
        curves = np.zeros((1, len(levels)))  # P(u > level)
        for weight, chance in zip(row, p, strict=True):
            lifted = np.pad(curves, ((0, 0), (weight, 0)), constant_values=1)[:, : len(levels)]
            curves = np.vstack([curves, (1 - chance) * curves + chance * lifted])
        if family == "nash":
            curves = curves @ ((levels + 1) ** (1 / n_agents) - levels ** (1 / n_agents))[:, None]
        curves[[bundle.bit_count() > most for bundle in range(1 << n_objects)]] = 0
        tables.append(curves)
    return tables


def two_best(tables, stride=10):
    """The two highest distinct values, each with its owners, of all allocations, partial ones included.

    Agents take their bundles in turn. A branch is bounded by letting the later agents divide the rest anew
    for each level, and by letting every `stride`-th level stand for the next ones, as no factor rises.
    """
    n_objects = len(tables[0]).bit_length() - 1

    @cache
    def subsets(stock):
        if not stock:
            return np.zeros(1, dtype=np.int32)
        rest = subsets(stock & (stock - 1))
        return np.append(rest, rest | np.int32(stock & -stock))

    coarse = [np.ascontiguousarray(table[:, ::stride]) for table in tables]
    widths = np.diff([*range(0, tables[0].shape[1], stride), tables[0].shape[1]])
    later = [np.ones_like(coarse[0])]  # by agent and stock: the most that those after her can make of it
    for table in coarse[:0:-1]:
        most = [(table[subsets(s)] * later[0][s ^ subsets(s)]).max(axis=0) for s in range(len(table))]
        later.insert(0, np.array(most))
    best = [(0.0, ()), (0.0, ())]

    def visit(bundles, stock, product):
        agent, choices = len(bundles), subsets(stock)
        if agent < len(tables):
            bounds = (coarse[agent][choices] * later[agent][stock ^ choices]) @ (product[::stride] * widths)
            for k in np.argsort(-bounds):
                if bounds[k] <= best[1][0]:
                    break
                bundle = int(choices[k])
                visit((*bundles, bundle), stock ^ bundle, product * tables[agent][bundle])
        elif all(abs(product.sum() - value) > 1e-9 * value for value, _ in best):
            best[:] = sorted([*best, (float(product.sum()), bundles)], reverse=True)[:2]

    visit((), (1 << n_objects) - 1, np.ones(tables[0].shape[1]))
    return [
        (value, [next((i for i, held in enumerate(bundles) if held >> j & 1), -1) for j in range(n_objects)])
        for value, bundles in best
    ]


def parsed(case):
    family, *numbers = case.split()
    return family, *map(int, numbers)


def pin(case):
    (optimum, _), (second, owners) = two_best(factors_of(*parsed(case)))
    return [optimum, second, owners]


def records(case):
    """Two that hold the second best. The gap of the latter lifts its cutoff to just below the optimum."""
    task, (optimum, second, owners) = task_of(*parsed(case)), PINNED[case]
    for gap in 0, 1 - second / optimum * (1 + 1e-8):
        record = Record(task.instance, task.welfare, gap)
        record.offer(owners)
        assert record.value == pytest.approx(second, rel=1e-12)
        yield task, record, optimum


def assert_reaches_the_optimum(case, engine, *parameters):
    for task, record, optimum in records(case):
        search = engine(task, record, *parameters)
        while not record.stopped and not search.idle:
            search.run(0.5)
            assert record.bound >= optimum * (1 - 1e-12)
        assert record.value == pytest.approx(optimum, rel=1e-9)
        assert record.bound <= record.cutoff


def cases(*families, most=np.inf):
    """Those with at most so many allocations."""
    return [case for case in PINNED if (key := parsed(case))[0] in families and key[1] ** key[2] <= most]


RISKY = "plain", "alike", "limited", "nash"


@pytest.mark.parametrize("case", cases(*RISKY))
def test_bundles(case):
    assert_reaches_the_optimum(case, BundleSearch)


@pytest.mark.parametrize("case", cases(*RISKY)[::2])
def test_bundles_through_every_stage(case):
    stages = Parameters(many_columns=1, few_columns=5, time_slice=1e5)
    assert_reaches_the_optimum(case, BundleSearch, stages)


@pytest.mark.parametrize("case", cases("plain", most=4**11)[:1] + cases(*RISKY[1:], "sure", most=4**12))
def test_tree(case):
    assert_reaches_the_optimum(case, TreeSearch)


@pytest.mark.parametrize("case", cases("sure"))
def test_maxmin(case):
    assert_reaches_the_optimum(case, MaxMinSearch)


@pytest.mark.parametrize("case", cases("sure", most=5**12) + cases("plain", most=4**11)[:1])
def test_the_papers_search(case):
    for task, record, optimum in records(case):
        BranchAndBound().run(task, record)
        assert record.value == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize("family", [*RISKY, "sure"])
def test_two_best_agrees_with_trying_every_allocation(family):
    task, values = task_of(family, 3, 5, 0), set()
    for owners in np.ndindex(*[4] * 5):
        record = Record(task.instance, task.welfare)
        record.offer(np.array(owners) - 1)
        values.add(round(record.value, 9))
    assert pin(f"{family} 3 5 0")[:2] == pytest.approx(sorted(values, reverse=True)[:2], abs=1e-8)


def test_a_pinned_case_is_what_two_best_finds():
    case = cases("plain", most=4**11)[0]
    assert pin(case)[:2] == pytest.approx(PINNED[case][:2], rel=1e-12)


if __name__ == "__main__":
    print(f'"{" ".join(sys.argv[1:])}": {json.dumps(pin(" ".join(sys.argv[1:])))},')
