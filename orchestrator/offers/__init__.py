"""From whatever a program offered to a bid that the market can take."""
