"""One rule set over many values of its parameters and many cases."""

from tariffc.studies.sweep.running import run_sweep as run_sweep
from tariffc.studies.sweep.sweep import Sweep as Sweep
