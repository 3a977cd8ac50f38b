"""Bids in, awards and prices out. Knows no participants, files or calendar."""
