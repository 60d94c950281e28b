"""One HTML file that shows a log or a sweep, and works offline (docs/analysis.md)."""

from simulator.analysis.report.page import write_report

__all__ = ["write_report"]
