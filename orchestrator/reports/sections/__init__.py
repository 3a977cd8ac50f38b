"""The sections of a run's report, each from its history."""
