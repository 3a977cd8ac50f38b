"""A case as a folder of CSV tables; docs/cases.md gives the format."""
