"""Why the store refuses a call. No text here quotes the database, which may quote the data."""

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

    @classmethod
    def because(cls, cause: str) -> "StoreBroken":
        message = "The server cannot use its store, and trying again will not help. Tell its operator."
        return cls(message, cause)


class StoreDamaged(StoreBroken):
    """What was stored cannot be read back."""

    @classmethod
    def because(cls, cause: str) -> "StoreDamaged":
        message = "The server's store is damaged, and trying again will not help. Tell its operator."
        return cls(message, cause)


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
