"""An audit in plain sentences, for the terminal and the page alike.

A `Quote` makes a user's label safe for one medium. All other words here are safe in every medium.
"""

import math
from collections.abc import Callable, Sequence

from riskfair import display
from riskfair.display import number, text
from riskfair.model.problem import instance_of
from riskfair.model.welfare import Aggregate, Welfare
from riskfair.report.findings import AgentAudit, Findings
from riskfair.solution import Solution, Status

Quote = Callable[[object], str]

MOST_NAMED = 8
# Significant digits in a sentence, and in a margin of error.
SPOKEN_DIGITS, MARGIN_DIGITS = 4, 2
# A relative error that does not reach the six digits of a printed value.
NEGLIGIBLE = 1e-6
_SPELLINGS = {"owa": "OWA", "cvar": "CVaR", "gini": "Gini"}


def family(welfare: Welfare, first: bool = False) -> str:
    """Its name without the parameters, among which agents' names may be. The `first` word has a capital."""
    name = welfare.partition(":")[0]
    return _SPELLINGS.get(name, name.capitalize() if first else name)


def amount(utility: float) -> str:
    return number(utility, SPOKEN_DIGITS)


def percent(chance: float) -> str:
    """Never rounds the possible to 0% or the uncertain to 100%."""
    if chance not in (0, 1) and not 0.001 <= chance <= 0.999:
        return "<0.1%" if chance < 0.001 else ">99.9%"
    return display.percent(round(chance, 3))


def in_words(chance: float, is_estimate: bool = False) -> str:
    """A chance as one would say it."""
    if chance in (0, 1) and not is_estimate:
        return percent(chance)
    rounded = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else percent(round(chance, 2))
    return f"estimated at {rounded}" if is_estimate else rounded


def called(agent: object, quote: Quote, noun: str = "agent") -> str:
    """An agent's name. A bare number would read as a utility."""
    return quote(agent) if isinstance(agent, str) else f"{noun} {quote(agent)}"


def shortened(label: object, longest: int) -> str:
    """Cut between words, and in the middle, since names that begin alike often differ at the end."""
    name = text(label)
    if len(name) <= longest:
        return name
    head, tail = name[: longest - 11], name[-8:]
    return f"{head.rpartition(' ')[0] or head}...{tail.partition(' ')[2] or tail}"


def listed(labels: Sequence[object], noun: str, quote: Quote, words: Sequence[str] | None = None) -> str:
    """Such as "Oslo and Rome", or "objects 1, 2, 3 and 20 more". Any `words` are said for the labels."""
    names = [quote(label) for label in (labels if words is None else words)[:MOST_NAMED]]
    if len(labels) > MOST_NAMED:
        names[-2:] = [f"{len(labels) - MOST_NAMED + 2} more"]
    return joined(names) if isinstance(labels[0], str) else f"{noun}{'s' * (len(labels) > 1)} {joined(names)}"


def joined(names: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}" if len(names) > 1 else names[0]


def has_chores(audit: Findings) -> bool:
    return bool(instance_of(audit.problem).supply.chores.any())


def has_only_chores(audit: Findings) -> bool:
    return has_chores(audit) and bool(instance_of(audit.problem).supply.chores.all())


def nothing_happens(audit: Findings) -> str:
    """The event of `chance_of_nothing`."""
    if not has_chores(audit):
        return "the objects yield nothing"
    return "no chore falls due" if has_only_chores(audit) else "the objects yield and cost nothing"


def about_agent(audit: Findings, agent: AgentAudit, quote: Quote, compared: bool = True) -> str:
    """Unless she is `compared`, nothing in it depends on another's weights."""

    def chance(name: str) -> str:
        return in_words(getattr(agent, name), name in agent.errors)

    # Among chores alone, one speaks of costs and not of negative utilities.
    as_cost = has_only_chores(audit) and not agent.endowment
    name = called(agent.agent, quote, "Agent")
    if not agent.bundle:
        sentences = [f"{name} {'takes on no chores' if has_only_chores(audit) else 'receives no objects'}."]
        if agent.endowment:
            sentences.append(f"That leaves the {_endowment(agent)}.")
    else:
        sentences = [f"{name} {_holding(audit, agent, quote)}, {_outlook(agent, as_cost)}."]
    share = "A proportional share would "
    share += f"cost {amount(-agent.share)}" if as_cost else f"be {amount(agent.share)}"
    if agent.endowment:
        share += f" on top of the {'debt' if agent.endowment < 0 else 'endowment'}"
    if not agent.entitlement:
        sentences.append(
            f"With an entitlement of 0, {called(agent.agent, quote)} is left out of the welfare."
        )
    elif agent.spread:
        reaching = "paying no more" if as_cost else "reaching it"
        sentences.append(f"{share}; the chance of {reaching} is {chance('chance_of_share')}.")
        worst = f", and that of being the worst off is {chance('chance_of_worst_off')}" * compared
        sentences.append(f"The chance that {nothing_happens(audit)} is {chance('chance_of_nothing')}{worst}.")
    else:
        verdicts = ("exceeded", "not exceeded") if as_cost else ("not reached", "reached")
        sentences.append(f"{share}, which is {verdicts[bool(agent.chance_of_share)]}.")
        if compared:
            sentences.append(f"The chance of being the worst off is {chance('chance_of_worst_off')}.")
    if agent.envies:
        bundles = "bundles" if len(agent.envies) > 1 else "bundle"
        weighted = " and relative to entitlements" if has_entitlements(audit) else ""
        sentences.append(
            f"On average{weighted}, {called(agent.agent, quote)} would do better with the {bundles} of "
            f"{listed(agent.envies, 'agent', quote)}."
        )
    return " ".join(sentences)


def _holding(audit: Findings, agent: AgentAudit, quote: Quote) -> str:
    """Such as "receives piano and 4 chairs, and takes on 50% of the mortgage"."""
    chores = set(audit.problem.chores) if has_chores(audit) else set()
    held = list(zip(agent.bundle, audit.allocation.in_words(agent.agent), strict=True))
    clauses = []
    for verb, noun, is_chore in (("receives", "object", False), ("takes on", "chore", True)):
        if chosen := [pair for pair in held if (pair[0] in chores) == is_chore]:
            labels, words = zip(*chosen, strict=True)
            clauses.append(f"{verb} {listed(labels, noun, quote, words)}")
    return ", ".join(clauses)


def _endowment(agent: AgentAudit) -> str:
    return f"{'debt' if agent.endowment < 0 else 'endowment'} of {amount(abs(agent.endowment))}"


def _outlook(agent: AgentAudit, as_cost: bool) -> str:
    endowed = (
        f" including {'a' if agent.endowment < 0 else 'an'} {_endowment(agent)}" if agent.endowment else ""
    )
    expected, low, high = amount(agent.expected), agent.q05, agent.q95
    if as_cost:
        expected, low, high = f"a cost of {amount(-agent.expected)}", -high, -low
    if not agent.spread:
        return f"and is sure of {expected}{endowed}"
    about = "about " if "q05" in agent.errors else ""
    usually = f"between {about}{amount(low)} and" if low < high else about.strip() or "exactly"
    return f"and can expect {expected} on average{endowed} ({usually} {amount(high)} at least 9 times in 10)"


def measure(audit: Findings) -> str:
    """What the welfare measures."""
    return audit.welfare.in_words(has_entitlements(audit))


def has_entitlements(audit: Findings) -> bool:
    return len({agent.entitlement for agent in audit.agents.values()}) > 1


def ex_post_range(audit: Findings) -> tuple[str, str] | None:
    """The ends of the ex-post value, where shared fates leave it so open that one number would mislead."""
    error = audit.errors.get("ex_post", 0.0)
    if not audit.allocation.is_plural or error <= NEGLIGIBLE * abs(audit.ex_post):
        return None
    return number(audit.ex_post), number(audit.ex_post + error)


def timing_effect(audit: Findings, as_percent: Callable[[float], str]) -> str:
    """A percentage of a value below 0 would puzzle, so that shortfall is an amount."""
    if audit.ex_ante is None or not audit.timing_effect:
        return as_percent(0)
    shown = amount(audit.ex_ante - audit.ex_post) if audit.ex_post < 0 else as_percent(audit.timing_effect)
    return f"at most {shown}" if ex_post_range(audit) else shown


def about_welfare(audit: Findings) -> str:
    slack = (
        f" (and at most {number(audit.errors['ex_post'], MARGIN_DIGITS)} more)"
        if "ex_post" in audit.errors
        else ""
    )
    opening = f"{family(audit.welfare, first=True)} welfare is {measure(audit)}."
    if has_chores(audit):
        opening = f"Chores count as costs, which lower utility. {opening}"
    if not any(agent.spread for agent in audit.agents.values()):
        both = ", both ex-post and ex-ante" * (audit.ex_ante is not None)
        return f"{opening} No utility is at risk, so it is {number(audit.ex_post)}{both}."
    ends = ex_post_range(audit)
    value = f"between {ends[0]} and {ends[1]}" if ends else f"{number(audit.ex_post)}{slack}"
    if audit.ex_ante is None:
        verb = "It is" if audit.welfare.aggregate == Aggregate.TARGET else "Over those it averages"
        return f"{opening} {verb} {value}. It measures how outcomes vary, so it has no ex-ante value."
    opening += f" Once the risk resolves it averages {value}: the ex-post value."
    if not audit.timing_effect:
        return f"{opening} The ex-ante value, from expected utilities alone, is the same."
    return (
        f"{opening} Expected utilities alone would suggest {number(audit.ex_ante)}: the ex-ante value. "
        f"The shortfall, {timing_effect(audit, in_words)}, is the timing effect: luck does not treat all "
        "agents alike."
    )


def about_all_shares(audit: Findings) -> str:
    chance = in_words(audit.chance_of_all_shares, "chance_of_all_shares" in audit.errors)
    endowed = ", counting what she starts with," * any(agent.endowment for agent in audit.agents.values())
    who = "everyone with an entitlement" if audit.left_out else "everyone"
    return f"The chance that {who}{endowed} reaches her share at the same time is {chance}."


def about_proof(solution: Solution) -> str:
    goal = f"{solution.timing} {family(solution.welfare)} welfare"
    if solution.status is Status.OPTIMAL:
        return f"This allocation is proven optimal: no allowed allocation has a higher {goal}."
    # Rounded upwards, since it is a promise.
    gap = math.ceil((solution.gap or 0) * 1000) / 1000
    ties = " Another allocation may break its ties better." if solution.welfare.lexicographic else ""
    reach = f"is at most {display.percent(gap)} below the best possible"
    if (solution.value or 0) < 0:  # a percentage of it would puzzle
        reach = f"is {number(solution.value)}; the best possible is at most {number(solution.bound)}"
    return (
        "This is the best allocation found, and is not proven optimal. "
        f"Its {goal} {reach}, and may be much closer.{ties}"
    )


def about_envy(audit: Findings, quote: Quote) -> str:
    envious = [agent.agent for agent in audit.agents.values() if agent.envies]
    weighted = " and relative to entitlements" if has_entitlements(audit) else ""
    if not envious:
        verdict = "nobody prefers another's bundle (envy-free: EF, EFX and EF1 hold)."
    else:
        any_one, the_best, even = _removals(audit)
        verdict = f"{listed(envious, 'agent', quote)} would prefer another's bundle, " + (
            f"but not once {any_one} (EFX and EF1 hold, EF does not)."
            if audit.efx
            else f"but not once {the_best} (EF1 holds, EF and EFX do not)."
            if audit.ef1
            else f"in at least one case even without {even} (EF, EFX and EF1 all fail)."
        )
        if (instance_of(audit.problem).supply.each > 1).any():
            verdict += " One copy or part counts as one object here."
    if audit.chance_of_envy == float(bool(envious)) and not any(
        agent.spread for agent in audit.agents.values()
    ):
        return f"By each agent's own weights{weighted}, {verdict}"
    chance = in_words(audit.chance_of_envy, "chance_of_envy" in audit.errors)
    return (
        f"On average{weighted}, {verdict} "
        f"Once the risk resolves, the chance that somebody is envious is {chance}."
    )


def _removals(audit: Findings) -> tuple[str, str, str]:
    """What EFX removes, what EF1 removes, and the latter as a noun."""
    if has_only_chores(audit):
        return (
            "any one of her own chores is dropped",
            "her own heaviest chore is dropped",
            "her own heaviest chore",
        )
    if has_chores(audit):
        return (
            "any one good is taken from it, or any one chore from her own",
            "its best good is taken from it, or else the heaviest chore from her own",
            "its best good, or her own heaviest chore",
        )
    if instance_of(audit.problem).dependence is not None:
        return (
            "any one object that adds to its worth is taken from it",
            "the object that adds most is taken from it",
            "the object that adds most to it",
        )
    return "any one valued object is taken from it", "its best object is taken from it", "its best object"


def cautions(audit: Findings, quote: Quote) -> list[str]:
    """What is amiss with the allocation itself, and whom the welfare ignores."""
    found = []
    if audit.broken_rule:
        found.append(f"This allocation breaks a rule: {quote(audit.broken_rule)}.")
    if audit.allocation.is_plural:
        if left := audit.allocation.left_in_words():
            found.append(f"Not given out: {listed(left, 'object', quote)}.")
    elif audit.unallocated:
        found.append(f"Nobody holds {listed(audit.unallocated, 'object', quote)}.")
    if audit.left_out:
        names = listed(audit.left_out, "agent", quote)
        found.append(f"Left out of the welfare, with an entitlement of 0: {names}.")
    return found


def about_precision(audit: Findings) -> str:
    if not audit.draws:
        bracketed = "the ex-post value" + " and the timing effect" * bool(
            ex_post_range(audit) and "timing_effect" in audit.errors
        )
        return "Every figure is exact." if audit.exact else f"Every figure but {bracketed} is exact."
    margins = [
        *audit.errors.items(),
        *(pair for agent in audit.agents.values() for pair in agent.errors.items()),
    ]
    chances = max((error for name, error in margins if "chance" in name), default=0.0)
    quantiles = [
        agent.errors.get(name) for agent in audit.agents.values() for name in ("q05", "median", "q95")
    ]
    reach = f"a sampled chance is within {number(100 * chances, MARGIN_DIGITS)} percentage points"
    if estimated := [error for error in quantiles if error is not None]:
        reach += f" and a sampled utility within {number(max(estimated), MARGIN_DIGITS)}"
    if any(agent.errors for agent in audit.agents.values()):
        estimates = 'Figures marked "~", "about" or "estimated" come'
    else:
        estimates = "The chance that somebody is envious comes"
    others = "The other figures are exact." if "ex_post" not in audit.errors else ""
    return f"{estimates} from {audit.draws} random outcomes. With 95% confidence, {reach}. {others}".strip()
