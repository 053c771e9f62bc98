"""The errors that a caller can meet."""

from collections.abc import Iterable

from jointdta.v1 import Problem


class JointDtaError(Exception):
    """The base of every error that jointdta raises on purpose. Its text is fit to show a user."""


class InvalidInput(JointDtaError, ValueError):
    """The input is refused, for all the reasons in `problems`."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__("\n".join(problem.message for problem in self.problems))

    @classmethod
    def because(cls, message: str, field: str = "", study: str = "") -> "InvalidInput":
        return cls([Problem(study=study, field=field, message=message)])


class FitFailed(JointDtaError):
    """A fit ended with no result. `code` is a stable name for the cause."""

    def __init__(self, code: str, message: str) -> None:
        self.code = code
        super().__init__(message)


class FitCancelled(JointDtaError):
    """A fit was stopped on request."""
