"""The peers: one integer program over a set of scenarios, given to HiGHS, SCIP or CP-SAT.

    maximise  sum_s chance_s t_s
    where     t_s <= sum_j quality_sj weight_ij x_ij,   sum_i x_ij = 1,   x binary

Each solver is imported only in the process that uses it. It calls `found(owners)` with every incumbent,
and returns whether it proved the program's optimum. Its clock starts at `begin()`, after the model is built.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskfair import Problem

PACKAGES = {"HiGHS": "highspy", "SCIP": "pyscipopt", "CP-SAT": "ortools"}

# A thousand times looser than what riskfair calls proven.
GAP = 1e-6


@dataclass(frozen=True)
class Program:
    weights: np.ndarray
    qualities: np.ndarray  # a row per scenario
    chances: np.ndarray

    def rows(self):
        """(scenario, agent, objects, their coefficients) for each bound on a t."""
        for scenario, qualities in enumerate(self.qualities):
            for agent, gains in enumerate(self.weights * qualities):
                objects = np.flatnonzero(gains)
                yield scenario, agent, objects, gains[objects]


def program_of(problem: Problem, model: str, seed: int) -> Program:
    """`model` is "states" (all 2^l), "ex-ante", "scenarios" (the problem's own) or "N samples"."""
    p = problem.probabilities
    if model == "ex-ante":
        return Program(problem.weights, p[np.newaxis], np.ones(1))
    if model == "states":
        good = np.arange(2 ** len(p))[:, np.newaxis] >> np.arange(len(p)) & 1
        chances = np.where(good, p, 1 - p).prod(axis=1)
    else:
        if model == "scenarios":
            drawn = problem.risk.qualities
        else:
            drawn = np.random.default_rng([seed, 2]).random((int(model.split()[0]), len(p))) < p
        good, counts = np.unique(drawn, axis=0, return_counts=True)
        chances = counts / len(drawn)
    # With fewer good objects than agents, a scenario is worth 0 to every allocation.
    useful = np.count_nonzero(good, axis=1) >= len(problem.agents)
    return Program(problem.weights, good[useful].astype(float), chances[useful])


def highs(program: Program, limit: float, threads: int, begin: Callable, found: Callable) -> bool:
    import highspy

    n_agents, n_objects = program.weights.shape
    size, n_scenarios = program.weights.size, len(program.chances)
    solver = highspy.Highs()
    options = {"output_flag": False, "time_limit": float(limit), "threads": threads, "mip_rel_gap": GAP}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.addVars(
        size + n_scenarios, np.zeros(size + n_scenarios), np.r_[np.ones(size), [np.inf] * n_scenarios]
    )
    solver.changeColsIntegrality(size, np.arange(size), np.ones(size, dtype=np.uint8))
    solver.changeColsCost(n_scenarios, size + np.arange(n_scenarios), -program.chances)
    for j in range(n_objects):
        solver.addRow(1, 1, n_agents, np.arange(j, size, n_objects), np.ones(n_agents))
    columns, values = [], []
    for scenario, agent, objects, gains in program.rows():
        columns.append(np.append(agent * n_objects + objects, size + scenario))
        values.append(np.append(gains, -1))
    starts = np.cumsum([0, *map(len, columns)])
    count = len(columns)
    solver.addRows(
        count,
        np.zeros(count),
        np.full(count, np.inf),
        starts[-1],
        starts[:-1],
        np.concatenate(columns),
        np.concatenate(values),
    )

    def offer(solution):
        found(np.reshape(solution[:size], program.weights.shape).argmax(axis=0))

    solver.cbMipImprovingSolution.subscribe(lambda event: offer(event.data_out.mip_solution))
    begin()
    solver.run()
    if solver.getSolution().value_valid:
        offer(solver.getSolution().col_value)
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


def scip(program: Program, limit: float, threads: int, begin: Callable, found: Callable) -> bool:
    """SCIP's branch and bound uses one thread."""
    from pyscipopt import SCIP_EVENTTYPE, Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": GAP})
    holds = [[model.addVar(vtype="B") for _ in row] for row in program.weights]
    lowest = [model.addVar(obj=-chance) for chance in program.chances]
    for column in zip(*holds, strict=True):
        model.addCons(quicksum(column) == 1)
    for scenario, agent, objects, gains in program.rows():
        terms = zip(objects.tolist(), gains.tolist(), strict=True)
        model.addCons(lowest[scenario] <= quicksum(gain * holds[agent][j] for j, gain in terms))

    def offer(*_):
        best = model.getBestSol()
        found(np.argmax([[model.getSolVal(best, x) for x in row] for row in holds], axis=0))

    model.attachEventHandlerCallback(offer, [SCIP_EVENTTYPE.BESTSOLFOUND])
    begin()
    model.optimize()
    if model.getNSols():
        offer()
    return model.getStatus() in ("optimal", "gaplimit")


def cp_sat(program: Program, limit: float, threads: int, begin: Callable, found: Callable) -> bool:
    """CP-SAT needs whole coefficients, so any others are rounded to 1e-5."""
    from ortools.sat.python import cp_model

    whole = not (program.weights % 1).any() and not (program.qualities % 1).any()
    scale = 1 if whole else 10**5
    model = cp_model.CpModel()
    holds = [[model.new_bool_var("") for _ in row] for row in program.weights]
    tops = np.ceil((program.qualities @ program.weights.T).min(axis=1) * scale)
    lowest = [model.new_int_var(0, int(top), "") for top in tops]
    for column in zip(*holds, strict=True):
        model.add_exactly_one(column)
    for scenario, agent, objects, gains in program.rows():
        coefficients = np.rint(gains * scale).astype(int).tolist()
        model.add(
            lowest[scenario]
            <= cp_model.LinearExpr.weighted_sum([holds[agent][j] for j in objects], coefficients)
        )
    model.maximize(cp_model.LinearExpr.weighted_sum(lowest, program.chances.tolist()))

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            found(np.argmax([[self.value(x) for x in row] for row in holds], axis=0))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.num_workers = threads
    solver.parameters.relative_gap_limit = GAP
    begin()
    return solver.solve(model, Listener()) == cp_model.OPTIMAL


SOLVERS = {"HiGHS": highs, "SCIP": scip, "CP-SAT": cp_sat}
