"""For the command line: the shape of what `summary()` returns."""

from tariffc.runtime.sections import Section as Section
from tariffc.runtime.sections import Summary as Summary
from tariffc.runtime.sections import counted as counted
