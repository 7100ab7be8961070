"""One offline HTML page that shows what a run found, or why it found nothing. See docs/report.md."""

from receiver.report.page import write_report

__all__ = ["write_report"]
