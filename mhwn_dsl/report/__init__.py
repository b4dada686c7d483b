"""Plans for the eye: a self-contained page, figures, and summaries for notebooks."""

from mhwn_dsl.report.figures import figure
from mhwn_dsl.report.webpage import write_report

__all__ = ["figure", "write_report"]
