"""The table-based arbitrage of T. A. Edmunds (LLNL-MI-720560, 2018)."""

from orchestrator.arbitrage.table import Cycle, Dispatch, solve

__all__ = ["Cycle", "Dispatch", "solve"]
