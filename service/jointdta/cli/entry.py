"""Runs a command, and turns whatever ends it into a message and an exit status."""

import os
import sys
from collections.abc import Sequence

from jointdta.cli import terminal
from jointdta.cli.parser import build_parser
from jointdta.cli.terminal import Status


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        terminal.prepare()
        args = build_parser(words).parse_args(words)
        return int(args.run(args))
    except KeyboardInterrupt as interrupt:
        terminal.say(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]))
        return Status.FAILED
    except Exception as error:
        if os.environ.get("JOINTDTA_DEBUG"):
            raise
        return _report(error)
    finally:
        terminal.finish()


def _report(error: Exception) -> Status:
    from jointdta.errors import InvalidInput, JointDtaError

    if isinstance(error, InvalidInput):
        terminal.say_problems(error.problems)
        return Status.BAD_INPUT
    if isinstance(error, JointDtaError):
        terminal.say(f"Error: {error}")
        # A client's NotFound: the id that was typed is wrong.
        return Status.BAD_INPUT if isinstance(error, LookupError) else Status.FAILED
    if isinstance(error, OSError) and error.strerror:
        terminal.say(
            f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error.strerror}."
        )
    else:
        terminal.say(f"Error: unexpected {type(error).__name__}: {error}\nSet JOINTDTA_DEBUG=1 to see where.")
    return Status.FAILED
