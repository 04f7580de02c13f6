"""Self-contained HTML reports. Importing this package loads Plotly."""

from host_tools.report.log_report import write_report

__all__ = ["write_report"]
