"""The service with no transport: its methods, tokens, limits, errors, logs and settings."""
