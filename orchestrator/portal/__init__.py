"""The web site on which teams try their programs and compete."""
