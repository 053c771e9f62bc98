"""Checks a data set, and matches each study to a design plugin."""

from jointdta.routing.registry import list_designs
from jointdta.routing.router import RoutedStudy, Routing, route

__all__ = ["RoutedStudy", "Routing", "list_designs", "route"]
