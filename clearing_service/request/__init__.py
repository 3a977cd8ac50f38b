"""Checking a request and reading it into arrays. No algebra here."""
