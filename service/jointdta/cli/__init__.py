"""The `jointdta` command. Each subcommand imports what it needs only when it runs."""

from jointdta.cli.entry import main

__all__ = ["main"]
