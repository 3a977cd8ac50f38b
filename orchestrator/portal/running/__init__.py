"""The queue of runs, and what becomes of them."""
