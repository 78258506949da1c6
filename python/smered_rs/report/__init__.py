"""The HTML report. `page` puts it together, from one module per section."""

from smered_rs.report.page import write_report

__all__ = ["write_report"]
