"""What happened, for people: pages, comparisons and exports."""
