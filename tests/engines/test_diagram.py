"""The diagram bound alone, from poor incumbents, and on cases where it is tight enough for a slip to show."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from instances import odd_problem, random_allocation

from riskfair import Graded, Problem, Regimes
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.task import Task
from riskfair.engines.diagram import DiagramBound
from riskfair.engines.diagram._kernels import Columns, Diagram, Master, rounded_gain
from riskfair.engines.diagram.branching import branches
from riskfair.engines.diagram.column_generation import ColumnGeneration
from riskfair.engines.diagram.duals import first_duals
from riskfair.engines.diagram.layers import layers_of
from riskfair.engines.diagram.parameters import Parameters, Resolution
from riskfair.engines.diagram.pricing import Pricing
from riskfair.engines.diagram.relaxation import relaxation_of
from riskfair.engines.local import LocalSearch
from riskfair.engines.start import first_allocation
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN, NASH
from riskfair.reference import diagrams as plain

pytestmark = pytest.mark.filterwarnings("error")

QUICK = Parameters(first_rounds=2, later_rounds=1, iterations=8, most_searches=2, most_open=5)
WHOLE_ROWS = replace(QUICK, product=QUICK.product._replace(above=9, overspending=3), leniency=0)
FINE = Resolution(30, 5000, 0, 300, 0, 1)
# Each makes small problems take a shortcut that is meant for large ones.
SHORTCUTS = {
    "none": (FINE, WHOLE_ROWS),
    "wide keys": (Resolution(40, 4, 0.05, 60, 0), replace(QUICK, lumpy_keys=1)),
    "pooled": (
        Resolution(20, 9, 0.05, 90, 1.5),
        replace(QUICK, fewest_to_pool=0, lumpy_pooled=1, lumpy_product=0),
    ),
    "short rows": (
        Resolution(40, 6, 0, 150, 0),
        replace(
            QUICK,
            lumpy_keys=1,
            below=0.5,
            minimum=QUICK.minimum._replace(above=-3, overspending=0),
            product=QUICK.product._replace(above=-1),
        ),
    ),
    "crowded": (Resolution(3, 50, 0, 14, 0), replace(QUICK, capacity=8)),
}


def drain(steps):
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def drawn(seed, n_agents=3, n_objects=8, **fixed):
    rng = np.random.default_rng([seed, 11])
    weights = rng.integers(1, 9, (n_agents, n_objects)) * (1 if seed % 2 else rng.uniform(0.8, 1, n_objects))
    p = rng.uniform(0.2, 1, n_objects)
    p[rng.random(n_objects) < 0.15] = 1
    graded = Graded([{0: (1 - x) / 2, 0.5: (1 - x) / 2, 1: x} for x in p])
    risk = [{"probabilities": p}] * 2 + [{"risk": graded}, {"risk": Regimes([(0.3, p**3), (0.7, p[::-1])])}]
    extras = {
        "entitlements": rng.integers(1, 3, n_agents),
        "endowments": rng.choice([0, 1, 3], n_agents),
        "max_objects": rng.integers(2, 4, n_agents),
        "forbidden": {0: [1, 2]},
        "required": {1: [0]},
    }
    chosen = {name: extra for name, extra in extras.items() if rng.random() < 0.3}
    return Problem(weights, **(fixed or risk[rng.integers(4)]), **chosen)


def started(problem, welfare, **options):
    task = Task(instance_of(problem), welfare, **options)
    record = Record(task.instance, welfare)
    first_allocation(task, record, None)
    return task, record


def utilities(relaxation, group, bundle):
    """By regime."""
    gains, held = relaxation.gains(group), [*np.flatnonzero(relaxation.required[group]), *bundle]
    return [
        plain.total(
            relaxation.endowments[group],
            (list(zip(gains[j, r], relaxation.chances[j, r], strict=True)) for j in held),
        )
        for r in range(len(relaxation.regimes))
    ]


def heights_of(relaxation, group, bundle):
    n, each = (
        relaxation.n_agents,
        zip(relaxation.regimes, relaxation.edges, utilities(relaxation, group, bundle), strict=True),
    )
    if relaxation.is_product:
        return [p * plain.moment(utility, relaxation.exponents[group]) ** n for p, _, utility in each]
    return [p * plain.height(u, *edges[c : c + 2], n) for p, edges, u in each for c in range(len(edges) - 1)]


def score_of(relaxation, duals, group, bundle):
    savings = duals.shares[group] * duals.prices.sum() - duals.prices[list(bundle)].sum()
    savings += duals.tolls[group] * (relaxation.rooms[group] - len(bundle))
    return plain.score(
        heights_of(relaxation, group, bundle), duals.shifts[group], duals.rates, savings, relaxation.n_agents
    )


def every_bundle(relaxation, group):
    return plain.bundles(np.flatnonzero(relaxation.optional[group]), relaxation.rooms[group])


@pytest.mark.parametrize("seed", range(60))
def test_every_concave_utility_prefers_a_rounded_gain(seed):
    rng = np.random.default_rng(seed)
    gains = rng.choice([0, 0.3, 1, 4, *rng.uniform(1, 9, 5)], rng.integers(1, 5), replace=False)
    chances = rng.dirichlet(np.ones(len(gains)) * rng.choice([0.2, 2]))
    true, rounded = list(zip(gains, chances, strict=True)), rounded_gain(gains, chances)
    assert sum(chance for _, chance in rounded) == pytest.approx(1, abs=1e-14)
    for cap in [*gains, *range(11)]:
        assert plain.capped_mean(rounded, cap) >= plain.capped_mean(true, cap) - 1e-14
    assert plain.capped_mean(rounded, 10) <= chances @ np.ceil(gains) + 1e-14


def test_rounding_keeps_the_mean_where_the_chance_of_nothing_can_pay():
    assert rounded_gain(np.array([0, 2.5]), np.array([0.5, 0.5])) == [(0, 0.375), (2, 0.625)]


def assert_some_node_stands_for_each_bundle(problem, welfare, resolution, parameters):
    task, record = started(problem, welfare)
    relaxation = relaxation_of(task, record.owners, record.value, parameters)
    pricing = Pricing(task, record, relaxation, first_duals(relaxation), resolution, parameters)
    group, n_regimes = int(problem.weights.sum()) % len(relaxation.counts), len(relaxation.regimes)
    prices = pricing.prices + pricing.tolls[group]
    layers = layers_of(relaxation, group, prices, 0, resolution, 1e8, parameters)
    step, exponent = layers.grid.step, layers.exponent
    if not exponent:  # with a power of 1, the heights up to a level add up to the capped mean there
        caps = np.linspace(0, relaxation.highest, 41)
        layers = replace(layers, edges=np.tile(caps / step, (n_regimes, 1)))
    diagram = Diagram(layers, 1)
    diagram.run(math.inf)
    columns = Columns(diagram, layers)
    columns.draw(math.inf)
    cheapest, dearest = np.transpose(columns.price_ranges())
    for bundle in every_bundle(relaxation, group):
        price = prices[list(bundle)].sum() * layers.grid.ticks
        nodes = np.flatnonzero((cheapest <= price) & (price <= dearest))
        assert len(nodes), bundle
        heights = columns.describe(nodes, np.full(len(nodes), price, dtype=np.intc))[0]
        heights, each = heights.reshape(len(nodes), n_regimes, -1), utilities(relaxation, group, bundle)
        if exponent:
            found = heights * (step * layers.grid.width) ** exponent
            true = [[plain.moment(utility, exponent)] for utility in each]
        else:
            found = step * heights.cumsum(axis=2)
            true = [[plain.capped_mean(utility, cap) for cap in caps[1:]] for utility in each]
        assert (found >= np.multiply(true, 1 - 1e-10)).all(axis=(1, 2)).any(), bundle


@pytest.mark.parametrize("shortcut", SHORTCUTS)
@pytest.mark.parametrize("seed", range(14))
def test_some_node_stands_for_each_bundle(seed, shortcut):
    welfare = NASH if seed >= 10 else EGALITARIAN
    assert_some_node_stands_for_each_bundle(drawn(seed, n_objects=7), welfare, *SHORTCUTS[shortcut])


@pytest.mark.parametrize("seed", range(4))
def test_a_node_that_takes_in_a_smaller_bundle_has_its_room(seed):
    problem = Problem.random(2, 11, seed).replace(max_objects=3)
    assert_some_node_stands_for_each_bundle(
        problem, EGALITARIAN, Resolution(3, 50, 9, 200, 0), replace(QUICK, capacity=8)
    )


@pytest.mark.parametrize("shortcut", SHORTCUTS)
@pytest.mark.parametrize("welfare", [EGALITARIAN, NASH])
@pytest.mark.parametrize("seed", range(8))
def test_the_best_column_scores_at_least_the_best_bundle(seed, welfare, shortcut):
    """With one rate and no shifts a score is concave in the utility, so that holds bundle by bundle."""
    resolution, parameters = SHORTCUTS[shortcut]
    task, record = started(drawn(seed, n_objects=6), welfare)
    relaxation = relaxation_of(task, record.owners, record.value, parameters)
    duals = first_duals(relaxation)
    duals = replace(duals, rates=duals.rates * [1, 0.3, 2][seed % 3], tolls=0.05 * relaxation.is_capped)
    pricing = Pricing(task, record, relaxation, duals, resolution, parameters)
    assert drain(pricing.build())
    group = seed % len(relaxation.counts)
    best = max(score_of(relaxation, pricing.duals, group, each) for each in every_bundle(relaxation, group))
    found = pricing.search_group(group, pricing.duals)[0]
    assert found >= best - 1e-10
    if shortcut == "none" and seed % 6 in (3, 5):  # whole weights, and a best bundle that is not too dear
        assert found <= best + 2e-3


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_price_in_every_range(seed):
    resolution, parameters = SHORTCUTS["wide keys"]
    task, record = started(drawn(seed), [EGALITARIAN, NASH][seed % 2])
    relaxation = relaxation_of(task, record.owners, record.value, parameters)
    pricing = Pricing(task, record, relaxation, first_duals(relaxation), resolution, parameters)
    drain(pricing.build())
    columns, rng = pricing.diagrams[0][1], np.random.default_rng(seed)
    nodes, prices = np.transpose(
        [(k, p) for k, (a, b) in enumerate(columns.price_ranges()) for p in range(a, b + 1)]
    )
    heights = columns.describe(nodes.copy(), prices.astype(np.intc))[0]
    for scale in np.geomspace(1e-4, 0.1, 12):
        logs, rates = rng.normal(size=heights.shape[1]), scale * rng.random(heights.shape[1])
        sums = (heights * np.exp(logs - np.outer(prices, rates))).sum(axis=1)
        assert columns.search(logs, rates, 0.99)[0].max() == pytest.approx(sums.max(), rel=1e-11)


@pytest.mark.parametrize("welfare", [EGALITARIAN, NASH])
@pytest.mark.parametrize("seed", range(4))
def test_the_tuning_works_on_the_true_scores(seed, welfare):
    task, record = started(drawn(seed), welfare)
    relaxation = relaxation_of(task, record.owners, record.value, QUICK)
    generation = ColumnGeneration(task, record, relaxation, first_duals(relaxation), QUICK)
    drain(generation.improve({}))
    pool, duals = generation.pool, generation.duals
    master, point = Master(relaxation, pool, duals.shares), duals.point
    bundles = np.split(pool.objects, pool.sizes.cumsum()[:-1])
    true = np.array(
        [score_of(relaxation, duals, *column) for column in zip(pool.groups, bundles, strict=True)]
    )
    assert np.median(abs(master.scores(point) - true)) < 0.01  # the heuristic pricer's grid is rough
    for group in range(len(relaxation.counts)):
        best = max(score_of(relaxation, duals, group, each) for each in every_bundle(relaxation, group))
        assert true[pool.groups == group].max() > best - 0.05

    gradient, direction = np.zeros(len(point)), np.random.default_rng(seed).normal(size=len(point))
    master.evaluate(point, 0.1, gradient)
    ahead, behind = (master.evaluate(point + 1e-3 * sign * direction, 0.1, 0 * point) for sign in (1, -1))
    assert gradient @ direction == pytest.approx((ahead - behind) / 2e-3, abs=0.02)


def bound_of(task, record, parameters):
    engine = DiagramBound(task, record, parameters)
    engine.run(1e9)
    assert engine.idle or record.stopped
    return record.bound


def optimum_of(task):
    record = Record(task.instance, task.welfare)
    Exhaustive().run(task, record)
    return record.value


def poorly_started(problem, task):
    """With the lowest positive value among some allocations, since no bound is reported below it."""
    evaluator, record = Evaluator(task.instance, task.welfare), Record(task.instance, task.welfare)
    drawn = (random_allocation(problem, seed).owners for seed in range(30))
    for owners in sorted(drawn, key=evaluator.value):
        if evaluator.value(owners) > 0 and record.offer(owners):
            break
    return record


@pytest.mark.parametrize("seed", range(80))
def test_the_bound_is_never_below_the_optimum(seed):
    problem = odd_problem(seed, wider=seed % 3 > 0) if seed % 2 else drawn(seed // 2)
    task = Task(instance_of(problem), [EGALITARIAN, NASH][seed % 7 > 4], threads=1 + (seed % 11 == 0))
    resolution, parameters = list(SHORTCUTS.values())[seed % 5]
    parameters = replace(
        parameters, resolutions=(resolution,) * 2, many_groups=2 + seed % 4, merged=FINE, cautions=(0.7,)
    )
    if DiagramBound.serves(task):
        assert bound_of(task, poorly_started(problem, task), parameters) >= optimum_of(task)
    else:
        assert task.instance.n_agents == 1 or task.instance.n_grades == 1 or not problem.objects


@pytest.mark.parametrize("welfare", [EGALITARIAN, NASH])
@pytest.mark.parametrize("seed", range(8))
def test_the_bound_meets_the_optimum_when_equals_do_not_compete(seed, welfare):
    """Their curves are the same, so Hölder's inequality is an equation. The start is the second best."""
    rng = np.random.default_rng(seed)
    own, p = rng.integers(1, 9, 4), np.tile(rng.uniform(0.3, 0.9, 4), 3)
    risk = {"risk": Regimes([(0.4, p), (0.6, p**2)])} if seed % 2 else {"probabilities": p}
    problem = Problem(np.kron(np.eye(3), own) * 2.0, endowments=3 * (seed % 3), entitlements=5, **risk)
    task, best = Task(instance_of(problem), welfare), np.arange(12, dtype=np.intc) // 4
    evaluator, record = Evaluator(task.instance, welfare), Record(task.instance, welfare)
    record.offer(
        max((np.where(np.arange(12) == j, -1, best).astype(np.intc) for j in range(4)), key=evaluator.value)
    )
    optimum = evaluator.value(best)
    assert optimum <= bound_of(task, record, replace(WHOLE_ROWS, resolutions=(FINE,))) <= optimum * 1.003


def relaxed_optimum(relaxation):
    """Of the lowest utility, by giving each object in turn to each agent with room, or to nobody."""
    agents = np.repeat(np.arange(len(relaxation.counts)), relaxation.counts)
    best = 0
    for owners in product(*([-1, *np.flatnonzero(each[agents])] for each in relaxation.optional.T)):
        held = [np.flatnonzero(np.equal(owners, agent)) for agent in range(len(agents))]
        if all(len(each) <= relaxation.rooms[group] for each, group in zip(held, agents, strict=True)):
            lotteries = [utilities(relaxation, *each)[0] for each in zip(agents, held, strict=True)]
            states = (zip(*state, strict=True) for state in product(*lotteries))
            best = max(best, sum(min(amounts) * math.prod(chances) for amounts, chances in states))
    return best


@pytest.mark.parametrize("dear", range(3))
@pytest.mark.parametrize("terms", [{}, {"max_objects": 1}, {"max_objects": [1, 1, 2], "required": {0: [3]}}])
def test_some_branch_holds_a_best_allocation(terms, dear):
    problem = Problem([[5, 4, 1, 3], [5, 4, 1, 3], [2, 6, 1, 4]], [0.6, 0.7, 0.2, 0.9], **terms)
    task, record = started(problem, EGALITARIAN)
    relaxation = relaxation_of(task, record.owners, record.value, QUICK)
    parts = list(branches(relaxation, first_duals(relaxation), dear))
    assert max(relaxed_optimum(part) for part, _ in parts) * math.exp(relaxation.scale) == pytest.approx(
        optimum_of(task)
    )
    for part, duals in parts:
        assert (part.n_agents, part.counts @ duals.shares) == (3, pytest.approx(1))


@pytest.mark.parametrize("seed", range(6))
def test_branching_on_dear_objects_keeps_the_bound_true_and_tightens_it(seed):
    problem = drawn(seed, n_objects=7)
    problem = problem.replace(weights=problem.weights * [1, 1, 1, 1, 1, 6, 8])
    task = Task(instance_of(problem))
    parameters = replace(QUICK, resolutions=(FINE._replace(units=12),) * 2, dear=0.2, most_open=9)
    whole = bound_of(task, poorly_started(problem, task), replace(parameters, most_open=0))
    assert optimum_of(task) <= bound_of(task, poorly_started(problem, task), parameters) < whole


@pytest.mark.parametrize("welfare", [EGALITARIAN, NASH])
def test_a_branch_may_leave_an_agent_with_nothing(welfare):
    problem = Problem([[9, 0, 0, 0, 0], [30, 1, 2, 3, 1], [40, 2, 1, 1, 2]], [0.9, 0.5, 0.6, 0.7, 0.8])
    task = Task(instance_of(problem), welfare)
    record = Record(task.instance, welfare)
    record.offer([0, 1, 2, 2, 1])
    parameters = replace(QUICK, resolutions=(FINE,) * 2, dear=0, most_open=9)
    assert optimum_of(task) <= bound_of(task, record, parameters) < 1.2 * optimum_of(task)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_merged_agents_may_each_take_several_of_one_sort(size):
    """All but alike, with objects of one sort: an even split is best, and the bound meets it."""
    n_agents, n_objects = 4, 4 * size
    problem = Problem(1 - 1e-7 * np.eye(n_agents, n_objects, 1), 0.75, endowments=1)
    task, record = started(problem, EGALITARIAN)
    optimum, record = record.value, Record(task.instance, EGALITARIAN)
    record.offer([-1, *np.arange(1, n_objects) % n_agents])
    parameters = Parameters(resolutions=(), many_groups=2, merged=Resolution(8, 0, 0, 4000, 0))
    assert optimum <= bound_of(task, record, parameters) <= optimum * 1.01


@pytest.mark.parametrize(("shape", "most"), [((3, 70), 0.04), ((5, 32), 0.07)])
def test_the_gap_is_small_on_either_side_of_64_objects(shape, most):
    task, record = started(Problem.random(*shape, seed=0), EGALITARIAN)
    LocalSearch(task, record).run(30)
    bound = bound_of(task, record, Parameters(resolutions=Parameters.resolutions[:2], first_rounds=3))
    assert 1 - record.value / bound < most < 1 - record.value / first_bound(task)


@pytest.mark.parametrize("memory", [1e4, 1e6, 3e6])
def test_with_little_memory_it_bounds_less_tightly_or_not_at_all(memory):
    task, record = started(Problem.random(4, 9, seed=0), EGALITARIAN, memory_limit=memory)
    assert bound_of(task, record, replace(QUICK, resolutions=(FINE,))) >= optimum_of(task)
