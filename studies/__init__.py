"""Many results to an answer: compare, explain, sweep, probe and report."""
