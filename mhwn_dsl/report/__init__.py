"""Show a plan as a self-contained page, as figures, or as a summary in a notebook."""

from mhwn_dsl.report.figures import figure
from mhwn_dsl.report.webpage import write_report

__all__ = ["figure", "write_report"]
