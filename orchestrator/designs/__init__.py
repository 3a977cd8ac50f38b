"""Market designs, which are data, and the timeline that each gives."""
