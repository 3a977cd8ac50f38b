"""Trying a program on realistic files, without clearing a market."""
