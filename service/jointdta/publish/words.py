"""For netcdf.py alone."""

from jointdta.domain.effects import PAIR
from jointdta.domain.quantities import ACCURACIES as MEASURES
from jointdta.domain.text import printable as plain
from jointdta.publish.labels import model_name

__all__ = ["EFFECTS", "MEASURES", "model_name", "plain"]

EFFECTS = tuple(effect.name for effect in PAIR)
