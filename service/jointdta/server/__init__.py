"""The service over gRPC and HTTP, the page, and the life of a `serve` or `worker` process."""
