"""The page that says what happened in a round."""

from collections.abc import Hashable

from riskfair.display import counted, number
from riskfair.report.markup import document, escaped
from riskfair.report.tables import headed_table, in_html
from riskfair.report.wording import amount, called
from riskfair.rounds import ledger as ledgers
from riskfair.rounds.recording import Round


def render_round(round: Round, ledger: ledgers.Ledger, title: str | None, reader: Hashable | None) -> str:
    """The `ledger` includes the round. A `reader` sees only her own figures."""
    rows = "".join(
        f"<div><dt>{called(agent, in_html, 'Agent')} <small>got {amount(realized)}, and had expected "
        f"{amount(round.expected[agent])}</small></dt>"
        f"<dd>{in_html(round.outcomes[agent] or 'no objects')}</dd></div>\n"
        for agent, realized in round.realized.items()
        if reader in (None, agent)
    )
    unit = "in points, of which she expected 100 from all" if round.normalized else "by her own weights"
    sections = [
        f'<h2>What happened</h2><p class="note">Each agent\'s utility is {unit}.</p>'
        f'<dl class="rows plan">{rows}</dl>'
    ]
    if len(ledger.rounds) > 1:
        totals = [
            (agent, [f"<td>{number(figure)}</td>" for figure in figures])
            for agent, *figures in ledgers.rows_of(ledger)
            if reader is None or str(reader) == str(agent)
        ]
        heading = f"<h2>After {counted(len(ledger.rounds), 'round')}</h2>"
        sections.append(heading + headed_table(ledgers.HEADER, totals))
    return document(escaped(title or f"Round {round.name}"), sections)
