"""What differs in meaning between two rule sets, and which outputs each difference can reach."""

from tariffc.studies.diff.differences import Diff as Diff
from tariffc.studies.diff.differences import Difference as Difference
from tariffc.studies.diff.differences import diff as diff
