"""A compiled dual simplex method, for large LPs that are a few hundred pivots from a known basis."""
