"""Generate columns to find prices, enumerate those that could be in a better allocation, and pack them."""

from riskfair.engines.bundles.column_generation import ColumnGeneration
from riskfair.engines.bundles.encoding import MOST_OBJECTS, encode
from riskfair.engines.bundles.grid import grid_of, lowest_grid, view_around
from riskfair.engines.bundles.parameters import PARAMETERS, Parameters
from riskfair.engines.bundles.proof import prove
from riskfair.engines.bundles.windows import search_windows
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, Scope, SteppedEngine, Steps
from riskfair.engines.common.task import Task
from riskfair.model.instance import Extension
from riskfair.model.limits import Limits
from riskfair.model.welfare import Aggregate

MOST_AGENTS = 64
MOST_REGIMES = 32
MOST_GRADES = 64
MOST_LIMITS = 256
CURVE_BYTES = 12e3  # on the finer cells; a thread's usual allowance covers those of one regime


class BundleSearch(SteppedEngine):
    """It idles until an allocation beats the grid's base, and for good if the columns outgrow the memory."""

    name = "bundles"
    scope = Scope(
        (Aggregate.MINIMUM, Aggregate.PRODUCT, Aggregate.TAIL, Aggregate.TARGET),
        (*BASIC_RULES, Limits),
        extensions=(
            *(Extension.COMPULSORY, Extension.CHORES, Extension.DEBTS),
            *(Extension.LIMITS, Extension.DEPENDENCE),
        ),
        alternatives=True,
    )

    def __init__(self, task: Task, record: Record, parameters: Parameters = PARAMETERS) -> None:
        super().__init__(task, record, _work(task, record, parameters), parameters.work_per_effort)

    @classmethod
    def fits(cls, task: Task) -> bool:
        instance = task.instance
        return (
            2 <= instance.n_agents <= MOST_AGENTS
            and instance.n_objects <= 4 * MOST_OBJECTS  # the worthless ones take no bit
            and instance.n_regimes <= MOST_REGIMES
            and 2 <= instance.n_grades <= task.presolve.additive.n_grades <= MOST_GRADES
            and len(instance.rule(Limits).rows) <= MOST_LIMITS
            and not (instance.is_signed and task.welfare.aggregate == Aggregate.PRODUCT)
        )

    @classmethod
    def bytes_per_thread(cls, task: Task) -> float:
        n_curves = (task.instance.n_regimes - 1) * min(task.instance.n_objects, MOST_OBJECTS)
        return super().bytes_per_thread(task) + CURVE_BYTES * n_curves


def _work(task: Task, record: Record, parameters: Parameters) -> Steps:
    instance, encoding = task.presolve.additive, encode(task.presolve)
    if encoding is None or (grid := grid_of(instance, encoding, task.welfare, parameters)) is None:
        return
    is_tail = task.welfare.aggregate == Aggregate.TAIL
    while True:
        if (owners := record.owners) is not None:
            if encoding.chores and grid.slopes is None:
                grid = lowest_grid(instance, encoding, parameters, view_around(instance, owners, parameters))
            if record.cutoff > grid.base or (is_tail and record.cutoff == grid.base):
                break
        yield None
    if is_tail:
        is_done = yield from search_windows(task, record, encoding, grid, parameters)
    else:
        generation = ColumnGeneration(encoding, grid, owners, parameters)
        while view := generation.grid.better_view(generation.heights):
            grid = lowest_grid(instance, encoding, parameters, view)
            generation = ColumnGeneration(encoding, grid, owners, parameters)
        yield from generation.anneal(record.cutoff)
        is_done = yield from prove(task, record, generation, record.tighten)
    if is_done:
        record.close()
