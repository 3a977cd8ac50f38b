"""The gRPC server that sits beside a program. It needs no numpy, to stay small and start fast."""
