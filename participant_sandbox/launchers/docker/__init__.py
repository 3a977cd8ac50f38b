"""One Docker container for each participant."""
