"""Circuit, heat and ageing. Keeps no state."""
