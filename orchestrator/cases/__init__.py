"""Power systems to run a market on."""
