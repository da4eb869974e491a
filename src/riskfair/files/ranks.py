"""Numbers that are read as weights, but may be ranks or lists of choices."""

from riskfair.errors import InputError
from riskfair.files import evidence, questionnaire, vocabulary
from riskfair.files.figures import Floats
from riskfair.files.roles import WEIGHTS, Roles


def check_table(roles: Roles, weights: Floats, wording: str, is_ours: bool, notices: list[str]) -> None:
    """Ranks that are read as weights give everyone what she likes least. `wording` is from the headings."""
    is_listed = bool(roles.with_role(WEIGHTS) or roles.flipped().with_role(WEIGHTS))
    is_confirmed = is_listed and not _speaks_of_ranks(wording)
    table = roles.part(roles.weighted()).flipped()
    chosen = [at for at, it in enumerate(table.columns[:20]) if vocabulary.CHOICES.is_in(it.text)]
    ordinal = [at for at in chosen if vocabulary.ORDINALS.is_in(table.columns[at].text)]
    if len(ordinal) > 1 and not (is_ours or is_confirmed or table.body.transposed):
        raise questionnaire.choices_refusal(table, ordinal, "a list of choices")
    numbered = [at for at in chosen if table.columns[at].text[-1:].isdigit()]
    if len(numbered) > 1 and not (is_ours or is_listed) and evidence.is_whole(weights):
        notices.append(
            f"read as objects, although they seem to list each agent's choices: {table.named(numbered)}; "
            "give each object a column, or confirm the weights with --weights"
        )
    if not is_confirmed:
        check_rankings(weights, "" if is_ours else wording, notices)


def _speaks_of_ranks(wording: str) -> bool:
    return any(map(vocabulary.RANKS.is_in, wording.split()))


def check_rankings(weights: Floats, wording: str, notices: list[str]) -> None:
    """`weights` has a column per agent."""
    is_said = _speaks_of_ranks(wording)
    is_ranked = evidence.are_rankings(weights)
    if is_said and is_ranked and "points" not in wording.casefold():
        raise InputError(
            "the numbers are ranks, going by the headings and by each agent's 1, 2, 3, ...: use --ranks if 1 "
            "is the best, or else take the word 'rank' out of the headings"
        )
    could_be = weights.size > 0 and weights.max() <= len(weights) and evidence.is_whole(weights)
    if (is_ranked and weights.size > len(weights)) or (
        could_be and (is_said or evidence.are_nearly_rankings(weights))
    ):
        notices.append(
            "the numbers look like ranks, but are read as weights, so the highest is the best: use --ranks "
            "if 1 is the best, or confirm the weights with --weights"
        )
