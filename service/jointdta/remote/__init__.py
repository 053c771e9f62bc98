"""Calling a server, for the command line and the Python client."""
