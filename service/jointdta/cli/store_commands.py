"""The commands for a server's store itself: check, backup and restore."""

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path

from jointdta.api import location, settings
from jointdta.domain.text import count
from jointdta.errors import InvalidInput
from jointdta.jobs import backups
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreError


def run(flags: argparse.Namespace) -> int:
    return {"check": check, "backup": backup, "restore": restore}[flags.action](flags)


def check(flags: argparse.Namespace) -> int:
    with _store(flags) as database:
        fits, faults = backups.check(database)
    place = location.place(database.url)
    for fault in faults:
        print(fault)
    if faults:
        print(f"The store at {place} is damaged. Restore a backup with `jointdta store restore`.")
        return 1
    print(f"The store at {place} is sound. It has {count(fits, 'fit')}.")
    return 0


def backup(flags: argparse.Namespace) -> int:
    if flags.file.exists() or not flags.file.parent.is_dir():
        raise InvalidInput.because(f"{flags.file} must be a new file, in a folder that exists.")
    with _store(flags) as database:
        print(f"Wrote {count(backups.back_up(database, flags.file), 'fit')} to {flags.file}.")
    return 0


def restore(flags: argparse.Namespace) -> int:
    if not flags.file.is_file():
        raise InvalidInput.because(f"There is no file {flags.file}.")
    with _store(flags, create=True) as database:
        fits = backups.restore(flags.file, database)
    print(f"Restored {count(fits, 'fit')} to {location.place(database.url)}.")
    return 0


@contextlib.contextmanager
def _store(flags: argparse.Namespace, create: bool = False) -> Iterator[Database]:
    try:
        url = location.store_url(settings.read(settings.Settings, "store", flags))
        lock = location.claim(url) if create else None
    except settings.BadSetting as error:
        raise InvalidInput.because(str(error)) from None
    if url.drivername == "sqlite" and not Path(str(url.database)).exists():
        raise InvalidInput.because(f"There is no store at {url.database}. Give --data-dir or --database-url.")
    with lock or contextlib.nullcontext(), contextlib.closing(Database(url)) as database:
        try:
            yield database
        except StoreError as error:
            if error.cause:  # the message is for a server's callers, and this is its operator
                raise StoreError(
                    f"The store at {location.place(url)} cannot be used: {error.cause}."
                ) from None
            raise
