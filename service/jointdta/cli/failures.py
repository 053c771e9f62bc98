"""What an error looks like on the command line: a message, and an exit status."""

import os
import traceback

from jointdta.cli import terminal
from jointdta.cli.terminal import Status
from jointdta.errors import InvalidInput, JointDtaError


def report(error: Exception) -> Status:
    if os.environ.get("JOINTDTA_DEBUG"):
        traceback.print_exception(error)
    if isinstance(error, InvalidInput):
        terminal.say_problems(error.problems)
        return Status.BAD_INPUT
    if isinstance(error, JointDtaError):
        terminal.say(f"Error: {error}")
        # A client's NotFound: the id that was typed is wrong.
        return Status.BAD_INPUT if isinstance(error, LookupError) else Status.FAILED
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        terminal.say(f"Error: {place}{error.strerror}.")
    else:
        terminal.say(f"Error: unexpected {type(error).__name__}: {error}\nSet JOINTDTA_DEBUG=1 to see where.")
    return Status.FAILED
