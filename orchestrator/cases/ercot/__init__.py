"""The ERCOT Test System of Battula, Tesfatsion and McDermott: its 8-bus case, its market and its AMES files."""

from orchestrator.cases.ercot.ames import load_ames
from orchestrator.cases.ercot.eight_bus import load_ercot8

__all__ = ["load_ames", "load_ercot8"]
