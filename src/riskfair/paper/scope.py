"""What the paper's two searches can serve."""

from riskfair.engines.common.engine import Scope
from riskfair.engines.common.task import Task
from riskfair.model.two_state import OTHER_RISK, has_two_states
from riskfair.model.welfare import Aggregate

SCOPE = Scope((Aggregate.MINIMUM,), rules=(), lexicographic=False)


def outside_paper(method: str, task: Task) -> str | None:
    """Entitlements, endowments and the ex-ante timing only change the numbers, so they are served."""
    reason = SCOPE.refusal(task) or (None if has_two_states(task.instance) else OTHER_RISK)
    return reason and refuse(method, reason)


def refuse(method: str, reason: str) -> str:
    return f'method "{method}" {reason}: use method "auto"'
