"""One case under several rule sets, side by side."""

from tariffc.studies.compare.comparison import Comparison as Comparison
