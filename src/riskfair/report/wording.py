"""An audit in plain sentences, for the terminal and the page alike.

A `Quote` makes a user's label safe for one medium. All other words here are safe in every medium.
"""

import math
from collections.abc import Callable, Sequence

from riskfair.display import number, text
from riskfair.report.findings import AgentAudit, Findings
from riskfair.solution import Solution, Status

Quote = Callable[[object], str]

MOST_NAMED = 8


def amount(utility: float) -> str:
    """Three or four significant digits. Never three decimals, which many would read as thousands."""
    if not 1 <= utility < 1e13:
        return f"{utility:.3g}"
    return f"{utility:,.{0 if utility >= 1000 or utility % 1 == 0 else 1 if utility >= 100 else 2}f}"


def percent(chance: float) -> str:
    """Never rounds the possible to 0% or the uncertain to 100%."""
    if chance in (0, 1):
        return f"{chance:.0%}"
    return "<0.1%" if chance < 0.001 else ">99.9%" if chance > 0.999 else f"{chance:.1%}"


def in_words(chance: float, is_estimate: bool = False) -> str:
    """A chance as one would say it."""
    if chance in (0, 1) and not is_estimate:
        return f"{chance:.0%}"
    rounded = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
    return f"estimated at {rounded}" if is_estimate else rounded


def called(agent: object, quote: Quote, noun: str = "agent") -> str:
    """An agent's name. A bare number would read as a utility."""
    return quote(agent) if isinstance(agent, str) else f"{noun} {quote(agent)}"


def shortened(label: object, longest: int) -> str:
    """Cut in the middle, since names that begin alike often differ at the end."""
    name = text(label)
    return name if len(name) <= longest else f"{name[: longest - 11]}...{name[-8:]}"


def listed(labels: Sequence[object], noun: str, quote: Quote) -> str:
    """Such as "Oslo and Rome", or "objects 1, 2, 3 and 20 more"."""
    names = [quote(label) for label in labels[:MOST_NAMED]]
    if len(labels) > MOST_NAMED:
        names[-2:] = [f"{len(labels) - MOST_NAMED + 2:,} more"]
    joined = f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
    return joined if isinstance(labels[0], str) else f"{noun}{'s' if len(labels) > 1 else ''} {joined}"


def about_agent(agent: AgentAudit, quote: Quote) -> str:
    def chance(name: str) -> str:
        return in_words(getattr(agent, name), name in agent.errors)

    name = called(agent.agent, quote, "Agent")
    if not agent.bundle:
        sentences = [f"{name} receives no objects."]
        if agent.endowment:
            sentences.append(f"That leaves the endowment of {amount(agent.endowment)}.")
    else:
        sentences = [f"{name} receives {listed(agent.bundle, 'object', quote)}, {_outlook(agent)}."]
    share = f"A proportional share would be {amount(agent.share)}"
    if agent.endowment:
        share += " on top of the endowment"
    if agent.spread:
        sentences.append(f"{share}; the chance of reaching it is {chance('chance_of_share')}.")
        sentences.append(
            f"The chance that the objects yield nothing is {chance('chance_of_nothing')}, "
            f"and that of being the worst off is {chance('chance_of_worst_off')}."
        )
    else:
        sentences.append(f"{share}, which is {'' if agent.chance_of_share else 'not '}reached.")
        sentences.append(f"The chance of being the worst off is {chance('chance_of_worst_off')}.")
    if agent.envies:
        bundles = "bundles" if len(agent.envies) > 1 else "bundle"
        sentences.append(
            f"On average, {called(agent.agent, quote)} would do better with the {bundles} of "
            f"{listed(agent.envies, 'agent', quote)}."
        )
    return " ".join(sentences)


def _outlook(agent: AgentAudit) -> str:
    endowed = f" including an endowment of {amount(agent.endowment)}" if agent.endowment else ""
    if not agent.spread:
        return f"and is sure of {amount(agent.expected)}{endowed}"
    about = "about " if "q05" in agent.errors else ""
    usually = (
        f"between {about}{amount(agent.q05)} and" if agent.q05 < agent.q95 else about.strip() or "exactly"
    )
    return (
        f"and can expect {amount(agent.expected)} on average{endowed} "
        f"({usually} {amount(agent.q95)} at least 9 times in 10)"
    )


def measure(audit: Findings) -> str:
    """What the welfare measures."""
    return audit.welfare.in_words(has_entitlements(audit))


def has_entitlements(audit: Findings) -> bool:
    return len({agent.entitlement for agent in audit.agents.values()}) > 1


def about_welfare(audit: Findings) -> str:
    slack = f" (and at most {audit.errors['ex_post']:.2g} more)" if "ex_post" in audit.errors else ""
    opening = f"{audit.welfare.capitalize()} welfare is {measure(audit)}."
    if not any(agent.spread for agent in audit.agents.values()):
        return f"{opening} No utility is at risk, so it is {number(audit.ex_post)}, both ex-post and ex-ante."
    opening += f" Once the risk resolves it averages {number(audit.ex_post)}{slack}: the ex-post value."
    if not audit.timing_effect:
        return f"{opening} The ex-ante value, from expected utilities alone, is the same."
    return (
        f"{opening} Expected utilities alone would suggest {number(audit.ex_ante)}: the ex-ante value. "
        f"The shortfall, {in_words(audit.timing_effect)}, is the timing effect: luck does not treat all "
        "agents alike."
    )


def about_proof(solution: Solution) -> str:
    goal = f"{solution.timing} {solution.welfare} welfare"
    if solution.status is Status.OPTIMAL:
        return f"This allocation is proven optimal: no allowed allocation has a higher {goal}."
    # Rounded upwards, since it is a promise.
    gap = math.ceil((solution.gap or 0) * 1000) / 1000
    ties = " Another allocation may break its ties better." if solution.welfare.lexicographic else ""
    return (
        "This is the best allocation found, and is not proven optimal. "
        f"Its {goal} is at most {gap:.1%} below the best possible, and may be much closer.{ties}"
    )


def about_envy(audit: Findings, quote: Quote) -> str:
    envious = [agent.agent for agent in audit.agents.values() if agent.envies]
    weighted = " and relative to entitlements" if has_entitlements(audit) else ""
    if not envious:
        verdict = "nobody prefers another's bundle (envy-free: EF, EFX and EF1 hold)."
    else:
        verdict = f"{listed(envious, 'agent', quote)} would prefer another's bundle, " + (
            "but not once any one valued object is taken from it (EFX and EF1 hold, EF does not)."
            if audit.efx
            else "but not once its best object is taken from it (EF1 holds, EF and EFX do not)."
            if audit.ef1
            else "in at least one case even without its best object (EF, EFX and EF1 all fail)."
        )
    if audit.chance_of_envy == float(bool(envious)) and not any(
        agent.spread for agent in audit.agents.values()
    ):
        return f"By each agent's own weights{weighted}, {verdict}"
    chance = in_words(audit.chance_of_envy, "chance_of_envy" in audit.errors)
    return (
        f"On average{weighted}, {verdict} "
        f"Once the risk resolves, the chance that somebody is envious is {chance}."
    )


def cautions(audit: Findings, quote: Quote) -> list[str]:
    """What is amiss with the allocation itself."""
    found = []
    if audit.broken_rule:
        found.append(f"This allocation breaks a rule: {quote(audit.broken_rule)}.")
    if audit.unallocated:
        found.append(f"Nobody holds {listed(audit.unallocated, 'object', quote)}.")
    return found


def about_precision(audit: Findings) -> str:
    if not audit.draws:
        return "Every figure is exact." if audit.exact else "Every figure but the ex-post value is exact."
    margins = [
        *audit.errors.items(),
        *(pair for agent in audit.agents.values() for pair in agent.errors.items()),
    ]
    chances = max((error for name, error in margins if "chance" in name), default=0.0)
    quantiles = [
        agent.errors.get(name) for agent in audit.agents.values() for name in ("q05", "median", "q95")
    ]
    reach = f"a sampled chance is within {100 * chances:.2g} percentage points"
    if estimated := [error for error in quantiles if error is not None]:
        reach += f" and a sampled utility within {amount(float(f'{max(estimated):.2g}'))}"
    if any(agent.errors for agent in audit.agents.values()):
        estimates = 'Figures marked "~", "about" or "estimated" come'
    else:
        estimates = "The chance that somebody is envious comes"
    others = "The other figures are exact." if "ex_post" not in audit.errors else ""
    return f"{estimates} from {audit.draws:,} random outcomes. With 95% confidence, {reach}. {others}".strip()
