"""Where the settings put the store, and what to say when it cannot be opened."""

import contextlib
from pathlib import Path

import sqlalchemy as sa

from jointdta import system
from jointdta.api.settings import BadSetting, Settings, default_data_dir
from jointdta.domain.text import sentence_case
from jointdta.jobs.errors import StoreError

_LOCK_SECONDS = 2
_TURN_SECONDS = 60


def store_url(settings: Settings) -> sa.URL:
    if not settings.database_url:
        folder = settings.data_dir or default_data_dir()
        return sa.URL.create("sqlite", database=str(folder / "store.sqlite"))
    with contextlib.suppress(sa.exc.ArgumentError, ValueError):
        url = sa.make_url(settings.database_url)
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url
    raise BadSetting("--database-url must have the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE.")


def claim(url: sa.URL, in_turn: bool = False) -> "system.BaseFileLock | None":
    """Have a SQLite store, made if need be, to this process alone for as long as the lock is kept.

    Servers that share it take the lock `in_turn`, each for as long as it takes to open and migrate it.
    """
    if url.drivername != "sqlite":
        return None
    file = Path(str(url.database))
    lock = system.file_lock(file.with_suffix(".lock"), _TURN_SECONDS if in_turn else _LOCK_SECONDS)
    try:
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire()
        with contextlib.suppress(FileExistsError):
            file.touch(mode=0o600, exist_ok=False)
    except TimeoutError:
        raise BadSetting(
            f"Another server is using {file.parent}. Give this one its own --data-dir, "
            "or give both a --database-url to share their fits."
        ) from None
    except OSError as error:
        raise BadSetting(f"The data directory {file.parent} cannot be used: {error.strerror}.") from None
    return lock


def place(url: sa.URL) -> str:
    """Where the store is, for a message, and so without the password."""
    return str(url.database) if url.drivername == "sqlite" else f"{url.host or 'localhost'}/{url.database}"


def explained(error: Exception, url: sa.URL) -> StoreError:
    """At the start no study data is in hand, so the driver's own words can be shown."""
    cause = error.__cause__ if getattr(error, "cause", "") else error
    reason = str(cause.orig).splitlines()[0] if isinstance(cause, sa.exc.DBAPIError) else str(error)
    return StoreError(f"The store at {place(url)} cannot be opened. {sentence_case(reason).rstrip('.')}.")
