"""Container images: their recipes, and building the ones that are missing."""
