"""A client for the jointdta service that takes and returns pandas frames.

Names load on first use, so that `jointdta_client.connection` can be imported without pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jointdta.errors import FitCancelled, FitFailed, InvalidInput, JointDtaError
    from jointdta_client.client import Client, Program, ServerInfo
    from jointdta_client.data import Dataset, Validation, example
    from jointdta_client.errors import (
        JointDtaWarning,
        LimitExceeded,
        NoResult,
        NotConverged,
        NotFound,
        ServerError,
        Unauthenticated,
        Unreachable,
    )
    from jointdta_client.local import fit, read
    from jointdta_client.options import Options, covariate, exclusion, half_normal, interval, lkj, normal
    from jointdta_client.reading import Reading, Unreadable
    from jointdta_client.result import Fit

__all__ = [
    "Client",
    "Dataset",
    "Fit",
    "FitCancelled",
    "FitFailed",
    "InvalidInput",
    "JointDtaError",
    "JointDtaWarning",
    "LimitExceeded",
    "NoResult",
    "NotConverged",
    "NotFound",
    "Options",
    "Program",
    "Reading",
    "ServerError",
    "ServerInfo",
    "Unauthenticated",
    "Unreachable",
    "Unreadable",
    "Validation",
    "covariate",
    "example",
    "exclusion",
    "fit",
    "half_normal",
    "interval",
    "lkj",
    "normal",
    "read",
]

_MODULES = (
    "jointdta.errors",
    *(f"{__name__}.{name}" for name in ("errors", "options", "reading", "data", "result", "client", "local")),
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in map(import_module, _MODULES):
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
