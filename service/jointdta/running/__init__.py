"""Runs fits in a child process, where they can be stopped at once and a crash harms nothing else."""

from jointdta.running.runner import Runner
from jointdta.running.sequential import fit

__all__ = ["Runner", "fit"]
