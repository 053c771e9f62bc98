"""The service's calls, with protobuf messages in and out. It imports neither pandas nor numpy."""

from jointdta.remote.connection import Connection

__all__ = ["Connection"]
