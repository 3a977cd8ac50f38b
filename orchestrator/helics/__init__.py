"""Co-simulation: a run as a HELICS federate."""
