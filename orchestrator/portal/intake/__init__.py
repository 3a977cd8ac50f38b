"""Taking in a stranger's program, from an archive or a git repository."""
