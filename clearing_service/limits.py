"""How long a solve may take, shared by the server and its workers."""

DEFAULT_GAP = 0.001
DEFAULT_TIME_LIMIT_S = 600.0
MAX_TIME_LIMIT_S = 86_400.0
# The time limit ends the search for a commitment; the LPs that price it get this much more.
PRICING_GRACE_S = 60.0
# A worker that is still busy this long after its time limit is killed.
KILL_GRACE_S = PRICING_GRACE_S + 15.0
