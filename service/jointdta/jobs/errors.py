"""Why the store refuses a call. No text here quotes the database, which may quote the data."""

from jointdta.errors import JointDtaError


class StoreError(JointDtaError):
    """The store cannot be used, for now or at all."""


class StoreFull(StoreError):
    def __init__(self) -> None:
        super().__init__("The store's disk is full. Delete fits that are no longer needed, or make room.")


class FitNotFound(JointDtaError):
    def __init__(self) -> None:
        super().__init__("There is no fit with this id. It may have been deleted, or have expired.")


class NoResult(JointDtaError):
    """The fit has not succeeded."""


class RequestIdTaken(JointDtaError):
    def __init__(self) -> None:
        super().__init__("This request id was already used for a different request.")


class LimitReached(JointDtaError):
    """The server will take no more for now. The text names the limit."""
