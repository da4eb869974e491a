"""Understanding an allocation: the audit, the plots and the page."""

from riskfair.report.auditing import Audit, audit
from riskfair.report.findings import AgentAudit
from riskfair.report.hint import scale_hint
from riskfair.report.loads import Load
from riskfair.report.page import render_report, write_report
from riskfair.report.plotting import plot

__all__ = ["AgentAudit", "Audit", "Load", "audit", "plot", "render_report", "scale_hint", "write_report"]
