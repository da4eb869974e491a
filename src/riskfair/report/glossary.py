"""The last section of a page: what its words mean."""

from riskfair.model.problem import instance_of
from riskfair.report.markup import Subject, definitions

GLOSSARY = {
    "Agent, bundle": "One of the parties, and the objects that she receives.",
    "Utility": "The weights that an agent gave her objects, each counted as far as the object turns out "
    "well, plus any endowment that she already had.",
    "Expected, spread": "Her average utility over all outcomes, and how far it typically strays from that "
    "(the standard deviation).",
    "5%, median, 95%": "A bad, a middling and a good outcome. She falls below the first, or above the last, "
    "at most 1 time in 20 each.",
    "Share": "What all the objects together are worth to her on average, divided by the number of agents, or "
    "in proportion to entitlements. The chance is that of her objects yielding at least this.",
    "Realized share": "The same fraction of what all the objects turn out to be worth to her, which is low "
    "when luck is bad for everyone.",
    "Worst off": "Nobody ends with less (per unit of entitlement, where those differ). A tie counts for "
    "everyone in it, so these chances can add up to more than 100%.",
    "Envy": "By her own weights, someone else's objects turn out to be worth more than hers (per unit of "
    "entitlement, where those differ).",
}
# An agent's own page does not use these.
_OF_THE_GROUP = ("Expected, spread", "5%, median, 95%", "Realized share", "Worst off", "Envy")
# For the problems that have them.
COPIES = "Like units, of which an agent may hold several. The weight is for one."
PARTS = "Equal pieces of one object, which all turn out alike. The weight is for the whole."
SEATS = (
    "Several agents may hold the object, each in full, and it turns out alike for all. A share has at most "
    "one seat of it."
)
CHORE = (
    "An object whose weight is a cost. That is subtracted as far as the chore falls due, so utilities and "
    "shares can be negative, and nearer to 0 is then better. A larger entitlement bears more of the costs."
)
SUBSTITUTES = (
    "Objects that serve the same end. Of those that an agent holds, only the one that turns out worth most "
    "to her counts. The same goes for her share of all the objects."
)
COMPLEMENTS = (
    "Objects that are of use only together. An agent who holds them all gets their summed weight, as far as "
    "the worst of them turns out well. Some of them are worth nothing."
)
UNENTITLED = (
    "She has a share of 0, and is never counted as the worst off. Others envy her if they value her objects "
    "above 0, and she envies them only if she values her own below 0."
)


def glossary(subject: Subject) -> str:
    findings, problem = subject.findings, subject.problem
    optional = {
        "Copies": (problem.copies, COPIES),
        "Parts": (problem.parts, PARTS),
        "Seats": (instance_of(problem).supply.seated.any(), SEATS),
        "Chore": (problem.chores, CHORE),
        "Substitutes": (problem.substitutes, SUBSTITUTES),
        "Complements": (problem.complements, COMPLEMENTS),
        "Entitlement of 0": (findings.left_out, UNENTITLED),
    }
    terms = GLOSSARY | {term: meaning for term, (is_used, meaning) in optional.items() if is_used}
    unused = _OF_THE_GROUP if subject.reader else ()
    entries = ((term, [meaning]) for term, meaning in terms.items() if term not in unused)
    return f"<h2>What the words mean</h2>{definitions(entries)}"
