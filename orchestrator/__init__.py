"""Cases, the timeline, the loop, settlement, the run store and the command line."""

# Sets gRPC's environment before anything here imports gRPC.
import protos  # noqa: F401
