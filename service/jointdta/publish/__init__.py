"""A fit as people read it: terminal text, tables, plots, a report and files for other programs."""

from jointdta.publish.exports import export, export_names, needs_draws
from jointdta.publish.text import format_result

__all__ = ["export", "export_names", "format_result", "needs_draws"]
