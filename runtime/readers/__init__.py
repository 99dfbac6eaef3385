"""Cases, from the files that people have.

catalog finds a source's tables, and delimited, workbook and frames open each as a sheet. fields picks a table's
columns out of it, parsing gives their cells a meaning, and assembly codes the keys by each index's members.
"""

from tariffc.runtime.readers.cases import read_case, read_example
from tariffc.runtime.readers.catalog import CaseSource
from tariffc.runtime.readers.curves import read_curve

__all__ = ["CaseSource", "read_case", "read_curve", "read_example"]
