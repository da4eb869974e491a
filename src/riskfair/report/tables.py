"""An audit as tables, and its display in a terminal and a notebook."""

import html
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from riskfair import display
from riskfair.display import counted, html_table, number, table, text, wrapped, wrapped_list
from riskfair.report import wording
from riskfair.report.findings import AgentAudit, Findings
from riskfair.report.loads import Load
from riskfair.report.wording import percent

# In the terminal: for a label that leads its row alone, and for each of a load's two.
LONGEST_LABEL, LONGEST_LOAD_LABEL = 50, 30
_GAP = 2  # between the columns of `display.table`
LOAD_HEADER = ["limit", "for", "load", "at least", "at most", "verdict"]

_UTILITIES = {
    "expected": "expected",
    "spread": "spread",
    "q05": "5%",
    "median": "median",
    "q95": "95%",
    "share": "share",
}
_CHANCES = {
    "chance_of_nothing": "nothing",
    "chance_of_worst_off": "worst off",
    "chance_of_share": "share",
    "chance_of_realized_share": "realized share",
    "chance_of_envy": "envy",
}


class Table(NamedTuple):
    """Each row is an agent's label, then figures as text."""

    title: str
    header: list[str]
    rows: list[list[str]]

    def as_text(self) -> str:
        """The columns that would pass the end of the line go in a further table."""
        lines = [
            self.header,
            *([wording.shortened(label, LONGEST_LABEL), *cells] for label, *cells in self.rows),
        ]
        widths = [0, *(max(len(line[k]) for line in lines) for k in range(1, len(self.header)))]
        header, *rows = [list(map(str.rjust, line, widths)) for line in lines]

        def block(columns: list[int]) -> str:
            return table([header[k] for k in columns], ([row[k] for k in columns] for row in rows))

        room = display.LINE_WIDTH - len(block([0, 1]).partition("\n")[0]) + widths[1] + _GAP
        blocks: list[list[int]] = [[]]
        for k in range(1, len(header)):
            if blocks[-1] and sum(widths[at] + _GAP for at in (*blocks[-1], k)) > room:
                blocks.append([])
            blocks[-1].append(k)
        return f"{self.title}\n" + "\n\n".join(block([0, *columns]) for columns in blocks)

    def as_html(self) -> str:
        """Each cell names its column, for a phone, where a row is set as a block."""

        def cell(heading: str, figure: str) -> str:
            return f'<td data-label="{heading}">{html.escape(figure)}</td>'

        rows = ((label, list(map(cell, self.header[1:], cells))) for label, *cells in self.rows)
        return headed_table(self.header, rows, "figures")


class Remarked(NamedTuple):
    """A row's label, and markup to go with it."""

    label: object
    remark: str


def in_html(label: object) -> str:
    """A label as inert markup, isolated so that right-to-left script does not reorder its sentence."""
    return f"<bdi>{html.escape(text(label))}</bdi>"


def headed_table(header: Sequence[str], rows: Iterable[tuple[object, list[str]]], kind: str = "plain") -> str:
    """The header and the cells are markup; the label that leads each row is not."""

    def lead(label: object) -> str:
        if not isinstance(label, Remarked):
            return in_html(label)
        return in_html(label.label) + f" <small>{label.remark}</small>" * bool(label.remark)

    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    body = "\n".join(f'<tr><th scope="row">{lead(label)}</th>{"".join(cells)}</tr>' for label, cells in rows)
    return (
        f'<div class="scroll" tabindex="0"><table class="{kind}">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def figure_tables(audit: Findings) -> list[Table]:
    agents = audit.agents.values()
    utilities = dict(_UTILITIES)
    if wording.has_entitlements(audit):
        utilities["entitlement"] = "entitlement"
    if any(agent.endowment for agent in agents):
        utilities["endowment"] = "endowment"
    return [
        Table(
            title,
            ["agent", *columns.values()],
            [[str(agent.agent), *(_cell(audit, agent, name) for name in columns)] for agent in agents],
        )
        for title, columns in (("Utility", utilities), ("Chance of", _CHANCES))
    ]


def load_cells(load: Load) -> list[str]:
    """A row under `LOAD_HEADER`. Its first two cells are users' text."""
    is_over = load.at_most is not None and load.load > load.at_most
    verdict = "met" if load.met else "too much" if is_over else "too little"
    whose = "all together" if load.total else wording.called(load.agent, str)
    return [load.limit, whose, *map(number, (load.load, load.at_least, load.at_most)), verdict]


def _loads_as_text(audit: Findings) -> str:
    rows = [
        [*(wording.shortened(cell, LONGEST_LOAD_LABEL) for cell in cells[:2]), *cells[2:]]
        for cells in map(load_cells, audit.loads)
    ]
    lines = [LOAD_HEADER, *rows]
    widths = [0, 0, *(max(len(line[k]) for line in lines) for k in (2, 3, 4)), 0]
    header, *rows = [list(map(str.rjust, line, widths)) for line in lines]
    return f"Limits\n{table(header, rows)}"


def _cell(audit: Findings, agent: AgentAudit, name: str) -> str:
    if name == "entitlement":
        return display.percent(agent.entitlement / (len(audit.agents) - len(audit.left_out)))
    if name == "chance_of_worst_off" and not agent.entitlement:
        return "-"
    shown = (percent if name in _CHANCES else number)(getattr(agent, name))
    return estimated(shown) if name in agent.errors else shown


def estimated(shown: str) -> str:
    return "~" + {"<0.1%": "0%", ">99.9%": "100%"}.get(shown, shown)


def heading(audit: Findings) -> str:
    noun = "chore" if wording.has_only_chores(audit) else "object"
    return f"{counted(len(audit.problem.objects), noun)} for {counted(len(audit.agents), 'agent')}"


def _bundle(audit: Findings, agent: AgentAudit) -> list[str]:
    words = map(text, audit.allocation.in_words(agent.agent))
    if wording.has_chores(audit) and not wording.has_only_chores(audit):
        chores = set(audit.problem.chores)
        words = map("{}{}".format, words, (" (chore)" * (label in chores) for label in agent.bundle))
    return list(words) or ["(no objects)"]


def as_text(audit: Findings) -> str:
    bundles = [
        wrapped_list(f"{text(agent.agent)}:", _bundle(audit, agent)) for agent in audit.agents.values()
    ]
    return "\n\n".join(
        [
            f"Audit of {heading(audit)}",
            *map(wrapped, wording.cautions(audit, text)),
            "\n".join(["Chores" if wording.has_only_chores(audit) else "Objects", *bundles]),
            *([_loads_as_text(audit)] if audit.loads else []),
            *(figures.as_text() for figures in figure_tables(audit)),
            wrapped(wording.about_welfare(audit)),
            wrapped(wording.about_all_shares(audit)),
            wrapped(wording.about_envy(audit, text)),
            wrapped(wording.about_precision(audit)),
        ]
    )


def as_html(audit: Findings) -> str:
    bundles = [[str(agent.agent), ", ".join(_bundle(audit, agent))] for agent in audit.agents.values()]
    closing = [
        wording.about_welfare(audit),
        wording.about_all_shares(audit),
        wording.about_envy(audit, in_html),
        wording.about_precision(audit),
    ]
    return "".join(
        [
            # Notebooks would typeset what stands between two dollar signs.
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>Audit of {heading(audit)}</b></p>',
            *(f"<p>{caution}</p>" for caution in wording.cautions(audit, in_html)),
            html_table(["agent", "objects"], bundles),
            f"<p><b>Limits</b></p>{html_table(LOAD_HEADER, map(load_cells, audit.loads))}"
            if audit.loads
            else "",
            *(f"<p><b>{figures.title}</b></p>{figures.as_html()}" for figures in figure_tables(audit)),
            *(f"<p>{paragraph}</p>" for paragraph in closing),
            "</div>",
        ]
    )
