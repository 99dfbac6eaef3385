"""For the command line, which refuses a bad destination before a long solve rather than after it."""

from tariffc.runtime.writers.destination import check_file as check_file
from tariffc.runtime.writers.destination import check_results as check_results
