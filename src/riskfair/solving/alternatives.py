"""The best few allocations, from one search whose cutoff is the value of the last of them."""

from dataclasses import replace

from riskfair import tolerances
from riskfair.engines.common.shortlist import Shortlist
from riskfair.methods.base import Method, Task
from riskfair.model.welfare import EGALITARIAN
from riskfair.solving import portfolio
from riskfair.solving.log import Log
from riskfair.solving.progress import Watcher
from riskfair.solving.run import Outcome, run_method
from riskfair.solving.underflow import hidden_by_underflow, lost_beside


def best_few(
    method: Method, task: Task, gap: float, watch: Watcher | None, known_bound: float, log: Log | None
) -> tuple[Outcome, list[Outcome]]:
    """The outcome of the search as a whole, and one for each place, whose bound is on that place."""
    shortlist = Shortlist(portfolio.simplified(task))
    # Under leximin the engines bound the first rank, and the shortlist keeps and orders its ties.
    searched = replace(task, welfare=EGALITARIAN) if shortlist.keeps_ties else task
    whole = run_method(method, searched, gap, None, watch, known_bound, log, shortlist)
    hidden, places = 0.0 if known_bound == 0 else hidden_by_underflow(task), []
    for entry, bound in shortlist.ranked(whole.open_bound):
        room = tolerances.OPTIMAL * abs(entry.value)
        lost = lost_beside(entry.value, hidden)
        proven = bound + lost <= entry.value + room
        if shortlist.keeps_ties:
            proven &= whole.open_bound < entry.value - room and not shortlist.ranks_unsure
        places.append(
            replace(
                whole,
                holdings=entry.holdings,
                value=entry.value,
                error=entry.error,
                bound=bound + lost,
                proven=proven,
                proven_by=whole.bound_by if proven else None,
            )
        )
    return whole, places
