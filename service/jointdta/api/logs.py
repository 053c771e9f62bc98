"""One line for each record, on standard error, with no text that could hold a token or study data."""

import json
import logging
import sys
import threading
import traceback
from datetime import UTC, datetime
from pathlib import Path

_STANDARD = {*logging.makeLogRecord({}).__dict__, "message", "asctime"}


def configure(level: str, form: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(form))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("jointdta").setLevel(level.upper())
    # DBOS adds a handler of its own to a logger that has none.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
    log = logging.getLogger(__name__)
    sys.excepthook = lambda _, error, __: log.critical("unexpected error", exc_info=error)
    threading.excepthook = lambda hook: log.critical("unexpected error", exc_info=hook.exc_value)


class Formatter(logging.Formatter):
    """Gives an exception's type and frames, but never its text. Our own messages are constants."""

    def __init__(self, form: str) -> None:
        super().__init__()
        self._form = form

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
        }
        if record.name.startswith("jointdta."):
            fields["message"] = record.msg
            fields |= {
                key: value for key, value in vars(record).items() if key not in _STANDARD and value != ""
            }
        else:
            # A library's message may quote an exception, after a colon or in its arguments.
            fields["message"] = str(record.msg).partition("\n")[0].partition(":")[0][:200]
            fields["source"] = f"{record.name} {record.filename}:{record.lineno}"
        if record.exc_info and record.exc_info[1] is not None:
            fields |= describe(record.exc_info[1])
        if self._form == "json":
            return json.dumps(fields)
        head = [str(fields.pop(key)) for key in ("time", "level", "message")]
        return " ".join([*head, *(f"{key}={value}" for key, value in fields.items())])


def describe(error: BaseException) -> dict[str, object]:
    frames = traceback.extract_tb(error.__traceback__)[-12:]
    places = [f"{Path(*Path(frame.filename).parts[-2:])}:{frame.lineno} {frame.name}" for frame in frames]
    return {"error": type(error).__name__, "frames": places}
