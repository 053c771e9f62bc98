"""The commands for a server's store itself: check, backup and restore."""

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path

from jointdta.api import location, settings
from jointdta.errors import InvalidInput
from jointdta.jobs import backups
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreError


def check(flags: argparse.Namespace) -> int:
    with _store(flags) as database:
        count, faults = backups.check(database)
    place = location.place(database.url)
    for fault in faults:
        print(fault)
    if faults:
        print(f"The store at {place} is damaged. Restore a backup with `jointdta store restore`.")
        return 1
    print(f"The store at {place} is sound. It has {_fits(count)}.")
    return 0


def backup(flags: argparse.Namespace) -> int:
    if flags.file.exists() or not flags.file.parent.is_dir():
        raise InvalidInput.because(f"{flags.file} must be a new file, in a folder that exists.")
    with _store(flags) as database:
        print(f"Wrote {_fits(backups.back_up(database, flags.file))} to {flags.file}.")
    return 0


def restore(flags: argparse.Namespace) -> int:
    if not flags.file.is_file():
        raise InvalidInput.because(f"There is no file {flags.file}.")
    with _store(flags, create=True) as database:
        print(f"Restored {_fits(backups.restore(flags.file, database))} to {location.place(database.url)}.")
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


def _fits(count: int) -> str:
    return "1 fit" if count == 1 else f"{count:,} fits"
