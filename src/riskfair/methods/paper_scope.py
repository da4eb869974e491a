"""What the paper's two searches can serve."""

from riskfair.methods.base import Task
from riskfair.model.two_state import OTHER_RISK, has_two_states
from riskfair.model.welfare import Welfare


def outside_paper(method: str, task: Task) -> str | None:
    """Entitlements, endowments and the ex-ante timing only change the numbers, so they are served."""
    if task.welfare is not Welfare.EGALITARIAN:
        return refuse(method, f"serves only the egalitarian welfare, not {task.welfare}")
    if task.instance.has_rules:
        return refuse(method, "cannot keep min_objects, max_objects, forbidden, required or conflicts")
    if not has_two_states(task.instance):
        return refuse(method, OTHER_RISK)
    return None


def refuse(method: str, reason: str) -> str:
    return f'method "{method}" {reason}: use method "auto"'
