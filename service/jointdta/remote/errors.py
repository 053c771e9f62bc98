"""The errors of a call. Each, as in `jointdta.errors`, is a `JointDtaError`."""

from jointdta.errors import JointDtaError


class Unreachable(JointDtaError, ConnectionError):
    """The server did not answer. A fit that it had accepted goes on."""


class Unauthenticated(JointDtaError):
    """The server wants a token, or does not know the one given."""


class NotFound(JointDtaError, LookupError):
    """The server has no such fit for this token."""


class NoResult(JointDtaError):
    """The fit has not succeeded, so it has no result, draws or files."""


class LimitExceeded(JointDtaError):
    """The request passes one of the server's limits, which the message names."""


class ServerError(JointDtaError):
    """The server could not do what was asked, through no fault of the request."""
