"""The parent's side of a fit: send it, and read back its events and its outcome."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jointdta import v1
from jointdta.draws import Draws, Fitted
from jointdta.errors import FitFailed, InvalidInput, JointDtaError
from jointdta.running.frames import Channel, Kind


@dataclass(frozen=True)
class Reply:
    outcome: Fitted | JointDtaError
    child_memory: int


def read_reply(channel: Channel, emit: Callable[[v1.FitEvent], None], check: Callable[[], None]) -> Reply:
    draws = None
    memory = 0
    while True:
        kind, body = channel.receive(check)
        match kind:
            case Kind.EVENT:
                emit(v1.FitEvent.FromString(bytes(body)))
            case Kind.LAYOUT:
                layout = json.loads(body)
                values = np.frombuffer(channel.receive(check)[1]).reshape(layout["shape"])
                draws = Draws(tuple(layout["names"]), values)
            case Kind.MEMORY:
                memory = int(body)
            case Kind.RESULT:
                return Reply(Fitted(v1.FitResult.FromString(bytes(body)), draws), memory)
            case Kind.FAILURE:
                failure = v1.Failure.FromString(bytes(body))
                return Reply(FitFailed(failure.code, failure.message), memory)
            case Kind.PROBLEMS:
                return Reply(InvalidInput(v1.Problems.FromString(bytes(body)).problems), memory)
