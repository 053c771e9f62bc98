"""Durable fits: the store that holds them, the queue of their parts, and the worker that runs those."""
