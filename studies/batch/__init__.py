"""What sweeps and probes share: a grid of values and cases, a plan for each point of it, and workers to run them."""
