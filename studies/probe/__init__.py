"""Search for offers that pay an owner better than honest ones."""

from tariffc.studies.probe.probe import Probe as Probe
from tariffc.studies.probe.question import ask as ask
from tariffc.studies.probe.running import run_probe as run_probe
