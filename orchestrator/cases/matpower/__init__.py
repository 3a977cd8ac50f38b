"""MATPOWER case files, as the DC system that their optimal power flow solves."""
