"""A result or a comparison as one page that can be sent to a committee."""

from tariffc.studies.report.document import write_report as write_report
