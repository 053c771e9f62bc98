"""From a formulated model to one Stan program, its data and starting points."""

from jointdta.assembly.assembled import Assembled, assemble

__all__ = ["Assembled", "assemble"]
