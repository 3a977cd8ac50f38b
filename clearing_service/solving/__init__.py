"""Finding the optimum of a `Problem`. Nothing here knows what a market is."""
