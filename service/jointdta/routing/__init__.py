"""Checks a data set, and matches each study to a design plugin."""

from jointdta.routing.registry import list_designs
from jointdta.routing.router import RoutedStudy, Routing, route
from jointdta.routing.views import View

__all__ = ["RoutedStudy", "Routing", "View", "list_designs", "route"]
