"""The gRPC server, and the life of a `serve` or `worker` process."""
