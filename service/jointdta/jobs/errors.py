"""Why the store refuses a call. No text here quotes the database, which may quote the data."""

from typing import Self

from jointdta.errors import JointDtaError


class StoreError(JointDtaError):
    """The store cannot be used. Unless it is one of the kinds below, that will pass by itself.

    `cause` is for the log: the database's own account, where that can hold no data.
    """

    def __init__(
        self, message: str = "The store is unavailable. Try again shortly.", cause: str = ""
    ) -> None:
        super().__init__(message)
        self.cause = cause


class StoreFull(StoreError):
    def __init__(self) -> None:
        super().__init__("The store's disk is full. Delete fits that are no longer needed, or make room.")


class StoreBroken(StoreError):
    """The store will not work until its operator acts."""

    _STATE = "The server cannot use its store"

    @classmethod
    def because(cls, cause: str) -> Self:
        return cls(f"{cls._STATE}, and trying again will not help. Tell its operator.", cause)


class StoreDamaged(StoreBroken):
    """What was stored cannot be read back."""

    _STATE = "The server's store is damaged"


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
