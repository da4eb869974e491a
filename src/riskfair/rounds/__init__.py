"""Divisions that repeat: what happened in one round, and a ledger that carries it into the next."""

from riskfair.rounds.ledger import Ledger
from riskfair.rounds.recording import Round, record

__all__ = ["Ledger", "Round", "record"]
