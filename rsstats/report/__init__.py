"""Self-contained HTML reports, and tables for spreadsheets and papers."""

from rsstats.report._export import export_table
from rsstats.report._selection import write_selection_report
from rsstats.report._tables import tables
from rsstats.report._validation import write_report

__all__ = ["export_table", "tables", "write_report", "write_selection_report"]
