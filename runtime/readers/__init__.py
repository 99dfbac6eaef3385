"""Cases, from the files that people have.

The folders are the stages: `sources` finds the tables, `formats` or `standard` opens each, `cells` reads their
values, and `tables` joins, checks and sorts them.
"""

from tariffc.runtime.readers.cases import read_case, read_example
from tariffc.runtime.readers.curves import read_curve
from tariffc.runtime.readers.sources.catalog import CaseSource

__all__ = ["CaseSource", "read_case", "read_curve", "read_example"]
