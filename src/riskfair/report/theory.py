"""The sections for those who want the figures: outlooks, limits, weights, envy, welfare and the search."""

import html

import numpy as np

from riskfair.display import duration, number
from riskfair.model.problem import instance_of
from riskfair.model.supply import Supply
from riskfair.report import charts, geometry, tables, wording
from riskfair.report.assumptions import named_groups
from riskfair.report.division import signed_weights
from riskfair.report.markup import MOST_CELLS, MOST_OPEN_ROWS, Subject, folded, keys
from riskfair.report.tables import Remarked, headed_table, in_html
from riskfair.report.wording import amount, percent
from riskfair.solution import Status

MOST_COMPARED = 40
# The charts share one axis, unless that leaves an agent fewer bars than this.
FEWEST_BARS = 3
# More columns fit only if their names stand upright, and more than that only in several tables.
MOST_LEVEL_COLUMNS, MOST_COLUMNS = 6, 10


def welfare(subject: Subject) -> str:
    findings, solution = subject.findings, subject.solution
    envious = sum(bool(agent.envies) for agent in findings.agents.values())
    tiles = {
        "ex-post value: once the risk resolves": " to ".join(
            wording.ex_post_range(findings) or [number(findings.ex_post)]
        ),
    }
    if findings.ex_ante is not None:
        tiles["ex-ante value: by expectations alone"] = number(findings.ex_ante)
        effect = wording.timing_effect(findings, wording.in_words)
        tiles["timing effect: what the risk takes away"] = html.escape(effect)
    chance = percent(findings.chance_of_all_shares)
    chance = tables.estimated(chance) if "chance_of_all_shares" in findings.errors else chance
    tiles["chance that all reach their shares at once"] = html.escape(chance)
    tiles["agents would rather have another's bundle, on average"] = f"{envious} of {len(findings.agents)}"
    return "".join(
        [
            "<h2>The welfare</h2>",
            f"<p>{wording.about_proof(solution)}</p>" if solution else "",
            '<div class="tiles">',
            *(f"<div><b>{figure}</b>{caption}</div>" for caption, figure in tiles.items()),
            f"</div><p>{wording.about_welfare(findings)}</p><p>{wording.about_envy(findings, in_html)}</p>",
        ]
    )


def outlooks(subject: Subject) -> str:
    findings, agents, cards = subject.findings, subject.shown, []
    shared = geometry.histograms(agents)
    is_squeezed = any(
        agent.spread and max(agent.highest, -agent.lowest) < FEWEST_BARS * shared.step for agent in agents
    )
    for position, agent in enumerate(agents):
        bars, row = (geometry.histograms([agent]), 0) if is_squeezed else (shared, position)
        cards.append(
            f"<article><h3>{wording.called(agent.agent, in_html, 'Agent')}</h3>"
            f"<p>{wording.about_agent(findings, agent, in_html, compared=not subject.reader)}</p>"
            f"{charts.utility_chart(agent, bars, row)}</article>\n"
        )
    legend = keys(
        bar="possible utilities (taller is likelier)",
        nothing=wording.nothing_happens(findings),
        expected="expected",
        share="proportional share",
    )
    if is_squeezed:
        legend += '<p class="note">The utilities differ widely, so each chart has its own scale.</p>'
    return (
        f"<h2>What {'she' if subject.reader else 'each agent'} can expect</h2>{legend}"
        f'<div class="cards{" even" if len(cards) in (1, 2, 4) else ""}">{"".join(cards)}</div>'
    )


def limits(subject: Subject) -> str:
    reader, note = subject.reader, ""
    loads = tuple(it for it in subject.findings.loads if not reader or it.total or it.agent == reader.agent)
    if not loads:
        return ""
    most_rows = MOST_CELLS // len(tables.LOAD_HEADER)
    if len(loads) > most_rows:
        note = f" Of {len(loads)} loads only {most_rows} are shown, beginning with any that miss a bound."
        loads = tuple(sorted(loads, key=lambda load: load.met)[:most_rows])
    rows = []
    for load in loads:
        name, whose, *figures = tables.load_cells(load)
        kind = "" if load.met else ' class="missed"'
        cells = (in_html(whose), *figures, charts.load_chart(load))
        rows.append((name, [f"<td{kind}>{cell}</td>" for cell in cells]))
    table = headed_table([*tables.LOAD_HEADER, ""], rows, "loads")
    return (
        '<h2>The limits</h2><p class="note">A load is the sum of the sizes of what is held: the bar, with a '
        f"line at each bound. Shares and envy take no account of limits.{note}</p>"
        + (table if len(rows) <= MOST_OPEN_ROWS else folded(f"Show {len(rows)} loads", table))
    )


def figures(subject: Subject) -> str:
    findings = subject.findings
    parts = [
        f"<div><h3>{table.title}</h3>{table.as_html()}</div>" for table in tables.figure_tables(findings)
    ]
    return (
        f'<h2>The figures</h2><p class="note">{wording.about_precision(findings)}</p>'
        f'<div class="pair">{"".join(parts)}</div>'
    )


def weights(subject: Subject) -> str:
    problem, counts = subject.problem, subject.findings.allocation.counts
    instance = instance_of(problem)
    shown = [problem.agents.index(subject.reader.agent)] if subject.reader else range(instance.n_agents)
    if not instance.n_objects:
        return ""
    heading = "<h2>Her weights</h2>" if subject.reader else "<h2>The weights</h2>"
    if (size := len(shown) * instance.n_objects) > MOST_CELLS:
        return f"{heading}<p>At {size}, they are too many to show.</p>"
    risk, shades = geometry.risk_heading(instance), np.ceil(4 * geometry.shades(instance.weights))
    supply, signed = instance.supply, signed_weights(instance)
    has_sorts = supply.plural or supply.chores.any() > supply.chores.all()
    groups = {label: name.lower() for name, group in named_groups(problem) for label in group}
    rows: list[tuple[object, list[str]]] = []
    for j in geometry.by_holder(counts):
        cells = [f"<td>{html.escape(percent(instance.mean_qualities[j]))}</td>"] if risk else []
        for agent in shown:
            kind = "held" if counts[agent, j] else f"s{shades[agent, j]:.0f}"
            cell = number(signed[agent, j])
            if portion := geometry.portion(supply, j, counts[agent, j]):
                cell += f" <small>({portion})</small>"
            cells.append(f'<td class="{kind}">{cell}</td>')
        remark = groups.get(problem.objects[j]) or _sort(supply, j) * bool(has_sorts)
        rows.append((Remarked(problem.objects[j], remark), cells))
    header = [
        "object",
        *([risk] if risk else []),
    ]
    matrix = _matrix(header, [in_html(problem.agents[agent]) for agent in shown], rows)
    whom = "her" if subject.reader else "each agent"
    meaning = f"What each object is worth to {whom} if it turns out well."
    if supply.chores.all():
        meaning = f"What each chore costs {whom} if it falls due, as a negative number."
    elif supply.chores.any():
        meaning += " A chore's cost, if it falls due, is negative."
    if (supply.each > 1).any():
        meaning += " A weight is for one copy, or for all the parts; brackets say how much she holds."
    if groups:
        meaning += " The weights of substitutes and complements do not simply add up."
    return (
        f'{heading}<p class="note">{meaning} '
        f"Blue marks {'what she gets' if subject.reader else 'who gets it'}; darker grey is higher among one "
        "agent's weights.</p>"
        + (matrix if len(rows) <= MOST_OPEN_ROWS else folded(f"Show all {len(rows)} objects", matrix))
    )


def _sort(supply: Supply, j: int) -> str:
    """Such as "6 copies" or "chore, 10 parts"."""
    units = [supply.noun(j, supply.units[j])] if supply.units[j] != 1 else []
    return ", ".join(["chore"] * bool(supply.chores[j]) + units)


def envy(subject: Subject) -> str:
    findings = subject.findings
    agents = list(findings.agents.values())
    if not 2 <= len(agents) <= MOST_COMPARED:
        return ""
    worths, chances = [], []
    for row, agent in enumerate(agents):
        worth_cells, chance_cells = [], []
        for column, other in enumerate(agents):
            kind = "held" if other is agent else "envied" if other.agent in agent.envies else "s1"
            worth_cells.append(f'<td class="{kind}">{amount(findings.bundle_values[row, column])}</td>')
            chance = findings.envy_chances[row, column]
            shown = (
                tables.estimated(percent(chance)) if "envy_chances" in findings.errors else percent(chance)
            )
            shown = "" if other is agent else html.escape(shown)
            chance_cells.append(f'<td class="s{np.ceil(4 * chance):.0f}">{shown}</td>')
        worths.append((agent.agent, worth_cells))
        chances.append((agent.agent, chance_cells))
    names = list(map(in_html, findings.agents))
    weighted = ", per unit of entitlement" if wording.has_entitlements(findings) else ""
    worth_table, chance_table = (_matrix(["as seen by"], names, rows) for rows in (worths, chances))
    return (
        '<h2>Would anyone rather swap?</h2><p class="note">Each row is one agent looking at the bundle of '
        "each column, with her own weights. Blue is her own; orange marks one that she "
        f"prefers{weighted}.</p>"
        '<div class="pair">'
        f"<div><h3>Worth on average</h3>{worth_table}</div>"
        f"<div><h3>Chance of envy once the risk resolves</h3>{chance_table}</div></div>"
    )


def search(subject: Subject) -> str:
    if (solution := subject.solution) is None:
        return ""
    ending = (
        "They meet, which is the proof." if solution.status is Status.OPTIMAL else "The best lies between."
    )
    return (
        f"<h2>The search</h2><p>The search took {duration(solution.seconds)}. It raises the best value "
        f"found, and lowers a bound that no allocation can exceed. {ending}</p>"
        f"{keys(value='best value found', bound='upper bound')}{charts.progress_chart(solution)}"
    )


def _matrix(leading: list[str], agents: list[str], rows: list[tuple[object, list[str]]]) -> str:
    """A column per agent after the `leading` ones, in as many tables as fit the page."""
    kind = "matrix upright" if len(agents) > MOST_LEVEL_COLUMNS else "matrix"
    fixed, n_tables = len(leading) - 1, -(-len(agents) // MOST_COLUMNS)
    width = -(-len(agents) // n_tables)
    return "".join(
        headed_table(
            [*leading, *agents[first : first + width]],
            ((label, cells[:fixed] + cells[fixed + first : fixed + first + width]) for label, cells in rows),
            kind,
        )
        for first in range(0, len(agents), width)
    )
